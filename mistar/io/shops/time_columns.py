"""What columns of times hold: their units, and dates in doubtful forms."""

from datetime import datetime, timedelta

from mistar.io.cells.catalogue import holding
from mistar.io.cells.dates import (
    has_short_year,
    is_date,
    length_in_seconds,
    time_of_day,
)
from mistar.io.cells.headers import unit_named
from mistar.io.cells.numbers import is_number
from mistar.io.cells.sheets import Typed
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import tokens
from mistar.problem.clock import shown

Column = tuple[Table, int]
LENGTHS = (*holding("length"), "paired time", "changeover", "transport")
_SERIAL_ZERO, _SERIALS = datetime(1899, 12, 30), (40_000, 60_000)  # a spreadsheet's 2009 to 2064


def claim_units(table: Table) -> None:
    """Claim the columns that give the unit of a time, row by row."""
    for index in table.having("time_unit") + [
        each
        for each in table.undecided()
        if table.meanings[each].topics == {"piece"}  # "Unit"
    ]:
        if any(map(unit_named, table.distinct(index))):
            table.claim(index, "time_unit")


def unit_column(table: Table, index: int) -> int | None:
    """The one whose header is most like this one's, else the next, else the last."""
    found = sorted(each for each, purpose in table.used.items() if purpose == "time_unit")
    if not found or table.meanings[index].unit or table.used[index] not in LENGTHS:
        return None

    def likeness(unit: int, time: int) -> int:
        return len((set(tokens(table.header[unit])) - {"time"}) & set(tokens(table.header[time])))

    others = [
        each
        for each in range(len(table.header))
        if each not in found and table.roles[each] in (*LENGTHS, "unmodelled")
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


def named_unit(numeric: list[Column], lengths: list[Column]) -> str | None:
    named, of_lengths, unnamed = set(), set(), []
    for table, index in numeric:
        units = {table.meanings[index].unit} - {None}
        cells = table.distinct(index)
        if (labels := unit_column(table, index)) is not None:
            units |= set(map(unit_named, table.distinct(labels))) - {None}
        elif not units and (table, index) in lengths:
            own = [at for at in cells if not is_number(at) and length_in_seconds(at) is not None]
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
        what = (
            "the matrix" if table.used[index] == "transport" else f"the column {table.title(index)}"
        )
        text = f"{what} names no unit, and is read in {unit}"
        if table.is_given(index) and not table.options.strict:
            table.note(f"{text}; --unit sets another")
        table.guess(f"{text}; --unit sets another", index, table.used[index], f"--unit {unit}")
    return unit


def restore_serials(moments: list[Column], *, is_dated: bool) -> None:
    """A spreadsheet's dates that have lost their format become dates again."""
    for table, index in moments:
        cells = [each for each in table.distinct(index) if is_number(each) and not is_date(each)]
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
        elif "date" in table.meanings[index].topics and not table.is_given(index):
            table.ask(
                f"the numbers in {table.title(index)} may be a spreadsheet's dates, {example}; "
                f"then give --start DATE, and for plain numbers {table.option(role, index)}",
                index,
            )


def doubt_short_years(dated: list[Column]) -> None:
    for table, index in dated:
        cells = table.distinct(index)
        if all(map(has_short_year, cells)):
            table.guess(
                f"in dates like {next(iter(cells))!r}, the last number is taken for the year; "
                "if the first is, give --dates year-first",
                index,
                table.used[index],
                "--dates day-first",
            )
