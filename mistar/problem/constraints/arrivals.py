"""What begun work still asks of its successors, where more than one earliest start says it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mistar.problem.constraints.base import Constraint, Integers, Mask, Past
from mistar.problem.constraints.longest_waits import LongestWaits
from mistar.problem.constraints.overlap import Overlap
from mistar.problem.constraints.precedences import Precedences
from mistar.problem.constraints.transport import Transport
from mistar.problem.constraints.waits import Waits
from mistar.problem.entries import Entries
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement


@dataclass(frozen=True, eq=False)
class Arrivals(Constraint):
    """A part of the shop of a replan's waiting work. Arrays are by arc from begun work."""

    operations: Integers  # ascending
    machines: Integers  # from which they come
    firsts: Integers  # when their first pieces leave
    lasts: Integers
    shares: Integers  # (arcs, 2) of an overlap
    is_limited: Mask
    deadlines: Integers  # by a longest wait
    has_run_out: Mask
    LABEL = "begun predecessors"
    TIMES = ("firsts", "lasts", "deadlines")

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> None:
        return None

    @classmethod
    def since(cls, shop: Routing, past: Past) -> Arrivals | None:
        arcs, overlap = shop.parts[Precedences].arcs, shop.parts.get(Overlap)
        longest = shop.parts.get(LongestWaits)
        is_own = ~past.open[arcs[:, 0]] & past.open[arcs[:, 1]]
        if not is_own.any() or not (overlap or longest or Transport in shop.parts):
            return None
        before, after = arcs[is_own].T
        shares, is_limited = np.tile([0, 1], (len(before), 1)), np.zeros(len(before), dtype=bool)
        if overlap:
            shares = np.where(
                overlap.applies(before, after)[:, None], overlap.shares[before], shares
            )
        is_limited = longest.is_limited[before] if longest else is_limited
        deadlines = past.ends[before] + (longest.times[before] if longest else 0)
        return cls(
            *(shop.ticks_per_unit, (past.open.cumsum() - 1)[after], past.machines[before]),
            *(past.passed[is_own], past.ends[before] + shop.parts[Waits].times[before], shares),
            *(is_limited, deadlines, is_limited & (deadlines < past.now)),
        )

    def restate(self, shop: Routing, stated: Statement) -> None:
        """It is worked out anew with each replan."""

    @property
    def label(self) -> None:
        return None

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        return iter(())  # The whole plan is checked, with the begun work itself.

    def delay(self, longest: Integers) -> int:
        return max(int(self.lasts.max()), 0)
