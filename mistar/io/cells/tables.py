"""A table: its header row, what each column was taken for, and the rows of data below."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from itertools import islice
from pathlib import Path

from mistar.io.cells.catalogue import ROLES, holding
from mistar.io.cells.dates import is_date, length_in_seconds
from mistar.io.cells.headers import ASKED, GUESSED, meaning_of
from mistar.io.cells.numbers import NumberReader, is_number
from mistar.io.cells.sheets import UNCALCULATED, Row, Sheet, is_error
from mistar.io.cells.surroundings import find_header, is_comment, is_units_row
from mistar.io.cells.vocabulary import folded
from mistar.io.notices import Question, listing, notice, quoted
from mistar.io.options import ReadOptions
from mistar.problem import limits
from mistar.problem.errors import InputError, located

# Who gave a column its role. The first outranks the others.
BY_OPTION, BY_MAPPING, BY_SYSTEM, BY_NOBODY = 0, 1, 2, 1000


class Table:
    """All rows are as wide as the header. Readers claim the columns that they use."""

    def __init__(self, path: Path, sheet: Sheet, options: ReadOptions) -> None:
        self.path, self.sheet, self.options = path, sheet, options
        self.name = self.label = sheet.name or path.stem  # the label is unique in a shop
        self.kind, self.is_kind_given, self.system = "", False, ""
        self.is_alone = True
        self.is_derived = self.is_mapped = self.is_settled = False
        self.inactive: list[Row] = []  # rows that say so
        self.used: dict[int, str] = {}  # what each claimed column was taken for
        self.authority: dict[int, int] = {}
        self.words: dict[int, dict[str, str]] = {}  # what its cells were replaced by
        self.seen: set[int] = set()  # columns that a mapping lists
        self.guessed: set[int] = set()
        self.questions: list[Question] = []
        self.origins: dict[int, tuple[Table, int]] = {}  # of the columns from other tables
        self.places: dict[int, str] = {}  # of the rows that came, wholly or partly, from others
        self._distinct: dict[int, dict[str, None]] = {}
        index, self.score = find_header(sheet, options)
        self.header_number, header = sheet.rows[index]
        body = [row for row in sheet.rows[index + 1 :] if row[1] != header]
        width = max(len(cells) for _, cells in sheet.rows[index:])
        with located(path):
            limits.require_within(width * len(body), limits.MAX_TABLE_CELLS, "cells")
        self.header = header + [""] * (width - len(header))
        self.rows = [
            (number, cells + [""] * (width - len(cells)))
            for number, cells in body
            if not is_comment(cells)
        ]
        is_ragged = sheet.name is None and width > len(header)
        self._overlong = [
            number for number, cells in body if is_ragged and any(cells[len(header) :])
        ]
        has_units = self.rows and is_units_row(self.rows[0][1])
        units = self.rows.pop(0)[1] if has_units else [""] * width
        self.meanings = [
            meaning_of(f"{name} ({unit})" if unit else name)
            for name, unit in zip(self.header, units, strict=True)
        ]

    # What the columns are

    @property
    def roles(self) -> list[str | None]:
        return [each.role for each in self.meanings]

    def has(self, *roles: str) -> bool:
        return any(each.role in roles for each in self.meanings)

    def assign(self, index: int, role: str | None, doubt: int = GUESSED) -> None:
        self.meanings[index] = self.meanings[index]._replace(role=role, doubt=doubt)

    def give(self, index: int, role: str, authority: int, unit: str | None = None) -> None:
        """Beyond doubt."""
        old = self.meanings[index]
        self.meanings[index] = old._replace(role=role, doubt=ASKED, unit=unit or old.unit)
        self.authority[index] = authority

    def is_given(self, index: int) -> bool:
        return index in self.authority

    def translate(self, index: int, words: Mapping[str, str]) -> None:
        known = {folded(word): meaning for word, meaning in words.items()}
        found = {
            cell: known[folded(cell)] for cell in self.distinct(index) if folded(cell) in known
        }
        for _, cells in self.rows if found else ():
            cells[index] = found.get(cells[index], cells[index])
        self.words[index] = {**words, **self.words.get(index, {})}
        self.changed()

    def having(self, *roles: str) -> list[int]:
        """The columns with these roles, the surest first. An identifier comes before a name."""
        found = [index for index, each in enumerate(self.meanings) if each.role in roles]
        return sorted(found, key=self._rank)

    def _rank(self, index: int) -> tuple[int, ...]:
        role, doubt, _, _, topics = self.meanings[index]
        return (
            self.authority.get(index, BY_NOBODY),
            not any(self.cells(index)),
            role in holding("name") and "name" in topics,
            doubt,
            role == "job" and "job" not in topics,
        )

    def column(self, *roles: str) -> int | None:
        """Claim the column of the first of these roles that the table has."""
        for role in roles:
            found = self.having(role)
            tied = [each for each in found if self._rank(each) == self._rank(found[0])]
            if any(list(self.cells(each)) != list(self.cells(tied[0])) for each in tied[1:]):
                choices = " or ".join(self.option(role, each) for each in tied)
                shown = ", ".join(map(self.sampled, tied))
                raise self.error(f"the columns {shown} all mean {role}; choose one with {choices}")
            if found:
                return self.claim(found[0], role)
        return None

    def required(self, *roles: str) -> int:
        index = self.column(*roles)
        if index is None:
            raise self.lacking(roles[0])
        return index

    def claim(self, index: int, purpose: str) -> int:
        assert not self.is_settled, "the ledger is closed before any cell is read"
        if index in self.origins:
            source, there = self.origins[index]
            source.claim(there, purpose)
        elif index not in self.used:
            self._require_sound(index, purpose)
        self.used[index] = purpose
        return index

    def _require_sound(self, index: int, purpose: str) -> None:
        for number in self._overlong[:1]:
            cause = "has more cells than the header; a name or a decimal comma may need quotes"
            raise self.error(cause, number)
        for cell in [each for each in self.distinct(index) if each[0] in "=#"]:
            holds = f"the column {self.title(index)} holds"
            if cell == UNCALCULATED:
                raise self.error(
                    f"{holds} a formula that was never calculated; "
                    "open the workbook in a spreadsheet program and save it",
                    self.row_of(index, cell),
                )
            if cell == "#N/A" and purpose == "machine_time":
                self.guess(f"{holds} #N/A, which is taken for 'cannot'", index, purpose)
            elif is_error(cell) and self.kind != "plan":  # whose names are checked anyway
                raise self.error(
                    f"{holds} {cell}, a spreadsheet's error; mend the cell, or empty it",
                    self.row_of(index, cell),
                )

    def unclaimed(self) -> list[int]:
        """The columns that hold something and that no reader has asked for."""
        return [
            index
            for index, name in enumerate(self.header)
            if index not in self.used and (name or any(self.cells(index)))
        ]

    def undecided(self) -> list[int]:
        """Those of them that have cells, and no role from anybody."""
        return [
            each for each in self.unclaimed() if not self.is_given(each) and self.distinct(each)
        ]

    # What they hold

    def cells(self, index: int) -> Iterator[str]:
        return (cells[index] for _, cells in self.rows)

    def distinct(self, index: int) -> dict[str, None]:
        """A column's cells that are not blank, each once."""
        if index not in self._distinct:
            self._distinct[index] = dict.fromkeys([cells[index] for _, cells in self.rows])
            self._distinct[index].pop("", None)
        return self._distinct[index]

    def changed(self) -> None:
        """To be called after any change to the rows."""
        self._distinct.clear()

    def row_of(self, index: int, cell: str) -> int:
        return next(number for number, cells in self.rows if cells[index] == cell)

    def numbers(self, columns: Iterable[int | None]) -> NumberReader:
        texts = (cell for index in columns if index is not None for cell in self.distinct(index))
        return NumberReader(texts, self.options.decimal, self.sheet.usual_decimal)

    def could_hold(self, index: int, role: str) -> bool:
        """Whether a column's values would do for a role."""
        cells, sort = list(islice(self.distinct(index), 200)), ROLES[role].holds
        tests = {
            "number": is_number,
            "length": lambda cell: is_number(cell) or length_in_seconds(cell) is not None,
            "moment": lambda cell: is_number(cell) or is_date(cell) or ":" in cell,
            "name": lambda cell: not is_date(cell),
        }
        is_full = sort != "name" or all(self.cells(index)) or role == "job"
        return bool(cells) and is_full and all(map(tests.get(sort, bool), cells))

    # What is said of it

    def at(self, number: int) -> AbstractContextManager[None]:
        return located(self.place(number))

    def place(self, number: int) -> str:
        return self.places.get(number) or f"{self.path}: {self.sheet.place(number)}"

    def error(self, cause: str, number: int | None = None) -> InputError:
        return InputError(f"{self.place(number or self.header_number)}: {cause}")

    def ask(self, text: str, index: int | None = None, number: int | None = None) -> None:
        """Stop the run, once all other questions are found too. `index` is the column in doubt."""
        table, index = self.origins.get(index, (self, index))  # type: ignore[arg-type]
        question = Question(str(self.error(text, number)), index)
        table.questions += [question] * (question not in table.questions)

    def guess(self, text: str, index: int, role: str, confirming: str = "") -> None:
        """A notice that a column is taken for `role`, unless it was given."""
        table, there = self.origins.get(index, (self, index))
        if self.is_given(index) or there in table.guessed:
            return
        table.guessed.add(there)
        if self.options.strict:
            self.ask(f"{text}; to confirm it, give {confirming or self.option(role, index)}", index)
        else:
            self.note(text)

    def note(self, text: str) -> None:
        sheet = f"sheet {self.sheet.name!r}: " * (self.sheet.name is not None)
        notice(f"{self.path}: {sheet}{text}")

    def title(self, index: int) -> str:
        return repr(str(self.header[index])) if self.header[index] else f"number {index + 1}"

    def sampled(self, index: int) -> str:
        return f"{self.title(index)} ({listing(islice(self.distinct(index), 3)) or 'empty'})"

    def has_own_header(self, index: int) -> bool:
        return list(map(folded, self.header)).count(folded(self.header[index])) == 1 and bool(
            re.fullmatch(r'[^\n"]+', self.header[index])
        )

    def option(self, role: str, index: int | None = None) -> str:
        """The option that gives a column a role. Without a column, its pattern."""
        if index in self.origins:
            source, there = self.origins[index]
            return source.option(role, there)
        header = "HEADER" if index is None else self.header[index]
        header = header if index is None or self.has_own_header(index) else str(index + 1)
        return f"--column {quoted(f'{self.label}.' * (not self.is_alone) + f'{role}={header}')}"

    def kind_option(self, kind: str) -> str:
        return f"--column {quoted(f'{self.label}.kind={kind}')}"

    @property
    def ignoring(self) -> str:
        return f"--ignore {quoted(self.label)}"

    def explained(self) -> str:
        """Every header, with what it was taken for."""
        labels = {None: "not understood", "remark": "an attribute", "unmodelled": "not modelled"}
        shown = [
            f"{self.title(index)} ({self.used.get(index) or labels.get(role, role)})"
            for index, role in enumerate(self.roles)
            if self.header[index] or any(self.cells(index))
        ]
        more = f" and {len(shown) - 60} more" * (len(shown) > 60)
        return f"the columns are {', '.join(shown[:60])}{more}"

    def candidates(self, role: str) -> str:
        """Advice on the columns whose values would do for a role."""
        found = [each for each in self.undecided() if self.could_hold(each, role)]
        found = [each for each in found if self.roles[each] in (None, "remark")] or found
        if not found:
            return f"no column's values would do for the {role}"
        shown = " or ".join(map(self.sampled, found[:8]))
        return f"if the {role} is {shown}, name it with {self.option(role)}"

    def lacking(self, role: str) -> InputError:
        return self.error(f"no {role} column: {self.explained()}; {self.candidates(role)}")
