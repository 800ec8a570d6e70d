"""What the planner has fixed: a step's machine, its start, or both."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mistar.problem.constraints.base import Constraint, Integers, Mask, Past, as_ticks
from mistar.problem.entries import Entries
from mistar.problem.errors import InputError
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact


@dataclass(frozen=True, eq=False)
class Pins(Constraint):
    machines: Integers  # (operations,) or -1
    is_timed: Mask  # (operations,)
    starts: Integers  # (operations,) 0 where none is pinned
    LABEL = "pins"
    TIMES = ("starts",)

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Pins | None:
        if not stated.pins:
            return None
        machines, is_timed = np.full(shop.num_operations, -1), np.zeros(shop.num_operations, bool)
        times: list[Exact] = [0] * shop.num_operations
        for key, pin in stated.pins.items():
            operation = shop.operation_index[key]
            machines[operation] = shop.machine_index.get(pin.get("machine", ""), -1)
            is_timed[operation], times[operation] = "start" in pin, pin.get("start", 0)
        scale, starts = as_ticks(times)
        return cls(scale, machines, is_timed, starts)

    def restate(self, shop: Routing, stated: Statement) -> None:
        for key, operation in shop.operation_index.items():
            if self.machines[operation] >= 0:
                stated.pins[key] = {"machine": shop.machine_names[self.machines[operation]]}
            if self.is_timed[operation]:
                stated.pins.setdefault(key, {})["start"] = shop.exact_time(self.starts[operation])

    @property
    def label(self) -> str | None:
        return self.LABEL if self.is_timed.any() or (self.machines >= 0).any() else None

    def describe(self, shop: Routing, operation: int) -> str:
        machine, start = self.machines[operation], shop.exact_time(self.starts[operation])
        place = f" to machine {shop.machine_names[machine]!r}" if machine >= 0 else ""
        moment = f" at {shop.when(start)}" if self.is_timed[operation] else ""
        return f"{shop.describe(operation)} is pinned{place}{moment}"

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        for operation, entry in entries.items():
            start = shop.exact_time(self.starts[operation])
            if entry.machine is not None and self.machines[operation] not in (-1, entry.machine):
                name = shop.machine_names[entry.machine]
                yield f"{self.describe(shop, operation)}, but runs on {name!r}"
            if self.is_timed[operation] and entry.start != start:
                yield f"{self.describe(shop, operation)}, but starts at {shop.when(entry.start)}"

    def breach(self, starts: Integers) -> int:
        """By how many ticks in all these starts (operations,) miss their pins."""
        return int(np.abs(starts - self.starts)[self.is_timed].sum())

    def allowed(self, shop: Routing) -> Mask:
        """(options,) those that the pinned machines leave."""
        pinned = self.machines[shop.option_operations]
        allowed = (pinned < 0) | (pinned == shop.option_machines)
        has_any = np.logical_or.reduceat(allowed, shop.option_offsets[:-1])
        for operation in np.flatnonzero(~has_any).tolist():
            raise InputError(f"{self.describe(shop, operation)}, but cannot run there")
        return allowed

    def after(self, past: Past) -> Pins:
        """What has happened beats a pin."""
        kept = {name: getattr(self, name)[past.open] for name in ("machines", "is_timed", "starts")}
        return replace(self, **kept)

    def delay(self, longest: Integers) -> int:
        return max(int(self.starts.max()), 0)
