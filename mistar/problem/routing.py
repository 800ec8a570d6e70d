"""Jobs, operations and machines by index: the part of a shop that every constraint builds on."""

from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mistar.problem.clock import shown
from mistar.problem.errors import InputError
from mistar.problem.statement import Statement
from mistar.problem.times import Exact, exact, plain

Integers = NDArray[np.int64]


class Routing:
    ticks_per_unit: int
    option_durations: Integers
    parts: dict[type, Any]  # its constraints, by their kinds

    def _index(self, stated: Statement) -> list[Exact]:
        """Return the durations of the options, for which the ticks are not yet settled."""
        if not stated.jobs:
            raise InputError("the shop has no jobs")
        for job, operations in stated.jobs.items():
            if not operations:
                raise InputError(f"job {job!r} has no operations")
        self.name, self.unit = stated.name, stated.unit
        self.clock = stated.clock
        self.machine_index, self.machine_names = dict(stated.machines), tuple(stated.machines)
        jobs, index = stated.jobs.values(), self.machine_index
        options = [each for job in jobs for each in job.values()]
        self.job_names = tuple(stated.jobs)
        self.operation_names = tuple(name for job in jobs for name in job)
        self.job_offsets = np.array([0, *accumulate(map(len, jobs))], dtype=np.int64)
        self.option_offsets = np.array([0, *accumulate(map(len, options))], dtype=np.int64)
        self.option_machines = np.array(
            [index[name] for each in options for name in each], dtype=np.int64
        )
        return [duration for each in options for duration in each.values()]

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

    def overlapping(self, before: int, after: int) -> bool:
        """Whether an operation may start before its predecessor has ended."""
        return False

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
        whole, rest = divmod(int(ticks), self.ticks_per_unit)
        return int(ticks) / self.ticks_per_unit if rest else whole
