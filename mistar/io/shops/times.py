"""The unit and the start of a plan, and the reading of time cells in them."""

from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta
from fractions import Fraction
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

from mistar.io.cells.catalogue import holding
from mistar.io.cells.dates import (
    DateReader,
    given_date,
    has_short_year,
    is_date,
    is_no_date,
    length_in_seconds,
    time_of_day,
)
from mistar.io.cells.headers import unit_named
from mistar.io.cells.numbers import NumberReader, is_number
from mistar.io.cells.sheets import Typed
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import tokens
from mistar.io.notices import notice
from mistar.io.options import ReadOptions
from mistar.problem.clock import MAX_YEARS, SECONDS, Clock, require_unit, shown
from mistar.problem.errors import InputError
from mistar.problem.times import Exact, exact, plain

Column = tuple[Table, int]
Reader = Callable[[list[str], str], Exact]  # a row and what to call the cell, to a time
_LENGTHS = (*holding("length"), "paired time", "changeover")
_MOMENTS = (*holding("moment"), "days")
_CALENDARS = ("shifts", "holidays", "machines")  # Their numbers are times of day.
_SERIAL_ZERO, _SERIALS = datetime(1899, 12, 30), (40_000, 60_000)  # a spreadsheet's 2009 to 2064


class Times:
    """Made once all tables have claimed their columns, because those settle the unit together."""

    def __init__(
        self, tables: Sequence[Table], options: ReadOptions, stated: dict[str, Any]
    ) -> None:
        """`stated` has the unit, the origin and the time zone that a JSON shop gives."""
        unit, origin, zone = (stated.get(key) for key in ("unit", "origin", "timezone"))
        claimed = [
            (table, index, purpose)
            for table in tables
            for index, purpose in table.used.items()
            if table.kind not in ("products", "step_facts", "routes", "times")  # They lend theirs.
        ]
        lengths, moments = (
            [(table, index) for table, index, purpose in claimed if purpose in roles]
            for roles in (_LENGTHS, _MOMENTS)
        )
        self._dated = [each for each in moments if any(map(is_date, each[0].distinct(each[1])))]
        moments = [each for each in moments if each[0].kind not in _CALENDARS]
        self._find_serials(moments, is_dated=bool(self._dated or options.start or origin))
        if stated.get("timezone") and options.timezone not in (None, zone):
            raise InputError(f"the shop is in {zone}, so --timezone cannot move it")
        if options.timezone and origin and not zone:
            raise InputError("the shop's times are clock time already, so --timezone cannot apply")
        zone = zone or options.timezone or (None if origin else options.earlier_timezone)
        written = (cell for table, index in self._dated for cell in table.distinct(index))
        self.dates = DateReader(written, options.dates, zone)
        self._doubt_short_years(options)
        numeric = lengths + [each for each in moments if each not in self._dated]
        self._numbers = cache(
            lambda table: table.numbers(index for owner, index in numeric if owner is table)
        )
        require_unit(unit)
        if unit and options.unit not in (None, unit):
            raise InputError(f"the shop is in {unit}, so --unit {options.unit} contradicts it")
        self.unit = options.unit or unit or self._named_unit(numeric, lengths)
        start = (
            given_date(options.start, "--start", self.dates.order, zone) if options.start else None
        )
        if origin and start and start != origin:
            raise InputError(
                f"the shop's times count from {shown(origin)}, so --start cannot move it"
            )
        self.clock: Clock | None = None
        dated = [
            table
            for table, _, purpose in claimed
            if purpose == "start" and table.kind in _CALENDARS
        ]
        dated += [table for table, _ in self._dated]
        if dated or start or origin:
            if self.unit is None:
                cause = (
                    "with dates or shifts, the durations need a unit; give --unit seconds, "
                    "minutes, hours or days"
                )
                raise dated[0].error(cause) if dated else InputError(cause)
            origin = origin or start or options.earlier_start or self._earliest_release()
            tomorrow = datetime.now(ZoneInfo(zone) if zone else None).date() + timedelta(1)
            self.clock = Clock(origin or datetime.combine(tomorrow, time()), self.unit, zone)
        elif options.timezone:
            notice("the shop has no dates, so --timezone has no effect; --start gives it some")

    def _find_serials(self, moments: list[Column], *, is_dated: bool) -> None:
        """A spreadsheet's dates that have lost their format become dates again."""
        for table, index in moments:
            cells = [
                each for each in table.distinct(index) if is_number(each) and not is_date(each)
            ]
            if not cells or table.meanings[index].unit or not cells[0][:5].isdecimal():
                continue
            with table.at(table.header_number):
                numbers = table.numbers([index])
                days = {cell: numbers.read(cell, "a date") for cell in cells}
            if not all(_SERIALS[0] < each < _SERIALS[1] for each in days.values()):
                continue
            dates = {
                cell: _SERIAL_ZERO + timedelta(seconds=round(86_400 * each))
                for cell, each in days.items()
            }
            role, example = table.used[index], f"{cells[0]} for {shown(dates[cells[0]])}"
            if is_dated:
                table.guess(
                    f"the numbers in {table.title(index)} are taken for a spreadsheet's dates, "
                    f"{example}; if they are not, give their unit, as in "
                    f"{table.option(f'{role}:minutes', index)}",
                    index,
                    role,
                )
                for _, row in table.rows:
                    if row[index] in dates:
                        row[index] = Typed(str(dates[row[index]]), dates[row[index]])
                table.changed()
                self._dated += [(table, index)] * ((table, index) not in self._dated)
            elif "date" in table.meanings[index].topics and not table.is_given(index):
                table.ask(
                    f"the numbers in {table.title(index)} may be a spreadsheet's dates, {example}; "
                    f"then give --start DATE, and for plain numbers {table.option(role, index)}",
                    index,
                )

    def _doubt_short_years(self, options: ReadOptions) -> None:
        for table, index in () if options.dates else self._dated:
            cells = table.distinct(index)
            if all(map(has_short_year, cells)):
                table.guess(
                    f"in dates like {next(iter(cells))!r}, the last number is taken for the year; "
                    "if the first is, give --dates year-first",
                    index,
                    table.used[index],
                    "--dates day-first",
                )

    def is_dated(self, table: Table, index: int) -> bool:
        return (table, index) in self._dated

    def require_near(self, *moments: datetime) -> None:
        for moment in moments if self.clock else ():
            assert self.clock is not None
            self.clock.number(moment)

    def _named_unit(self, numeric: list[Column], lengths: list[Column]) -> str | None:
        named, of_lengths, unnamed = set(), set(), []
        for table, index in numeric:
            units = {table.meanings[index].unit} - {None}
            cells = table.distinct(index)
            if (labels := _unit_column(table, index)) is not None:
                units |= set(map(unit_named, table.distinct(labels))) - {None}
            elif not units and (table, index) in lengths:
                own = [
                    at for at in cells if not is_number(at) and length_in_seconds(at) is not None
                ]
                units = {"minutes"} if own else set()
                unnamed += [(table, index)] * any(
                    is_number(at) and at.strip("0.,") != "" for at in cells
                )
            named |= units
            of_lengths |= units if (table, index) in lengths else set()
        unit = next(iter(named)) if len(named) == 1 else "minutes" if named else None
        if unnamed and unit == "days" and not of_lengths:
            table, index = unnamed[0]
            table.ask(
                f"the column {table.sampled(index)} names no unit, beside dates in days; "
                "give --unit seconds, minutes, hours or days",
                index,
            )
        for table, index in unnamed if unit else ():
            text = f"the column {table.title(index)} names no unit, and is read in {unit}"
            if table.is_given(index) and not table.options.strict:
                table.note(f"{text}; --unit sets another")
            table.guess(f"{text}; --unit sets another", index, table.used[index], f"--unit {unit}")
        return unit

    def _earliest_release(self) -> datetime | None:
        releases = []
        for table, index in self._dated:
            cells = {
                each for each in table.distinct(index) if is_date(each) and not is_no_date(each)
            }
            is_split = "release time" in table.used.values()
            for number, row in table.rows if table.used[index] == "release" else ():
                if row[index] in cells:
                    with table.at(number):
                        releases.append(self.date(table, index, row, "the release"))
                    cells.difference_update([] if is_split else [row[index]])
        return min(releases, default=None)

    def numbers(self, table: Table) -> NumberReader:
        return self._numbers(table)

    def factor(self, unit: str | None) -> Exact:
        """From a column's unit to the plan's."""
        return exact(Fraction(SECONDS[unit], SECONDS[self.unit])) if unit and self.unit else 1

    def length(
        self, table: Table, index: int, *, signed: bool = False
    ) -> Callable[[str, list[str], str], Exact]:
        """A reader of (text, its row, what to call it) for a column of lengths of time."""
        numbers, own = self.numbers(table), table.meanings[index].unit
        labels, factor = _unit_column(table, index), self.factor(own)

        def read(cell: str, cells: list[str], what: str) -> Exact:
            if (
                not cell.isdecimal()
                and not is_number(cell)
                and (seconds := length_in_seconds(cell, own)) is not None
            ):
                return exact(seconds * self.factor("seconds"))
            value = numbers.read(cell, what)
            if value < 0 and not signed:
                raise InputError(f"{what} is negative ({plain(value)})")
            if labels is not None and cells[labels]:
                if (unit := unit_named(cells[labels])) is None:
                    raise InputError(f"{cells[labels]!r} is not a unit of time")
                return exact(value * self.factor(unit))
            return value if factor == 1 else exact(value * factor)

        return read

    def date(
        self, table: Table, index: int, cells: list[str], what: str, *, end_of_day: bool = False
    ) -> datetime:
        """The date in a cell, with the time of day from the column beside it if there is one."""
        beside = [
            each for each, purpose in table.used.items() if purpose == f"{table.used[index]} time"
        ]
        if not (beside and cells[beside[0]]):
            return self.dates.read(cells[index], what, end_of_day=end_of_day)
        if (clock := time_of_day(cells[beside[0]])) is None:
            raise InputError(f"{what} has the time {cells[beside[0]]!r}, which is no time of day")
        return datetime.combine(self.dates.read(cells[index], what), time()) + clock

    def end(
        self, table: Table, index: int, cells: list[str], what: str, start: datetime
    ) -> datetime:
        """Of a span. A date alone includes its day, but one that shows 0:00 does not."""
        shows_time = getattr(cells[index], "shows_time", False)
        if (
            shows_time
            and not is_no_date(cells[index])
            and (moment := self.date(table, index, cells, what)) > start
        ):
            return moment
        if is_no_date(cells[index]) and self.clock:  # until further notice
            return self.clock.origin + timedelta(365 * MAX_YEARS)
        return self.date(table, index, cells, what, end_of_day=True)

    def moment(
        self, table: Table, index: int, *, end_of_day: bool = False, after: int | None = None
    ) -> Reader:
        """A reader for a column of dates, or of numbers since the start. It may be negative.

        `after` is the column of the starts, if this one ends their spans.
        """
        if (table, index) not in self._dated:
            read = self.length(table, index, signed=True)

            def number(cells: list[str], what: str) -> Exact:
                cell = cells[index]
                if (
                    ":" in cell
                    and time_of_day(cell) is not None
                    and not (isinstance(cell, Typed) and isinstance(cell.value, timedelta))
                ):
                    raise InputError(f"{what} is {cell!r}, a time of day without a date")
                return read(cell, cells, what)

            return number

        def dated(cells: list[str], what: str) -> Exact:
            assert self.clock is not None
            if after is None:
                moment = self.date(table, index, cells, what, end_of_day=end_of_day)
            else:
                is_after = self.is_dated(table, after)
                start = self.date(table, after, cells, "the start") if is_after else datetime.min
                moment = self.end(table, index, cells, what, start)
            try:
                return self.clock.number(moment)
            except InputError as error:
                advice = " If it comes first, give --dates year-first" * has_short_year(
                    cells[index]
                )
                raise InputError(f"{what}: {error}{advice}") from None

        return dated

    def when(self, number: Exact) -> str:
        return shown(self.clock.moment(number)) if self.clock else str(plain(number))


