"""Days of the week, in cells and in headers."""

import re
from collections.abc import Iterable

from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import folded, says, word_lists

ALL_DAYS = frozenset(range(7))
_THROUGH = r"\s*(?:\.\.+|[-–—~〜至到]|\b(?:to|through|bis|au?|al)\b)\s*"


def _weekday(word: str, names: list[str], monday: int | None = None) -> int | None:
    """`monday` is its number, if days may be numbers. With 1, Sunday is 0 or 7."""
    word = word.replace("天", "日").rstrip(".")
    if monday is not None and word in tuple("01234567"):
        return (int(word) - monday) % 7
    found = [
        index
        for index, name in enumerate(names)
        if word and (name.startswith(word) or word == f"{name}s")
    ]
    return found[0] if len(found) == 1 else None


def _bare(cell: str) -> str:
    return re.sub(r"[- ]feiras?|星期|周(?!末)|曜日?|요일", " ", folded(cell)).strip()


def days_in(cell: str, names: list[str], monday: int | None = None) -> frozenset[int] | None:
    text = _bare(cell)
    for meaning, days in (("daily", ALL_DAYS), ("weekdays", range(5)), ("weekend", (5, 6))):
        if not text or says(text.replace(" ", ""), meaning):
            return frozenset(days)
    found: set[int] = set()
    for part in re.split(
        r"(?:[\s,;/|+&、・]|\b(?:and|und|et|y|e)\b)+", re.sub(_THROUGH, "-", text)
    ):
        ends = [_weekday(word, names, monday) for word in part.split("-")]
        if None in ends:
            return None
        first, last = ends[0] or 0, ends[-1] or 0
        # Mon-Wed-Fri lists three days.
        if len(ends) == 2:
            found |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
        else:
            found |= {each or 0 for each in ends}
    return frozenset(found)


def language_of(cells: Iterable[str]) -> list[str]:
    """One per table: "Di" is Tuesday in German and Sunday in French."""
    cells = list(cells)
    return max(
        word_lists("weekdays").values(),
        key=lambda names: sum(days_in(cell, names) is not None for cell in cells),
    )


def names_days(cell: str) -> bool:
    is_spelled = len(cell) > 2 or not cell.isascii()
    return is_spelled and days_in(cell, language_of([cell])) is not None


def weekday_columns(table: Table) -> dict[int, int]:
    """Columns headed by the days of the week, if the table has those."""
    for names in word_lists("weekdays").values():
        days = {
            index: _weekday(_bare(name), names)
            for index, name in enumerate(table.header)
            if len(name) > 1 or not name.isascii()
        }
        if len(found := {index: day for index, day in days.items() if day is not None}) >= 5:
            return found
    return {}
