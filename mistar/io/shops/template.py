"""A filled-in workbook to start from: two weeks of an invented machine shop."""

import random
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from mistar.io.cells.workbook_writing import Book
from mistar.io.shops.works import Sheets, add_works

MONDAY = date(2027, 3, 1)
_CENTRES = {
    "Sawing": ["Saw"],
    "Turning": ["Lathe 1", "Lathe 2"],
    "Milling": ["Mill 1", "Mill 2"],
    "Hardening": ["Furnace"],
    "Grinding": ["Grinder"],
    "Coating": ["Paint booth"],
    "Assembly": ["Bench"],
}
# By product: its family, then (operation, work centre, setup, minutes per piece, wait) per step.
_ROUTINGS: dict[str, tuple[str, list[tuple[str, str, int, float, int]]]] = {
    "Drive shaft": (
        "steel",
        [
            ("saw", "Sawing", 10, 1.5, 0),
            ("turn", "Turning", 40, 7, 0),
            ("mill keyway", "Milling", 25, 3, 0),
            ("harden", "Hardening", 150, 0.5, 240),
            ("grind", "Grinding", 20, 3, 0),
        ],
    ),
    "Gear blank": (
        "steel",
        [
            ("saw", "Sawing", 10, 1, 0),
            ("turn", "Turning", 30, 5, 0),
            ("cut teeth", "Milling", 45, 8, 0),
            ("harden", "Hardening", 150, 0.5, 240),
            ("grind", "Grinding", 20, 2, 0),
        ],
    ),
    "Housing": (
        "aluminium",
        [
            ("mill", "Milling", 60, 11, 0),
            ("bore", "Turning", 30, 4, 0),
            ("paint", "Coating", 20, 2.5, 480),
        ],
    ),
    "Flange": (
        "steel",
        [
            ("saw", "Sawing", 10, 1, 0),
            ("turn", "Turning", 25, 5.5, 0),
            ("drill", "Milling", 20, 2, 0),
            ("paint", "Coating", 20, 1.5, 480),
            ("pack", "Assembly", 5, 0.5, 0),
        ],
    ),
    "Bushing": (
        "bronze",
        [
            ("saw", "Sawing", 10, 0.5, 0),
            ("turn", "Turning", 20, 3.5, 0),
            ("pack", "Assembly", 5, 0.25, 0),
        ],
    ),
    "Bracket": (
        "aluminium",
        [
            ("saw", "Sawing", 10, 1, 0),
            ("mill", "Milling", 30, 4, 0),
            ("paint", "Coating", 20, 1.5, 480),
            ("pack", "Assembly", 5, 0.5, 0),
        ],
    ),
    "Gearbox": ("", [("assemble", "Assembly", 30, 9, 0), ("test and pack", "Assembly", 10, 3, 0)]),
}
_UNATTENDED = ("cut teeth", "harden")
_TOOLS = {"mill keyway": "Keyway fixture", "mill": "Vice", "drill": "Vice"}
_CREW_SHIFTS = [
    (None, "Mon-Fri", time(start), time(start + 8), crew, count)
    for crew in ("Turners", "Millers")
    for start, count in ((6, 2), (14, 1))
]
_PARTS_OF_GEARBOX = ("Housing", "Drive shaft", "Gear blank")