def claim_units(table: Table) -> None:
    """Claim the columns that give the unit of a time, row by row."""
    for index in table.having("time_unit") + [
        each
        for each in table.undecided()
        if table.meanings[each].topics == {"piece"}  # "Unit"
    ]:
        if any(map(unit_named, table.distinct(index))):
            table.claim(index, "time_unit")


def _unit_column(table: Table, index: int) -> int | None:
    """The one whose header is most like this one's, else the next, else the last."""
    found = sorted(each for each, purpose in table.used.items() if purpose == "time_unit")
    if not found or table.meanings[index].unit or table.used[index] not in _LENGTHS:
        return None

    def likeness(unit: int, time: int) -> int:
        return len((set(tokens(table.header[unit])) - {"time"}) & set(tokens(table.header[time])))

    others = [
        each
        for each in range(len(table.header))
        if each not in found and table.roles[each] in (*_LENGTHS, "unmodelled")
    ]
    own = [
        each
        for each in found
        if likeness(each, index) >= max(likeness(each, at) for at in (index, *others))
    ]
    best = max((likeness(each, index) for each in own), default=0)
    own = [each for each in own if likeness(each, index) == best]
    return next((each for each in own if each > index), own[-1] if own else None)


def claim_moment(table: Table, purpose: str, *roles: str) -> int | None:
    """Claim a column of moments. Exports often split one into a date and a time of day."""
    found = table.having(*roles)
    filled = {index: table.distinct(index) for index in found}
    clocks = [
        index
        for index in found
        if filled[index]
        and all(":" in cell and time_of_day(cell) is not None for cell in filled[index])
    ]
    if (
        len(found) == 2
        and len(clocks) == 1
        and any(is_date(cell) for cells in filled.values() for cell in cells)
    ):
        table.assign(table.claim(clocks[0], f"{purpose} time"), "ignore")
    index = table.column(*roles)
    return None if index is None else table.claim(index, purpose)
