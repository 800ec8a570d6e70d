"""The workers and tools that tables name, and which people a row is about."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import folded, says
from mistar.io.notices import listing, nearest
from mistar.io.shops.job_facts import is_blank
from mistar.io.shops.machines import CENTRE, EVERYONE, MACHINE
from mistar.io.staff.columns import PEOPLE
from mistar.problem.errors import InputError
from mistar.problem.times import Exact


class Ability(NamedTuple):
    title: str  # of the skill, the machine or the work centre, as it was written
    level: Exact | None
    slowness: Exact


@dataclass
class Person:
    """Or a crew."""

    count: int | None = None
    slowness: Exact = 1
    abilities: dict[str, Ability] = field(default_factory=dict)  # by their folded titles


def names_in(cell: str, known: "set[str] | dict[str, object] | None" = None) -> list[str]:
    """A comma separates too, unless the whole cell is a `known` name."""
    if is_blank(cell):
        return []
    if known and cell in known:
        return [str(cell)]
    inner = cell[1:-1] if re.fullmatch(r"\[.*\]|\{.*\}", cell, re.DOTALL) else cell
    parts = re.split(r"[;|\n]" if re.search(r"[;|\n]", inner) else r"[,、]|\s[/+&]\s", inner)
    return list(dict.fromkeys(filter(None, (each.strip(" '\"") for each in parts))))


def whole_number(table: Table, index: int, cell: str, what: str) -> int:
    if not isinstance(number := table.numbers([index]).read(cell, what), int) or number < 0:
        raise InputError(f"{what} is {cell!r}, but must be a whole number, 0 or more")
    return number


class Roster:
    def __init__(self, workers: dict[str, int], tools: dict[str, int]) -> None:
        """With those of a JSON shop."""
        self.people = {name: Person(count) for name, count in workers.items()}
        self.tools = dict(tools)
        self.groups: dict[str, list[str]] = {}  # teams, and other names for one person or tool
        self.tool_names: dict[str, str] = {}
        self.calendars: dict[str, list[str]] = {}  # the people who follow each

    @property
    def known(self) -> set[str]:
        return {*self.people, *self.groups}

    def named(self, name: str) -> list[str]:
        """Empty for a stranger. Capitals do not matter."""
        if name in self.people or name in self.groups:
            return [name] if name in self.people else self.groups[name]
        alike = [each for each in self.known if folded(each) == folded(name)]
        return self.named(alike[0]) if len(alike) == 1 else []


class People:
    """The columns that say which workers a row of hours is about. Blank means none."""

    def __init__(self, table: Table) -> None:
        self._table, is_own = table, table.kind == "workers"
        found = [table.column(role) for role in PEOPLE] if table.kind != "machines" else []
        self.columns = [each for each in found if each is not None]
        self._count = table.column("count") if self.columns and not is_own else None
        self._calendar = next((at for at, role in table.used.items() if role == "calendar"), None)
        self._strangers: set[str] = set()

    def are_named(self, cells: list[str]) -> bool:
        return any(not is_blank(cells[each]) for each in self.columns)

    def count(self, cells: list[str]) -> int | None:
        if self._count is None or is_blank(cells[self._count]):
            return None
        return whole_number(self._table, self._count, cells[self._count], "the count")

    def of(self, cells: list[str], roster: Roster) -> tuple[int, list[str]]:
        """How specific the row is, and its workers."""
        cell = next((cells[at] for at in self.columns if not is_blank(cells[at])), None)
        if cell is None:
            return CENTRE, roster.calendars.get(
                "" if self._calendar is None else cells[self._calendar], []
            )
        if says(cell, "all") and cell not in roster.known:
            return EVERYONE, list(roster.people)
        found = {name: roster.named(name) for name in names_in(cell, roster.known)}
        for name in (each for each, own in found.items() if not own):
            self._doubt(name, roster)
        is_team = any(len(each) > 1 for each in found.values())
        return CENTRE if is_team else MACHINE, [one for each in found.values() for one in each]

    def _doubt(self, name: str, roster: Roster) -> None:
        if hint := nearest(name, roster.known):
            raise InputError(
                f"unknown worker {name!r}{hint}; the shop has {listing(roster.people)}; "
                "mend the name, list the worker, or delete the row"
            )
        if name not in self._strangers:
            self._strangers.add(name)
            self._table.note(f"{name!r} is no worker of the shop, so those rows are not used")
