"""frePPLe's linked sheets, as tables of operations, orders, machines and shifts.

The fields are those of its model reference. Each sales order is made to order, with an order of its
own for each component that is made too.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from mistar.io.cells.dates import DateReader, is_date, is_no_date, length_in_seconds
from mistar.io.cells.numbers import is_number
from mistar.io.cells.sheets import Typed
from mistar.io.cells.systems import field_name
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import flag_of
from mistar.io.notices import listing
from mistar.io.shops.derived import derived
from mistar.problem import limits
from mistar.problem.times import Exact, exact, plain

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# By sheet: the fields that are read, and those that a plan may break. "a|b" is either.
_SHEETS = {
    "operation": (
        "name type item duration durationperunit|durationper owner priority",
        "posttime postoptime sizeminimum sizemultiple sizemaximum available effectiveend fence",
    ),
    "suboperation": ("operation suboperation priority", ""),
    "operationresource": ("operation resource name", "skill setup effectiveend"),
    "operationmaterial": ("operation item quantity", "transferbatch offset"),
    "resource": (
        "name type constrained maximum owner available location efficiency",
        "maximumcalendar efficiencycalendar setupmatrix",
    ),
    "salesorder": ("name item quantity due priority status", ""),
    "location": ("name available", ""),
    "calendar": ("name default|defaultvalue", ""),
    "calendarbucket": (
        f"calendar startdate enddate value priority {' '.join(_WEEK)} starttime endtime",
        "",
    ),
    "parameter": ("name value", ""),
}
_UNMODELLED = (
    *("buffer", "manufacturingorder", "purchaseorder", "itemsupplier", "operationdependency"),
    *("setuprule", "setupmatrixrule", "resourceskill"),
)
_UNLIMITED = "(no resource)"


class Record(NamedTuple):
    table: Table
    number: int
    cells: dict[str, str]

    def text(self, field: str) -> str:
        return self.cells.get(field, "")

    def value(self, field: str, usual: Exact) -> Exact:
        with self.table.at(self.number):
            cell = self.text(field)
            return self.table.numbers([]).read(cell, f"the {field}") if cell else usual

    def seconds(self, field: str) -> Exact:
        length = None if is_number(self.text(field)) else length_in_seconds(self.text(field))
        return self.value(field, 0) if length is None else length

    @property
    def place(self) -> str:
        return self.table.place(self.number)


def _sheet_name(table: Table) -> str:
    name = re.sub(r"ies$", "y", field_name(table.name)).removesuffix("s")
    return {"demand": "salesorder", "load": "operationresource", "flow": "operationmaterial"}.get(
        name, name
    )


def _records(table: Table, fields: str, unmodelled: str) -> list[Record]:
    names, columns = list(map(field_name, table.header)), {}
    for spellings in (each.split("|") for each in fields.split()):
        for index in (at for at, name in enumerate(names) if name in spellings):
            if table.roles[index] != "ignore":
                columns[spellings[0]] = table.claim(index, f"its {spellings[0]}")
    for index, name in enumerate(names):
        if name in unmodelled.split() and any(each.strip("0:.1") for each in table.distinct(index)):
            table.note(
                f"the column {table.title(index)} is not modelled, and the plan may break it"
            )
    return [
        Record(table, number, {field: cells[index] for field, index in columns.items()})
        for number, cells in table.rows
    ]


def linked_tables(tables: list[Table]) -> list[Table]:
    """Empty unless these are frePPLe's."""
    sheets = {_sheet_name(each): each for each in tables if each.kind in ("", "linked")}
    if not {"operation", "operationresource", "salesorder"} <= sheets.keys() or not {
        "name",
        "type",
    } <= set(map(field_name, sheets["operation"].header)):
        return []
    records = defaultdict(list)
    for name, table in sheets.items():
        table.system = "frePPLe"
        table.kind = "linked" if name in _SHEETS else "unused"
        if name in _SHEETS:
            records[name] = _records(table, *_SHEETS[name])
        elif name in _UNMODELLED and table.rows:
            table.kind = "unmodelled"
    work, source = _Work(records), sheets["operation"]
    for order in records["salesorder"]:
        if order.text("status") in ("", "open", "quote"):
            work.add_order(order)
        else:
            order.table.note("orders that are closed, canceled or inquiries are left out")
    made = [
        derived(
            source,
            "operations",
            "job step operation machine duration:seconds wait:seconds",
            work.steps,
        ),
        derived(
            sheets["salesorder"], "orders", "job release due priority predecessor", work.orders
        ),
    ]
    if machines := list(work.machines()):
        roles = "machine work_centre count efficiency calendar"
        made.append(derived(sheets.get("resource", source), "machines", roles, machines))
    if shifts := list(_shifts(records, {cells[-1] for _, cells in machines})):
        roles = "calendar days valid_from valid_to start end open"
        made.append(derived(sheets["calendarbucket"], "shifts", roles, shifts))
    return made


