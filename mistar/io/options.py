"""The options of reading a shop, as one object."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from os import PathLike

from mistar.io.cells.dates import DATE_ORDERS
from mistar.io.cells.headers import ROLES
from mistar.io.cells.numbers import DECIMAL_MARKS
from mistar.io.cells.vocabulary import folded
from mistar.problem.clock import SECONDS
from mistar.problem.errors import InputError

File = str | PathLike[str]
Columns = str | Iterable[str] | Mapping[str, str | int | Iterable[str | int]]
FORMATS = ("fjsp", "jobshop", "taillard", "flowshop", "arcs", "json", "csv", "xlsx", "stages")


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
    # That of a plan being checked or replanned. It holds unless `start` or the file names one.
    earlier_start: datetime | None = None

    def __post_init__(self) -> None:
        for name, choices in (
            ("format", FORMATS),
            ("decimal", DECIMAL_MARKS),
            ("unit", SECONDS),
            ("dates", DATE_ORDERS),
        ):
            if (value := getattr(self, name)) is not None and value not in tuple(choices):
                raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
        _ = self.roles_by_header

    @cached_property
    def tables(self) -> list[File]:
        return [self.table] if isinstance(self.table, str | PathLike) else list(self.table or ())

    @cached_property
    def roles_by_header(self) -> dict[str, str]:
        """The roles that were asked for, by folded header or by column number."""
        pairs = []
        if isinstance(self.column, Mapping):
            for role, headers in self.column.items():
                pairs += [
                    (role, str(each))
                    for each in ([headers] if isinstance(headers, str | int) else headers)
                ]
        else:
            for text in [self.column] if isinstance(self.column, str) else self.column or ():
                role, _, header = str(text).partition("=")
                pairs.append((role, header))
        roles: dict[str, str] = {}
        for given, header in pairs:
            role = given.strip().lower().replace("-", "_").replace("center", "centre")
            if role not in ROLES or not header.strip():
                raise InputError(
                    f"--column needs ROLE=HEADER, not '{given}={header}'; "
                    f"the roles are {', '.join(ROLES)}"
                )
            if roles.setdefault(folded(header.strip()), role) != role:
                raise InputError(f"--column gives {header!r} two roles")
        return roles
