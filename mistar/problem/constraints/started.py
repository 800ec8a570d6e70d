"""The work that had begun when a shop was replanned. It keeps its times, whatever the rules say."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mistar.problem.constraints.base import Constraint, Integers, Mask, Past
from mistar.problem.constraints.overlap import Overlap
from mistar.problem.constraints.precedences import Precedences
from mistar.problem.constraints.waits import Waits
from mistar.problem.constraints.workers import Workers
from mistar.problem.entries import Entries
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement


@dataclass(frozen=True, eq=False)
class Started(Constraint):
    """A part of a replanned schedule's shop, and of no statement. Arrays are by operation."""

    moment: Integers  # (1,)
    has_begun: Mask
    machines: Integers
    starts: Integers
    ends: Integers
    left: Integers  # the work that remains at the moment
    ranks: Integers  # which orders those that start and end together
    seats: Integers  # (operations, slots) or -1
    releases: Integers  # when each lets its workers go
    TIMES = ("moment", "starts", "ends", "left", "releases")

    @property
    def now(self) -> int:
        return int(self.moment[0])

    @property
    def label(self) -> None:
        return None

    def restate(self, shop: Routing, stated: Statement) -> None:
        """It is said anew with each replan."""

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        return iter(())

    def past(self, shop: Routing, handovers: Integers) -> Past:
        """`handovers` are when the first pieces of each are done."""
        is_open, ends = ~self.has_begun, self.ends.clip(0) * self.has_begun
        ready, last_on = np.zeros(len(ends), dtype=np.int64), np.full(shop.num_machines, -1)
        by_end = np.lexsort((self.ranks, self.starts, self.ends))
        for operation in by_end[self.has_begun[by_end]].tolist():
            last_on[self.machines[operation]] = operation
        before, after = shop.parts[Precedences].arcs.T
        is_ahead = overlap.applies(before, after) if (overlap := shop.parts.get(Overlap)) else False
        passed = np.where(is_ahead, handovers[before], self.ends[before])
        passed = (passed + shop.parts[Waits].times[before]) * self.has_begun[before]
        np.maximum.at(ready, after, passed)
        workers, is_held = shop.parts.get(Workers), self.has_begun[:, None] & (self.seats >= 0)
        seat_ends = np.zeros(len(workers.hours) if workers else 0, dtype=np.int64)
        np.maximum.at(seat_ends, self.seats[is_held], self.releases[is_held.nonzero()[0]])
        firsts = shop.job_offsets[:-1]
        return Past(
            now=self.now,
            open=is_open,
            open_jobs=np.logical_or.reduceat(is_open, firsts),
            job_ends=np.maximum.reduceat(np.where(is_open, 0, self.ends), firsts),
            ready=ready,
            machine_ends=ends[last_on] * (last_on >= 0),
            last_on=last_on,
            ends=self.ends * self.has_begun,
            seat_ends=seat_ends,
            machines=self.machines,
            passed=passed,
        )