def _cell(number: Exact) -> str:
    return Typed(str(plain(number)), number)


class _Work:
    def __init__(self, records: dict[str, list[Record]]) -> None:
        self._records, self._operations = (
            records,
            {at.text("name"): at for at in records["operation"]},
        )
        self._resources = {each.text("name"): each for each in records["resource"]}
        self._children, self._loads, self._flows = (defaultdict[str, list](list) for _ in range(3))
        for each in records["operation"]:
            self._children[each.text("owner")].append((each.value("priority", 1), each))
        for each in records["suboperation"]:
            child = self._operation(each, "suboperation")
            if not child.text("owner"):
                self._children[each.text("operation")].append((each.value("priority", 1), child))
        for by_name, sheet in (
            (self._loads, "operationresource"),
            (self._flows, "operationmaterial"),
        ):
            for each in records[sheet]:
                by_name[self._operation(each, "operation").text("name")].append(each)
        owned = {at.text("name") for name, own in self._children.items() if name for _, at in own}
        self._makers = defaultdict(list)
        for name, each in self._operations.items():
            if name not in owned and each.value("priority", 1):
                made = [
                    at.text("item") for at in self._materials(each) if at.value("quantity", 1) > 0
                ]
                for item in {each.text("item")} - {""} or set(made):
                    self._makers[item].append(each)
        dates = {each.text("name"): each.text("value") for each in records["parameter"]}
        self._today = dates["currentdate"] if is_date(dates.get("currentdate", "")) else ""
        self.steps, self.orders = (list[tuple[str, list[str]]]() for _ in range(2))

    def _operation(self, record: Record, field: str) -> Record:
        if record.text(field) not in self._operations:
            raise record.table.error(f"unknown operation {record.text(field)!r}", record.number)
        return self._operations[record.text(field)]

    def _parts(self, operation: Record, depth: int = 0) -> list[Record]:
        """Its steps in turn. Of alternatives, the preferred one."""
        if depth > 20:
            raise operation.table.error("the operation is its own part", operation.number)
        own = [
            each for _, each in sorted(self._children[operation.text("name")], key=lambda at: at[0])
        ]
        if operation.text("type").endswith(("alternate", "split")):
            own = self._preferred(own, operation.text("name"))
        return [step for each in own for step in self._parts(each, depth + 1)] or [operation]

    def _preferred(self, ways: list[Record], what: str) -> list[Record]:
        if len(ways) > 1:
            table = ways[0].table
            table.note(f"of the ways to make {what!r}, only {ways[0].text('name')!r} is planned")
        return ways[:1]

    def _materials(self, operation: Record) -> list[Record]:
        names = dict.fromkeys(each.text("name") for each in (operation, *self._parts(operation)))
        return [flow for name in names for flow in self._flows[name]]

    def add_order(self, order: Record) -> None:
        if order.text("item") not in self._makers:
            order.table.note(
                f"no operation makes {order.text('item')!r}, so its orders are left out"
            )
            return
        self._make(order, order.text("name"), [order.text("item")], order.value("quantity", 1))

    def _make(self, order: Record, job: str, items: list[str], quantity: Exact) -> None:
        """`items` lead from the order's down to the one to make."""
        ways = sorted(self._makers[items[-1]], key=lambda each: each.value("priority", 1))
        [operation], needs = self._preferred(ways, items[-1]), defaultdict[str, Exact](int)
        for flow in self._materials(operation):
            needs[flow.text("item")] -= flow.value("quantity", 1)
        runs = exact(Fraction(quantity) / (max(-needs[items[-1]], 0) or 1))
        parts = {
            f"{job} / {item}": item
            for item, each in needs.items()
            if each > 0 and item in self._makers
        }
        for name, item in parts.items():
            if item in items:
                raise operation.table.error(f"{item!r} is made from itself", operation.number)
            self._make(order, name, [*items, item], exact(runs * needs[item]))
        if parts:
            order.table.note("components are made to order, whatever is in stock")
        due = order.text("due") if len(items) == 1 else ""
        facts = [job, self._today, due, order.text("priority"), "\n".join(parts)]
        self.orders.append((order.place, facts))
        numbers = count(1)
        for step in self._parts(operation):
            per_unit = step.seconds("durationperunit") * step.text("type").endswith("time_per")
            time, name = _cell(exact(step.seconds("duration") + runs * per_unit)), step.text("name")
            label = [job, str(next(numbers)), name]
            if resources := self._loaded(step):
                self.steps += [(step.place, [*label, each, time, ""]) for each in resources]
            else:  # It takes its time, and holds nothing.
                self.steps.append((step.place, [*label, _UNLIMITED, "0", time]))
                self.steps.append(
                    (step.place, [job, str(next(numbers)), f"{name} ends", _UNLIMITED, "0", ""])
                )
        limits.require_within(len(self.steps), limits.MAX_OPTIONS, "machine options")

    def _is_limited(self, name: str) -> bool:
        resource = self._resources.get(name)
        return not resource or not (
            resource.text("type").endswith("infinite")
            or flag_of(resource.text("constrained")) is False
        )

    def _loaded(self, step: Record) -> list[str]:
        """The resources of which it needs one. Loads of one name are alternatives."""
        loads = [
            at for at in self._loads[step.text("name")] if self._is_limited(at.text("resource"))
        ]
        chosen = [
            each
            for each in loads
            if each.text("name") and each.text("name") == loads[0].text("name")
        ]
        chosen = chosen or loads[:1]
        if others := [each.text("resource") for each in loads if each not in chosen]:
            loads[0].table.note(
                f"a second resource of an operation is not modelled, and the plan may break "
                f"{listing(others)}"
            )
        return [each.text("resource") for each in chosen]

    def machines(self) -> Iterator[tuple[str, list[str]]]:
        places = {each.text("name"): each.text("available") for each in self._records["location"]}
        pools = {each.text("owner") for each in self._resources.values()}
        for name, each in self._resources.items():
            if name in pools or not self._is_limited(name):
                continue
            if "bucket" in each.text("type"):
                each.table.note(f"the buckets of {name!r} are not modelled: it is one machine")
            own, usual = each.text("available"), places.get(each.text("location"), "")
            if own and usual not in ("", own):
                each.table.note(f"{name!r} follows its own calendar, and not that of its location")
            size = 1 if "bucket" in each.text("type") else each.value("maximum", 1)
            efficiency = f"{float(each.value('efficiency', 100))}%"
            yield each.place, [name, each.text("owner"), _cell(size), efficiency, own or usual]
        for place, cells in self.steps if self._resources else ():
            if cells[3] == _UNLIMITED:
                yield place, [_UNLIMITED, "", "1", "", ""]
                break


