"""Tables of text cells, and how to find their header. CSV and TSV are split here."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from mistar.io.cells.headers import role_of
from mistar.io.cells.numbers import NumberReader
from mistar.io.notices import listing
from mistar.problem import limits
from mistar.problem.errors import InputError

Row = tuple[int, list[str]]  # the line or row number, and the cells
HeaderTest = Callable[[list[str]], bool]
_SEPARATORS = ",;\t|"
_HEADER_DEPTH = 60  # rows that may stand above a header
_END = "end-of-file"  # an open quote would swallow this line, with all the rows before it
_INVISIBLE = " \t\n\xa0\u200b\u202f\u3000"


def tidy(cell: str) -> str:
    """Trim a cell, and give an accented letter one code, whichever way it was stored."""
    return unicodedata.normalize("NFC", cell.strip(_INVISIBLE))


@dataclass
class Sheet:
    """The rows of one CSV file or worksheet that are not empty."""

    name: str | None  # None for CSV
    rows: list[Row]
    usual_decimal: str | None = "."

    def place(self, number: int) -> str:
        return f"line {number}" if self.name is None else f"sheet {self.name!r}, row {number}"

    def table(self, is_header: HeaderTest) -> Table | None:
        """The table under the row that passes the test."""
        index = _header_index(self.rows, is_header)
        return None if index is None else Table(self, index)


class Table:
    """A header and the rows below it, all as wide as the header."""

    def __init__(self, sheet: Sheet, index: int) -> None:
        self.sheet, self.place = sheet, sheet.place
        self.header_number, header = sheet.rows[index]
        body = [row for row in sheet.rows[index + 1 :] if row[1] != header]
        width = max(len(cells) for _, cells in sheet.rows[index:])
        limits.require_within(width * len(body), limits.MAX_TABLE_CELLS, "cells")
        self.header = header + [""] * (width - len(header))
        self.roles = [role_of(cell) for cell in self.header]
        self.rows = [(number, cells + [""] * (width - len(cells))) for number, cells in body]
        self._used: set[int] = set()
        for number, cells in body if sheet.name is None else ():
            if any(cells[len(header) :]):
                raise InputError(
                    f"{self.place(number)}: has more cells than the header; "
                    "a name or a decimal comma may need quotes"
                )

    def column(self, *roles: str) -> int | None:
        """Claim the column of the first of these roles that the table has."""
        for role in roles:
            found = [index for index, each in enumerate(self.roles) if each == role]
            if len(found) > 1 and role in ("job", "part", "operation", "machine"):
                # Such as "job id" beside "job name": the identifier counts.
                found = [
                    i for i in found if not re.search("name|label", self.header[i], re.I)
                ] or found
            if len(found) > 1:
                raise InputError(
                    f"{self.place(self.header_number)}: the columns "
                    f"{listing(self.header[index] for index in found)} all mean {role}; keep one"
                )
            if found:
                return self.claim(found[0])
        return None

    def required(self, *roles: str) -> int:
        index = self.column(*roles)
        if index is None:
            raise InputError(
                f"{self.place(self.header_number)}: no {roles[0]} column among "
                f"{listing(filter(None, self.header))}"
            )
        return index

    def claim(self, index: int) -> int:
        self._used.add(index)
        return index

    def cells(self, index: int) -> Iterator[str]:
        return (cells[index] for _, cells in self.rows)

    def unclaimed(self) -> list[int]:
        """The columns that hold something and that no reader has asked for."""
        return [
            index
            for index, name in enumerate(self.header)
            if index not in self._used and (name or any(self.cells(index)))
        ]

    def numbers(self, columns: Iterable[int | None], decimal: str | None) -> NumberReader:
        texts = (cell for index in columns if index is not None for cell in self.cells(index))
        return NumberReader(texts, decimal, self.sheet.usual_decimal)


def _header_index(rows: Iterable[Row], is_header: HeaderTest) -> int | None:
    """The passing row that names the most roles: a title can name one or two by chance."""
    scores = {
        index: len({*map(role_of, cells)} - {None, "remark"})
        for index, (_, cells) in enumerate(islice(rows, _HEADER_DEPTH))
        if is_header(cells)
    }
    return max(scores, key=scores.__getitem__, default=None)


def _split(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line, num_cells = 1, 0
    try:
        for cells in reader:
            num_cells += len(cells)
            limits.require_within(num_cells, limits.MAX_TABLE_CELLS, "cells")
            if any(cells := list(map(tidy, cells))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quote left open?") from None


def split_text(text: str, is_header: HeaderTest) -> Sheet | None:
    """Split text at the separator that gives the widest header, or return None if none does."""
    start, widths = text[:100_000], {}
    for separators in (_SEPARATORS, " "):
        for separator in separators:
            rows = list(islice(_split(start, separator), _HEADER_DEPTH))
            index = _header_index(rows, is_header)
            # Split at spaces, a sentence can look like a header. Rows of equal width cannot.
            if index is not None and (
                separator != " "
                or (
                    not rows[index][1][0].startswith("#")
                    and len({len(cells) for _, cells in rows[index:]}) == 1
                )
            ):
                widths[separator] = sum(role_of(cell) is not None for cell in rows[index][1])
        if widths:
            separator = max(widths, key=lambda each: widths[each])
            *rows, (line, last) = _split(f"{text}\n{_END}", separator)
            if last != [_END]:
                raise InputError(f"line {line}: a quote is left open")
            return Sheet(None, rows, "," if separator == ";" else ".")
    return None
