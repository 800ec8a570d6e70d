"""A schedule's rows as the checker reads them: in exact times of the input's unit."""

from collections import defaultdict
from typing import NamedTuple

from mistar.problem.routing import Routing
from mistar.problem.times import Exact


class Entry(NamedTuple):
    operation: int
    machine: int | None  # None for one that the shop does not have
    start: Exact
    end: Exact
    label: str

    def span(self, shop: Routing) -> str:
        return f"from {shop.when(self.start)} to {shop.when(self.end)}"


Entries = dict[int, Entry]  # by operation


def queues_of(entries: Entries) -> dict[int, list[Entry]]:
    queues = defaultdict(list)
    # The sort is stable, so operations that take no time keep the order of their rows.
    for entry in sorted(entries.values(), key=lambda entry: (entry.start, entry.end)):
        if entry.machine is not None:
            queues[entry.machine].append(entry)
    return queues
