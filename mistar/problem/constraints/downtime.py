"""Windows in which a machine cannot work. No operation overlaps one or is split by one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mistar.problem.constraints.base import (
    Constraint,
    Integers,
    as_ticks,
    fields_of,
    joined,
    machine_of,
)
from mistar.problem.errors import InputError
from mistar.problem.times import exact_time, plain

if TYPE_CHECKING:
    from mistar.problem.instance import Instance


@dataclass(frozen=True, eq=False)
class Downtime(Constraint):
    machines: Integers  # (windows,) ascending
    spans: Integers  # (windows, 2) ascending within a machine, and never touching
    TIMES = ("spans",)

    @classmethod
    def of(cls, shop: Instance, windows: Iterable[Sequence[Any]]) -> Downtime:
        by_machine = defaultdict(list)
        for window in windows:
            machine, start, end = fields_of(window, "a downtime window", "machine, start, end")
            what = f"the downtime of machine {machine!r}"
            start, end = (
                exact_time(start, f"the start of {what}"),
                exact_time(end, f"the end of {what}"),
            )
            if end <= start:
                raise InputError(
                    f"{what} ends at {plain(end)}, not after its start at {plain(start)}"
                )
            by_machine[machine_of(machine, shop.machine_index, "a downtime window")].append(
                (start, end)
            )
        rows = [
            (machine, span)
            for machine in sorted(by_machine)
            for span in joined(by_machine[machine])
        ]
        scale, ticks = as_ticks(time for _, span in rows for time in span)
        return cls(
            scale, np.array([machine for machine, _ in rows], dtype=np.int64), ticks.reshape(-1, 2)
        )

    @property
    def label(self) -> str | None:
        return "downtime" if len(self.machines) else None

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
