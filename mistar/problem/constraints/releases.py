"""When jobs, and after a replanning also machines and operations, become available."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mistar.problem.constraints.base import Constraint, Integers, Past, as_ticks
from mistar.problem.entries import Entries
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement


@dataclass(frozen=True, eq=False)
class Releases(Constraint):
    operations: Integers  # (operations,) at first, their job's release
    machines: Integers  # (machines,) when each ends its frozen work
    LABEL = "release times"
    TIMES = ("operations", "machines")

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Releases:
        times = [stated.releases.get(job, 0) for job in shop.job_names]
        scale, ticks = as_ticks(times)
        return cls(scale, ticks[shop.operation_jobs], np.zeros(shop.num_machines, dtype=np.int64))

    def restate(self, shop: Routing, stated: Statement) -> None:
        times = map(shop.exact_time, self.operations[shop.job_offsets[:-1]])
        stated.releases = dict(zip(shop.job_names, times, strict=True))

    @property
    def label(self) -> str | None:
        return self.LABEL if self.operations.any() or self.machines.any() else None

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        for entry in entries.values():
            if entry.start < (release := shop.exact_time(self.operations[entry.operation])):
                opening = f"the plan's start at {shop.when(0)}" if shop.clock else "time 0"
                limit = f"its job's release at {shop.when(release)}" if release else opening
                yield f"{entry.label} starts at {shop.when(entry.start)}, before {limit}"

    def after(self, past: Past) -> Releases:
        ready = np.maximum(self.operations, np.maximum(past.ready, past.now))
        return replace(self, operations=ready[past.open], machines=past.machine_ends)

    def delay(self, longest: Integers) -> int:
        return int(max(self.operations.max(), self.machines.max()))
