"""The options of reading a shop, as one object."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from mistar.io.cells.catalogue import KINDS, ROLES
from mistar.io.cells.dates import DATE_ORDERS, YEAR_FIRST
from mistar.io.cells.numbers import DECIMAL_MARKS
from mistar.io.cells.vocabulary import folded
from mistar.problem.clock import SECONDS, require_unit, require_zone
from mistar.problem.errors import InputError

File = str | PathLike[str]
Columns = str | Iterable[str] | Mapping[str, str | int | Iterable[str | int]]
FORMATS = (
    "fjsp",
    "fjsw",
    "cjs",
    "jobshop",
    "taillard",
    "flowshop",
    "arcs",
    "json",
    "csv",
    "xlsx",
    "stages",
)
KIND = "kind"  # in place of a role, it says what a whole table is


class Answer(NamedTuple):
    """One `--column [TABLE.]ROLE[:UNIT]=HEADER`."""

    table: str | None
    role: str
    unit: str | None
    header: str


@dataclass(frozen=True)
class ReadOptions:
    """See `mistar.read`."""

    format: str | None = None
    setups: File | None = None
    downtime: File | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    table: File | Iterable[File] | None = None
    column: Columns | None = None
    unit: str | None = None
    start: str | date | None = None
    dates: str | None = None
    instance: str | int | None = None
    mapping: File | None = None
    ignore: str | Iterable[str] | None = None
    strict: bool | None = None
    timezone: str | None = None
    # Those of a plan being checked or replanned. They hold unless an option or the file has one.
    earlier_start: datetime | None = None
    earlier_timezone: str | None = None
    now: str | None = None  # of a replan, which the start must not lie after
    mapped_roles: Mapping[str, str] = field(default_factory=dict)  # by folded header

    def __post_init__(self) -> None:
        for name, choices in (
            ("format", FORMATS),
            ("decimal", DECIMAL_MARKS),
            ("unit", SECONDS),
            ("dates", (*DATE_ORDERS, YEAR_FIRST)),
        ):
            if (value := getattr(self, name)) is not None and value not in tuple(choices):
                raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
        require_zone(self.timezone)
        for name in ("table", "column", "ignore"):  # An iterator would serve only once.
            if not isinstance(value := getattr(self, name), Mapping):
                object.__setattr__(self, name, _listed(value))
        _ = self.roles_by_header

    @property
    def tables(self) -> list[File]:
        return _listed(self.table)

    @property
    def files(self) -> list[Path]:
        """All that the options name with tables."""
        return [
            Path(each) for each in (*self.tables, self.setups, self.downtime) if each is not None
        ]

    @property
    def ignored(self) -> list[str]:
        return list(map(str, _listed(self.ignore)))

    @cached_property
    def answers(self) -> list[Answer]:
        if isinstance(self.column, Mapping):
            pairs = [(key, each) for key, value in self.column.items() for each in _listed(value)]
        else:
            pairs = [str(text).partition("=")[::2] for text in _listed(self.column)]  # type: ignore[misc]
        answers = [_answer(key, str(header)) for key, header in pairs]
        roles: dict[object, str] = {}
        for each in answers:
            if roles.setdefault((each.table, folded(each.header)), each.role) != each.role:
                raise InputError(f"--column gives {each.header!r} two roles")
        return answers

    @cached_property
    def roles_by_header(self) -> dict[str, str]:
        """The roles that were given, by folded header. They help to find the header's row."""
        given = {folded(each.header): each.role for each in self.answers if each.role != KIND}
        return {**self.mapped_roles, **given}


def role_named(text: str) -> str:
    return text.strip().lower().replace("-", "_").replace("center", "centre")


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return [value] if isinstance(value, str | int | PathLike) else list(value)


def _answer(key: str, header: str) -> Answer:
    table, _, rest = key.rpartition(".")
    role, _, unit = role_named(rest).partition(":")
    if role == KIND and table:
        if header.strip() not in KINDS:
            raise InputError(f"unknown kind of table {header!r}; choose from {', '.join(KINDS)}")
    elif role not in ROLES or not header.strip():
        raise InputError(
            f"--column needs ROLE=HEADER or TABLE.ROLE=HEADER, not '{key}={header}'; "
            f"the roles are {', '.join(ROLES)}"
        )
    require_unit(unit or None)
    return Answer(table.strip() or None, role, unit or None, header.strip())
