"""The columns in which a row of a calendar says at what time of day, and whether it is open."""

import re
from collections.abc import Callable
from fractions import Fraction

from mistar.io.cells.catalogue import promised_by
from mistar.io.cells.dates import is_date, time_of_day
from mistar.io.cells.numbers import is_number
from mistar.io.cells.sheets import Typed
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import flag_of, says
from mistar.io.notices import listing
from mistar.problem.clock import SECONDS
from mistar.problem.errors import InputError

DAY, _CLOCK_DIGITS = SECONDS["days"], "hours and minutes"


class Hours:
    """Seconds since midnight, from times of day or from numbers."""

    def __init__(self, table: Table, columns: list[int], usual_unit: str | None) -> None:
        cells = [cell for index in columns for cell in table.distinct(index)]
        self._numbers = table.numbers(columns)
        written = [cell for cell in cells if is_number(cell) and not is_date(cell)]
        values = [self._numbers.read(cell, "a time of day") for cell in written]
        named = next(filter(None, (table.meanings[index].unit for index in columns)), None)
        self._unit, other = _reading_of(written, values, named, usual_unit or "minutes")
        if other:
            table.guess(
                f"times of day like {max(written, key=len)!r} are read as {self._unit}; "
                f"if they are {other}, "
                + (
                    "write them like 06:30"
                    if other == _CLOCK_DIGITS
                    else f"give {table.option(f'start:{other}', columns[0])}"
                ),
                columns[0],
                "start",
            )
        # Beyond the next morning they count from the plan's start, and do not repeat.
        self.count_from_start = any(self.seconds(cell, "") > 1.5 * DAY for cell in written)

    def seconds(self, cell: str, what: str) -> int:
        if is_number(cell):
            value = self._numbers.time(cell, what)
            if self._unit != _CLOCK_DIGITS:
                return round(value * SECONDS[self._unit])
            hours, minutes = divmod(round(100 * value) if value <= 24 else round(value), 100)
            return 3600 * hours + 60 * minutes
        if late := re.fullmatch(r"(2[4-9]|3[0-6]):([0-5]\d)(:00)?", cell):  # the next morning
            return 3600 * int(late[1]) + 60 * int(late[2])
        if (clock := time_of_day(cell)) is None:
            raise InputError(
                f"{what} is {cell[:40]!r}, which is no time of day; write it like 07:30"
            )
        seconds = round(clock.total_seconds())
        return DAY if seconds == DAY - 1 else seconds


def _reading_of(
    written: list[str], values: list[int | Fraction], named: str | None, usual: str
) -> tuple[str, str | None]:
    """The unit of numbers that stand for times of day, and another that they could have."""
    top = max(values, default=0)
    if named and not (named == "hours" and 100 <= top <= 2400 and _are_digits(values)):
        return named, None
    if top <= 1 and any(each % 1 for each in values):
        return "days", None  # a spreadsheet's times without their format
    if top <= 30:
        parts = {round(100 * (each % 1)) for each in values} - {0}
        has_two_digits = all(
            re.search(r"[.,]\d\d$", cell) or isinstance(cell, Typed)
            for cell, value in zip(written, values, strict=True)
            if value % 1
        )
        if parts and max(parts) < 60 and has_two_digits and parts - {25, 50}:
            return _CLOCK_DIGITS, "hours"
        return "hours", _CLOCK_DIGITS if parts and max(parts) < 60 else None
    if not _are_digits(values):
        return ("minutes", None) if top <= 1800 else (usual, None)
    if top > 1440 or any(cell.startswith("0") and len(cell) == 4 for cell in written):
        return _CLOCK_DIGITS, None
    if all(each % 100 in (0, 15, 30, 45) for each in values):
        return _CLOCK_DIGITS, "minutes"
    return "minutes", _CLOCK_DIGITS


def _are_digits(values: list[int | Fraction]) -> bool:
    return all(each <= 2400 and each % 100 < 60 and each % 1 == 0 for each in values)


def state_of(cell: str) -> bool | None:
    """Whether a cell says open or closed, or yes or no."""
    if (flag := flag_of(cell)) is not None:
        return flag
    if says(cell, "over"):
        return False
    return says(cell, "open") if says(cell, "open") != says(cell, "closed") else None


def require_words(table: Table, index: int, known: Callable[[str], bool | None] = state_of) -> bool:
    """Ask about the words of a column of yes and no that are neither."""
    unknown = [each for each in table.distinct(index) if each.strip("-–") and known(each) is None]
    if unknown:
        table.ask(
            f"the column {table.title(index)} says {listing(unknown)}, where yes or no is "
            "expected; write that, or give its words in a mapping (mistar inspect --save "
            f"mistar.toml), or set it aside with {table.option('ignore', index)}",
            index,
            table.row_of(index, unknown[0]),
        )
    return not unknown


class Openness:
    """The flags and states of a calendar's rows."""

    def __init__(self, table: Table) -> None:
        self._table = table
        for index in table.undecided():
            if role := _flag_role(table, index):
                table.assign(index, role, table.meanings[index].doubt)
        self.columns = [
            table.claim(each, str(table.roles[each])) for each in table.having("open", "closed")
        ]
        for index in self.columns:
            require_words(table, index)

    def of(self, cells: list[str]) -> bool | None:
        """None if the row does not say."""
        states = []
        for index in self.columns:
            cell, is_inverse = cells[index], self._table.roles[index] == "closed"
            if (state := state_of(cell)) is not None:
                states.append(state != (is_inverse and flag_of(cell) is not None))
            elif set(map(state_of, self._table.distinct(index))) == {True}:
                states.append(is_inverse)  # Where only some rows have a mark, the others say no.
        return all(states) if states else None


def _flag_role(table: Table, index: int) -> str | None:
    topics, cells = table.meanings[index].topics, table.distinct(index)
    are_flags = all(flag_of(each) is not None for each in cells)
    if "?" in topics and are_flags:
        return None
    if are_flags and len(topics & {"open", "closed"}) == 1:
        return "open" if ("open" in topics) != ("not" in topics) else "closed"
    says_closed = any(says(each, "closed") for each in cells)
    if table.kind == "holidays" and promised_by(table.name) == "shifts":  # a calendar of all days
        return "open" if says_closed and not topics & {"name", "attribute"} else None
    if table.kind != "shifts" or any(map(is_date, cells)):
        return None
    is_flag = topics == {"open"} and not all(map(is_number, cells))
    return "open" if "status" in topics or is_flag or ("kind" in topics and says_closed) else None
