"""Clock time after an operation, before its successors may start. It holds no machine."""

from __future__ import annotations

from dataclasses import dataclass, replace

from mistar.problem.constraints.base import Constraint, Integers, Past, as_ticks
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
        for key, time in stated.waits.items():
            times[shop.operation_index[key]] = time
        return cls(*as_ticks(times))

    def restate(self, shop: Routing, stated: Statement) -> None:
        times = zip(shop.operation_index, self.durations.tolist(), strict=True)
        stated.waits = {key: shop.exact_time(ticks) for key, ticks in times if ticks}

    @property
    def label(self) -> str | None:
        return self.LABEL if self.durations.any() else None

    def after(self, past: Past) -> Waits:
        return replace(self, durations=self.durations[past.open])

    def delay(self, longest: Integers) -> int:
        return sum(self.durations.tolist())
