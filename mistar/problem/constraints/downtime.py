"""Windows in which a machine cannot work. No operation overlaps one or is split by one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mistar.problem.constraints.base import (
    Constraint,
    Integers,
    as_ticks,
    joined,
)
from mistar.problem.entries import Entries
from mistar.problem.errors import InputError
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact, exact_time, plain


def checked_window(machine: str, start: Any, end: Any) -> tuple[str, Exact, Exact]:
    what = f"the downtime of machine {machine!r}"
    start, end = exact_time(start, f"the start of {what}"), exact_time(end, f"the end of {what}")
    if end <= start:
        raise InputError(f"{what} ends at {plain(end)}, not after its start at {plain(start)}")
    return machine, start, end


@dataclass(frozen=True, eq=False)
class Downtime(Constraint):
    machines: Integers  # (windows,) ascending
    spans: Integers  # (windows, 2) ascending within a machine, and never touching
    LABEL = "downtime"
    TIMES = ("spans",)

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Downtime:
        by_machine = defaultdict(list)
        for machine, start, end in stated.downtime:
            by_machine[shop.machine_index[machine]].append((start, end))
        rows = [
            (machine, span)
            for machine in sorted(by_machine)
            for span in joined(by_machine[machine])
        ]
        scale, ticks = as_ticks(time for _, span in rows for time in span)
        return cls(
            scale, np.array([machine for machine, _ in rows], dtype=np.int64), ticks.reshape(-1, 2)
        )

    def restate(self, shop: Routing, stated: Statement) -> None:
        stated.downtime = [
            (shop.machine_names[machine], shop.exact_time(start), shop.exact_time(end))
            for machine, (start, end) in zip(self.machines, self.spans, strict=True)
        ]

    @property
    def label(self) -> str | None:
        return self.LABEL if len(self.machines) else None

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        windows: dict[int | None, list[tuple[Exact, Exact]]] = defaultdict(list)
        for machine, (opens, closes) in zip(self.machines.tolist(), self.spans, strict=True):
            windows[machine].append((shop.exact_time(opens), shop.exact_time(closes)))
        for entry in entries.values():
            for start, end in windows.get(entry.machine, ()):
                if entry.machine is not None and entry.start < end and entry.end > start:
                    yield (
                        f"{entry.label} ({entry.span(shop)}) overlaps the downtime of machine "
                        f"{shop.machine_names[entry.machine]!r} "
                        f"from {shop.when(start)} to {shop.when(end)}"
                    )

    def delay(self, longest: Integers) -> int:
        return int(self.spans.max(initial=0))

    def widest_gaps(self, num_machines: int) -> Integers:
        """The longest gap before each machine's last window; no limit with fewer than two."""
        gaps = np.full(num_machines, np.iinfo(np.int64).max)
        for machine in np.flatnonzero(np.bincount(self.machines) > 1):
            starts, ends = self.spans[self.machines == machine].T
            gaps[machine] = max(starts[0], (starts[1:] - ends[:-1]).max())
        return gaps

    def cleared(self, machines: Integers, starts: Integers, ends: Integers) -> Integers:
        """The starts of some work, each moved behind the first window that the work overlaps."""
        closings = np.unique(self.spans[:, 1])
        # Ranks stand for times, so that one search serves all machines.
        keys = self.machines * (len(closings) + 1) + closings.searchsorted(self.spans[:, 1])
        wanted = machines * (len(closings) + 1) + closings.searchsorted(starts, side="right")
        window = keys.searchsorted(wanted).clip(max=len(keys) - 1)
        opens, closes = self.spans[window].T
        overlaps = (self.machines[window] == machines) & (starts < closes) & (ends > opens)
        return np.where(overlaps, closes, starts)
