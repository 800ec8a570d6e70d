"""A flexible job shop."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mistar.problem import limits
from mistar.problem.constraints import Setups, family_setups, matrix_setups, merged_downtime
from mistar.problem.errors import InputError
from mistar.problem.times import Exact, Number, exact, exact_time, plain

Integers = NDArray[np.int64]
# XML cannot hold these, so neither could a workbook or an SVG chart.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


class Instance:
    """Jobs, each a chain of operations that can run on some of the machines.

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
    ) -> None:
        self.name = name
        durations = self._set_jobs(jobs, machines)
        release_times = self._release_times(releases or {})
        windows = merged_downtime(downtime, self.machine_index)
        rules = list(setups)
        if rules and setup_matrices:
            raise InputError("give setups by family or by matrix, not both")
        self.setups: Setups | None = None
        if setup_matrices:
            self.setups = matrix_setups(setup_matrices, self.machine_index, self.num_operations)
        elif rules:
            self.setups = family_setups(rules, self._families(families or {}), self.machine_index)

        times = [*durations, *release_times, *(time for _, *span in windows for time in span)]
        self.ticks_per_unit = math.lcm(
            *{time.denominator for time in times}, self.setups.ticks_per_unit if self.setups else 1
        )
        self._require_in_range(max(times) * self.ticks_per_unit)
        self.option_durations = self._ticks(durations)
        self.releases = self._ticks(release_times)
        # Rows of (machine, start, end), sorted, and never overlapping on one machine.
        self.downtime = np.array(
            [(machine, *self._ticks(span)) for machine, *span in windows], dtype=np.int64
        ).reshape(-1, 3)
        # When each machine ends its frozen work. Only replanning sets this.
        self.machine_ready = np.zeros(self.num_machines, dtype=np.int64)
        if self.setups:
            self.setups = self.setups.at_resolution(self.ticks_per_unit)
        self._require_in_range(self.horizon)

    def _set_jobs(self, jobs: Any, machines: Iterable[Hashable] | None) -> list[Exact]:
        listed = [] if machines is None else _distinct(machines, "machine")
        self.machine_index = {machine: index for index, machine in enumerate(listed)}
        named_jobs = _named(jobs, "the shop", "job")
        operation_names: list[str] = []
        job_offsets, option_offsets = [0], [0]
        option_machines: list[int] = []
        durations: list[Exact] = []
        for job, operations in named_jobs.items():
            for operation, options in _named(operations, f"job {job!r}", "operation").items():
                place = f"job {job!r} operation {operation!r}"
                for machine, duration in _options(options, place).items():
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
        self.machine_names = tuple(_distinct(self.machine_index, "machine"))
        self.job_offsets = np.array(job_offsets, dtype=np.int64)
        self.option_offsets = np.array(option_offsets, dtype=np.int64)
        self.option_machines = np.array(option_machines, dtype=np.int64)
        return durations

    def _release_times(self, releases: Mapping[Any, Number]) -> list[Exact]:
        times: dict[str, Exact] = dict.fromkeys(self.job_names, 0)
        for job, time in releases.items():
            if str(job) not in times:
                raise InputError(f"there is a release time for the unknown job {job!r}")
            times[str(job)] = exact_time(time, f"the release time of job {job!r}")
        return list(times.values())

    def _families(self, families: Mapping[Any, Hashable]) -> list[str | None]:
        given = {
            tuple(map(str, key)) if isinstance(key, tuple) else str(key): str(family)
            for key, family in families.items()
        }
        known = {*self.job_names, *self.operation_index}
        for key in given:
            if key not in known:
                raise InputError(f"there is a family for the unknown job or operation {key!r}")
        return [given.get(key, given.get(key[0])) for key in self.operation_index]

    def _require_in_range(self, ticks: Exact) -> None:
        if max(ticks, self.ticks_per_unit) > limits.MAX_TICKS:
            raise InputError(
                f"the times are too large or too finely divided: they span {float(ticks):.3g} "
                f"steps of 1/{self.ticks_per_unit}, and the limit is {limits.MAX_TICKS:.0e}; "
                "round them or use another unit"
            )

    def _ticks(self, times: Iterable[Exact]) -> Integers:
        return np.array([int(time * self.ticks_per_unit) for time in times], dtype=np.int64)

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
        setup = int(self.setups.durations.max()) if self.setups else 0
        opening = max(self.releases.max(), self.machine_ready.max(), self.downtime.max(initial=0))
        return int(opening) + sum(longest.tolist()) + setup * self.num_operations

    @property
    def constraints(self) -> list[str]:
        """The names of the constraints that go beyond the plain problem."""
        present = {
            "release times": self.releases.any() or self.machine_ready.any(),
            "setup times": self.setups is not None,
            "downtime": len(self.downtime) > 0,
        }
        return [name for name, found in present.items() if found]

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
        finer.ticks_per_unit = math.lcm(self.ticks_per_unit, *{time.denominator for time in times})
        factor = finer.ticks_per_unit // self.ticks_per_unit
        finer._require_in_range(
            self.horizon * factor + max(times, default=0) * finer.ticks_per_unit
        )
        finer.option_durations = self.option_durations * factor
        finer.releases = self.releases * factor
        finer.machine_ready = self.machine_ready * factor
        finer.downtime = self.downtime * np.array([1, factor, factor], dtype=np.int64)
        finer.setups = self.setups.at_resolution(finer.ticks_per_unit) if self.setups else None
        return finer

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}, {self.num_jobs} jobs, {self.num_operations} operations, "
            f"{self.num_machines} machines)"
        )


def _distinct(names: Iterable[Hashable], kind: str) -> list[str]:
    seen: dict[str, None] = {}
    for name in map(str, names):
        if not name.strip():
            raise InputError(f"one {kind} has an empty name")
        if _UNWRITABLE.search(name):
            raise InputError(f"the name of {kind} {name!r} holds a control character")
        if name in seen:
            raise InputError(f"{kind} {name!r} is listed twice")
        seen[name] = None
    return list(seen)


def _named(items: Any, owner: str, kind: str) -> dict[str, Any]:
    if isinstance(items, str) or not isinstance(items, Mapping | Sequence):
        raise InputError(f"{owner} must be a list or dict of {kind}s")
    if not items:
        raise InputError(f"{owner} has no {kind}s")
    if isinstance(items, Mapping):
        return dict(zip(_distinct(items, kind), items.values(), strict=True))
    return {str(number): item for number, item in enumerate(items, start=1)}


def _options(options: Any, place: str) -> dict[str, Any]:
    try:
        pairs = list(options.items() if isinstance(options, Mapping) else options)
        durations = {str(machine): duration for machine, duration in pairs}
    except (TypeError, ValueError):
        raise InputError(f"{place} must map machines to durations") from None
    if not durations:
        raise InputError(f"{place} has no machine that can run it")
    if len(durations) < len(pairs):
        raise InputError(f"{place} lists a machine twice")
    return durations
