"""The people and tools that an operation lacks at some moment. All in ticks."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from mistar.problem.schedule import Schedule

WORKER, TOOL = "worker", "tool"


class Lack(NamedTuple):
    cause: str
    name: str
    start: int
    end: int
    behind: int = -1  # the operation that has it meanwhile, unless the worker is away


class Holders:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._shop = schedule, schedule.instance

    @cached_property
    def _queues(self) -> dict[int, list[int]]:
        return self._schedule.seat_queues()

    def lacks(self, operation: int, start: int, end: int) -> list[Lack]:
        """Those that reach into a span, the most telling first."""
        found = [*self._of_workers(operation, start, end), *self._of_tools(operation)]
        return [each for each in found if each.start < end and each.end > start]

    def _of_workers(self, operation: int, start: int, end: int) -> Iterator[Lack]:
        schedule, workers = self._schedule, self._shop.workers
        if not workers or schedule.seats is None:
            return
        end = min(end, int(schedule.releases[operation]))
        for seat in (each for each in schedule.seats[operation].tolist() if each >= 0):
            name, hours = workers.seat_name(seat)[0], workers.hours[seat]
            if hours and start < end:
                edges = [start, *(edge for each in hours.pieces(start, end) for edge in each), end]
                for span in zip(edges[::2], edges[1::2], strict=True):
                    yield Lack(WORKER, name, *span)
            for other in self._queues[seat][: self._queues[seat].index(operation)]:
                span = int(schedule.starts[other]), int(schedule.releases[other])
                yield Lack(WORKER, name, *span, other)

    def _of_tools(self, operation: int) -> Iterator[Lack]:
        """Whenever all copies are out."""
        schedule, tools = self._schedule, self._shop.tools
        for name in tools.named.get(operation, ()) if tools else ():
            assert tools is not None
            tool, out = tools.names.index(name), dict[int, None]()
            users = [each for each in tools.uses[tools.uses[:, 1] == tool, 0] if each != operation]
            events = [(int(schedule.starts[each]), 1, int(each)) for each in users]
            events += [(int(schedule.ends[each]), 2, int(each)) for each in users]
            since = 0
            for time, event, user in sorted(events):
                if len(out) >= tools.counts[tool]:
                    yield Lack(TOOL, name, since, time, next(iter(out)))
                since = time
                if event == 1:
                    out[user] = None
                else:
                    del out[user]
