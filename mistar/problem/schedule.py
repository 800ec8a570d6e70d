"""A machine and a start time for every operation."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from mistar.problem.constraints.base import Mask
from mistar.problem.constraints.calendars import Calendar
from mistar.problem.constraints.progress import AS_PLANNED, Reports
from mistar.problem.constraints.started import Started
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import UNFIT, Score
from mistar.problem.passing import handovers, overdue
from mistar.problem.rows import Rows, team_of
from mistar.problem.rows import ScheduledOperation as ScheduledOperation
from mistar.problem.staffing import hours_of, releases_and_ends, work_of
from mistar.problem.times import exact
from mistar.problem.working import WorkingTime


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """A schedule of one instance. Users read `operations` and `makespan`; arrays hold ticks."""

    instance: Instance
    machines: Integers  # (operations,)
    starts: Integers  # (operations,)
    # Operations by start. Times alone cannot order those that take no time.
    order: Integers
    seats: Integers | None = None  # (operations, slots) or -1, in a shop with workers

    @classmethod
    def from_times(
        cls,
        instance: Instance,
        machines: Integers,
        starts: Integers,
        ranks: Integers | None = None,
        seats: Integers | None = None,
    ) -> Schedule:
        """Build a schedule. `ranks` orders operations that start and end together."""
        ranks = np.arange(len(starts)) if ranks is None else ranks
        if instance.workers and seats is None:
            seats = np.full(instance.workers.slots.shape, -1)
        unordered = cls(instance, machines, starts, ranks, seats)
        order = np.lexsort((ranks, ~unordered.has_begun, unordered.ends, starts))
        return cls(instance, machines, starts, order, seats)

    @classmethod
    def from_rows(cls, instance: Instance, rows: Iterable[ScheduledOperation]) -> Schedule:
        """Build a schedule from rows that have passed the checker."""
        rows = Rows.of(rows)
        times, has_begun = [exact(row.start) for row in rows], begun_in(instance, rows)
        is_replan = rows.now is not None or has_begun.any()
        facts = [rows.now or 0, *(exact(row.end) for row in rows)] if is_replan else []
        instance = instance.refined([*times, *facts, *filter(None, rows.begun.values())])
        machines, starts, ranks = np.zeros((3, len(rows)), dtype=np.int64)
        for rank, (row, time) in enumerate(zip(rows, times, strict=True)):
            operation = instance.operation_index[row.job, row.operation]
            machines[operation] = instance.machine_index[row.machine]
            starts[operation] = int(time * instance.ticks_per_unit)
            ranks[operation] = rank
        instance, seats = instance.without(Started), seats_in(instance, rows)
        if is_replan:
            instance = instance.having(_started(instance, rows, has_begun, machines, starts, ranks))
        # Precedences decide first, whatever the order of the rows.
        if instance.precedences.are_chains:
            ranks = ranks[np.lexsort((ranks, starts, instance.operation_jobs))]
        else:
            ranks *= len(rows)
            for operation in instance.precedences.order:
                for before in instance.precedences.predecessors[operation]:
                    if starts[before] == starts[operation]:
                        ranks[operation] = max(ranks[operation], ranks[before] + 1)
        if instance.started:
            ranks = np.where(has_begun, instance.started.ranks, ranks)
        return cls.from_times(
            instance, machines, starts, ranks, seats if instance.workers else None
        )

    @property
    def has_begun(self) -> Mask:
        """(operations,) by the moment of a replan."""
        started = self.instance.started
        return started.has_begun if started else np.zeros(len(self.starts), dtype=bool)

    @cached_property
    def _by_durations(self) -> tuple[Integers, Integers]:
        return releases_and_ends(self.instance, self.machines, self.starts, self.seats)

    @cached_property
    def ends(self) -> Integers:
        started, ends = self.instance.started, self._by_durations[1]
        return np.where(started.has_begun, started.ends, ends) if started else ends

    @cached_property
    def releases(self) -> Integers:
        """When each operation lets its workers go."""
        started, times = self.instance.started, self._by_durations[0]
        return np.where(started.has_begun, started.releases, times) if started else times

    @property
    def departures(self) -> Mask:
        """(operations,) the begun ones whose end does not follow from their duration."""
        return self.ends != self._by_durations[1]

    @cached_property
    def durations(self) -> Integers:
        """The working time of each operation, without its pauses."""
        durations = np.add(*work_of(self.instance, self.machines, self.seats))
        for operation in np.flatnonzero(self.departures).tolist() if self.instance.started else ():
            seats = None if self.seats is None else self.seats[operation]
            hours = WorkingTime(self.instance, self.machines[operation], seats)
            durations[operation] = hours.between(self.starts[operation], self.ends[operation])
        return durations

    @cached_property
    def leaders(self) -> Integers:
        """(operations,) the first operation of each one's load, or else itself."""
        leaders, ovens, firsts = np.arange(len(self.order)), self.instance.ovens, dict[tuple, int]()
        if ovens:
            is_baked = (ovens.capacities[self.machines] > 0) & (self.ends > self.starts)
            starts = np.where(self.has_begun, -1, self.starts)  # Lots are scanned one by one.
            places = np.column_stack([self.machines, starts, self.ends]).tolist()
            for operation in self.order[is_baked[self.order]].tolist():
                leaders[operation] = firsts.setdefault(tuple(places[operation]), operation)
        return leaders

    @property
    def is_leader(self) -> Mask:
        return self.leaders == np.arange(len(self.order))

    def oven_loads(self) -> list[list[int]]:
        """The operations of each, by start."""
        loads, ovens = defaultdict(list), self.instance.ovens
        for operation in self.order.tolist():
            if ovens and ovens.capacities[self.machines[operation]]:
                loads[int(self.leaders[operation])].append(operation)
        return list(loads.values())

    @cached_property
    def arrivals(self) -> Integers:
        """(arcs,) when the first pieces are at the next step."""
        shop, (before, after) = self.instance, self.instance.precedences.arcs.T
        times = self.ends[before]
        if shop.overlap:
            early = handovers(shop, self.machines, self.starts, self.ends, self.seats)
            times = np.where(shop.overlap.applies(before, after), early[before], times)
        if shop.transport:
            times = times + shop.transport.times[self.machines[before], self.machines[after]]
        return times + shop.waits[before]

    @property
    def job_ends(self) -> Integers:
        return np.maximum.reduceat(self.ends, self.instance.job_offsets[:-1])

    @cached_property
    def score(self) -> Score:
        pins = self.instance.pins
        if pins and (breach := pins.breach(np.where(self.has_begun, pins.starts, self.starts))):
            return Score(UNFIT + breach, 0, 0)
        if self.instance.has_flow and (breach := overdue(self.instance, self.starts, self.ends)):
            return Score(UNFIT + breach, 0, 0)
        return self.instance.objective.score(self.job_ends)

    @property
    def cost(self) -> int | float:
        """The value of its instance's objective."""
        return self.instance.objective.value(self.score.cost)

    def aiming_at(self, objective: str) -> Schedule:
        return replace(self, instance=self.instance.aiming_at(objective))

    @property
    def makespan_ticks(self) -> int:
        return int(self.ends.max())

    @property
    def makespan(self) -> int | float:
        """When the last operation ends, in the input's unit."""
        return self.instance.time(self.makespan_ticks)

    @property
    def operations(self) -> list[ScheduledOperation]:
        """The rows of the schedule, by start."""
        return self.rows(exactly=False)

    def rows(self, *, exactly: bool) -> Rows:
        """The rows by start, with times that are not whole as fractions or as floats."""
        instance = self.instance
        convert = instance.exact_time if exactly else instance.time
        names: list[tuple[str, str]] = list(instance.operation_index)
        machines, starts, ends = self.machines.tolist(), self.starts.tolist(), self.ends.tolist()
        held = self.holdings()
        rows = Rows(
            ScheduledOperation(
                names[operation][0],
                names[operation][1],
                instance.machine_names[machines[operation]],
                convert(starts[operation]),
                convert(ends[operation]),
                *held.get(operation, ()),
            )
            for operation in self.order.tolist()
        )
        if started := instance.started:
            rows.now = instance.exact_time(started.now)
            for operation in np.flatnonzero(started.has_begun).tolist():
                rows.begun[names[operation]] = instance.exact_time(started.left[operation])
        return rows

    def holdings(self) -> dict[int, tuple]:
        """By operation: its workers, its tools, and the workers' seats."""
        workers, tools = self.instance.workers, self.instance.tools
        found: dict[int, tuple] = (
            {at: ((), own) for at, own in tools.named.items()} if tools else {}
        )
        if workers and self.seats is not None:
            names = list(workers.seat_index)
            for operation, own in enumerate(np.sort(self.seats).tolist()):
                if team := [names[each] for each in own if each >= 0]:
                    people, numbers = zip(*team, strict=True)
                    found[operation] = people, found.get(operation, ((), ()))[1], numbers
        return found

    def seat_queues(self) -> dict[int, list[int]]:
        """The operations of each seat that has any, in order."""
        queues = defaultdict(list)
        for operation in self.order.tolist() if self.seats is not None else ():
            for seat in self.seats[operation].tolist() if self.seats is not None else ():
                queues[seat].append(operation)
        return {seat: queue for seat, queue in sorted(queues.items()) if seat >= 0}

    def hours(self, operation: int) -> Calendar | None:
        """When its machine is open and its workers are there."""
        seats = None if self.seats is None else self.seats[operation]
        return hours_of(self.instance, self.machines[operation], seats)

    def holders(self) -> Iterator[tuple[int, int, int]]:
        """Pairs that hold one worker or tool in turn, with when the first lets it go."""
        for queue in self.seat_queues().values():
            loads = dict.fromkeys(self.leaders[queue].tolist())
            yield from ((before, after, self.releases[before]) for before, after in pairwise(loads))
        if tools := self.instance.tools:
            held: dict[str, list[tuple[int, int]]] = defaultdict(list)
            counts = dict(zip(tools.names, tools.counts.tolist(), strict=True))
            for operation in self.order.tolist():
                for name in tools.named.get(operation, ()):
                    if len(held[name]) >= counts[name]:
                        end, before = heapq.heappop(held[name])
                        yield before, operation, end
                    heapq.heappush(held[name], (int(self.ends[operation]), operation))

    def queues(self) -> list[list[int]]:
        """Each machine's operations, in processing order."""
        queues: list[list[int]] = [[] for _ in self.instance.machine_names]
        order = self.order
        if self.instance.started:  # whose work may overlap, and then counts by its end
            keys = np.where(self.has_begun, self.ends, np.iinfo(np.int64).max)
            order = order[np.argsort(keys[order], kind="stable")]
        for operation in order.tolist():
            queues[self.machines[operation]].append(operation)
        return queues

    def setup_durations(self) -> Integers:
        """The ticks of setup in front of each operation."""
        durations = np.zeros(len(self.order), dtype=np.int64)
        if setups := self.instance.setups:
            for machine, queue in enumerate(self.queues()):
                for previous, operation in zip([None, *queue], queue, strict=False):
                    durations[operation] = setups.between(machine, previous, operation)
        return durations * self.is_leader

    def causes(self) -> Integers:
        """For each operation, the one that holds it up, or -1."""
        instance, queued = self.instance, np.full(len(self.order), -1)
        for queue in self.queues():
            queued[queue[1:]] = queue[:-1]
        queued = queued[self.leaders]
        free = instance.calendars.finishes(self.machines, self.ends[queued], self.setup_durations())
        ready = np.where(queued < 0, -1, free).tolist()
        causes, arcs = queued.tolist(), instance.precedences.arcs.tolist()
        is_fed = np.zeros(len(causes), dtype=bool)  # by a step that it overlaps
        for (before, after), waited in zip(arcs, self.arrivals.tolist(), strict=True):
            if instance.overlapping(before, after):
                is_fed[after] = self.starts[before] < self.starts[after] > ready[after]
                waited = self.starts[after] if is_fed[after] else waited
            if (waited, before) > (ready[after], causes[after]):
                ready[after], causes[after] = waited, before
        for before, after, release in self.holders():
            if release > ready[after]:
                ready[after], causes[after] = int(release), before
        for load in self.oven_loads():  # It waits for the last of its lots.
            last = max(load, key=ready.__getitem__)
            for operation in load:
                ready[operation], causes[operation] = ready[last], causes[last]
        # An operation that then had to wait for its machine to open is still held up.
        reopenings = {(machine, end) for machine, _, end in instance.downtime.tolist()}
        reopened = [
            pair in reopenings
            for pair in zip(self.machines.tolist(), self.starts.tolist(), strict=True)
        ]
        shifted = instance.calendars.of_machine[self.machines] >= 0
        shifted |= bool(instance.workers and any(instance.workers.hours))
        shifted &= instance.operation_releases <= ready
        is_held = (self.starts <= ready) | reopened | shifted
        # Begun work may overlap what it follows, and a chain through that could be a circle.
        return np.where(is_held & (is_fed | (self.releases[causes] <= self.starts)), causes, -1)

    def overrun(self) -> str | None:
        """Say which operation, if any, was left without a shift."""
        closings = self.instance.calendars.closings(self.instance.horizon)[self.machines]
        for operation in range(len(closings)) if self.instance.workers else ():
            if (hours := self.hours(operation)) and not hours.period:
                is_late = (
                    max(self.starts[operation] + 1, self.releases[operation]) > hours.spans[-1, 1]
                )
                closings[operation] *= not is_late
        if not len(over := np.flatnonzero(np.maximum(self.starts + 1, self.ends) > closings)):
            return None
        return (
            f"{self.instance.describe(over[self.starts[over].argmin()])} is left over; add shifts"
        )

    def critical_path(self) -> list[int]:
        """The chain of operations, each held up by the one before, that ends last."""
        causes, path = self.causes(), [int(self.order[np.argmax(self.ends[self.order])])]
        while causes[path[-1]] >= 0 and len(path) < len(causes):
            path.append(int(causes[path[-1]]))
        return path[::-1]

    def __repr__(self) -> str:
        return f"Schedule({len(self.order)} operations, makespan {self.makespan})"


