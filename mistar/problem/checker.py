"""The independent judge of schedules: plain Python on names, sharing no code with the solvers."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from mistar.problem.constraints.calendars import Calendar
from mistar.problem.counting import miscounting
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule, ScheduledOperation
from mistar.problem.times import Exact, exact, plain


class _Entry(NamedTuple):
    operation: int
    machine: int | None
    start: Exact
    end: Exact
    label: str


class _OpenTime:
    """How long a machine is open between two moments."""

    def __init__(self, instance: Instance, calendar: Calendar) -> None:
        self._starts, self._ends = (
            [instance.exact_time(each) for each in side] for side in calendar.spans.T
        )
        self._totals = [
            0,
            *accumulate(end - start for start, end in zip(self._starts, self._ends, strict=True)),
        ]
        self._first, last = map(instance.exact_time, calendar.cycle)
        self._period = last - self._first
        self._per_period = self._listed(last) - self._listed(self._first)

    def _listed(self, time: Exact) -> Exact:
        count = bisect_right(self._starts, time)
        return self._totals[count] - max(self._ends[count - 1] - time, 0) if count else 0

    def _cycles(self, time: Exact) -> int:
        return max((time - self._first) // self._period, 0) if self._period else 0

    def _before(self, time: Exact) -> Exact:
        cycles = self._cycles(time)
        return self._listed(time - cycles * self._period) + cycles * self._per_period

    def between(self, start: Exact, end: Exact) -> Exact:
        return self._before(end) - self._before(start)

    def includes(self, time: Exact) -> bool:
        time -= self._cycles(time) * self._period
        count = bisect_right(self._starts, time)
        return count > 0 and time < self._ends[count - 1]


Hours = dict[int | None, _OpenTime]


def check(
    instance: Instance, schedule: Schedule | Iterable[ScheduledOperation], *, partial: bool = False
) -> list[str]:
    """Return one sentence per violation: none if feasible. `partial` lets operations be missing."""
    rows = schedule.rows(exactly=True) if isinstance(schedule, Schedule) else schedule
    if not isinstance(schedule, Schedule):
        rows = list(rows)
        if miscount := miscounting(instance, rows):
            return [miscount]
    violations = []
    entries: dict[int, _Entry] = {}
    kinds = [_OpenTime(instance, each) for each in instance.calendars.kinds]
    hours: Hours = {
        machine: kinds[kind]
        for machine, kind in enumerate(instance.calendars.of_machine)
        if kind >= 0
    }
    for job, name, machine, start, end in rows:
        label = f"job {job!r} operation {name!r}"
        operation = instance.operation_index.get((str(job), str(name)))
        if operation is None:
            violations.append(f"{label} is not in the shop")
        elif operation in entries:
            violations.append(f"{label} is scheduled more than once")
        else:
            machine_idx = instance.machine_index.get(str(machine))
            entries[operation] = _Entry(operation, machine_idx, exact(start), exact(end), label)
            violations += _own_violations(instance, entries[operation], machine, hours)
    for (job, name), operation in instance.operation_index.items():
        if operation not in entries and not partial:
            violations.append(f"job {job!r} operation {name!r} is missing")
    return [
        *violations,
        *_precedence_violations(instance, entries),
        *_machine_violations(instance, entries, hours),
        *_downtime_violations(instance, entries),
    ]


def _own_violations(instance: Instance, entry: _Entry, machine: str, hours: Hours) -> Iterator[str]:
    options = instance.options(entry.operation)
    if entry.machine is None or entry.machine not in options:
        yield f"{entry.label} cannot run on machine {machine!r}"
    elif entry.machine in hours:
        duration = instance.exact_time(options[entry.machine])
        yield from _shift_violations(instance, entry, machine, duration, hours[entry.machine])
    elif entry.end - entry.start != instance.exact_time(options[entry.machine]):
        yield (
            f"{entry.label} takes {instance.time(options[entry.machine])} on machine {machine!r}, "
            f"but runs {_span(instance, entry)}"
        )
    release = instance.exact_time(instance.operation_releases[entry.operation])
    if entry.start < release:
        opening = f"the plan's start at {instance.when(0)}" if instance.clock else "time 0"
        limit = f"its job's release at {instance.when(release)}" if release else opening
        yield f"{entry.label} starts at {instance.when(entry.start)}, before {limit}"


def _shift_violations(
    instance: Instance, entry: _Entry, machine: str, duration: Exact, hours: _OpenTime
) -> Iterator[str]:
    label, worked = entry.label, hours.between(entry.start, entry.end)
    # Less than any difference between these times and the calendar's.
    moment = Fraction(
        1, 2 * instance.ticks_per_unit * entry.start.denominator * entry.end.denominator
    )
    if not hours.includes(entry.start):
        yield f"{label} starts at {instance.when(entry.start)}, while machine {machine!r} is closed"
    elif worked != duration or entry.end < entry.start:
        yield (
            f"{label} takes {plain(duration)} on machine {machine!r}, but runs "
            f"{_span(instance, entry)}, in which the machine is open for {plain(worked)}"
        )
    elif entry.end > entry.start and not hours.includes(entry.end - moment):
        yield (
            f"{label} ends at {instance.when(entry.end)}, "
            f"but its work is done when machine {machine!r} closes"
        )
    elif instance.calendars.unpausable[entry.operation] and entry.end - entry.start != duration:
        yield (
            f"{label} may not pause, but machine {machine!r} closes while it runs "
            f"{_span(instance, entry)}"
        )


def _precedence_violations(instance: Instance, entries: dict[int, _Entry]) -> Iterator[str]:
    """A missing operation passes the demand of its latest predecessor on."""
    jobs, waits = instance.operation_jobs, instance.waits.tolist()
    standing_in: dict[int, _Entry] = {}
    for operation in instance.precedences.order:
        befores = instance.precedences.predecessors[operation]
        firsts = [
            found for each in befores if (found := entries.get(each) or standing_in.get(each))
        ]
        if (second := entries.get(operation)) is None:
            if firsts:
                standing_in[operation] = max(firsts, key=lambda entry: entry.end)
            continue
        for first in firsts:
            wait = instance.exact_time(waits[first.operation])
            if second.start < first.end + wait:
                own = jobs[first.operation] == jobs[operation]
                name = (
                    f"operation {instance.operation_names[first.operation]!r}"
                    if own
                    else first.label
                )
                name = f"the wait of {plain(wait)} after {name}" if wait else name
                yield (
                    f"{second.label} starts at {instance.when(second.start)}, "
                    f"before {name} ends at {instance.when(first.end + wait)}"
                )


def _machine_violations(
    instance: Instance, entries: dict[int, _Entry], hours: Hours
) -> Iterator[str]:
    queues = defaultdict(list)
    # The sort is stable, so operations that take no time keep the order of their rows.
    for entry in sorted(entries.values(), key=lambda entry: (entry.start, entry.end)):
        if entry.machine is not None:
            queues[entry.machine].append(entry)
    for machine, queue in queues.items():
        place = f"on machine {instance.machine_names[machine]!r}"
        latest = queue[0]
        for first, second in pairwise(queue):
            if second.start < latest.end:
                yield (
                    f"{place}, {second.label} ({_span(instance, second)}) overlaps "
                    f"{latest.label} ({_span(instance, latest)})"
                )
            elif instance.setups:
                ticks = instance.setups.between(machine, first.operation, second.operation)
                gap = second.start - first.end
                gap = hours[machine].between(first.end, second.start) if machine in hours else gap
                if gap < instance.exact_time(ticks):
                    yield (
                        f"{place}, the setup from {first.label} to {second.label} takes "
                        f"{instance.time(ticks)}, but the gap is {plain(gap)}"
                        + " of open time"
                        * (machine in hours)
                    )
            if second.end > latest.end:
                latest = second


def _downtime_violations(instance: Instance, entries: dict[int, _Entry]) -> Iterator[str]:
    windows: dict[int | None, list[tuple[Exact, Exact]]] = defaultdict(list)
    for machine, opens, closes in instance.downtime.tolist():
        windows[machine].append((instance.exact_time(opens), instance.exact_time(closes)))
    for entry in entries.values():
        for start, end in windows.get(entry.machine, ()):
            if entry.machine is not None and entry.start < end and entry.end > start:
                yield (
                    f"{entry.label} ({_span(instance, entry)}) overlaps the downtime of machine "
                    f"{instance.machine_names[entry.machine]!r} "
                    f"from {instance.when(start)} to {instance.when(end)}"
                )


def _span(instance: Instance, entry: _Entry) -> str:
    return f"from {instance.when(entry.start)} to {instance.when(entry.end)}"
