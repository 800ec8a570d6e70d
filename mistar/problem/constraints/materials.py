"""A step's own earliest start, such as the day on which its material arrives."""

from collections.abc import Iterator

from mistar.problem.constraints.base import Integers
from mistar.problem.constraints.step_times import StepTimes
from mistar.problem.entries import Entries
from mistar.problem.routing import Routing


class Materials(StepTimes):
    LABEL = "material dates"

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        for entry in entries.values() if self.label else ():
            arrival = shop.exact_time(self.times[entry.operation])
            if arrival and entry.start < arrival:
                yield (
                    f"{entry.label} starts at {shop.when(entry.start)}, "
                    f"before its material is there at {shop.when(arrival)}"
                )

    def delay(self, longest: Integers) -> int:
        return int(self.times.max())
