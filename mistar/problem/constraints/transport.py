"""Clock time from one machine to another. It adds to the wait."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mistar.problem import limits
from mistar.problem.constraints.base import Constraint, Integers, as_ticks
from mistar.problem.constraints.precedences import Precedences
from mistar.problem.constraints.waits import Waits
from mistar.problem.entries import Entries, Entry
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact, plain


@dataclass(frozen=True, eq=False)
class Transport(Constraint):
    times: Integers  # (machines, machines) from a row to a column
    LABEL = "transport"
    TIMES = ("times",)
    SEES_BEGUN = True

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Transport | None:
        if not any(stated.transport.values()):
            return None
        size = shop.num_machines
        limits.require_within(size**2, limits.MAX_SETUP_ENTRIES, "pairs of machines with transport")
        (scale, ticks), times = (
            as_ticks(stated.transport.values()),
            np.zeros((size, size), np.int64),
        )
        pairs = np.array([[shop.machine_index[name] for name in key] for key in stated.transport])
        times[*pairs.T] = ticks
        return cls(scale, times)

    def restate(self, shop: Routing, stated: Statement) -> None:
        names = shop.machine_names
        stated.transport = {
            (names[source], names[target]): shop.exact_time(self.times[source, target])
            for source, target in np.argwhere(self.times).tolist()
        }

    @property
    def label(self) -> str:
        return self.LABEL

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        for first, second in waiting_arcs(shop, entries):
            lag, way = lag_between(shop, first, second)
            is_short = first.end + lag - way <= second.start < first.end + lag
            if is_short and not shop.overlapping(first.operation, second.operation):
                source = shop.machine_names[first.machine or 0]
                yield (
                    f"{second.label} starts at {shop.when(second.start)}, but its transport from "
                    f"{source!r} takes {plain(way)}, until {shop.when(first.end + lag)}"
                )

    def delay(self, longest: Integers) -> int:
        return int(self.times.max()) * len(longest)


def waiting_arcs(shop: Routing, entries: Entries) -> Iterator[tuple[Entry, Entry]]:
    """For the checker: each operation that has not begun, with each of its predecessors."""
    for before, after in shop.parts[Precedences].arcs.tolist():
        if before in entries and after in entries and not entries[after].has_begun:
            yield entries[before], entries[after]


def lag_between(shop: Routing, first: Entry, second: Entry) -> tuple[Exact, Exact]:
    """The wait with the transport, and the transport alone."""
    transport, pair = shop.parts.get(Transport), (first.machine, second.machine)
    way = shop.exact_time(transport.times[pair]) if transport and None not in pair else 0
    return shop.exact_time(shop.parts[Waits].times[first.operation]) + way, way
