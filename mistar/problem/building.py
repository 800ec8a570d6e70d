"""The calls that state a shop. Each checks what it is given, and changes nothing if it fails."""

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

from mistar.problem import limits
from mistar.problem.clock import local, require_unit, require_zone
from mistar.problem.constraints.base import fields_of
from mistar.problem.constraints.calendars import checked_calendar
from mistar.problem.constraints.downtime import checked_window
from mistar.problem.constraints.materials import Materials
from mistar.problem.constraints.setups import checked_matrix
from mistar.problem.constraints.waits import Waits
from mistar.problem.errors import InputError, InputNotice, located
from mistar.problem.names import checked_name
from mistar.problem.statement import Key, Statement
from mistar.problem.times import Exact, Number, exact, exact_time

Moment = Number | datetime
_KEEP: Any = ...


class Name(str):
    """A machine or a job. Its plain name serves as well."""

    def __setattr__(self, key: str, value: object) -> None:
        raise AttributeError(f"{self!r} is only a name; Model.change_job changes a job")

    @property
    def name(self) -> str:
        return str(self)


class Operation(NamedTuple):
    """A plain pair of names serves as well."""

    job: str
    name: str


class Builder:
    def __init__(
        self,
        name: str = "",
        *,
        unit: str | None = None,
        origin: datetime | None = None,
        timezone: str | None = None,
    ) -> None:
        require_unit(unit)
        if origin is not None and not isinstance(origin, datetime):
            raise InputError(f"an origin must be a datetime, not {origin!r}")
        if origin is not None and unit is None:
            raise InputError("an origin needs a unit")
        require_zone(timezone)
        if timezone is not None and origin is None:
            raise InputError("a time zone needs an origin")
        self.stated = Statement(name, unit, origin and local(origin, timezone), timezone=timezone)
        self._num_operations = self._num_options = 0

    def add_machine(self, name: Hashable) -> Name:
        """It does one operation at a time, and is always open until it gets a calendar."""
        machines = self.stated.machines
        name = checked_name(name, "machine", machines)
        limits.require_within(len(machines) + 1, limits.MAX_MACHINES, "machines")
        machines[name] = len(machines)
        return Name(name)

    def add_job(
        self,
        name: Hashable,
        *,
        release: Moment = 0,
        due: Moment | None = None,
        weight: Number = 1,
        family: Hashable | None = None,
    ) -> Name:
        """`weight` is what a unit of its lateness costs. `family` is that of its operations."""
        name = checked_name(name, "job", self.stated.jobs)
        self._set_job(name, release, due, weight, family)
        self.stated.jobs[name] = {}
        return Name(name)

    def change_job(
        self,
        job: Hashable,
        *,
        release: Moment = _KEEP,
        due: Moment | None = _KEEP,
        weight: Number = _KEEP,
        family: Hashable | None = _KEEP,
    ) -> None:
        """What is not given stays."""
        self._set_job(self._job(job), release, due, weight, family)

    def _set_job(self, job: str, release: Any, due: Any, weight: Any, family: Any) -> None:
        if release is not _KEEP:
            release = exact_time(self._moment(release, least=0), f"the release time of job {job!r}")
        if due is not _KEEP and due is not None:
            with located(f"the due date of job {job!r}"):
                due = exact(self._moment(due))
        if weight is not _KEEP:
            weight = exact_time(weight, f"the weight of job {job!r}")
        stated = self.stated
        _store(job, (stated.releases, release), (stated.due, due), (stated.weights, weight))
        _store(job, (stated.families, family if family in (None, _KEEP) else str(family)))

    def add_operation(
        self,
        job: Hashable,
        name: Hashable,
        durations: Mapping[Any, Number],
        *,
        wait: Number = 0,
        family: Hashable | None = None,
        pausable: bool = True,
        after: Iterable[Any] | None = None,
        release: Moment = 0,
    ) -> Operation:
        operations = self.stated.jobs[owner := self._job(job)]
        if str(name) in operations:
            raise InputError(f"{place_of((owner, str(name)))} is listed twice")
        key = Operation(owner, checked_name(name, "operation", ()))
        limits.require_within(self._num_operations + 1, limits.MAX_OPERATIONS, "operations")
        options = self._options(key, durations)
        if (wait, release, family) != (0, 0, None) or pausable is not True or after is not None:
            self._set_operation(key, wait, family, pausable, after, release)
        operations[key.name] = options
        self._num_operations += 1
        self._num_options += len(options)
        return key

    def change_operation(
        self,
        operation: Sequence[Hashable],
        *,
        durations: Mapping[Any, Number] = _KEEP,
        wait: Number = _KEEP,
        family: Hashable | None = _KEEP,
        pausable: bool = _KEEP,
        after: Iterable[Any] | None = _KEEP,
        release: Moment = _KEEP,
    ) -> None:
        """What is not given stays."""
        job, name = key = self._operation(operation)
        old = self.stated.jobs[job][name]
        options = old if durations is _KEEP else self._options(key, durations)
        self._set_operation(key, wait, family, pausable, after, release)
        self.stated.jobs[job][name] = options
        self._num_options += len(options) - len(old)

    def _options(self, key: Key, durations: Any) -> dict[str, Exact]:
        if type(durations) is not dict and not isinstance(durations, Mapping):
            raise InputError(f"{place_of(key)} must map machines to durations")
        machines, options = self.stated.machines, {}
        for given, duration in durations.items():
            if (machine := str(given)) not in machines:
                raise InputError(f"{place_of(key)} uses the unknown machine {machine!r}")
            if type(duration) is not int or duration < 0:
                duration = exact_time(duration, f"the duration of {place_of(key)} on {machine!r}")
            options[machine] = duration
        if not options:
            raise InputError(f"{place_of(key)} has no machine that can run it")
        if len(options) < len(durations):
            raise InputError(f"{place_of(key)} lists a machine twice")
        limits.require_within(
            self._num_options + len(options), limits.MAX_OPTIONS, "machine options"
        )
        return options

    def _set_operation(
        self, key: Key, wait: Any, family: Any, pausable: Any, after: Any, release: Any
    ) -> None:
        if release is not _KEEP:
            release = exact_time(self._moment(release, least=0), f"the release of {place_of(key)}")
        if wait is not _KEEP:
            wait = exact_time(wait, f"the wait after {place_of(key)}")
        if pausable not in (_KEEP, True, False):
            raise InputError(f"{place_of(key)}: pausable must be True or False, not {pausable!r}")
        if after is not _KEEP and after is not None:
            after = self._predecessors(key, after)
        stated = self.stated
        _store(key, (stated.step_times[Waits.LABEL], wait), (stated.predecessors, after))
        _store(key, (stated.step_times[Materials.LABEL], release or None))
        _store(key, (stated.unpausable, pausable if pausable is _KEEP else not pausable))
        _store(key, (stated.families, family if family in (None, _KEEP) else str(family)))

    def _predecessors(self, key: Key, after: Any) -> list[str | Key]:
        is_pair = type(after) is tuple and len(after) == 2 and str(after[1]) not in self.stated.jobs
        if (
            (is_pair and isinstance(after[1], str))
            or isinstance(after, str | Operation)
            or not isinstance(after, Iterable)
        ):
            raise InputError(f"the predecessors of {place_of(key)} must be a list")
        with located(f"the predecessors of {place_of(key)}"):
            return [
                self._operation(each) if isinstance(each, tuple | list) else self._job(each)
                for each in after
            ]

    def _link_all(self, predecessors: Mapping[Any, Any]) -> None:
        """For a whole graph, which may be a circle halfway. Building checks it in the end."""
        for operation, after in predecessors.items():
            key = self._operation(operation)
            self.stated.predecessors[key] = Builder._predecessors(self, key, after)

    def add_setup(
        self, source: Hashable, target: Hashable, duration: Number, machine: Hashable | None = None
    ) -> None:
        """From one family to another. A machine's own setup beats the one for all machines."""
        what = f"the setup from {source!r} to {target!r}"
        owner = None if machine is None else self._machine(machine, what)
        time = exact_time(duration, what)
        if self.stated.setup_matrices:
            raise InputError("give setups by family or by matrix, not both")
        if self.stated.setups.setdefault((owner, str(source), str(target)), time) != time:
            raise InputError(f"{what} is given twice, with different durations")

    def add_setup_matrix(self, machine: Hashable, matrix: Any) -> None:
        """Instead of families: all operations by all, job by job, from a row to a column."""
        owner = self._machine(machine, "a setup matrix")
        if self.stated.setups:
            raise InputError("give setups by family or by matrix, not both")
        self.stated.setup_matrices[owner] = checked_matrix(owner, matrix, self._num_operations)

    def add_downtime(self, machine: Hashable, start: Moment, end: Moment) -> None:
        """A window that no waiting operation may touch. It pauses one that has begun."""
        owner = self._machine(machine, "a downtime window")
        if (
            isinstance(start, datetime)
            and isinstance(end, datetime)
            and self._moment(start) < self._moment(end) <= 0
        ):
            return  # It is over.
        window = checked_window(owner, self._moment(start, least=0), self._moment(end))
        self.stated.downtime.append(window)

    def set_calendar(
        self,
        machines: Hashable | list[Any],
        open: Iterable[Sequence[Number]],
        *,
        period: Number = 0,
        repeat_from: Number = 0,
    ) -> None:
        """The (start, end) spans in which one machine, or a list of them, is open.

        The open time from `repeat_from` to one `period` later repeats without end.
        """
        listed = machines if isinstance(machines, list | tuple) else [machines]
        if not (owners := [self._machine(each, "a calendar") for each in listed]):
            raise InputError("a calendar needs a machine")
        with located(f"the calendar of machine {owners[0]!r}"):
            calendar = checked_calendar(open, period, repeat_from)
        self.stated.calendars |= dict.fromkeys(owners, calendar)

    def _moment(self, value: Any, least: float = -math.inf) -> Any:
        if not isinstance(value, date):
            return value
        if not isinstance(value, datetime):
            raise InputError(f"{value} has no time of day; give a datetime")
        if not (clock := self.stated.clock):
            raise InputError(f"the date {value} needs a shop with an origin")
        if value.tzinfo and not clock.timezone:
            message = "a date's time zone is ignored, unless the Model has a timezone"
            warnings.warn(message, InputNotice, stacklevel=3)
        return max(clock.number(local(value, clock.timezone)), least)

    def _machine(self, machine: Hashable, what: str) -> str:
        if str(machine) not in self.stated.machines:
            raise InputError(f"{what} names the unknown machine {machine!r}")
        return str(machine)

    def _worker(self, worker: Hashable, what: str) -> str:
        if str(worker) not in self.stated.workers:
            raise InputError(f"{what} names the unknown worker {worker!r}")
        return str(worker)

    def _job(self, job: Hashable) -> str:
        if str(job) not in self.stated.jobs:
            raise InputError(f"unknown job {job!r}")
        return str(job)

    def _operation(self, operation: Any) -> Key:
        job, name = map(str, fields_of(operation, "an operation", "job, operation"))
        if name not in self.stated.jobs.get(job, ()):
            raise InputError(f"{place_of((job, name))} is not in the shop")
        return job, name


def place_of(key: Key) -> str:
    return f"job {key[0]!r} operation {key[1]!r}"


def _store(key: Any, *values: tuple[dict[Any, Any], Any]) -> None:
    for table, value in values:
        if value is None:
            table.pop(key, None)
        elif value is not _KEEP:
            table[key] = value
