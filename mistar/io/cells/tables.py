"""A table: its header row, what each column was taken for, and the rows of data below."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from itertools import islice
from pathlib import Path

from mistar.io.cells.headers import ASKED, GUESSED, WEAK, Meaning, meaning_of
from mistar.io.cells.numbers import NumberReader, is_number
from mistar.io.cells.sheets import HEADER_DEPTH, UNCALCULATED, Row, Sheet
from mistar.io.cells.vocabulary import folded, says, tokens
from mistar.io.notices import listing, notice
from mistar.io.options import ReadOptions
from mistar.problem import limits
from mistar.problem.errors import InputError, located

_NAMING = ("job", "product", "operation", "step", "machine", "machines", "work_centre", "family")
_PLACES = ("machine", "machines", "work_centre")
_UNITS_ROW = frozenset({"unit", "piece", "per", "mass"})


def header_score(cells: list[str], options: ReadOptions) -> float:
    """About how many roles a row names. A title can name one or two by chance."""
    if cells[0].startswith(("#", "//")) and len(cells[0]) > 1 and sum(map(bool, cells)) < 3:
        return 0
    doubts: dict[str | None, int] = {}
    for cell in filter(None, cells):
        role, doubt, *_ = meaning_of(cell) if not is_number(cell) else Meaning()
        if asked := options.roles_by_header.get(folded(cell)):
            role, doubt = asked, ASKED
        doubts[role] = min(doubt, doubts.get(role, WEAK))
    return sum(
        (3, 1, 0.9, 0.4, 0.6)[doubt]
        for role, doubt in doubts.items()
        if role not in (None, "remark")
    )


class Table:
    """All rows are as wide as the header. Readers claim the columns that they use."""

    def __init__(self, path: Path, sheet: Sheet, options: ReadOptions) -> None:
        self.path, self.sheet, self.options = path, sheet, options
        self.name, self.kind = sheet.name or path.stem, "unused"
        self.used: dict[int, str] = {}  # what each claimed column was taken for
        self._borrowed: dict[int, str] = {}  # the places of rows from other tables
        index, self.score = self._find_header()
        self.header_number, header = sheet.rows[index]
        body = [row for row in sheet.rows[index + 1 :] if row[1] != header]
        width = max(len(cells) for _, cells in sheet.rows[index:])
        with located(path):
            limits.require_within(width * len(body), limits.MAX_TABLE_CELLS, "cells")
        self.header = header + [""] * (width - len(header))
        self.rows = [
            (number, cells + [""] * (width - len(cells)))
            for number, cells in body
            if not _is_comment(cells)
        ]
        self._overlong = [
            number for number, cells in body if sheet.name is None and any(cells[len(header) :])
        ]
        units = (
            self.rows.pop(0)[1] if self.rows and _is_units_row(self.rows[0][1]) else [""] * width
        )
        self.meanings = [
            meaning_of(f"{name} ({unit})" if unit else name)
            for name, unit in zip(self.header, units, strict=True)
        ]
        self.asked: set[str] = set()
        for index, name in enumerate(self.header):
            for key in (folded(name), str(index + 1) * (not name)):
                if key and (role := options.roles_by_header.get(key)):
                    self.assign(index, role, ASKED)
                    self.asked.add(key)

    def _find_header(self) -> tuple[int, float]:
        top = [cells for _, cells in islice(self.sheet.rows, HEADER_DEPTH)]
        filled = [sum(map(bool, cells)) for cells in top]
        # Rows of names, such as Job A and Machine B, must not beat a header in unknown words.
        scores = [
            header_score(cells, self.options) * (0.5 if any(map(is_number, cells)) and index else 1)
            for index, cells in enumerate(top)
        ]
        wide = next(
            index
            for index, count in enumerate(filled)
            if count >= max(max(filled) - 1, min(max(filled), 2))
            or (count > 1 and scores[index] >= 1)
        )
        best = scores.index(max(scores))
        return (best, scores[best]) if scores[best] >= 1.5 else (wide, scores[wide])

    @property
    def roles(self) -> list[str | None]:
        return [each.role for each in self.meanings]

    def has(self, *roles: str) -> bool:
        return any(each.role in roles for each in self.meanings)

    def assign(self, index: int, role: str | None, doubt: int = GUESSED) -> None:
        self.meanings[index] = self.meanings[index]._replace(role=role, doubt=doubt)

    def at(self, number: int) -> AbstractContextManager[None]:
        return located(self._place(number))

    def error(self, cause: str, number: int | None = None) -> InputError:
        return InputError(f"{self._place(number or self.header_number)}: {cause}")

    def _place(self, number: int) -> str:
        return self._borrowed.get(number) or f"{self.path}: {self.sheet.place(number)}"

    def extend(self, other: Table) -> None:
        """Take the rows of a table whose headers are among these. Messages still name its file."""
        own = [folded(name) for name in self.header]
        places = {}
        for index, name in enumerate(other.header):
            if name and folded(name) in own:
                places[own.index(folded(name))] = index
            elif any(other.cells(index)):
                raise other.error(
                    f"its rows would add to {self.name!r}, which has no column {other.title(index)}"
                )
        first = max(number for number, _ in [*self.rows, (self.header_number, [])]) + 1
        for number, (origin, cells) in enumerate(other.rows, start=first):
            self._borrowed[number] = other._place(origin)
            self.rows.append(
                (
                    number,
                    [cells[places[index]] if index in places else "" for index in range(len(own))],
                )
            )
        if other.sheet.usual_decimal != self.sheet.usual_decimal:
            self.sheet.usual_decimal = None
        other.kind = "joined"

    def note(self, text: str) -> None:
        notice(
            f"{self.path}: " + f"sheet {self.sheet.name!r}: " * (self.sheet.name is not None) + text
        )

    def title(self, index: int) -> str:
        return repr(str(self.header[index])) if self.header[index] else f"number {index + 1}"

    def option(self, role: str, index: int) -> str:
        """The option that gives a column a role."""
        value = f"{role}={self.header[index] or index + 1}"
        return f"--column {value}" if re.fullmatch(r"[\w=.-]+", value) else f'--column "{value}"'

    def explained(self) -> str:
        """Every header, with what it was taken for."""
        labels = {None: "not understood", "remark": "an attribute", "unmodelled": "not modelled"}
        shown = [
            f"{self.title(index)} ({self.used.get(index) or labels.get(role, role)})"
            for index, role in enumerate(self.roles)
            if self.header[index] or any(self.cells(index))
        ]
        return (
            "the columns are "
            + ", ".join(shown[:60])
            + f" and {len(shown) - 60} more" * (len(shown) > 60)
        )

    def lacking(self, role: str) -> InputError:
        return self.error(
            f"no {role} column: {self.explained()}; name it with --column {role}=HEADER"
        )

    def having(self, *roles: str) -> list[int]:
        """The columns with these roles, the surest first. An identifier comes before a name."""
        found = [index for index, each in enumerate(self.meanings) if each.role in roles]
        return sorted(found, key=self._rank)

    def _rank(self, index: int) -> tuple[int, ...]:
        role, doubt, _, _, topics = self.meanings[index]
        is_name = role in _NAMING and "name" in topics
        return (
            doubt != ASKED,
            not any(self.cells(index)),
            is_name,
            doubt,
            role == "job" and "job" not in topics,
        )

    def column(self, *roles: str) -> int | None:
        """Claim the column of the first of these roles that the table has."""
        for role in roles:
            found = self.having(role)
            tied = [each for each in found if self._rank(each) == self._rank(found[0])]
            if any(list(self.cells(each)) != list(self.cells(tied[0])) for each in tied[1:]):
                raise self.error(
                    f"the columns {listing(self.header[each] for each in tied)} all mean {role}; "
                    f"choose one, as with {self.option(role, tied[0])}: {self.explained()}"
                )
            if found:
                return self.claim(found[0], role)
        return None

    def required(self, *roles: str) -> int:
        index = self.column(*roles)
        if index is None:
            raise self.lacking(roles[0])
        return index

    def claim(self, index: int, purpose: str) -> int:
        if index not in self.used:
            for number in self._overlong[:1]:
                raise self.error(
                    "has more cells than the header; a name or a decimal comma may need quotes",
                    number,
                )
            for number in (number for number, cells in self.rows if cells[index] == UNCALCULATED):
                cause = f"the column {self.title(index)} holds a formula that was never calculated"
                raise self.error(
                    f"{cause}; open the workbook in a spreadsheet program and save it", number
                )
        self.used[index] = purpose
        return index

    def cells(self, index: int) -> Iterator[str]:
        return (cells[index] for _, cells in self.rows)

    def unclaimed(self) -> list[int]:
        """The columns that hold something and that no reader has asked for."""
        return [
            index
            for index, name in enumerate(self.header)
            if index not in self.used and (name or any(self.cells(index)))
        ]

    def numbers(self, columns: Iterable[int | None]) -> NumberReader:
        texts = (cell for index in columns if index is not None for cell in self.cells(index))
        return NumberReader(texts, self.options.decimal, self.sheet.usual_decimal)

    def drop_totals(self) -> None:
        """Leave out rows that add others up. They name no step and no machine."""
        named = [
            index
            for index, each in enumerate(self.meanings)
            if each.role in _NAMING and each.doubt <= GUESSED
        ]
        totals = [row for row in self.rows if self._is_total(row, named)]
        if totals:
            numbers = {number for number, _ in totals}
            self.rows = [row for row in self.rows if row[0] not in numbers]
            self.note(
                f"left out as totals: {'row' if self.sheet.name else 'line'} "
                f"{', '.join(map(str, sorted(numbers)[:12]))}"
            )

    def _is_total(self, row: Row, named: list[int]) -> bool:
        cells = row[1]
        names = [cells[index] for index in named if cells[index]]
        # A sum over all columns also adds up the numbers of the steps.
        steps = {cells[index] for index in named if self.roles[index] in ("step", "operation")}
        placeless = any(self.roles[index] in _PLACES and not cells[index] for index in named)
        sums = {step for step in steps if placeless and is_number(step)}
        if len(set(names) - sums) > 1:
            return False
        label = next(filter(None, cells))
        if not is_number(label):
            words = tokens(label) or [""]
            # With one column of names, a job may well be called "Total Care".
            return says(label, "total") or (
                (len(named) > 1 or (len(words) == 2 and words[0] == "grand"))
                and (says(words[0], "total") or says(words[-1], "total"))
            )
        if names or row is not self.rows[-1] or len(self.rows) < 3:
            return False
        index = cells.index(label)
        numbers = self.numbers([index])
        with self.at(row[0]):
            *above, last = (
                numbers.read(cell, "a cell") for cell in self.cells(index) if is_number(cell)
            )
        return len(named) > 0 and sum(above) == last

    def note_unused(self) -> None:
        if self.sheet.hidden:
            self.note(f"hidden cells were read like the others: {', '.join(self.sheet.hidden[:8])}")
        for index in self.unclaimed():
            role, name = self.roles[index], f"the column {self.title(index)}"
            if role == "unmodelled":
                self.note(f"{name} is not modelled, and the plan may break it")
            elif role in self.used.values() and role:
                self.note(f"{name} is not used; {self.option(role, index)} would take it instead")
            elif role != "ignore":
                self.note(f"{name} is not used")


def _is_comment(cells: list[str]) -> bool:
    """Or a line of dashes under the header."""
    ruled = not any(cell.strip("-") for cell in cells)
    return ruled or (cells[0].startswith(("#", "```")) and not any(cells[1:]))


def _is_units_row(cells: list[str]) -> bool:
    """Such as: blank, blank, min, pcs. One-letter names like S and H are not enough."""
    said = [meaning_of(cell).topics for cell in cells if cell.strip("-[]() ")]
    spelled = any(len(cell) > 1 for cell in cells) or not cells[0]
    return (
        spelled
        and any("unit" in each for each in said)
        and all(each and each <= _UNITS_ROW for each in said)
    )
