"""The most clock time from an operation's end to the start of each of its successors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mistar.problem.constraints.base import Constraint, Integers, Mask, Past, as_ticks
from mistar.problem.constraints.transport import waiting_arcs
from mistar.problem.constraints.waits import Waits
from mistar.problem.entries import Entries
from mistar.problem.errors import InputError
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import plain


@dataclass(frozen=True, eq=False)
class LongestWaits(Constraint):
    is_limited: Mask  # (operations,)
    times: Integers  # (operations,)
    LABEL = "longest waits"
    TIMES = ("times",)
    SEES_BEGUN = True

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> LongestWaits | None:
        if not (given := stated.step_times[cls.LABEL]):
            return None
        for key, longest in given.items():
            if (wait := stated.step_times[Waits.LABEL].get(key, 0)) > longest:
                raise InputError(
                    f"{shop.describe(shop.operation_index[key])} has a wait of {plain(wait)}, "
                    f"which is more than its longest wait of {plain(longest)}"
                )
        scale, times = as_ticks(given.get(key, 0) for key in shop.operation_index)
        return cls(scale, np.array([key in given for key in shop.operation_index]), times)

    def restate(self, shop: Routing, stated: Statement) -> None:
        keys, limited = list(shop.operation_index), np.flatnonzero(self.is_limited)
        stated.step_times[self.LABEL] = {
            keys[at]: shop.exact_time(self.times[at]) for at in limited
        }

    @property
    def label(self) -> str | None:
        return self.LABEL if self.is_limited.any() else None

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        """One that had run out by a replan can no longer be kept."""
        for first, second in waiting_arcs(shop, entries):
            latest = first.end + shop.exact_time(self.times[first.operation])
            has_run_out = first.has_begun and latest < (first.replanned or 0)
            if self.is_limited[first.operation] and second.start > latest and not has_run_out:
                yield (
                    f"{second.label} starts at {shop.when(second.start)}, but the longest wait "
                    f"after {first.label} ends at {shop.when(latest)}"
                )

    def after(self, past: Past) -> LongestWaits:
        return replace(self, is_limited=self.is_limited[past.open], times=self.times[past.open])
