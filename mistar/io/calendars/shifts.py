"""The table of shifts, also where its columns stand in the table of machines."""

import re
from datetime import date, datetime, time, timedelta

from mistar.io.calendars.hours import DAY, Hours, Openness, require_words, state_of
from mistar.io.calendars.owners import row_owners
from mistar.io.calendars.spans import Rule
from mistar.io.calendars.weekdays import ALL_DAYS, days_in, language_of, weekday_columns
from mistar.io.cells.dates import DateReader, is_date, is_no_date
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import says, tokens
from mistar.io.shops.machines import MACHINE, Owners
from mistar.io.shops.parts import Parts
from mistar.io.shops.time_columns import claim_moment
from mistar.io.shops.times import Times
from mistar.io.staff.roster import People
from mistar.problem.clock import MAX_YEARS, shown
from mistar.problem.errors import InputError


class ShiftTable:
    def __init__(self, table: Table) -> None:
        self.table, self._owners = table, Owners(table)
        self._people = People(table)
        self._flags = {
            table.claim(at, "weekday"): day for at, day in weekday_columns(table).items()
        }
        for index in self._flags:
            require_words(table, index)
        self._days, self._date = table.column("days"), table.column("date")
        _find_validity(table, is_weekly=bool(self._flags) or self._days is not None)
        self._validity = table.column("valid_from"), table.column("valid_to")
        opens = claim_moment(table, "start", "from", "start")
        closes = claim_moment(table, "end", "to", "end")
        if opens is None or closes is None:
            missing = table.candidates("start" if opens is None else "end")
            raise table.error(
                f"the shifts table needs the columns days, from and to: {table.explained()}; "
                f"{missing}"
            )
        self._opens, self._closes, self._openness = opens, closes, Openness(table)
        cells = [] if self._days is None else table.distinct(self._days)
        self._weekdays = [cell for cell in cells if not is_date(cell)]
        self.needs_shifts = table.kind == "breaks" and not (
            self._owners.columns or self._people.columns
        )
        self._names, self._monday = language_of(self._weekdays), self._number_of_monday()

    def _number_of_monday(self) -> int:
        table, index = self.table, self._days
        numbers = {int(each) for cell in self._weekdays for each in re.findall(r"\d+", cell)}
        if index is None or not numbers:
            return 1
        is_working_week = numbers in ({*range(5)}, {*range(6)})
        if 0 in numbers and 7 not in numbers and not is_working_week and not table.is_given(index):
            table.ask(
                f"in the column {table.sampled(index)}, 0 may be Monday or Sunday; for Monday "
                f"give {table.option('days', index)}, or else write the days like Sun",
                index,
            )
            return 0
        monday = int(0 not in numbers or 7 in numbers)
        table.guess(f"the days are numbered from {monday} for Monday", index, "days")
        return monday

    def read(self, shop: Parts) -> None:
        table, times = self.table, shop.times
        with table.at(table.header_number):
            self._hours = Hours(table, [self._opens, self._closes], times.unit)
        for number, cells in table.rows:
            with table.at(number):
                owners = list(row_owners(self._owners, self._people, cells, shop))
                rule, count = self._rule(cells, times), self._people.count(cells)
            for hours, level, names, is_general in owners if rule is not None else ():
                assert rule is not None
                if hours is shop.people_hours and count is not None:
                    rule = rule._replace(headcount=count)
                if table.kind == "breaks":
                    hours.add(rule, MACHINE, names, (table, self._days or self._opens), is_general)
                elif not (is_general and hours is shop.people_hours):
                    hours.add(rule, level, names, (table, self._days or self._opens))

    def _rule(self, cells: list[str], times: Times) -> Rule | None:
        assert times.clock is not None
        is_open, edges = (
            self.table.kind != "breaks" and self._openness.of(cells) is not False,
            (self._opens, self._closes),
        )
        if is_date(cells[self._opens]):
            return _once(*self._dated_span(cells, times), is_open=is_open)
        first, last = (self._valid(index, cells, times) for index in self._validity)
        rule = Rule(self._days_of(cells, times), first=first, last=last, is_open=False)
        if all(not cells[index].strip("-–") or says(cells[index], "closed") for index in edges):
            is_unsaid = self.table.kind in ("machines", "workers", "breaks") or self._openness.of(
                cells
            )
            return None if is_unsaid else rule
        opens = self._hours.seconds(cells[self._opens], "the shift's start")
        closes = self._hours.seconds(cells[self._closes], "the shift's end")
        if self._hours.count_from_start:
            if closes <= opens:
                raise InputError("the shift does not end after its start")
            begins, ends = (
                times.clock.origin + timedelta(seconds=each) for each in (opens, closes)
            )
            times.require_near(ends)
            return _once(begins, ends, is_open=is_open)
        return rule._replace(opens=opens, closes=closes + DAY * (closes <= opens), is_open=is_open)

    def _dated_span(self, cells: list[str], times: Times) -> tuple[datetime, datetime]:
        table = self.table
        begins = times.date(table, self._opens, cells, "the shift's start")
        if is_date(cells[self._closes]) or not cells[self._closes]:
            ends = times.end(table, self._closes, cells, "the shift's end", begins)
        else:
            clock = self._hours.seconds(cells[self._closes], "the shift's end")
            ends = datetime.combine(begins, time()) + timedelta(seconds=clock)
            ends += timedelta(ends <= begins)
        if ends <= begins:
            raise InputError(
                f"the shift ends at {shown(ends)}, not after its start at {shown(begins)}"
            )
        times.require_near(begins, ends)
        return begins, ends

    def _valid(self, index: int | None, cells: list[str], times: Times) -> date | None:
        assert times.clock is not None
        if index is None or not cells[index].strip("-–") or is_no_date(cells[index]):
            return None
        day, origin = times.dates.read(cells[index], "the shift's validity"), times.clock.origin
        is_far = (day - origin).days > 366 * MAX_YEARS
        return None if is_far and index == self._validity[1] else day.date()

    def _days_of(self, cells: list[str], times: Times) -> frozenset[int] | date | None:
        for index in (self._date, self._days):
            if (
                index is not None
                and cells[index]
                and (index == self._date or is_date(cells[index]))
            ):
                times.require_near(day := times.dates.read(cells[index], "the shift's date"))
                return day.date()
        if self._flags:
            return frozenset(day for index, day in self._flags.items() if state_of(cells[index]))
        if self._days is None or not cells[self._days]:
            return None
        if (days := days_in(cells[self._days], self._names, self._monday)) is None:
            raise InputError(
                f"the days {cells[self._days]!r} are not understood; "
                "write them like Mon-Fri or Sat, Sun"
            )
        return None if days == ALL_DAYS and not re.search(r"[-,]", cells[self._days]) else days


