"""The ledger: every table and column, what it was taken for, and how surely."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from mistar.io.cells.tables import BY_SYSTEM, Table
from mistar.io.options import ReadOptions
from mistar.problem.errors import InputError

GIVEN, SURE, GUESS, ASIDE, IN_QUESTION = "given", "sure", "a guess", "set aside", "in question"
LEFT_OUT = ("unused", "unmodelled", "plan")
_FEW = 12


@dataclass(frozen=True)
class ColumnEntry:
    number: int  # from 1
    header: str
    has_own_header: bool  # or else only its number tells it apart
    role: str | None  # also a place in a layout, such as "weekday"
    unit: str | None
    certainty: str
    given_role: str | None
    samples: list[str]
    words: dict[str, str]
    values: list[str]  # all that it holds, if they are few


@dataclass(frozen=True)
class TableEntry:
    label: str
    path: Path
    sheet: str | None
    kind: str
    certainty: str
    system: str
    is_derived: bool  # made of other tables
    num_rows: int
    columns: list[ColumnEntry]
    questions: list[str]


@dataclass(frozen=True)
class Ledger:
    path: Path
    options: ReadOptions
    tables: list[TableEntry]
    questions: list[str]  # all, also those of no one table

    @property
    def mapping(self) -> Path | None:
        """The one that was used."""
        return Path(self.options.mapping) if self.options.mapping else None

    @classmethod
    def of(
        cls, path: Path, options: ReadOptions, tables: Sequence[Table], general: Sequence[str]
    ) -> "Ledger":
        entries = list(map(_table_entry, tables))
        questions = [*general, *(text for each in entries for text in each.questions)]
        return cls(path, options, entries, list(dict.fromkeys(questions)))


class OpenQuestions(InputError):
    """All that stands between some tables and their shop."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.lines = ledger, ledger.questions
        if len(self.lines) > 1:
            numbered = (f"{number}. {each}" for number, each in enumerate(self.lines, start=1))
            self.lines = [f"{ledger.path}: {len(self.lines)} questions", *numbered]
        super().__init__("\n".join(self.lines))

    def __reduce__(self) -> tuple[type, tuple[Ledger]]:
        return OpenQuestions, (self.ledger,)


def _table_entry(table: Table) -> TableEntry:
    certainty = GIVEN if table.is_kind_given else ASIDE if table.kind in LEFT_OUT else SURE
    if certainty != GIVEN and any(each.column is None for each in table.questions):
        certainty = IN_QUESTION
    shown = [
        each for each in sorted({*table.used, *table.unclaimed()}) if each not in table.origins
    ]
    return TableEntry(
        *(table.label, table.path, table.sheet.name, table.kind, certainty, table.system),
        *(table.is_derived, len(table.rows)),
        columns=[_column_entry(table, index) for index in shown],
        questions=[each.text for each in table.questions],
    )


def _column_entry(table: Table, index: int) -> ColumnEntry:
    meaning, is_given = table.meanings[index], table.authority.get(index, BY_SYSTEM) < BY_SYSTEM
    if any(each.column == index for each in table.questions):
        certainty = IN_QUESTION
    elif index not in table.used:
        certainty = ASIDE
    else:
        certainty = GIVEN if is_given else GUESS if index in table.guessed else SURE
    role = table.used.get(index) or ("unmodelled" if meaning.role == "unmodelled" else None)
    return ColumnEntry(
        *(index + 1, str(table.header[index]), table.has_own_header(index), role),
        unit=meaning.unit if index in table.used else None,
        certainty=certainty,
        given_role=meaning.role if is_given else None,
        samples=list(map(str, islice(table.words.get(index) or table.distinct(index), 3))),
        words=table.words.get(index, {}),
        values=list(map(str, values)) if len(values := table.distinct(index)) <= _FEW else [],
    )
