"""Who can do each step, and which tools it holds."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from mistar.io.cells.numbers import is_number
from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import flag_of, folded, meanings, says, tokens
from mistar.io.notices import listing, nearest
from mistar.io.shops.job_facts import is_blank, only_text
from mistar.io.shops.jobs import Jobs
from mistar.io.shops.machines import Machines
from mistar.io.shops.operation_table import Step
from mistar.io.staff.columns import PEOPLE
from mistar.io.staff.roster import Ability, Person, Roster, names_in
from mistar.problem.constraints.workers import ALL, SETUP
from mistar.problem.errors import InputError
from mistar.problem.times import Exact


class Wish(NamedTuple):
    """What one row of a step says."""

    workers: list[str]
    skills: list[str]  # all of them
    level: Exact | None
    needed: int | None
    attend: str


class StepColumns:
    """Claims them when it is made. Without a list of workers, only their names can count."""

    def __init__(self, table: Table | None, *, has_list: bool) -> None:
        def column(*roles: str) -> int | None:
            return table.column(*roles) if table else None

        self._table, self._tool, self.worker = table, column("tool"), column(*PEOPLE)
        self._skill = column("skill") if has_list else None
        self._level = column("skill_level") if self._skill is not None else None
        has_people = has_list or self.worker is not None
        self._needed, self._attend = (
            column(role) if has_people else None for role in ("workers_needed", "attend")
        )

    def skills(self) -> set[str]:
        cells = self._table.distinct(self._skill) if self._table and self._skill is not None else ()
        return {folded(each) for cell in cells for each in (cell, *names_in(cell))}

    def wish(self, rows: list[Row], roster: Roster, skills: set[str]) -> Wish:
        def text(index: int | None, what: str) -> str:
            if index is None or self._table is None:
                return ""
            cell = only_text(self._table, rows, index, f"a step has two {what} on one machine")
            return "" if is_blank(cell) else cell

        cells = [own[self.worker] for _, own in rows] if self.worker is not None else []
        workers = [name for cell in cells for name in names_in(cell, roster.known)]
        skill, level = text(self._skill, "skills"), text(self._level, "levels")
        return Wish(
            workers,
            [str(skill)] if folded(skill) in skills else names_in(skill),
            self._number(self._level, level, "the level") if level else None,
            self._count(text(self._needed, "numbers of workers")),
            self._attendance(text(self._attend, "answers on attending")),
        )

    def _number(self, index: int | None, cell: str, what: str) -> Exact:
        assert self._table is not None
        return self._table.numbers([index]).time(cell, what)

    def _count(self, cell: str) -> int | None:
        if not cell or (not is_number(cell) and flag_of(cell) is not None):
            return int(bool(flag_of(cell))) if cell else None
        if not isinstance(count := self._number(self._needed, cell, "the number of workers"), int):
            assert self._table is not None
            raise InputError(
                f"a step needs {cell} workers, but people are planned whole; round it, write setup "
                f"in a column attend, or give {self._table.option('ignore', self._needed)}"
            )
        return count

    def _attendance(self, cell: str) -> str:
        if any(meanings("words").get(each) == "setup" for each in tokens(cell)):
            return SETUP
        if (
            not cell
            or says(cell, "all")
            or flag_of(cell)
            or folded(cell) in ("full", "whole", "run")
        ):
            return ALL
        raise InputError(f"attend is {cell!r}, but must be {ALL} or {SETUP}")

    def tools(self, rows: list[Row], roster: Roster) -> list[str]:
        known = {*roster.tools, *roster.tool_names}
        cells = [own[self._tool] for _, own in rows] if self._tool is not None else []
        names = (each for cell in cells for each in names_in(cell, known))
        spelled = {folded(each): each for each in roster.tools}
        return list(
            dict.fromkeys(
                each
                if each in roster.tools
                else roster.tool_names.get(each) or spelled.get(folded(each), each)
                for each in names
            )
        )


class Staffing:
    """Turns steps into the keywords of `change_operation`. It adds whom only they name."""

    def __init__(
        self, columns: StepColumns, jobs: Jobs, machines: Machines, roster: Roster, *, is_open: bool
    ) -> None:
        """`is_open` if no table says who can do what."""
        self._columns, self._jobs, self._machines, self._roster = columns, jobs, machines, roster
        self._is_open, self._listed = is_open, (set(roster.people), set(roster.tools))
        self._titles = {
            key: own.title for each in roster.people.values() for key, own in each.abilities.items()
        }
        self._skills = set(self._titles)
        self.remarks: dict[str, None] = {}
        self._on_machine = cache(self._on_machine)  # type: ignore[method-assign]
        self._by_step: dict[int, tuple[Any, ...]] = {}

    def unused_skills(self) -> list[str]:
        machines, asked = self._machines, self._columns.skills()
        known = {folded(each) for each in (*machines.names, *machines.centres, *machines.aliases)}
        return [
            title
            for key, title in self._titles.items()
            if key not in known
            and key not in asked
            and not (says(title, "all") or machines.is_mentioned(title))
        ]

    def _on_machine(self, machine: str) -> dict[str, Ability]:
        machines = self._machines
        names = [machine, *(each for each, own in machines.aliases.items() if own == machine)]
        names += [centre for centre, own in machines.centres.items() if machine in own]
        keys = [*map(folded, names), *(key for key in self._titles if says(key, "all"))]
        return {
            name: person.abilities[key]
            for key in reversed(keys)
            for name, person in self._roster.people.items()
            if key in person.abilities
        }

    def _named(self, name: str) -> list[str]:
        roster = self._roster
        if says(name, "all") and self._listed[0] and name not in roster.known:
            return sorted(self._listed[0])
        if not (found := roster.named(name)):
            if self._listed[0]:
                raise InputError(
                    f"unknown worker {name!r}{nearest(name, self._listed[0])}; "
                    "mend the name, or list the worker"
                )
            roster.people[name] = Person()
        return found or [name]

    def _able(self, wish: Wish, machine: str) -> tuple[dict[str, Exact], str | None]:
        """Who can do it there, each with their slowness, and the name of that skill."""
        people, usual = self._roster.people, self._on_machine(machine)
        keys, skill = list(map(folded, wish.skills)), " and ".join(wish.skills) or None
        if wish.workers:
            names = [each for name in wish.workers for each in self._named(name)]
            return {each: (usual.get(each) or people[each]).slowness for each in names}, skill
        if keys:
            found = {
                name: max(each.abilities[key].slowness for key in keys)
                for name, each in people.items()
                if all(_has(each.abilities.get(key), wish.level) for key in keys)
            }
            if not found:
                level = f" at level {wish.level}" * (wish.level is not None)
                hint = nearest(wish.skills[0], self._titles.values()) * (
                    keys[0] not in self._titles
                )
                raise InputError(f"nobody has the skill {skill!r}{level}{hint}")
            return found, skill
        if usual:
            return {name: each.slowness for name, each in usual.items()}, _commonest(usual)
        if wish.needed and not self._is_open:
            raise InputError(
                f"a step needs {wish.needed} worker{'s' * (wish.needed > 1)}, but nobody lists its "
                f"machine {machine!r}; add it to someone's skills, or write 0"
            )
        return {
            name: people[name].slowness for name in sorted(self._listed[0]) if wish.needed
        }, None

    def _of_step(self, step: Step, job: str) -> tuple[Any, ...]:
        """It is the same for all orders of a product."""
        able, wishes, tools, skills = {}, [], [], []
        for machine, rows in self._jobs.rows_by_machine(job, step).items():
            wish = self._columns.wish(rows, self._roster, self._skills)
            tools.append(self._columns.tools(rows, self._roster))
            found, skill = self._able(wish, machine) if wish.needed != 0 else ({}, None)
            present = {
                name: own for name, own in found.items() if self._roster.people[name].count != 0
            }
            if found and not present:
                raise InputError(
                    f"a step needs one of {listing(found)}, whose count is 0 or who are inactive"
                )
            if present:
                own = (
                    {name: row for row in rows for name in self._named_in(row)} if rows[1:] else {}
                )
                able[machine] = {
                    name: (slowness, own.get(name)) for name, slowness in present.items()
                }
                wishes.append(((wish.needed or 1), wish.attend))
                skills.append(skill)
        if len(set(wishes)) > 1:
            raise InputError("a step's machines differ in how many workers they need, or for what")
        shared = [each for each in tools[0] if all(each in own for own in tools)]
        if others := {each for own in tools for each in own} - set(shared):
            text = "a tool that only some of a step's machines need is not modelled"
            self.remarks[f"{text}, and the plan may break it: {listing(sorted(others))}"] = None
        for name in shared:
            if name not in self._listed[1] and self._listed[1]:
                hint = nearest(name, self._listed[1])
                self.remarks[f"no table lists the tool {name!r}{hint}, so it has one copy"] = None
            if self._roster.tools.setdefault(name, 1) == 0:
                raise InputError(
                    f"a step needs the tool {name!r}, whose count is 0 or which is inactive"
                )
        return able, *(wishes[0] if wishes else (1, ALL)), next(iter(skills), None), shared

    def _named_in(self, row: Row) -> Iterator[str]:
        index = self._columns.worker
        for name in () if index is None else names_in(row[1][index], self._roster.known):
            yield from self._named(name)

    def of(self, job: str, step: Step) -> dict[str, Any]:
        if id(step) not in self._by_step:
            self._by_step[id(step)] = self._of_step(step, job)
        able, needed, attend, skill, tools = self._by_step[id(step)]
        facts: dict[str, Any] = {"tools": tools} if tools else {}
        if not able:
            return facts
        durations: dict[str, Any] = dict(self._jobs.durations(job, step))
        setups: dict[str, dict[str, Exact]] = {}
        for machine, own in able.items():
            times = {
                name: self._jobs.time_with(
                    job, step, machine, row, slowness, is_setter=attend == SETUP
                )
                for name, (slowness, row) in own.items()
            }
            durations[machine] = {name: time for name, (time, _) in times.items()}
            setups[machine] = {name: time for name, (_, time) in times.items()}
        facts |= {"durations": durations, "workers_needed": needed, "skill": skill}
        if attend == SETUP and not any(any(each.values()) for each in setups.values()):
            self.remarks["a step that is attended for its setup, and has none, needs nobody"] = None
        return facts | ({"attend": SETUP, "setup": setups} if attend == SETUP else {})


def _has(ability: Ability | None, level: Exact | None) -> bool:
    return ability is not None and (
        level is None or ability.level is None or ability.level >= level
    )


def _commonest(abilities: dict[str, Ability]) -> str:
    titles = [each.title for each in abilities.values()]
    return max(titles, key=lambda title: (not says(title, "all"), titles.count(title)))