def _workday(count: int) -> date:
    return MONDAY + timedelta(count + 2 * (count // 5))


def _rows(header: str, values: Iterable[Iterable[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(header.split(), each, strict=True)) for each in values]


def _orders() -> list[tuple[Any, ...]]:
    """Only `random` is drawn from, because it alone is the same in every version of Python."""
    draw, orders = random.Random(7), list[tuple[Any, ...]]()

    def pick(choices: Sequence[Any]) -> Any:
        return choices[int(len(choices) * draw.random())]

    def add(
        product: str, quantity: int, day: int, days: int | None, priority: str, needs: str = ""
    ) -> str:
        name, due = f"WO-{101 + len(orders)}", days and _workday(min(day + days, 9))
        orders.append((name, product, quantity, _workday(day), due, priority, needs or None))
        return name

    for day in range(7):
        if day % 3 == 0:
            quantity = pick((20, 25, 30))
            parts = [add(part, quantity, day, None, "normal") for part in _PARTS_OF_GEARBOX]
            add("Gearbox", quantity, day, 3, "high", "; ".join(parts))
        for _ in range(6 if day == 0 else 4 if day < 5 else 3):
            product = pick(list(_ROUTINGS)[:-1])
            priority = pick(("low", "normal", "normal", "normal", "high", "urgent"))
            add(product, pick(range(50, 120, 10)), day, pick((2, 3, 4)), priority)
    return orders


def _add_people(sheets: Sheets) -> None:
    workers = [
        ("Turners", "Turning; Sawing", None, None),
        ("Millers", "Milling", None, None),
        ("Finisher", "Grinding; Coating; Hardening", None, None),
        ("Fitter", "Assembly; Coating; Hardening", None, None),
        ("Apprentice", "Sawing; Assembly", None, 0.5),
    ]
    sheets["workers"] = _rows("worker skills count efficiency", workers)
    away = (datetime.combine(_workday(6), time(hour)) for hour in (7, 12))
    sheets["absences"] = _rows("worker start end", [("Fitter", *away)])
    sheets["tools"] = _rows("tool count", [("Keyway fixture", 1), ("Vice", 2)])


EXAMPLES = {
    "plant": "A machine shop",
    "people": "A machine shop with people and tools",
    "works": "A works with an oven, on its second day",
}


def example_bytes(name: str) -> bytes:
    book, sheets = Book(), _sheets(with_people=name != "plant")
    if name == "works":
        add_works(sheets)
    for title, rows in sheets.items():
        book.add(title, rows)
    return book.content()


def _sheets(*, with_people: bool) -> Sheets:
    steps = (
        (
            product,
            10 * number,
            name,
            centre,
            setup,
            each,
            wait or None,
            family or None,
            "no" if centre == "Hardening" else "yes",
        )
        for product, (family, route) in _ROUTINGS.items()
        for number, (name, centre, setup, each, wait) in enumerate(route, start=1)
    )
    day = [(None, "Mon-Fri", time(7), time(12)), (None, "Mon-Fri", time(12, 30), time(15, 30))]
    longer = [
        ("Turning", "Mon-Fri", time(6), time(22)),
        ("Milling", "Mon-Fri", time(6), time(22)),
        ("Furnace", "Mon-Fri", time(6), time(18)),
    ]
    metals = ("steel", "aluminium", "bronze")
    cleaning = [
        (centre, first, second, 20)
        for centre in ("Turning", "Milling")
        for first in metals
        for second in metals
        if first != second
    ]
    sheets: Sheets = {}
    header = "order product quantity release_date due_date priority predecessor"
    sheets["orders"] = _rows(header, _orders())
    header = "product step operation work_centre setup_minutes minutes_per_piece wait_minutes"
    routings = _rows(f"{header} family pausable", steps)
    shifts = _rows("machine days from to", day + longer)
    if with_people:
        for row in routings:
            row["attend"] = "setup" if row["operation"] in _UNATTENDED else "all"
            row["tool"] = _TOOLS.get(row["operation"])
        shifts = [row | {"worker": None, "count": None} for row in shifts]
        shifts += _rows("machine days from to worker count", _CREW_SHIFTS)
    sheets["routings"] = routings
    sheets["machines"] = _rows(
        "machine work_centre",
        ((each, centre) for centre, own in _CENTRES.items() for each in own),
    )
    sheets["shifts"] = shifts
    sheets["holidays"] = _rows("date", [(_workday(9) + timedelta(14),)])
    sheets["setups"] = _rows("machine from to minutes", cleaning)
    sheets["downtime"] = _rows(
        "machine start end",
        [("Grinder", *(datetime.combine(_workday(3), time(hour)) for hour in (7, 11)))],
    )
    if with_people:
        _add_people(sheets)
    return sheets
