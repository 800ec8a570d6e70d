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
    has_begun: bool = False  # by the moment of a replan, which makes it a fact
    team: tuple[tuple[str, int], ...] = ()  # each worker, with the seat's number or 0
    tools: tuple[str, ...] = ()
    is_attended: bool = False  # It needs workers on its machine, and they check its times.
    joins: int | None = None  # the first operation of its load, if that is another
    replanned: Exact | None = None  # the moment of the replan

    def span(self, shop: Routing) -> str:
        return f"from {shop.when(self.start)} to {shop.when(self.end)}"


Entries = dict[int, Entry]  # by operation


def queues_of(entries: Entries) -> dict[int, list[Entry]]:
    """Of a machine's begun work only the last counts, and it comes first. A load counts once."""
    queues = defaultdict(list)
    # The sorts are stable, so operations that take no time keep the order of their rows.
    begun = [entry for entry in entries.values() if entry.has_begun]
    for entry in sorted(begun, key=lambda entry: (entry.end, entry.start)):
        if entry.machine is not None:
            queues[entry.machine] = [entry]
    for entry in sorted(entries.values(), key=lambda entry: (entry.start, entry.end)):
        if entry.machine is not None and not entry.has_begun and entry.joins is None:
            queues[entry.machine].append(entry)
    return queues
