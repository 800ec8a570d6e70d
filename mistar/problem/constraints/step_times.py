"""What the kinds share that give each operation one time."""

from dataclasses import dataclass, replace
from typing import Self

from mistar.problem.constraints.base import Constraint, Integers, Past, as_ticks
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact


@dataclass(frozen=True, eq=False)
class StepTimes(Constraint):
    times: Integers  # (operations,) 0 where none is given
    TIMES = ("times",)

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Self:
        times: list[Exact] = [0] * shop.num_operations
        for key, time in stated.step_times[cls.LABEL].items():
            times[shop.operation_index[key]] = time
        return cls(*as_ticks(times))

    def restate(self, shop: Routing, stated: Statement) -> None:
        times = zip(shop.operation_index, self.times.tolist(), strict=True)
        stated.step_times[self.LABEL] = {key: shop.exact_time(each) for key, each in times if each}

    @property
    def label(self) -> str | None:
        return self.LABEL if self.times.any() else None

    def after(self, past: Past) -> Self:
        return replace(self, times=self.times[past.open])