def seats_in(instance: Instance, rows: Iterable[ScheduledOperation]) -> Integers:
    """(operations, slots) or -1. Rows and workers that the shop lacks are passed over."""
    workers = instance.workers
    seats = np.full(workers.slots.shape if workers else (instance.num_operations, 1), -1)
    for row in rows if workers else ():
        assert workers is not None
        if (operation := instance.operation_index.get((row[0], row[1]))) is not None:
            # Of a crew that has shrunk or whose seat is not named, any will do.
            team = [each for each in team_of(row, workers.sizes) if each[0] in workers.sizes]
            own = [workers.seat_index.get(each, workers.seat_index[each[0], 1]) for each in team]
            seats[operation, : len(own)] = own[: len(seats[operation])]
    return seats


def begun_releases(
    instance: Instance, machines: Integers, starts: Integers, ends: Integers, seats: Integers
) -> Integers:
    """Begun work holds its workers to its real end, unless they only set it up."""
    if not (workers := instance.workers):
        return ends.copy()
    set_up = releases_and_ends(instance, machines, starts, seats)[0]
    return np.where(workers.is_for_setup, np.minimum(set_up, ends), ends)


def begun_in(instance: Instance, rows: Rows) -> Mask:
    """(operations,) the facts among a plan's rows. The shop's reports beat the plan's word."""
    has_begun, reports = np.zeros(instance.num_operations, dtype=bool), instance.parts.get(Reports)
    for job, name, _, start, _ in rows if rows.now is not None else ():
        if (key := (str(job), str(name))) in instance.operation_index:
            has_begun[instance.operation_index[key]] = rows.has_begun(key, exact(start))
    if reports:
        followed = instance.precedences.with_earlier(has_begun & reports.says(AS_PLANNED))
        return followed | reports.begun(instance)
    return has_begun


def _started(
    instance: Instance,
    rows: Rows,
    has_begun: Mask,
    machines: Integers,
    starts: Integers,
    ranks: Integers,
) -> Started:
    scale, (ends, left) = instance.ticks_per_unit, np.zeros((2, len(rows)), dtype=np.int64)
    now = starts[~has_begun].min(initial=starts.max()) if rows.now is None else rows.now * scale
    for operation in np.flatnonzero(has_begun).tolist():
        row = rows[ranks[operation]]
        ends[operation] = int(exact(row.end) * scale)
        if (stated := rows.begun.get((row.job, row.operation))) is not None:
            left[operation] = int(stated * scale)
        elif ends[operation] > now:
            hours = WorkingTime(instance, machines[operation])
            left[operation] = hours.between(int(now), ends[operation])
    moment, seats = np.array([int(now)]), seats_in(instance, rows)
    held = seats, begun_releases(instance, machines, starts, ends, seats)
    return Started(scale, moment, has_begun, machines, starts, ends, left, ranks.copy(), *held)
