"""A machine and a start time for every operation."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import Score
from mistar.problem.times import Number, exact


class ScheduledOperation(NamedTuple):
    """One row of a schedule, in the user's names and unit of time."""

    job: str
    operation: str
    machine: str
    start: Number
    end: Number


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """A schedule of one instance. Users read `operations` and `makespan`; arrays hold ticks."""

    instance: Instance
    machines: Integers  # (operations,)
    starts: Integers  # (operations,)
    # Operations by start. Times alone cannot order those that take no time.
    order: Integers

    @classmethod
    def from_times(
        cls, instance: Instance, machines: Integers, starts: Integers, ranks: Integers | None = None
    ) -> Schedule:
        """Build a schedule. `ranks` orders operations that start and end together."""
        ends = instance.calendars.finishes(machines, starts, assigned_durations(instance, machines))
        ranks = np.arange(len(starts)) if ranks is None else ranks
        return cls(instance, machines, starts, np.lexsort((ranks, ends, starts)))

    @classmethod
    def from_rows(cls, instance: Instance, rows: Iterable[ScheduledOperation]) -> Schedule:
        """Build a schedule from rows that have passed the checker."""
        rows = list(rows)
        times = [exact(row.start) for row in rows]
        instance = instance.refined(times)
        machines, starts, ranks = np.zeros((3, len(rows)), dtype=np.int64)
        for rank, (row, time) in enumerate(zip(rows, times, strict=True)):
            operation = instance.operation_index[row.job, row.operation]
            machines[operation] = instance.machine_index[row.machine]
            starts[operation] = int(time * instance.ticks_per_unit)
            ranks[operation] = rank
        # Precedences decide first, whatever the order of the rows.
        if instance.precedences.are_chains:
            ranks = ranks[np.lexsort((ranks, starts, instance.operation_jobs))]
        else:
            ranks *= len(rows)
            for operation in instance.precedences.order:
                for before in instance.precedences.predecessors[operation]:
                    if starts[before] == starts[operation]:
                        ranks[operation] = max(ranks[operation], ranks[before] + 1)
        return cls.from_times(instance, machines, starts, ranks)

    @cached_property
    def ends(self) -> Integers:
        return self.instance.calendars.finishes(self.machines, self.starts, self.durations)

    @property
    def durations(self) -> Integers:
        """The working time of each operation, without its pauses."""
        return assigned_durations(self.instance, self.machines)

    @property
    def job_ends(self) -> Integers:
        return np.maximum.reduceat(self.ends, self.instance.job_offsets[:-1])

    @cached_property
    def score(self) -> Score:
        return self.instance.objective.score(self.job_ends)

    @property
    def cost(self) -> int | float:
        """The value of its instance's objective."""
        return self.instance.objective.value(self.score.cost)

    def aiming_at(self, objective: str) -> Schedule:
        return Schedule(self.instance.aiming_at(objective), self.machines, self.starts, self.order)

    @property
    def makespan_ticks(self) -> int:
        return int(self.ends.max())

    @property
    def makespan(self) -> int | float:
        """When the last operation ends, in the input's unit."""
        return self.instance.time(self.makespan_ticks)

    @property
    def operations(self) -> list[ScheduledOperation]:
        """The rows of the schedule, by start."""
        return self.rows(exactly=False)

    def rows(self, *, exactly: bool) -> list[ScheduledOperation]:
        """The rows by start, with times that are not whole as fractions or as floats."""
        instance = self.instance
        convert = instance.exact_time if exactly else instance.time
        names: list[tuple[str, str]] = list(instance.operation_index)
        machines, starts, ends = self.machines.tolist(), self.starts.tolist(), self.ends.tolist()
        return [
            ScheduledOperation(
                names[operation][0],
                names[operation][1],
                instance.machine_names[machines[operation]],
                convert(starts[operation]),
                convert(ends[operation]),
            )
            for operation in self.order.tolist()
        ]

    def queues(self) -> list[list[int]]:
        """Each machine's operations, in processing order."""
        queues: list[list[int]] = [[] for _ in self.instance.machine_names]
        for operation in self.order.tolist():
            queues[self.machines[operation]].append(operation)
        return queues

    def setup_durations(self) -> Integers:
        """The ticks of setup in front of each operation."""
        durations = np.zeros(len(self.order), dtype=np.int64)
        if setups := self.instance.setups:
            for machine, queue in enumerate(self.queues()):
                for previous, operation in zip([None, *queue], queue, strict=False):
                    durations[operation] = setups.between(machine, previous, operation)
        return durations

    def causes(self) -> Integers:
        """For each operation, the one that holds it up, or -1."""
        instance, queued = self.instance, np.full(len(self.order), -1)
        for queue in self.queues():
            queued[queue[1:]] = queue[:-1]
        free = instance.calendars.finishes(self.machines, self.ends[queued], self.setup_durations())
        ready = np.where(queued < 0, -1, free).tolist()
        causes, waited = queued.tolist(), (self.ends + instance.waits).tolist()
        for before, after in instance.precedences.arcs.tolist():
            if (waited[before], before) > (ready[after], causes[after]):
                ready[after], causes[after] = waited[before], before
        # An operation that then had to wait for its machine to open is still held up.
        reopenings = {(machine, end) for machine, _, end in instance.downtime.tolist()}
        reopened = [
            pair in reopenings
            for pair in zip(self.machines.tolist(), self.starts.tolist(), strict=True)
        ]
        shifted = (instance.calendars.of_machine[self.machines] >= 0) & (
            instance.operation_releases <= ready
        )
        return np.where((self.starts <= ready) | reopened | shifted, causes, -1)

    def overrun(self) -> str | None:
        """Say which operation, if any, was left without a shift."""
        closings = self.instance.calendars.closings(self.instance.horizon)[self.machines]
        if not len(over := np.flatnonzero(np.maximum(self.starts + 1, self.ends) > closings)):
            return None
        return (
            f"{self.instance.describe(over[self.starts[over].argmin()])} is left over; add shifts"
        )

    def critical_path(self) -> list[int]:
        """The chain of operations, each held up by the one before, that ends last."""
        causes, path = self.causes(), [int(self.order[np.argmax(self.ends[self.order])])]
        while causes[path[-1]] >= 0:
            path.append(int(causes[path[-1]]))
        return path[::-1]

    def __repr__(self) -> str:
        return f"Schedule({len(self.order)} operations, makespan {self.makespan})"


def assigned_durations(instance: Instance, machines: Integers) -> Integers:
    """Each operation's duration on its machine, in ticks."""
    chosen = instance.option_machines == machines[instance.option_operations]
    return instance.option_durations[chosen]
