"""The tables that list workers with their skills, and tools with their copies."""

from collections.abc import Iterator

from mistar.io.cells.catalogue import PLACES
from mistar.io.cells.numbers import is_number
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import flag_of, folded
from mistar.io.shops.job_facts import is_blank
from mistar.io.shops.machine_table import calendar_names
from mistar.io.shops.quantities import slowness_in
from mistar.io.staff.roster import Ability, Person, Roster, names_in, whole_number
from mistar.problem.errors import InputError
from mistar.problem.times import Exact


def _is_mark(cell: str) -> bool:
    return is_blank(cell) or flag_of(cell) is not None or (is_number(cell) and len(cell) < 4)


def _key(table: Table, role: str) -> int | None:
    """A number comes before a name, unless it was given."""
    found = sorted(
        table.having(role),
        key=lambda at: (not table.is_given(at), "name" in table.meanings[at].topics),
    )
    return table.claim(found[0], role) if found else None


def _other_names(table: Table, key: int, role: str) -> list[int]:
    """The columns that name the same people or tools in another way."""
    named = (each for each in table.undecided() if table.meanings[each].topics == {"name"})
    size = len(table.distinct(key))
    found = [each for each in (*table.having(role), *named) if each != key]
    return [table.claim(each, role) for each in found if len(table.distinct(each)) == size]


class WorkerTable:
    """A row per worker or per skill, or a matrix either way round. Also machines with their people.

    `wanted` are the folded names of the machines, the centres and the skills that steps ask for.
    """

    def __init__(self, table: Table, wanted: set[str]) -> None:
        self.table, self._wanted, is_own = table, wanted, table.kind == "workers"
        self._name, self._team = _key(table, "worker"), _key(table, "crew")
        if self._name is None:
            self._name, self._team = self._team, None
        self._skills = [
            table.claim(at, str(table.roles[at])) if is_own else at
            for at in table.having("skill", *PLACES)
            if is_own or at in table.used
        ]
        self._skills = self._skills if is_own else self._skills[:1]
        self._count = table.column("count", "quantity") if is_own else None
        self._level, self._efficiency, self._calendar = (
            table.column(role) if is_own else None
            for role in ("skill_level", "efficiency", "calendar")
        )
        self._aliases = (
            _other_names(table, self._name, "worker") if self._name is not None and is_own else []
        )
        marked = [at for at in table.undecided() * is_own if all(map(_is_mark, table.distinct(at)))]
        self._marks = [at for at in marked if folded(table.header[at]) in wanted]
        if self._marks or (self._name is None and self._skills):
            self._marks += [
                at for at in marked if table.roles[at] is None and at not in self._marks
            ]
        if self._name is None and not self._marks:
            raise table.lacking("worker")
        for index in self._marks:
            table.claim(index, "skill" if self._name is not None else "worker")
        self.lists_skills = bool(self._skills or self._marks)

    def read(self, roster: Roster) -> None:
        table, slowness = self.table, slowness_in(self.table, self._efficiency)
        name = ""
        for number, cells in table.rows:
            with table.at(number):
                level = self._level_in(cells, self._level)
                titles = [each for at in self._skills for each in self._titles(cells[at])]
                if self._name is None:
                    for worker, own in self._marked(cells):
                        self._add(roster, worker, [Ability(each, own, 1) for each in titles])
                    continue
                abilities = [Ability(each, level, slowness(cells)) for each in titles if level != 0]
                abilities += [Ability(*each, slowness(cells)) for each in self._marked(cells)]
                if table.kind != "workers":
                    for each in names_in(cells[self._name], roster.known):
                        self._add(roster, each, abilities)
                elif name := str(cells[self._name]) or name:  # as under a merged cell
                    person = self._add(roster, name, abilities)
                    self._read_facts(roster, name, cells, person)
                    if self._efficiency is not None and cells[self._efficiency]:
                        person.slowness = slowness(cells)
                else:
                    raise InputError("the worker is missing")
        for _, cells in (
            table.inactive if self._name is not None and table.kind == "workers" else ()
        ):
            roster.people.setdefault(str(cells[self._name or 0]), Person(count=0))

    def _titles(self, cell: str) -> list[str]:
        return [str(cell)] if folded(cell) in self._wanted else names_in(cell)

    def _level_in(self, cells: list[str], index: int | None) -> Exact | None:
        """None where any level is met."""
        if index is None or is_blank(cells[index]):
            return None
        if not is_number(cells[index]):
            return None if flag_of(cells[index]) else 0
        return self.table.numbers([index]).time(cells[index], "the level")

    def _marked(self, cells: list[str]) -> Iterator[tuple[str, Exact | None]]:
        for index in (each for each in self._marks if not is_blank(cells[each])):
            if (level := self._level_in(cells, index)) != 0:
                yield str(self.table.header[index]), level

    def _add(self, roster: Roster, name: str, abilities: list[Ability]) -> Person:
        if name not in roster.people and len(known := roster.named(name)) == 1:
            name = known[0] if self.table.kind != "workers" or name in roster.groups else name
        person = roster.people.setdefault(name, Person())
        person.abilities |= {folded(each.title): each for each in abilities}
        return person

    def _read_facts(self, roster: Roster, name: str, cells: list[str], person: Person) -> None:
        name = next(own for own, each in roster.people.items() if each is person)
        if self._count is not None and not is_blank(cells[self._count]):
            count = whole_number(
                self.table, self._count, cells[self._count], f"the count of {name!r}"
            )
            if person.count not in (None, count):
                raise InputError(f"{name!r} has two counts: {person.count} and {count}")
            person.count = count
        for index in (each for each in (self._team, *self._aliases) if each is not None):
            members = roster.groups.setdefault(str(cells[index]), []) if cells[index] else [name]
            members += [name] * (name not in members)
        for each in () if self._calendar is None else calendar_names(cells[self._calendar]):
            roster.calendars.setdefault(each, []).append(name)


class ToolTable:
    def __init__(self, table: Table) -> None:
        self.table, self._name = table, table.claim(_key(table, "tool") or 0, "tool")
        if not table.has("tool"):
            raise table.lacking("tool")
        self._count = table.column("count", "quantity")
        self._aliases = _other_names(table, self._name, "tool")
        for index in table.having(*PLACES):  # where it fits
            table.assign(index, "unmodelled")

    def read(self, roster: Roster) -> None:
        table, counts = self.table, dict[str, int]()
        for number, cells in table.rows:
            with table.at(number):
                if not (name := str(cells[self._name])):
                    raise InputError("the tool is missing")
                count, index = counts.get(name, 1), self._count
                if index is not None and not is_blank(cells[index]):
                    count = whole_number(table, index, cells[index], f"the count of {name!r}")
                if counts.setdefault(name, count) != count:
                    raise InputError(f"{name!r} has two counts: {counts[name]} and {count}")
                roster.tool_names |= {str(cells[at]): name for at in self._aliases if cells[at]}
        roster.tools |= {str(cells[self._name]): 0 for _, cells in table.inactive} | counts
