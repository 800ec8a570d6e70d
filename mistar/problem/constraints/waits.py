"""Clock time after an operation, before its successors may start. It holds no machine."""

from collections.abc import Iterator

from mistar.problem.constraints.base import Integers
from mistar.problem.constraints.step_times import StepTimes
from mistar.problem.entries import Entries
from mistar.problem.routing import Routing


class Waits(StepTimes):
    LABEL = "waits"

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        return iter(())  # A wait lengthens its arcs, and the precedences check those.

    def delay(self, longest: Integers) -> int:
        return sum(self.times.tolist())
