"""The unit and the start of a plan, and the reading of time cells in them."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import cache

from mistar.io.cells.dates import DateReader, given_date, is_date, length_in_seconds, time_of_day
from mistar.io.cells.headers import WORK_ROLES, meaning_of
from mistar.io.cells.numbers import NumberReader, is_number
from mistar.io.cells.sheets import Typed
from mistar.io.cells.tables import Table
from mistar.io.options import ReadOptions
from mistar.io.shops.parts import step_times
from mistar.problem.clock import SECONDS, Clock, require_unit, shown
from mistar.problem.errors import InputError, located
from mistar.problem.times import Exact, exact, plain

Column = tuple[Table, int]
Reader = Callable[[list[str], str], Exact]  # a row and what to call the cell, to a time
_LENGTHS = (*WORK_ROLES, "setup", "machine time")
_MOMENTS = ("release", "due", "start", "end", "date")


class Times:
    """Made once all tables have claimed their columns, because those settle the unit together."""

    def __init__(
        self,
        tables: Sequence[Table],
        options: ReadOptions,
        unit: str | None,
        origin: datetime | None,
    ) -> None:
        """`unit` and `origin` are those that a JSON shop states."""
        claimed = [
            (table, index, purpose) for table in tables for index, purpose in table.used.items()
        ]
        lengths, moments = (
            [(table, index) for table, index, purpose in claimed if purpose in roles]
            for roles in ({*_LENGTHS, *step_times("length")}, {*_MOMENTS, *step_times("moment")})
        )
        self._dated = {
            column for column in moments if any(map(is_date, column[0].cells(column[1])))
        }
        self.dates = DateReader(
            (cell for table, index in self._dated for cell in table.cells(index)), options.dates
        )
        numeric = lengths + [
            each for each in moments if each not in self._dated and each[0].kind != "shifts"
        ]
        self._numbers = cache(
            lambda table: table.numbers(index for owner, index in numeric if owner is table)
        )
        require_unit(unit)
        if unit and options.unit not in (None, unit):
            raise InputError(f"the shop is in {unit}, so --unit {options.unit} contradicts it")
        self.unit = options.unit or unit or self._named_unit(numeric, lengths)
        start = given_date(options.start, "--start", self.dates.order) if options.start else None
        if origin and start and start != origin:
            raise InputError(
                f"the shop's times count from {shown(origin)}, so --start cannot move it"
            )
        self.clock: Clock | None = None
        dated = [table for table in tables if table.kind == "shifts"] + [
            table for table, _ in self._dated
        ]
        if dated or start or origin:
            if self.unit is None:
                cause = (
                    "with dates or shifts, the durations need a unit; give --unit seconds, "
                    "minutes, hours or days"
                )
                raise dated[0].error(cause) if dated else InputError(cause)
            origin = origin or start or options.earlier_start or self._earliest_release(claimed)
            self.clock = Clock(
                origin or datetime.combine(date.today() + timedelta(1), time()), self.unit
            )

    def _named_unit(self, numeric: list[Column], lengths: list[Column]) -> str | None:
        named, unnamed = set(), []
        for table, index in numeric:
            units = {table.meanings[index].unit} - {None}
            cells = set(table.cells(index)) - {""}
            if (labels := _unit_column(table, index)) is not None:
                units |= {meaning_of(cell).unit for cell in set(table.cells(labels))} - {None}
            elif not units and cells and (table, index) in lengths:
                own = [
                    cell
                    for cell in cells
                    if not is_number(cell) and length_in_seconds(cell) is not None
                ]
                units = {"minutes"} if own else set()
                unnamed += [(table, index)] * any(map(is_number, cells))
            named |= units
        unit = named.pop() if len(named) == 1 else "minutes" if named else None
        for table, index in unnamed if unit else ():
            table.note(
                f"the column {table.title(index)} names no unit, and is read in {unit}; "
                "--unit sets another"
            )
        return unit

    def _earliest_release(self, claimed: list[tuple[Table, int, str]]) -> datetime | None:
        releases = []
        for table, index, purpose in claimed:
            for number, cells in (
                table.rows if purpose == "release" and (table, index) in self._dated else ()
            ):
                if is_date(cells[index]):
                    with table.at(number):
                        releases.append(self.date(table, index, cells, "the release"))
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
            if not is_number(cell) and (seconds := length_in_seconds(cell, own)) is not None:
                return exact(seconds * self.factor("seconds"))
            value = numbers.read(cell, what)
            if value < 0 and not signed:
                raise InputError(f"{what} is negative ({plain(value)})")
            if labels is not None and cells[labels]:
                if (unit := meaning_of(f"time {cells[labels]}").unit) is None:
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

    def moment(self, table: Table, index: int, *, end_of_day: bool = False) -> Reader:
        """A reader for a column of dates, or of numbers since the start. It may be negative."""
        if (table, index) not in self._dated:
            serial = [cell for cell in table.cells(index) if cell]
            if (
                "date" in table.meanings[index].topics
                and serial
                and all(cell.isdecimal() and 40_000 < int(cell[:9]) < 60_000 for cell in serial)
            ):
                table.note(
                    f"the column {table.title(index)} is read as plain numbers; "
                    "if they are a spreadsheet's dates, format them as dates"
                )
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
            moment = self.date(table, index, cells, what, end_of_day=end_of_day)
            with located(what):
                return self.clock.number(moment)

        return dated

    def when(self, number: Exact) -> str:
        return shown(self.clock.moment(number)) if self.clock else str(plain(number))


def _unit_column(table: Table, index: int) -> int | None:
    """The column that gives this one's unit row by row: the next such one, or else the last."""
    found = sorted(each for each, purpose in table.used.items() if purpose == "time_unit")
    if not found or table.meanings[index].unit or table.used[index] not in _LENGTHS:
        return None
    return next((each for each in found if each > index), found[-1])


def claim_moment(table: Table, purpose: str, *roles: str) -> int | None:
    """Claim a column of moments. Exports often split one into a date and a time of day."""
    found = table.having(*roles)
    filled = {index: [cell for cell in table.cells(index) if cell] for index in found}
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
