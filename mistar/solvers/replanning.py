"""Replanning: freeze what has started, and solve the rest as a smaller shop."""

from dataclasses import replace

import numpy as np

from mistar.io.notices import listing, notice
from mistar.problem.checker import check
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule, ScheduledOperation
from mistar.problem.times import Exact, exact, plain


class Replanning:
    """Splits a shop at `now`. `rest` is the shop of all that has not started, or None."""

    def __init__(self, instance: Instance, previous: list[ScheduledOperation], now: Exact) -> None:
        self._previous = {(row.job, row.operation): row for row in previous}
        if len(self._previous) < len(previous):
            raise InputError("the previous plan lists an operation twice")
        self._frozen = [row for row in previous if exact(row.start) < now]
        self.instance = instance.refined([now, *(exact(row.start) for row in previous)])
        if conflicts := check(self.instance, self._frozen, partial=True):
            more = f" (and {len(conflicts) - 1} more)" if conflicts[1:] else ""
            raise InputError(
                f"work that started before {plain(now)} contradicts the shop: {conflicts[0]}{more}"
            )
        known = instance.operation_index
        if gone := {job: None for job, name in self._previous if (job, name) not in known}:
            notice(f"planned operations of {listing(gone)} are no longer in the shop")
        self._now = now
        self.frozen_end = max((self._ticks(row.end) for row in self._frozen), default=0)
        started = {(row.job, row.operation) for row in self._frozen}
        self._open = np.array([key not in started for key in instance.operation_index])
        self.rest = self._remaining_shop() if self._open.any() else None

    def _ticks(self, time: object) -> int:
        return int(exact(time) * self.instance.ticks_per_unit)

    def _remaining_shop(self) -> Instance:
        whole, now = self.instance, self._ticks(self._now)
        releases, ready = np.maximum(whole.releases, now), whole.machine_ready.copy()
        last_on = {}
        for row in sorted(self._frozen, key=lambda row: (exact(row.start), exact(row.end))):
            operation, machine = (
                whole.operation_index[row.job, row.operation],
                whole.machine_index[row.machine],
            )
            job = whole.operation_jobs[operation]
            if operation > whole.job_offsets[job] and self._open[operation - 1]:
                raise InputError(
                    f"job {row.job!r} operation {row.operation!r} has started, but the "
                    f"one before it, {whole.operation_names[operation - 1]!r}, has not started"
                )
            releases[job] = max(releases[job], self._ticks(row.end))
            ready[machine], last_on[machine] = self._ticks(row.end), operation

        jobs: dict[str, dict[str, dict[str, int]]] = {}
        for (name, step), operation in whole.operation_index.items():
            if self._open[operation]:
                options = whole.options(operation).items()
                jobs.setdefault(name, {})[step] = {
                    whole.machine_names[each]: ticks for each, ticks in options
                }
        # The rest counts in whole ticks, so the arrays of the whole shop carry over unchanged.
        rest = Instance(jobs, machines=whole.machine_names)
        rest.ticks_per_unit, rest.downtime, rest.machine_ready = (
            whole.ticks_per_unit,
            whole.downtime,
            ready,
        )
        rest.releases = releases[np.unique(whole.operation_jobs[self._open])]
        if setups := whole.setups:
            initial = setups.initial_families.copy()
            initial[list(last_on)] = setups.operation_families[list(last_on.values())]
            families = setups.operation_families[self._open]
            rest.setups = replace(setups, operation_families=families, initial_families=initial)
        return rest

    def warm_start(self) -> Schedule:
        """The old plan: as it is if it still holds, else in its old order with new work behind."""
        from mistar.kernels.plan import timed_schedule
        from mistar.kernels.shop import PackedShop, Solution

        rest = self.rest
        assert rest is not None
        planned = [row for key, row in self._previous.items() if key in rest.operation_index]
        if not check(self.instance, [*self._frozen, *planned]):
            return Schedule.from_rows(rest, planned)
        machines, moments = np.zeros((2, rest.num_operations), dtype=np.int64)
        keys = list(rest.operation_index)
        for job, operations in enumerate(rest.job_operations()):
            moment = int(rest.releases[job])
            for operation in operations:
                options, row = rest.options(operation), self._previous.get(keys[operation])
                machine = rest.machine_index.get(row.machine, -1) if row else -1
                machines[operation] = (
                    machine if machine in options else min(options, key=options.__getitem__)
                )
                moments[operation] = moment = max(moment, self._ticks(row.start) if row else 0)
                moment += options[machines[operation]]
        return timed_schedule(
            PackedShop(rest), Solution(machines, np.argsort(moments, kind="stable"))
        )

    def merged(self, rest: Schedule | None) -> Schedule:
        return Schedule.from_rows(
            self.instance, [*self._frozen, *(rest.rows(exactly=True) if rest else [])]
        )

    def num_moved(self, schedule: Schedule) -> int:
        """How many operations of the old plan have another machine or start."""
        pairs = (
            (self._previous.get((row.job, row.operation)), row)
            for row in schedule.rows(exactly=True)
        )
        return sum(
            old is not None and (old.machine, exact(old.start)) != (new.machine, new.start)
            for old, new in pairs
        )