def _shifts(records: dict[str, list[Record]], used: set[str]) -> Iterator[tuple[str, list[str]]]:
    """Where buckets overlap, that of the least priority holds. With us, a closed one does."""
    usual = {each.text("name"): each.value("default", 0) for each in records["calendar"]}
    by_calendar = defaultdict[str, list[Record]](list)
    for bucket in records["calendarbucket"]:
        by_calendar[bucket.text("calendar")] += [bucket] * (bucket.text("calendar") in used)
    for name, buckets in by_calendar.items():
        ranks = [(each.value("priority", 0), bool(each.value("value", 0))) for each in buckets]
        first_open = min((rank for rank, is_open in ranks if is_open), default=None)
        if buckets and usual.get(name):
            yield buckets[0].place, [name, "Mon-Sun", "", "", "00:00", "24:00", "yes"]
        for bucket, (rank, is_open) in zip(buckets, ranks, strict=True):
            if not is_open and first_open is not None and rank > first_open:
                bucket.table.ask(
                    "this closed bucket gives way to an open one, which is not modelled; "
                    "remove it, or give it the lower priority",
                    number=bucket.number,
                )
            days = [day for day in _WEEK if flag_of(bucket.text(day)) is not False]
            hours = bucket.text("starttime") or "00:00", bucket.text("endtime") or "24:00"
            if days:
                row = [name, ",".join(days), bucket.text("startdate"), _last_day(bucket), *hours]
                yield bucket.place, [*row, "yes" if is_open else "no"]


def _last_day(bucket: Record) -> str:
    """A bucket's end is no part of it."""
    if not (cell := bucket.text("enddate")) or is_no_date(cell):
        return ""
    with bucket.table.at(bucket.number):
        end = DateReader([cell], bucket.table.options.dates).read(cell, "the end date")
    return (end - timedelta(seconds=1)).date().isoformat()
