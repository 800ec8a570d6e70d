"""When jobs, and after a replanning also machines and operations, become available."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mistar.problem.constraints.base import Constraint, Integers, Past, as_ticks, job_of
from mistar.problem.times import Exact, exact_time

if TYPE_CHECKING:
    from mistar.problem.instance import Instance


@dataclass(frozen=True, eq=False)
class Releases(Constraint):
    operations: Integers  # (operations,) at first, their job's release
    machines: Integers  # (machines,) when each ends its frozen work
    TIMES = ("operations", "machines")

    @classmethod
    def of(cls, shop: Instance, releases: Mapping[Any, Any]) -> Releases:
        times: list[Exact] = [0] * shop.num_jobs
        for job, time in releases.items():
            index = job_of(job, shop.job_index, "a release time")
            times[index] = exact_time(time, f"the release time of job {job!r}")
        scale, ticks = as_ticks(times)
        return cls(scale, ticks[shop.operation_jobs], np.zeros(shop.num_machines, dtype=np.int64))

    @property
    def label(self) -> str | None:
        return "release times" if self.operations.any() or self.machines.any() else None

    def after(self, past: Past) -> Releases:
        ready = np.maximum(self.operations, np.maximum(past.ready, past.now))
        return replace(self, operations=ready[past.open], machines=past.machine_ends)

    def delay(self, longest: Integers) -> int:
        return int(max(self.operations.max(), self.machines.max()))
