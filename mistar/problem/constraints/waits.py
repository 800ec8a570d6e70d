"""Clock time after an operation, before its successors may start. It holds no machine."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from mistar.problem.constraints.base import Constraint, Integers, Past, as_ticks, operation_of
from mistar.problem.times import Exact, exact_time

if TYPE_CHECKING:
    from mistar.problem.instance import Instance


@dataclass(frozen=True, eq=False)
class Waits(Constraint):
    durations: Integers  # (operations,)
    TIMES = ("durations",)

    @classmethod
    def of(cls, shop: Instance, waits: Mapping[Any, Any]) -> Waits:
        times: list[Exact] = [0] * shop.num_operations
        for key, time in waits.items():
            operation = operation_of(key, shop.operation_index, "a wait")
            times[operation] = exact_time(
                time, f"the wait after job {key[0]!r} operation {key[1]!r}"
            )
        return cls(*as_ticks(times))

    @property
    def label(self) -> str | None:
        return "waits" if self.durations.any() else None

    def after(self, past: Past) -> Waits:
        return replace(self, durations=self.durations[past.open])

    def delay(self, longest: Integers) -> int:
        return sum(self.durations.tolist())
