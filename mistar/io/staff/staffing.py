"""Who can do each step, and which tools it holds."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from mistar.io.cells.sheets import Row
from mistar.io.cells.vocabulary import folded, says
from mistar.io.notices import listing, nearest
from mistar.io.shops.jobs import Jobs
from mistar.io.shops.machines import Machines
from mistar.io.shops.operation_table import Step
from mistar.io.staff.roster import Ability, Person, Roster, names_in
from mistar.io.staff.steps import StepColumns, Wish
from mistar.problem.constraints.workers import ALL, SETUP
from mistar.problem.errors import InputError
from mistar.problem.times import Exact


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
