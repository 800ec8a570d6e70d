"""Replanning: freeze what has started, and solve the rest as a smaller shop."""

import numpy as np

from mistar.io.notices import listing, notice
from mistar.problem.checker import check
from mistar.problem.constraints.base import Past
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule, ScheduledOperation
from mistar.problem.times import Exact, exact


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
                f"work that started before {instance.when(now)} contradicts the shop: "
                f"{conflicts[0]}{more}"
            )
        known = instance.operation_index
        if gone := {job: None for job, name in self._previous if (job, name) not in known}:
            notice(f"planned operations of {listing(gone)} are no longer in the shop")
        self._now = now
        past = self._past()
        self.rest = self.instance.after(past) if past.open.any() else None

    def _ticks(self, time: object) -> int:
        return int(exact(time) * self.instance.ticks_per_unit)

    def _past(self) -> Past:
        whole = self.instance
        is_open = np.ones(whole.num_operations, dtype=bool)
        ends, ready = np.zeros((2, whole.num_operations), dtype=np.int64)
        last_on = np.full(whole.num_machines, -1)
        for row in sorted(self._frozen, key=lambda row: (exact(row.start), exact(row.end))):
            operation = whole.operation_index[row.job, row.operation]
            is_open[operation], ends[operation] = False, self._ticks(row.end)
            last_on[whole.machine_index[row.machine]] = operation
        before, after = whole.precedences.arcs.T
        for arc in np.flatnonzero(is_open[before] & ~is_open[after])[:1]:
            raise InputError(
                f"{whole.describe(after[arc])} has started, but the one before it, "
                f"{whole.describe(before[arc])}, has not started"
            )
        np.maximum.at(ready, after, (ends + whole.waits)[before] * ~is_open[before])
        firsts = whole.job_offsets[:-1]
        return Past(
            now=self._ticks(self._now),
            open=is_open,
            open_jobs=np.logical_or.reduceat(is_open, firsts),
            job_ends=np.maximum.reduceat(ends, firsts),
            ready=ready,
            machine_ends=ends[last_on] * (last_on >= 0),
            last_on=last_on,
        )

    def warm_start(self) -> Schedule:
        """The old plan if it still holds, or else its order with new work fitted in."""
        from mistar.kernels.shop import Solution
        from mistar.solvers.starts import earliest

        rest = self.rest
        assert rest is not None
        planned = [row for key, row in self._previous.items() if key in rest.operation_index]
        if not check(self.instance, [*self._frozen, *planned]):
            return Schedule.from_rows(rest, planned)
        machines, moments, ends = np.zeros((3, rest.num_operations), dtype=np.int64)
        keys, order = list(rest.operation_index), np.array(rest.precedences.order)
        for operation in order.tolist():
            options, row = rest.options(operation), self._previous.get(keys[operation])
            machine = rest.machine_index.get(row.machine, -1) if row else -1
            machines[operation] = (
                machine if machine in options else min(options, key=options.__getitem__)
            )
            earliest_start = max(
                rest.operation_releases[operation], self._ticks(row.start) if row else 0
            )
            moments[operation] = ends[rest.precedences.predecessors[operation]].max(
                initial=earliest_start
            )
            ends[operation] = moments[operation] + options[machines[operation]]
        return earliest(rest, Solution(machines, order[np.argsort(moments[order], kind="stable")]))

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
