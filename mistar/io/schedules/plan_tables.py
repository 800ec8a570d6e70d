"""A plan from a table, in which dates, numbers or the work lists may have been edited."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from mistar.io.cells.dates import DATE_ORDERS, DateReader, is_date
from mistar.io.cells.headers import ASKED
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import flag_of
from mistar.io.notices import listing
from mistar.io.schedules.edits import MACHINE, START, is_as_sealed
from mistar.io.schedules.holdings import HELD, Holding, holding_in_cells
from mistar.io.schedules.writing import OFFSETS
from mistar.io.versions import require_known_version
from mistar.problem.clock import SECONDS, Clock, require_zone
from mistar.problem.times import Exact

NAMES, TIMES = ("job", "operation", "machine"), ("start", "end")
_MINUTE = timedelta(minutes=1)


class Plan(NamedTuple):
    """A schedule file by itself. Times are numbers since `origin`, or else dates."""

    rows: list[list[Any]]
    origin: datetime | None
    unit: str | None
    from_csv: bool | None  # None for JSON, whose names are exact
    timezone: str | None
    now: Exact | None = None  # of a replan
    begun: Mapping[int, Exact | None] = {}  # by row: the work that was left then, if it is known
    held: Sequence[Holding] = ()  # by row


class _PlanTable:
    def __init__(self, table: Table) -> None:
        self.table, table.kind = table, "plan"
        names = (*OFFSETS.values(), "unit", "timezone", "seal", "now", "frozen", "left", *HELD)
        self.own = {name: table.header.index(name) for name in names if name in table.header}
        for index in self.own.values():
            table.assign(index, "ignore", ASKED)
        self.names = [
            table.required("job"),
            table.required("operation", "step"),
            table.required("machine", "work_centre"),
        ]
        self.times = [table.required(role) for role in TIMES]
        self.written = [cell for index in self.times for cell in table.distinct(index)]

    def texts(self, name: str) -> list[str]:
        return list(map(str, self.table.cells(self.own[name]))) if name in self.own else []

    def values(self, columns: list[int], read: Callable[[str, str], Any]) -> list[list[Any]]:
        rows = []
        for number, cells in self.table.rows:
            with self.table.at(number):
                pairs = zip(columns, TIMES, strict=True)
                rows.append([read(cells[index], f"the {role}") for index, role in pairs])
        return rows

    def spans(self, order: str | None, zone: str | None) -> list[list[Any]]:
        if any(map(is_date, self.written)):
            return self.values(self.times, DateReader(self.written, order, zone).read)
        return self.values(self.times, self.table.numbers(self.times).read)

    def past(self) -> tuple[Exact | None, dict[int, Exact | None]]:
        table, now, begun = self.table, None, dict[int, Exact | None]()
        numbers = table.numbers([self.own.get("now"), self.own.get("left")])
        for place, (number, cells) in enumerate(table.rows if "now" in self.own else ()):
            moment, frozen, left = (
                cells[self.own[name]] if name in self.own else ""
                for name in ("now", "frozen", "left")
            )
            with table.at(number):
                now = numbers.time(moment, "now") if moment else now
                if flag_of(frozen):
                    begun[place] = numbers.time(left, "the work left") if left else None
        return now, begun

    def holdings(self) -> list[Holding]:
        found = []
        for number, cells in self.table.rows if self.own.keys() & set(HELD) else ():
            with self.table.at(number):
                own = [str(cells[self.own[key]]) if key in self.own else "" for key in HELD]
                found.append(holding_in_cells(own))
        return found

    def rows(self, spans: list[list[Any]]) -> list[list[Any]]:
        named = ([str(cells[index]) for index in self.names] for _, cells in self.table.rows)
        return [[*names, *span] for names, span in zip(named, spans, strict=True)]


def plan_of_table(table: Table, work_lists: Table | None, usual_order: str | None) -> Plan:
    plan, version = _PlanTable(table), table.column("version")
    for number, cells in table.rows if version is not None else ():
        with table.at(number):
            require_known_version("schedule", re.sub(r"[.,]0+$", "", cells[version or 0]) or 1)
    unit = next((each for each in plan.texts("unit") if each in SECONDS), None)
    require_zone(zone := next(filter(None, plan.texts("timezone")), None))
    seals = plan.texts("seal") or [""] * len(table.rows)
    order, clock = DateReader(plan.written, table.options.dates).order, None
    offsets = [plan.own[name] for name in OFFSETS.values() if name in plan.own]
    if len(offsets) == 2 and unit and any(map(is_date, plan.written)):
        reader = table.numbers(offsets)
        numbers = plan.values(offsets, lambda cell, what: reader.read(cell, what) if cell else None)
        orders = [order] if order else sorted(DATE_ORDERS, key=lambda each: each != usual_order)
        readings = [plan.spans(each, zone) for each in orders]
        dates, clock, _ = max(
            ((each, *_clock_of(each, numbers, Clock(each[0][0], unit, zone))) for each in readings),
            key=lambda found: found[2],
        )
        spans = [
            [_edited(table, part, moments[part], own[part], seal, clock) for part in range(2)]
            for moments, own, seal in zip(dates, numbers, seals, strict=True)
        ]
    else:
        spans = plan.spans(order or usual_order, zone)
    rows = plan.rows(spans)
    if work_lists is not None:
        lists = _PlanTable(work_lists)
        _take_edits(
            rows, seals, lists.rows(lists.spans(order or usual_order, zone)), clock, work_lists
        )
        _note_other_workers(plan, lists)
    origin = clock.origin if clock else None
    return Plan(rows, origin, unit, table.sheet.name is None, zone, *plan.past(), plan.holdings())


def _note_other_workers(plan: _PlanTable, lists: _PlanTable) -> None:
    def teams(table: _PlanTable) -> dict[str, str]:
        named = zip(table.table.rows, table.texts("workers"), strict=False)
        return {" ".join(cells[at] for at in table.names[:2]): own for (_, cells), own in named}

    usual = teams(plan)
    if names := [name for name, own in teams(lists).items() if usual.get(name, own) != own]:
        lists.table.note(f"has other workers for {listing(names)}; only those of 'schedule' count")


def note_edited_people(table: Table, people: Table) -> None:
    """The lists by person are for printing. Edits to them do not count."""
    keys = "job", "operation", "machine", "start"
    if not {*keys, "workers"} <= set(table.header) or not {*keys, "worker"} <= set(people.header):
        return
    rows = {
        tuple(cells[table.header.index(key)] for key in keys): cells[table.header.index("workers")]
        for _, cells in table.rows
    }
    edited = []
    for _, cells in people.rows:
        key = tuple(cells[people.header.index(each)] for each in keys)
        title = cells[people.header.index("worker")]
        if not {title, title.rpartition(" ")[0]} & {
            *holding_in_cells([rows.get(key, ""), "", ""])[0]
        }:
            edited.append(" ".join(key[:2]))
    if edited:
        people.note(f"differs in {listing(edited)} from the sheet 'schedule', whose values count")


def _agrees(moment: Any, number: Exact | None, clock: Clock | None) -> bool:
    """A spreadsheet may have dropped the seconds."""
    if number is None or not isinstance(moment, datetime):
        return number is not None and abs(moment - number) < 1e-9
    tolerance = timedelta(seconds=1) if moment.second else _MINUTE
    return clock is not None and abs(clock.moment(number) - moment) < tolerance


def _clock_of(
    dates: list[list[datetime]], offsets: list[list[Exact | None]], near: Clock
) -> tuple[Clock | None, int]:
    """The start on which most dates and numbers agree, and how many do."""
    pairs = [pair for row in zip(dates, offsets, strict=True) for pair in zip(*row, strict=True)]
    implied = Counter(
        Clock(moment, near.unit, near.timezone).moment(-offset)
        for moment, offset in pairs
        if offset is not None
    )
    if not implied:
        return None, 0
    # Dropped seconds make a date earlier, so the origin is the usual one or up to a minute later.
    usual = implied.most_common(1)[0][0]
    whole = (usual + _MINUTE - timedelta(seconds=1)).replace(second=0)
    origin = usual if any(moment.second for moment, _ in pairs) else whole
    clock = Clock(origin, near.unit, near.timezone)
    return clock, sum(_agrees(*pair, clock) for pair in pairs)


def _edited(
    table: Table, part: int, moment: datetime, number: Exact | None, seal: str, clock: Clock | None
) -> Any:
    """The exact number, unless it is the date beside it that was edited."""
    if number is None or _agrees(moment, number, clock):
        return moment if number is None else number
    is_number_edited, key = is_as_sealed(seal, START + part, number) is False, TIMES[part]
    counting = OFFSETS[key] if is_number_edited else key
    table.note(f"where {key} and {OFFSETS[key]} differ, {counting} counts")
    return number if is_number_edited else moment


def _take_edits(
    rows: list[list[Any]],
    seals: list[str],
    listed: list[list[Any]],
    clock: Clock | None,
    lists: Table,
) -> None:
    """The work lists count where they differ from a row that is as it was saved."""
    by_key, taken, stale = {tuple(row[:2]): row for row in listed}, list[str](), list[str]()
    for row, seal in zip(rows, seals, strict=True):
        other, name = by_key.get(tuple(row[:2])), " ".join(row[:2])
        if other is None:
            lists.note("lacks rows of the sheet 'schedule', which still count")
            continue
        is_alike = [row[2].split() == other[2].split()] + [
            mine == theirs or (not isinstance(mine, datetime) and _agrees(theirs, mine, clock))
            for mine, theirs in zip(row[3:], other[3:], strict=True)
        ]
        if not all(is_alike):
            is_as_saved = all(
                not isinstance(value, datetime) and is_as_sealed(seal, MACHINE + part, value)
                for part, value in enumerate(row[2:])
            )
            (taken if is_as_saved else stale).append(name)
            for part in (each for each in range(3) if is_as_saved and not is_alike[each]):
                row[2 + part] = other[2 + part]
    if taken:
        lists.note(f"the edits to {listing(taken)} count, though the sheet 'schedule' lacks them")
    if stale:
        lists.note(
            f"has other values for {listing(stale)} than the sheet 'schedule', whose values count"
        )
