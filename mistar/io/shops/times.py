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
from mistar.io.notices import notice
from mistar.io.options import ReadOptions
from mistar.io.shops.time_columns import (
    LENGTHS,
    Column,
    doubt_short_years,
    named_unit,
    restore_serials,
    unit_column,
)
from mistar.problem.clock import MAX_YEARS, SECONDS, Clock, require_unit, shown
from mistar.problem.errors import InputError
from mistar.problem.times import Exact, exact, plain

Reader = Callable[[list[str], str], Exact]  # a row and what to call the cell, to a time
_MOMENTS = (*holding("moment"), "days")
_CALENDARS = ("shifts", "breaks", "holidays", "machines", "workers")  # with times of day


def _dated(columns: list[Column]) -> list[Column]:
    return [(table, index) for table, index in columns if any(map(is_date, table.distinct(index)))]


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
            for roles in (LENGTHS, _MOMENTS)
        )
        of_work = [
            (table, at)
            for table, at in moments
            if table.kind not in _CALENDARS or table.used[at] == "release"
        ]
        restore_serials(of_work, is_dated=bool(_dated(moments) or options.start or origin))
        self._dated = _dated(moments)
        if stated.get("timezone") and options.timezone not in (None, zone):
            raise InputError(f"the shop is in {zone}, so --timezone cannot move it")
        if options.timezone and origin and not zone:
            raise InputError("the shop's times are clock time already, so --timezone cannot apply")
        zone = zone or options.timezone or (None if origin else options.earlier_timezone)
        written = (cell for table, index in self._dated for cell in table.distinct(index))
        self.dates = DateReader(written, options.dates, zone)
        doubt_short_years([] if options.dates else self._dated)
        numeric = lengths + [each for each in of_work if each not in self._dated]
        self._numbers = cache(
            lambda table: table.numbers(index for owner, index in numeric if owner is table)
        )
        require_unit(unit)
        if unit and options.unit not in (None, unit):
            raise InputError(f"the shop is in {unit}, so --unit {options.unit} contradicts it")
        self.unit = options.unit or unit or named_unit(numeric, lengths)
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
            origin = origin or start or options.earlier_start or self._first_moment(options, zone)
            tomorrow = datetime.now(ZoneInfo(zone) if zone else None).date() + timedelta(1)
            self.clock = Clock(origin or datetime.combine(tomorrow, time()), self.unit, zone)
        elif options.timezone:
            notice("the shop has no dates, so --timezone has no effect; --start gives it some")

    def is_dated(self, table: Table, index: int) -> bool:
        return (table, index) in self._dated

    def require_near(self, *moments: datetime) -> None:
        for moment in moments if self.clock else ():
            assert self.clock is not None
            self.clock.number(moment)

    def _first_moment(self, options: ReadOptions, zone: str | None) -> datetime | None:
        """The earliest release, or else an earlier day on which work began or is replanned."""
        earlier = [self._earliest("actual_start"), self._earliest("actual_end")]
        if options.now and is_date(options.now):
            earlier.append(given_date(options.now, "the time now", self.dates.order, zone))
        release, first = self._earliest("release"), min(filter(None, earlier), default=None)
        is_earlier = first is not None and (release is None or first < release)
        return datetime.combine(first, time()) if first and is_earlier else release

    def _earliest(self, role: str) -> datetime | None:
        releases = []
        for table, index in self._dated:
            cells = {
                each for each in table.distinct(index) if is_date(each) and not is_no_date(each)
            }
            is_split = f"{role} time" in table.used.values()
            for number, row in (
                table.rows if table.used[index] == role and table.kind != "machines" else ()
            ):
                if row[index] in cells:
                    with table.at(number):
                        releases.append(
                            self.date(table, index, row, f"the {role.replace('_', ' ')}")
                        )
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
        labels, factor = unit_column(table, index), self.factor(own)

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
