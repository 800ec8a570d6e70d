"""A flexible job shop."""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from mistar.problem import limits
from mistar.problem.clock import Clock, require_unit, shown
from mistar.problem.constraints.base import (
    Constraint,
    Past,
    TooFineError,
    as_ticks,
    require_in_range,
)
from mistar.problem.constraints.base import Integers as Integers
from mistar.problem.constraints.calendars import Calendars
from mistar.problem.constraints.downtime import Downtime
from mistar.problem.constraints.precedences import Precedences
from mistar.problem.constraints.releases import Releases
from mistar.problem.constraints.setups import Setups
from mistar.problem.constraints.waits import Waits
from mistar.problem.errors import InputError, InputNotice
from mistar.problem.names import distinct, named, options_of
from mistar.problem.objective import Objective
from mistar.problem.rounding import has_long_numbers, rounded
from mistar.problem.times import Exact, Number, exact, exact_time, plain

_LEAST_DIGITS = 2
_PAIR_ORDER = (
    ": a pair is read as (machine, duration), and OR-Tools' examples write (duration, machine); "
    "a dict {machine: duration} leaves no doubt"
)


class Instance:
    """Jobs, each a set of operations that can run on some of the machines.

    Parameters
    ----------
    jobs
        A list of jobs, or a dict of them by name. A job is a list of operations in processing
        order, or a dict of them by name. An operation maps each machine that can run it to its
        duration there. Unnamed jobs and operations are numbered from 1. Names become strings.
    machines
        All machines in display order, unused ones included. Default: in order of appearance.
    name
        A title for charts and tables.
    releases
        The earliest start, by job.
    families
        The product family, by job or by (job, operation).
    setups
        Rows of (machine, from family, to family, duration). Machine None means all machines.
    setup_matrices
        Instead of families: by machine, an operations-by-operations matrix (row = from).
    downtime
        Rows of (machine, start, end).
    due, weights
        By job: when it should end, and what a unit of its lateness costs. Default: never, and 1.
    waits
        By (job, operation): the time after it before its successors may start.
    predecessors
        By (job, operation): a list of (job, operation) pairs and whole jobs that must end first.
        It replaces the default, which is the job's previous operation.
    calendars
        By machine: {"open": [(start, end), ...], "period": p, "repeat_from": t}. The open time
        from t (default 0) to t + p repeats without end. Default: always open.
    unpausable
        The (job, operation) pairs that need one unbroken open span.
    unit, origin
        "seconds", "minutes", "hours" or "days", and the date of time 0. They make a plan dated.

    Notes
    -----
    The arrays hold whole ticks, `ticks_per_unit` to one unit of the input. Operations are numbered
    job by job; `job_offsets` and `option_offsets` delimit each job's operations and each
    operation's (machine, duration) options.
    """

    def __init__(
        self,
        jobs: Mapping[Any, Any] | Sequence[Any],
        *,
        machines: Iterable[Hashable] | None = None,
        name: str = "",
        releases: Mapping[Any, Number] | None = None,
        families: Mapping[Any, Hashable] | None = None,
        setups: Iterable[Sequence[Any]] = (),
        setup_matrices: Mapping[Any, Any] | None = None,
        downtime: Iterable[Sequence[Any]] = (),
        due: Mapping[Any, Number | None] | None = None,
        weights: Mapping[Any, Number] | None = None,
        waits: Mapping[Any, Number] | None = None,
        predecessors: Mapping[Any, Iterable[Any]] | None = None,
        calendars: Mapping[Any, Mapping[str, Any]] | None = None,
        unpausable: Iterable[Any] = (),
        unit: str | None = None,
        origin: datetime | None = None,
    ) -> None:
        require_unit(unit)
        if origin is not None and (unit is None or not isinstance(origin, datetime)):
            raise InputError("an origin must be a datetime, and needs a unit")
        self.name, self.unit = name, unit
        self.date_order: str | None = None  # how its files wrote dates, and so how options may
        self.clock = Clock(origin.replace(tzinfo=None), unit) if origin and unit else None
        times = {
            "jobs": jobs,
            "releases": releases or {},
            "setups": list(setups),
            "setup_matrices": setup_matrices,
            "downtime": list(downtime),
            "due": due or {},
            "waits": waits or {},
            "calendars": calendars or {},
        }
        build = partial(
            self._build,
            machines=None if machines is None else list(machines),
            families=families or {},
            weights=weights or {},
            predecessors=predecessors or {},
            unpausable=list(unpausable),
        )
        try:
            build(**times)
        except TooFineError:
            if not has_long_numbers(times):
                raise
            self._build_rounded(build, times)
        if self._has_pairs:
            if not self.shortest_durations.any():
                raise InputError(f"no job has any work{_PAIR_ORDER}")
            warnings.warn(f"operations are given as pairs{_PAIR_ORDER}", InputNotice, stacklevel=2)

    def _build_rounded(self, build: Callable[..., None], times: dict[str, Any]) -> None:
        build(**rounded(times, _LEAST_DIGITS))
        room = limits.MAX_TICKS * self.ticks_per_unit // max(self.horizon, self.ticks_per_unit)
        # One digit is left free, for the finer times of a plan or of `now`.
        for digits in range(max(len(str(room)) - 2, _LEAST_DIGITS), _LEAST_DIGITS - 1, -1):
            with suppress(TooFineError):
                build(**rounded(times, digits))
                break
        message = (
            f"the times have more digits than can be held, and are rounded to {digits} decimals"
        )
        warnings.warn(f"{self.name}: " * bool(self.name) + message, InputNotice, stacklevel=3)

    def _build(self, **given: Any) -> None:
        durations = self._set_jobs(given["jobs"], given["machines"])
        self.ticks_per_unit, self.option_durations = as_ticks(durations)
        parts = [
            Releases.of(self, given["releases"]),
            Setups.of(self, given["families"], given["setups"], given["setup_matrices"]),
            Downtime.of(self, given["downtime"]),
            Calendars.of(self, given["calendars"], given["unpausable"]),
            Waits.of(self, given["waits"]),
            Precedences.of(self, given["predecessors"]),
            Objective.of(self, given["due"], given["weights"], given["releases"]),
        ]
        self.parts: dict[type[Constraint], Any] = {type(each): each for each in parts if each}
        self._set_resolution(
            math.lcm(*(each.ticks_per_unit for each in (self, *self.parts.values())))
        )
        self.calendars.require_room(self)

    def _set_jobs(self, jobs: Any, machines: Iterable[Hashable] | None) -> list[Exact]:
        listed = [] if machines is None else distinct(machines, "machine")
        self.machine_index = {machine: index for index, machine in enumerate(listed)}
        named_jobs = named(jobs, "the shop", "job")
        operation_names: list[str] = []
        job_offsets, option_offsets = [0], [0]
        option_machines: list[int] = []
        durations: list[Exact] = []
        self._has_pairs = False
        for job, operations in named_jobs.items():
            for operation, options in named(operations, f"job {job!r}", "operation").items():
                place = f"job {job!r} operation {operation!r}"
                self._has_pairs |= type(options) is not dict and not isinstance(options, Mapping)
                for machine, duration in options_of(options, place, _PAIR_ORDER).items():
                    if machine not in self.machine_index:
                        if machines is not None:
                            raise InputError(f"{place} uses the unknown machine {machine!r}")
                        self.machine_index[machine] = len(self.machine_index)
                    if type(duration) is not int or duration < 0:
                        duration = exact_time(duration, f"the duration of {place} on {machine!r}")
                    option_machines.append(self.machine_index[machine])
                    durations.append(duration)
                operation_names.append(operation)
                option_offsets.append(len(durations))
            job_offsets.append(len(operation_names))
            limits.require_within(len(operation_names), limits.MAX_OPERATIONS, "operations")
            limits.require_within(len(durations), limits.MAX_OPTIONS, "machine options")
        limits.require_within(len(self.machine_index), limits.MAX_MACHINES, "machines")
        self.job_names = tuple(named_jobs)
        self.operation_names = tuple(operation_names)
        self.machine_names = tuple(distinct(self.machine_index, "machine"))
        self.job_offsets = np.array(job_offsets, dtype=np.int64)
        self.option_offsets = np.array(option_offsets, dtype=np.int64)
        self.option_machines = np.array(option_machines, dtype=np.int64)
        return durations

    def _set_resolution(self, ticks_per_unit: int) -> None:
        factor = ticks_per_unit // self.ticks_per_unit
        require_in_range(int(self.option_durations.max()) * factor, ticks_per_unit)
        self.ticks_per_unit, self.option_durations = ticks_per_unit, self.option_durations * factor
        self.parts = {kind: each.at_resolution(ticks_per_unit) for kind, each in self.parts.items()}
        require_in_range(self.horizon, ticks_per_unit)

    @property
    def releases(self) -> Integers:
        """The earliest start of each job's first operation."""
        return self.parts[Releases].operations[self.job_offsets[:-1]]

    @property
    def operation_releases(self) -> Integers:
        return self.parts[Releases].operations

    @property
    def machine_ready(self) -> Integers:
        return self.parts[Releases].machines

    @property
    def setups(self) -> Setups | None:
        return self.parts.get(Setups)

    @property
    def downtime(self) -> Integers:
        """Rows of (machine, start, end), sorted, and never overlapping on one machine."""
        return np.column_stack([self.parts[Downtime].machines, self.parts[Downtime].spans])

    @property
    def calendars(self) -> Calendars:
        return self.parts[Calendars]

    @property
    def waits(self) -> Integers:
        return self.parts[Waits].durations

    @property
    def precedences(self) -> Precedences:
        return self.parts[Precedences]

    @property
    def objective(self) -> Objective:
        return self.parts[Objective]

    @property
    def num_jobs(self) -> int:
        return len(self.job_names)

    @property
    def num_operations(self) -> int:
        return len(self.operation_names)

    @property
    def num_machines(self) -> int:
        return len(self.machine_names)

    @cached_property
    def job_index(self) -> dict[str, int]:
        return {job: index for index, job in enumerate(self.job_names)}

    @cached_property
    def operation_jobs(self) -> Integers:
        """The job of each operation."""
        return np.repeat(np.arange(self.num_jobs), np.diff(self.job_offsets))

    @cached_property
    def option_operations(self) -> Integers:
        """The operation of each option."""
        return np.repeat(np.arange(self.num_operations), np.diff(self.option_offsets))

    @cached_property
    def operation_index(self) -> dict[tuple[str, str], int]:
        """Each operation's index, by (job name, operation name), in index order."""
        jobs = (self.job_names[job] for job in self.operation_jobs.tolist())
        return {
            key: index for index, key in enumerate(zip(jobs, self.operation_names, strict=True))
        }

    @property
    def shortest_durations(self) -> Integers:
        return np.minimum.reduceat(self.option_durations, self.option_offsets[:-1])

    @property
    def horizon(self) -> int:
        """A time, in ticks, that no schedule without needless waiting exceeds."""
        longest = np.maximum.reduceat(self.option_durations, self.option_offsets[:-1])
        spent = longest + (int(self.setups.durations.max()) if self.setups else 0)
        return sum(longest.tolist()) + sum(each.delay(spent) for each in self.parts.values())

    @property
    def constraints(self) -> list[str]:
        """The names of the constraints that go beyond the plain problem."""
        return [each.label for each in self.parts.values() if each.label]

    @property
    def is_plainly_timed(self) -> bool:
        """Whether jobs are chains that wait only at their start, and there are no shifts."""
        late_parts = (self.operation_releases > self.releases[self.operation_jobs]).any()
        return not (
            late_parts or self.precedences.label or self.calendars.label or self.waits.any()
        )

    def describe(self, operation: int) -> str:
        job = self.job_names[self.operation_jobs[operation]]
        return f"job {job!r} operation {self.operation_names[operation]!r}"

    def when(self, time: Exact | float) -> str:
        """A time in the input's unit, as messages show it: a date, if the shop has dates."""
        return shown(self.clock.moment(time)) if self.clock else str(plain(exact(time)))

    def job_operations(self) -> list[range]:
        """The operation indices of each job."""
        return [range(*span) for span in pairwise(self.job_offsets.tolist())]

    def options(self, operation: int) -> dict[int, int]:
        """Map each machine that can run an operation to its duration there, in ticks."""
        span = slice(self.option_offsets[operation], self.option_offsets[operation + 1])
        machines, durations = self.option_machines[span], self.option_durations[span]
        return dict(zip(machines.tolist(), durations.tolist(), strict=True))

    def exact_time(self, ticks: int) -> Exact:
        """Convert ticks to the input's unit, exactly."""
        scale = self.ticks_per_unit
        return int(ticks) if scale == 1 else exact(Fraction(int(ticks), scale))

    def time(self, ticks: int) -> int | float:
        """Convert ticks to the input's unit, for display."""
        return plain(self.exact_time(ticks))

    def refined(self, times: Iterable[Exact]) -> Instance:
        """Return the same shop, with ticks fine enough to express `times` as well."""
        times = list(times)
        finer = copy.copy(self)
        finer._set_resolution(math.lcm(self.ticks_per_unit, *{time.denominator for time in times}))
        require_in_range(
            finer.horizon + max(times, default=0) * finer.ticks_per_unit, finer.ticks_per_unit
        )
        return finer

    def aiming_at(self, objective: str | None) -> Instance:
        """Return the same shop under another objective."""
        if objective is None or objective == self.objective.name:
            return self
        other = copy.copy(self)
        other.parts = {**self.parts, Objective: self.objective.named(objective)}
        return other

    def after(self, past: Past) -> Instance:
        """Return the shop of the work that has not started. It counts in the same ticks."""
        jobs: dict[str, dict[str, dict[str, int]]] = {}
        for (job, name), operation in self.operation_index.items():
            if past.open[operation]:
                options = self.options(operation).items()
                jobs.setdefault(job, {})[name] = {
                    self.machine_names[each]: ticks for each, ticks in options
                }
        rest = Instance(jobs, machines=self.machine_names)
        rest.ticks_per_unit, rest.unit, rest.clock = self.ticks_per_unit, self.unit, self.clock
        rest.parts = {kind: each.after(past) for kind, each in self.parts.items()}
        return rest

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}, {self.num_jobs} jobs, {self.num_operations} operations, "
            f"{self.num_machines} machines)"
        )