def _once(begins: datetime, ends: datetime, *, is_open: bool) -> Rule:
    midnight = datetime.combine(begins, time())
    opens, closes = (round((each - midnight).total_seconds()) for each in (begins, ends))
    return Rule(begins.date(), opens, closes, is_open=is_open)


def _find_validity(table: Table, *, is_weekly: bool) -> None:
    """Dates beside times of day say for which weeks a shift holds, or else make one long span."""
    found = {}
    for role, edges in (("valid_from", ("start", "from")), ("valid_to", ("end", "to"))):
        columns = table.having(*edges)
        dated = [
            index
            for index in columns
            if all(is_date(each) or is_no_date(each) for each in table.distinct(index))
        ]
        if len(columns) > len(dated) == 1 and not table.is_given(dated[0]):
            found[role] = dated[0]
    says_valid = any(
        {"valid", "effective"} & set(tokens(table.header[each])) for each in found.values()
    )
    if is_weekly or says_valid or table.has("valid_from", "valid_to"):
        for role, index in found.items():
            table.assign(index, role, table.meanings[index].doubt)
    elif len(found) == 2 and _spans_weeks(table, *found.values()):
        first, last = found.values()
        table.ask(
            f"the shifts from {table.sampled(first)} to {table.sampled(last)} may hold daily, or "
            f"be unbroken; for the one give {table.option('valid_from', first)}, "
            f"and for the other {table.option('start', first)}",
            first,
        )


def _spans_weeks(table: Table, first: int, last: int) -> bool:
    dates = DateReader([*table.distinct(first), *table.distinct(last)], table.options.dates)
    for number, cells in table.rows:
        if is_date(cells[first]) and is_date(cells[last]):
            with table.at(number):
                begins, ends = (dates.read(cells[each], "the shift") for each in (first, last))
            if (ends - begins).days >= 7:
                return True
    return False
