"""Clock time after an operation, before its successors may start. It holds no machine."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mistar.problem.constraints.base import Constraint, Integers, Past, as_ticks
from mistar.problem.entries import Entries
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact


@dataclass(frozen=True, eq=False)
class Waits(Constraint):
    durations: Integers  # (operations,)
    LABEL = "waits"
    TIMES = ("durations",)

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Waits:
        times: list[Exact] = [0] * shop.num_operations
        for key, time in stated.step_times[cls.LABEL].items():
            times[shop.operation_index[key]] = time
        return cls(*as_ticks(times))

    def restate(self, shop: Routing, stated: Statement) -> None:
        times = zip(shop.operation_index, self.durations.tolist(), strict=True)
        stated.step_times[self.LABEL] = {key: shop.exact_time(each) for key, each in times if each}

    @property
    def label(self) -> str | None:
        return self.LABEL if self.durations.any() else None

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        return iter(())  # A wait lengthens its arcs, and the precedences check those.

    def after(self, past: Past) -> Waits:
        return replace(self, durations=self.durations[past.open])

    def delay(self, longest: Integers) -> int:
        return sum(self.durations.tolist())
