"""Numbers as people type them, with either decimal mark and with digits in groups."""

import re
from collections.abc import Iterable
from fractions import Fraction

from mistar.io.cells.sheets import Typed
from mistar.problem.errors import InputError
from mistar.problem.times import Exact, exact, plain

DECIMAL_MARKS = {"point": ".", "comma": ","}
_FLOAT_DENOMINATOR = 10**10  # nobody types so many decimals
_SPACED_GROUPS = re.compile(r"[-+]?\d{1,3}([ \xa0\u202f\u2009'’]\d{3})+([.,]\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SHAPES = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+|(?=\{mark}\d))(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def _tidy(text: str) -> str:
    text = text.replace("−", "-")
    return re.sub(r"[^-+\d.,]", "", text) if _SPACED_GROUPS.fullmatch(text) else text


def is_number(text: str) -> bool:
    if isinstance(text, Typed):
        return isinstance(text.value, int | Fraction)
    return text.isdecimal() or any(shape.fullmatch(_tidy(text)) for shape in _SHAPES.values())


def without_residue(text: str) -> Exact:
    """A decimal number, freed of what arithmetic on floats leaves in its last digits."""
    value = exact(text)
    if isinstance(value, int) or value.denominator < _FLOAT_DENOMINATOR:
        return value
    # A difference of two dates in minutes is good to about eight decimals only.
    for simple, tolerance in ((round(value, 3), 1e-7), (value.limit_denominator(3600), 1e-11)):
        if abs(simple - value) <= tolerance * max(abs(float(value)), 1.0):
            return exact(simple)
    return exact(round(value, 6))


class NumberReader:
    """Reads the numbers of one table.

    "1,250" can be read in two ways. It follows `decimal` if given, else the table's other
    numbers, else `usual`: the mark that goes with the table's separator, if there is one.
    """

    def __init__(self, texts: Iterable[str], decimal: str | None, usual: str | None) -> None:
        self._usual = usual
        self._mark = DECIMAL_MARKS[decimal] if decimal else None
        if self._mark is None:
            marked = {
                _tidy(text)
                for text in texts
                if ("." in text or "," in text) and not isinstance(text, Typed)
            }
            fits = (
                [mark for mark, shape in _SHAPES.items() if shape.fullmatch(text)]
                for text in marked
            )
            marks = {fit[0] for fit in fits if len(fit) == 1}
            self._mark = marks.pop() if len(marks) == 1 else None

    def read(self, cell: str, what: str) -> Exact:
        if isinstance(cell, Typed) and is_number(cell):
            return cell.value
        if cell.isascii() and cell.isdigit() and len(cell) < 30:
            return int(cell)
        text = _tidy(cell)
        marks = [mark for mark, shape in _SHAPES.items() if shape.fullmatch(text)]
        if not marks:
            if not cell:
                raise InputError(f"{what} is missing")
            dated = re.search(r"\d[:/-]\d|\d\.\d+\.\d", cell)
            hint = "; give plain numbers, or times like 90 min or 1:30:00" if dated else ""
            raise InputError(f"{what} is {cell[:40]!r}, which is not a number{hint}")
        mark = marks[0]
        if either := _EITHER_WAY.fullmatch(text):
            if self._mark is None and either[1] != self._usual:
                raise InputError(
                    f"{what} is {cell!r}, which can be a fraction or thousands; "
                    "say which mark is decimal with --decimal point or --decimal comma"
                )
            mark = self._mark or either[1]
        return without_residue(text.replace("," if mark == "." else ".", "").replace(",", "."))

    def time(self, cell: str, what: str) -> Exact:
        value = self.read(cell, what)
        if value < 0:
            raise InputError(f"{what} is negative ({plain(value)})")
        return value
