"""What the floor has reported. It binds no solver: a replan turns it into `Started` work."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mistar.problem.constraints.base import Constraint, Integers, Mask, as_ticks
from mistar.problem.constraints.precedences import Precedences
from mistar.problem.entries import Entries
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact

# "as planned" is for an order that has begun, where nothing says which of its steps have.
WAITING, AS_PLANNED, RUNNING, DONE, CANCELLED = STATUSES = (
    "waiting",
    "as planned",
    "running",
    "done",
    "cancelled",
)
_MOMENTS = ("start", "end")


@dataclass(frozen=True, eq=False)
class Reports(Constraint):
    statuses: Integers  # (operations,) into STATUSES
    machines: Integers  # (operations,) or -1
    is_known: Mask  # (operations, 3) the start, the end and the work left
    moments: Integers  # (operations, 2) start and end. They may lie before time 0.
    left: Integers  # (options,) the work that is left, on whichever machine it runs
    workers: dict[int, list[str]]  # by operation
    LABEL = "progress"
    TIMES = ("moments", "left")

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Reports | None:
        if not stated.progress:
            return None
        size = shop.num_operations
        statuses, machines = np.zeros(size, dtype=np.int64), np.full(size, -1)
        is_known = np.zeros((size, 3), dtype=bool)
        times: list[Exact] = [0] * (2 * size + len(shop.option_machines))
        for key, report in stated.progress.items():
            operation = shop.operation_index[key]
            statuses[operation] = STATUSES.index(report["status"])
            machines[operation] = shop.machine_index.get(report.get("machine", ""), -1)
            is_known[operation] = [name in report for name in (*_MOMENTS, "left")]
            times[2 * operation : 2 * operation + 2] = (report.get(name, 0) for name in _MOMENTS)
            left, first = report.get("left", 0), 2 * size + shop.option_offsets[operation]
            for place, machine in enumerate(stated.jobs[key[0]][key[1]], start=first):
                by_machine = isinstance(left, dict)
                times[place] = left.get(machine, max(left.values())) if by_machine else left
        scale, ticks = as_ticks(times)
        named = (each for each in stated.progress.items() if "workers" in each[1])
        workers = {shop.operation_index[key]: report["workers"] for key, report in named}
        moments, left = np.split(ticks, [2 * size])
        return cls(scale, statuses, machines, is_known, moments.reshape(-1, 2), left, workers)

    def restate(self, shop: Routing, stated: Statement) -> None:
        """The first operation always has a report, for "nothing has begun" is one too."""
        for key, operation in shop.operation_index.items():
            if self.statuses[operation] or not operation:
                stated.progress[key] = self.report(shop, operation)

    def report(self, shop: Routing, operation: int) -> dict[str, Any]:
        report: dict[str, Any] = {"status": STATUSES[self.statuses[operation]]}
        if self.machines[operation] >= 0:
            report["machine"] = shop.machine_names[self.machines[operation]]
        for part, name in enumerate(_MOMENTS):
            if self.is_known[operation, part]:
                report[name] = shop.exact_time(self.moments[operation, part])
        if self.is_known[operation, 2]:
            left = {
                shop.machine_names[each]: shop.exact_time(self.left_on(shop, operation, each))
                for each in shop.options(operation)
            }
            report["left"] = left if len(set(left.values())) > 1 else max(left.values())
        return report | ({"workers": self.workers[operation]} if operation in self.workers else {})

    def left_on(self, shop: Routing, operation: int, machine: int) -> int:
        """A machine that the routing does not name counts as the slowest that it does."""
        span = slice(*shop.option_offsets[operation : operation + 2])
        own = self.left[span][shop.option_machines[span] == machine]
        return int(own[0] if len(own) else self.left[span].max())

    def says(self, status: str) -> Mask:
        return self.statuses == STATUSES.index(status)

    @property
    def label(self) -> str | None:
        return self.LABEL if (self.says(RUNNING) | self.says(DONE)).any() else None

    def begun(self, shop: Routing) -> Mask:
        """(operations,) what is reported as running or done, and all that comes before it."""
        return shop.parts[Precedences].with_earlier(self.says(RUNNING) | self.says(DONE))

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        return iter(())  # They depend on the moment, so the checker has them with started work.
