"""Calendars: the tables of shifts and holidays, and their keys in JSON."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import compress
from typing import Any, NamedTuple

from mistar.io.cells.dates import is_date, time_of_day
from mistar.io.cells.json_values import expect, member
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import folded, says, word_lists
from mistar.io.notices import listing
from mistar.io.shops.machines import Machines, Owners
from mistar.io.shops.own_json import Document, OwnJson, steps_in
from mistar.io.shops.times import Times, claim_moment
from mistar.problem.clock import Clock, shown
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance

JSON_KEYS = {"shop": ("calendars",), "operation": ("pausable",)}
DAY, WEEK = timedelta(1), timedelta(7)
_THROUGH = r"\s*(?:\.\.+|[-–—~至到]|\b(?:to|through|bis|au?|al)\b)\s*"


class _Shift(NamedTuple):
    """Weekly on some days, or else once."""

    days: frozenset[int] | date
    opens: timedelta
    closes: timedelta  # since the same midnight


def _weekday(word: str, names: list[str]) -> int | None:
    word = word.replace("天", "日").rstrip(".")
    found = [
        index
        for index, name in enumerate(names)
        if word and (name.startswith(word) or word == f"{name}s")
    ]
    return found[0] if len(found) == 1 else int(word) - 1 if word in tuple("1234567") else None


def _days(cell: str, names: list[str]) -> frozenset[int] | None:
    text = re.sub(r"[- ]feiras?|星期|周(?!末)", " ", folded(cell)).strip()
    for meaning, days in (("daily", range(7)), ("weekdays", range(5)), ("weekend", (5, 6))):
        if not text or says(text.replace(" ", ""), meaning):
            return frozenset(days)
    found: set[int] = set()
    for part in re.split(r"(?:[\s,;/|+&、]|\b(?:and|und|et|y|e)\b)+", re.sub(_THROUGH, "-", text)):
        ends = [_weekday(word, names) for word in part.split("-")]
        if None in ends:
            return None
        first, last = ends[0] or 0, ends[-1] or 0
        # Mon-Wed-Fri lists three days.
        found |= (
            {(first + step) % 7 for step in range((last - first) % 7 + 1)}
            if len(ends) == 2
            else {each or 0 for each in ends}
        )
    return frozenset(found)


def weekday_columns(table: Table) -> dict[int, int]:
    """Columns headed by the days of the week, if the table has those."""
    for names in word_lists("weekdays").values():
        days = {
            index: _weekday(folded(name), names)
            for index, name in enumerate(table.header)
            if len(name) > 1
        }
        if len(found := {index: day for index, day in days.items() if day is not None}) >= 5:
            return found
    return {}


class ShiftTable:
    def __init__(self, table: Table) -> None:
        self.table, self.owners = table, Owners(table)
        self._flags = {
            table.claim(index, "days"): day for index, day in weekday_columns(table).items()
        }
        self._days, self._date = table.column("days"), table.column("date")
        if self._days is not None and any(map(is_date, table.cells(self._days))):
            table.claim(self._days, "date")
        opens, closes = (
            claim_moment(table, "start", "from", "start"),
            claim_moment(table, "end", "to", "end"),
        )
        if opens is None or closes is None:
            raise table.error(
                f"the shifts table needs the columns days, from and to: {table.explained()}; "
                "--column names them"
            )
        self._opens, self._closes = opens, closes
        cells = (
            set()
            if self._days is None
            else {cell for cell in table.cells(self._days) if not is_date(cell)}
        )
        # One language per table: "Di" is Tuesday in German and Sunday in French.
        self._names = max(
            word_lists("weekdays").values(),
            key=lambda names: sum(_days(cell, names) is not None for cell in cells),
        )
        if any(re.search(r"\d", cell) for cell in cells):
            table.note("the days are numbered from 1 for Monday")

    def shift(self, cells: list[str], times: Times) -> _Shift | None:
        """None for a row that says "closed"."""
        table = self.table
        if is_date(cells[self._opens]):
            begins = times.date(table, self._opens, cells, "the shift's start")
            ends = times.date(table, self._closes, cells, "the shift's end", end_of_day=True)
            if ends <= begins:
                raise InputError(
                    f"the shift ends at {shown(ends)}, not after its start at {shown(begins)}"
                )
            midnight = datetime.combine(begins, time())
            _require_near(times, begins, ends)
            return _Shift(begins.date(), begins - midnight, ends - midnight)
        if all(
            cells[index].strip("-–") == "" or folded(cells[index]) == "closed"
            for index in (self._opens, self._closes)
        ):
            return None
        opens, closes = (
            _time_of_day(cells[self._opens], "start"),
            _time_of_day(cells[self._closes], "end"),
        )
        closes += DAY * (closes <= opens)
        for index in (self._date, self._days):
            if (
                index is not None
                and cells[index]
                and (index == self._date or is_date(cells[index]))
            ):
                _require_near(times, day := times.dates.read(cells[index], "the shift's date"))
                return _Shift(day.date(), opens, closes)
        if self._flags:
            return _Shift(
                frozenset(
                    day
                    for index, day in self._flags.items()
                    if cells[index].strip("-–") and not says(cells[index], "no")
                ),
                opens,
                closes,
            )
        cell = "" if self._days is None else cells[self._days]
        if (days := _days(cell, self._names)) is None:
            raise InputError(
                f"the days {cell!r} are not understood; write them like Mon-Fri or Sat, Sun"
            )
        return _Shift(days, opens, closes)


def _time_of_day(cell: str, what: str) -> timedelta:
    if match := re.fullmatch(r"(\d{1,2})|(\d{1,2})\.?([0-5]\d)", cell):  # 6, 0630 or 6.30
        cell = f"{match[1] or match[2]}:{match[3] or '00'}"
    if (clock := time_of_day(cell)) is None:
        raise InputError(
            f"the shift's {what} is {cell[:40]!r}, which is no time of day; write it like 07:30"
        )
    return clock


def _require_near(times: Times, *moments: datetime) -> None:
    for moment in moments if times.clock else ():
        assert times.clock is not None
        times.clock.number(moment)


class HolidayTable:
    def __init__(self, table: Table) -> None:
        self.table, self.owners = table, Owners(table)
        dated = [
            index for index in range(len(table.header)) if any(map(is_date, table.cells(index)))
        ]
        if is_date(table.header[0]):  # a bare list
            table.rows.insert(0, (table.header_number, table.header))
            dated = dated or [0]
        first = table.column("from", "start", "date")
        if first is None and not dated and table.rows:
            raise table.lacking("date")
        self._first = table.claim(dated[0] if first is None and dated else first or 0, "date")
        self._last = claim_moment(table, "end", "to", "end")

    def days(self, cells: list[str], times: Times) -> Iterable[date]:
        first = last = times.dates.read(cells[self._first], "the holiday")
        if self._last is not None and cells[self._last]:
            last = times.dates.read(cells[self._last], "the holidays' end")
        if last < first:
            raise InputError(
                f"the holidays end on {last.date()}, before their start on {first.date()}"
            )
        _require_near(times, first, last)
        return (
            first.date() + DAY * count for count in range((last.date() - first.date()).days + 1)
        )


def calendars(
    shifts: Sequence[ShiftTable], holidays: Sequence[HolidayTable], times: Times, machines: Machines
) -> dict[str, Any]:
    """The most specific rows hold for a machine. One that has none is always open."""
    assert times.clock is not None
    patterns: dict[str, dict[int, list[_Shift | None]]] = defaultdict(lambda: defaultdict(list))
    free: dict[str, set[date]] = defaultdict(set)
    for each in shifts:
        for number, cells in each.table.rows:
            with each.table.at(number):
                level, names = each.owners.of(cells, machines)
                shift = each.shift(cells, times)
            for name in names:
                patterns[name][level].append(shift)
    for other in holidays:
        for number, cells in other.table.rows:
            with other.table.at(number):
                days, (_, names) = set(other.days(cells, times)), other.owners.of(cells, machines)
            for name in names:
                free[name] |= days
    if always := [name for name in free if name not in patterns]:
        holidays[0].table.note(
            f"holidays drop shifts, so machines without any stay open: {listing(always)}"
        )
    built: dict[object, dict[str, Any]] = {}
    result = {}
    for name, levels in patterns.items():
        key = (tuple(filter(None, levels[max(levels)])), frozenset(free[name]))
        result[name] = built[key] = built.get(key) or _calendar(*key, times.clock)
        if not result[name]["open"]:
            raise shifts[0].table.error(
                f"machine {name!r} is never open from {shown(times.clock.origin)} on; "
                "give it a shift, or another --start"
            )
    return result


def _calendar(shifts: Sequence[_Shift], holidays: frozenset[date], clock: Clock) -> dict[str, Any]:
    """Write the shifts out until nothing special is left, and then for the week that repeats."""
    origin, weekly = clock.origin, [each for each in shifts if isinstance(each.days, frozenset)]
    spans = [(each.days, each) for each in shifts if isinstance(each.days, date)]
    special = [
        *(datetime.combine(day, time()) + 2 * DAY for day in holidays),
        *(datetime.combine(day, time()) + each.closes for day, each in spans),
    ]
    repeat_from = max([origin, *special])
    for count in range(-1, (repeat_from + WEEK - origin).days + 2):
        day = origin.date() + DAY * count
        spans += [(day, each) for each in weekly if day.weekday() in each.days]  # type: ignore[operator]
    moments = (
        [datetime.combine(day, time()) + edge for edge in each[1:]]
        for day, each in spans
        if day not in holidays
    )
    clipped = ((max(start, origin), min(end, repeat_from + WEEK)) for start, end in moments)

    def number(moment: datetime) -> Any:
        return clock.length(moment - origin)

    return {
        "open": [(number(start), number(end)) for start, end in clipped if start < end],
        "period": number(origin + WEEK) if weekly else 0,
        "repeat_from": number(repeat_from),
    }


def read_json(document: OwnJson) -> None:
    document.arguments["unpausable"] = [
        key
        for key, (place, operation) in document.operations.items()
        if not expect(operation.get("pausable", True), bool, f"{place}.pausable")
    ]
    by_machine = document.arguments["calendars"] = {}
    for place, row in document.rows("calendars", "machines", "open", "period", "repeat_from"):
        calendar = {key: row[key] for key in ("open", "period", "repeat_from") if key in row}
        machines = expect(member(row, place, "machines"), list, f"{place}.machines")
        by_machine |= dict.fromkeys(map(str, machines), calendar)


def write_json(instance: Instance, document: Document) -> None:
    stated = instance.calendars
    for step in compress(steps_in(document), stated.unpausable):
        step["pausable"] = False
    if stated.kinds:
        document["calendars"] = [
            {
                "machines": list(compress(instance.machine_names, stated.of_machine == index)),
                "open": [list(map(instance.time, span)) for span in calendar.spans],
                "period": instance.time(calendar.period),
                "repeat_from": instance.time(calendar.cycle[0]),
            }
            for index, calendar in enumerate(stated.kinds)
        ]


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if instance.calendars.unpausable[operation]:
        yield "may not pause"
