"""An order's time from its release to its end, split by what it went to. All in ticks."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mistar.advice.holders import Holders, Lack
from mistar.plots.shapes import setup_pieces
from mistar.problem.constraints.materials import Materials
from mistar.problem.constraints.releases import Releases
from mistar.problem.schedule import Schedule
from mistar.problem.working import WorkingTime

WORK, QUEUE, CLOSED, CHANGEOVER, WAIT = "work", "queue", "closed", "changeover", "wait"
DOWNTIME, MATERIAL, PIN, IDLE = "downtime", "material", "pin", "idle"
TRANSPORT, LOAD, LONGEST_WAIT = "transport", "load", "longest wait"


class Stretch(NamedTuple):
    cause: str
    start: int
    end: int
    operation: int  # of the chain
    behind: int = -1  # the operation that is in its way
    missing: str | None = None  # the worker or tool


def _holds(spans: list[list[int]], moment: int) -> bool:
    place = bisect_right(spans, [moment, 2**63]) - 1
    return place >= 0 and moment < spans[place][1]


def _lack_at(lacks: list[Lack], moment: int, *, may_be_ahead: bool) -> Lack | None:
    """A worker or a tool may also be kept for other work that comes first."""
    found = [each for each in lacks if each.start <= moment < each.end]
    found += [each for each in lacks * may_be_ahead if moment < each.start]
    return next(iter(found), None)


class Timeline:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._shop = schedule, schedule.instance
        self._starts, self._ends = schedule.starts.tolist(), schedule.ends.tolist()
        self._holders = Holders(schedule)

    @cached_property
    def _queues(self) -> list[list[int]]:
        return self._schedule.queues()

    @cached_property
    def _setups(self) -> dict[int, list[list[int]]]:
        return setup_pieces(self._schedule)

    @cached_property
    def _arrivals(self) -> dict[tuple[int, ...], int]:
        arcs = map(tuple, self._shop.precedences.arcs.tolist())
        return dict(zip(arcs, self._schedule.arrivals.tolist(), strict=True))

    def _way(self, before: int, after: int) -> int:
        transport, machines = self._shop.transport, self._schedule.machines
        return transport.times[machines[before], machines[after]] if transport else 0

    def last_of(self, job: int) -> int:
        order = self._schedule.order
        own = order[self._shop.operation_jobs[order] == job].tolist()
        return max(reversed(own), key=self._ends.__getitem__)

    def of(self, job: int) -> list[Stretch]:
        """Back from its end, always to the predecessor that let the next step go last."""
        shop, operation = self._shop, self.last_of(job)
        release, until = int(shop.objective.entered[job]), self._ends[operation]
        found: list[Stretch] = []
        while until > release:
            earlier = shop.precedences.predecessors[operation]
            arrivals = {each: self._arrivals[each, operation] for each in earlier}
            before = max(earlier, key=arrivals.__getitem__, default=-1)
            start = min(max(self._starts[operation], release), until)
            ended = min(max(self._ends[before], release), start) if earlier else release
            way = int(self._way(before, operation)) if earlier else 0
            arrival = arrivals.get(before, release)
            if earlier and shop.overlapping(before, operation):
                ended = min(max(start - way - int(shop.waits[before]), release), ended)
                arrival = ended + way + int(shop.waits[before])
            waited, ready = (min(max(each, ended), start) for each in (arrival - way, arrival))
            found[:0] = [
                Stretch(WAIT, ended, waited, before),
                Stretch(TRANSPORT, waited, ready, before),
                *self._split(operation, ready, start, is_working=False),
                *self._split(operation, start, until, is_working=True),
            ]
            operation, until = before, ended
        merged: list[Stretch] = []
        for each in (each for each in found if each.end > each.start):
            if merged and merged[-1]._replace(start=each.start, end=each.end) == each:
                each = each._replace(start=merged.pop().start)
            merged.append(each)
        return merged

    def _split(
        self, operation: int, start: int, end: int, *, is_working: bool
    ) -> Iterator[Stretch]:
        shop, machine = self._shop, int(self._schedule.machines[operation])
        calendar, windows = shop.calendars.on(machine), WorkingTime(shop, machine).windows
        hours = calendar.pieces(start, end) if calendar else [[start, end]]
        leaders = self._schedule.leaders
        others = [
            each
            for each in self._queues[machine] * (not is_working)
            if leaders[each] != leaders[operation]
            and self._ends[each] > start
            and self._starts[each] <= end
        ]
        spans = [[self._starts[each], self._ends[each]] for each in others]
        own = [] if is_working else self._setups.get(int(leaders[operation]), [])
        supplied = max(
            int(each[operation])
            for each in (shop.parts[Materials].times, shop.parts[Releases].operations)
        )
        now = shop.started.now if shop.started else 0
        lacks = self._holders.lacks(operation, start, end)
        lacks = [each for each in lacks if each.behind < 0 or not is_working]
        edges = np.ravel(hours + windows + spans + own + [list(each[2:4]) for each in lacks])
        edges = np.array([start, end, supplied, now, *edges], int)
        for first, last in pairwise(np.unique(edges.clip(start, end)).tolist()):
            behind = next((each for each in others if self._ends[each] > first), -1)
            is_busy = behind >= 0 and (self._starts[behind] <= first or first >= now)
            if not is_working and first < supplied:
                cause = MATERIAL
            elif not _holds(hours, first):
                cause = CLOSED
            elif _holds(own, first):
                cause = CHANGEOVER
            elif _holds(windows, first):
                cause = DOWNTIME
            elif not (behind >= 0 and self._starts[behind] <= first) and (
                lack := _lack_at(
                    lacks, first, may_be_ahead=not (is_working or is_busy) and first >= now
                )
            ):
                yield Stretch(lack.cause, first, last, operation, lack.behind, lack.name)
                continue
            elif is_working:
                cause = WORK
            else:
                cause = QUEUE if is_busy else self._why_idle(operation, first, now, windows)
            yield Stretch(cause, first, last, operation, behind if cause == QUEUE else -1)

    def _why_idle(self, operation: int, moment: int, now: int, windows: list[list[int]]) -> str:
        shop = self._shop
        if moment < now:
            return IDLE
        if shop.pins and shop.pins.is_timed[operation]:
            return PIN
        if (self._schedule.leaders == self._schedule.leaders[operation]).sum() > 1:
            return LOAD
        if shop.longest_waits and shop.longest_waits.is_limited[operation]:
            return LONGEST_WAIT
        if any(moment < opens < self._starts[operation] for opens, _ in windows):
            return DOWNTIME  # It would not have ended before.
        is_split = shop.calendars.unpausable[operation] and shop.calendars.kinds
        return CLOSED if is_split else IDLE
