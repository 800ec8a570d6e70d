"""The calls that state workers, crews and tools."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from mistar.problem import limits
from mistar.problem.building import Moment, Name, Operation, place_of
from mistar.problem.constraints.calendars import checked_calendar
from mistar.problem.constraints.workers import ALL, ATTENDANCES
from mistar.problem.daily_calls import DailyCalls
from mistar.problem.errors import InputError, located
from mistar.problem.names import checked_name
from mistar.problem.statement import Key
from mistar.problem.times import Number, exact_time

_KEEP: Any = ...


def _count(value: Any, what: str, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or value not in range(1, most + 1)
    ):
        raise InputError(f"{what} must be a whole number from 1 to {most:,}, not {value!r}")
    return int(value)


class StaffCalls(DailyCalls):
    def add_worker(self, name: Hashable, *, count: int = 1) -> Name:
        """A person, or with a count a crew of so many seats."""
        return self._add(self.stated.workers, "worker", name, count)

    def add_tool(self, name: Hashable, *, count: int = 1) -> Name:
        """A tool with so many copies. An operation holds one from its start to its end."""
        return self._add(self.stated.tools, "tool", name, count)

    def _add(self, known: dict[str, int], kind: str, name: Hashable, count: int) -> Name:
        name = checked_name(name, kind, known)
        count = _count(count, f"the count of {kind} {name!r}", limits.MAX_MACHINES)
        limits.require_within(sum(known.values()) + count, limits.MAX_MACHINES, f"{kind}s")
        known[name] = count
        return Name(name)

    def set_worker_calendar(
        self,
        workers: Hashable | list[Any],
        open: Iterable[Sequence[Number]],
        *,
        period: Number = 0,
        repeat_from: Number = 0,
        seats: Iterable[int] | None = None,
    ) -> None:
        """As `set_calendar`. For a crew it may hold for only some `seats`, which count from 1."""
        listed = workers if isinstance(workers, list | tuple) else [workers]
        if not (names := [self._worker(each, "a calendar") for each in listed]):
            raise InputError("a calendar needs a worker")
        with located(f"the calendar of worker {names[0]!r}"):
            calendar, counts = checked_calendar(open, period, repeat_from), self.stated.workers
            if seats is not None and (isinstance(seats, str) or not isinstance(seats, Iterable)):
                raise InputError("seats must be a list of numbers")
            chosen = None if seats is None else list(seats)
            keys = [
                (name, _count(seat, "a seat", counts[name]))
                for name in names
                for seat in (range(1, counts[name] + 1) if chosen is None else chosen)
            ]
        self.stated.seat_calendars |= dict.fromkeys(keys, calendar)

    def add_absence(
        self, worker: Hashable, start: Moment, end: Moment, *, count: int | None = None
    ) -> None:
        """Work pauses meanwhile. Of a crew, `count` are away; by default all."""
        name = self._worker(worker, "an absence")
        what, size = f"the absence of worker {name!r}", self.stated.workers[name]
        begins, ends = (exact_time(self._moment(each, least=0), what) for each in (start, end))
        if ends <= begins and not (ends == 0 and self._moment(start) < self._moment(end)):
            raise InputError(f"{what} does not end after its start")
        away = size if count is None else _count(count, f"the count in {what}", size)
        self.stated.absences += [(name, begins, ends, away)] * (ends > begins)

    def add_operation(
        self,
        job: Hashable,
        name: Hashable,
        durations: Mapping[Any, Any],
        *,
        workers: Iterable[Hashable] = (),
        workers_needed: int = 1,
        tools: Iterable[Hashable] = (),
        setup: Number | Mapping[Any, Any] = 0,
        attend: str = ALL,
        skill: Hashable | None = None,
        **facts: Any,
    ) -> Operation:
        given = workers, workers_needed, tools, setup, attend, skill
        if not (self.stated.workers or self.stated.tools) and given == ((), 1, (), 0, ALL, None):
            return super().add_operation(job, name, durations, **facts)
        key = str(job), str(name)
        plain, said, used = self._staffing(key, {}, durations, *given)
        operation = super().add_operation(job, name, plain, **facts)
        self._keep(key, said, used)
        return operation

    def change_operation(
        self,
        operation: Sequence[Hashable],
        *,
        durations: Mapping[Any, Any] = _KEEP,
        workers: Iterable[Hashable] = _KEEP,
        workers_needed: int = _KEEP,
        tools: Iterable[Hashable] = _KEEP,
        setup: Number | Mapping[Any, Any] = _KEEP,
        attend: str = _KEEP,
        skill: Hashable | None = _KEEP,
        **facts: Any,
    ) -> None:
        """What is not given stays."""
        key, given = (
            self._operation(operation),
            (workers, workers_needed, tools, setup, attend, skill),
        )
        plain, said, used = self._staffing(
            key, self.stated.staffing.get(key, {}), durations, *given
        )
        super().change_operation(key, durations=plain, **facts)
        self._keep(key, said, used)

    def _keep(self, key: Key, said: dict[str, Any], tools: list[str] | None) -> None:
        self.stated.staffing.pop(key, None)
        self.stated.staffing |= {key: said} if said else {}
        if tools is not None:
            self.stated.step_tools[key] = tools

    def _staffing(
        self, key: Key, old: dict[str, Any], durations: Any, *given: Any
    ) -> tuple[Any, dict[str, Any], list[str] | None]:
        """Each machine's shortest duration, what is said of the workers, and the tools."""
        (workers, needed, tools, setup, attend, skill), said, what = given, dict(old), place_of(key)
        if isinstance(durations, Mapping):
            nested = {str(at): own for at, own in durations.items() if isinstance(own, Mapping)}
            said["durations"] = {at: self._by_worker(own, what) for at, own in nested.items()}
            shortest = {at: min(own.values()) for at, own in said["durations"].items()}
            durations = {at: shortest.get(str(at), own) for at, own in durations.items()}
        if workers is not _KEEP:
            said["workers"] = [
                self._worker(each, what) for each in _listed(workers, what, "workers")
            ]
        if needed is not _KEEP:
            said["needed"] = _count(needed, f"the workers that {what} needs", limits.MAX_TEAM)
        if attend is not _KEEP:
            if attend not in ATTENDANCES:
                raise InputError(
                    f"{what}: attend must be {' or '.join(ATTENDANCES)}, not {attend!r}"
                )
            said["attend"] = attend
        if setup is not _KEEP:
            said["setup"] = self._setups(setup, f"the setup of {what}")
        if skill is not _KEEP:
            said["skill"] = None if skill is None else str(skill)
        if said.get("workers") and workers is not _KEEP:
            said["durations"] = _only(said.get("durations", {}), said["workers"], what)
        used = None if tools is _KEEP else _listed(tools, what, "tools")
        if used and len(used) < len(list(tools)):
            raise InputError(f"{what} lists a tool twice; it can hold only one copy of each")
        if said.get("skill") and not (said.get("workers") or said.get("durations")):
            raise InputError(f"{what} has a skill, but no workers; list those who have it")
        if isinstance(durations, Mapping) and not isinstance(fixed := said.get("setup", 0), dict):
            times = [
                each for each in durations.values() if isinstance(each, int | float | Fraction)
            ]
            if (
                times
                and len(times) == len(durations)
                and not said["durations"]
                and fixed > max(times)
            ):
                raise InputError(f"the setup of {what} is longer than its whole duration")
        for name in (each for each in used or () if each not in self.stated.tools):
            raise InputError(f"{what} names the unknown tool {name!r}")
        defaults = {"needed": 1, "attend": ALL}
        said = {name: each for name, each in said.items() if each and each != defaults.get(name)}
        if said.get("needed") and not (said.get("workers") or said.get("durations")):
            raise InputError(f"{what} needs {said['needed']} workers, but none can do it")
        return durations, said, used

    def _by_worker(self, times: Mapping[Any, Any], what: str) -> dict[str, Any]:
        if not times:
            raise InputError(f"{what} lists a machine with no worker")
        return {
            self._worker(worker, what): exact_time(time, f"the time of {what} with {worker!r}")
            for worker, time in times.items()
        }

    def _setups(self, setup: Any, what: str) -> Any:
        if not isinstance(setup, Mapping):
            return exact_time(setup, what)
        return {
            self._machine(machine, what): (
                self._by_worker(own, what) if isinstance(own, Mapping) else exact_time(own, what)
            )
            for machine, own in setup.items()
        }


def _listed(names: Any, what: str, kind: str) -> list[str]:
    if isinstance(names, str | Mapping) or not isinstance(names, Iterable):
        raise InputError(f"the {kind} of {what} must be a list")
    return list(dict.fromkeys(map(str, names)))


def _only(durations: dict[str, Any], workers: list[str], what: str) -> dict[str, Any]:
    for machine, own in durations.items():
        if strangers := own.keys() - set(workers):
            raise InputError(
                f"{what} has a duration for {min(strangers)!r} on {machine!r}, "
                "who is not among its workers"
            )
    return durations
