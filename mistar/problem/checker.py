"""The independent judge of schedules: plain Python on names, sharing no code with the solvers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule, ScheduledOperation
from mistar.problem.times import Exact, exact, plain


class _Entry(NamedTuple):
    operation: int
    machine: int | None
    start: Exact
    end: Exact
    label: str


def check(
    instance: Instance, schedule: Schedule | Iterable[ScheduledOperation], *, partial: bool = False
) -> list[str]:
    """Return one sentence per violation: none if feasible. `partial` lets operations be missing."""
    rows = schedule.rows(exactly=True) if isinstance(schedule, Schedule) else schedule
    violations = []
    entries: dict[int, _Entry] = {}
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
            violations += _own_violations(instance, entries[operation], machine)
    for (job, name), operation in instance.operation_index.items():
        if operation not in entries and not partial:
            violations.append(f"job {job!r} operation {name!r} is missing")
    return [
        *violations,
        *_job_violations(instance, entries),
        *_machine_violations(instance, entries),
        *_downtime_violations(instance, entries),
    ]


def _own_violations(instance: Instance, entry: _Entry, machine: str) -> Iterator[str]:
    options = instance.options(entry.operation)
    if entry.machine is None or entry.machine not in options:
        yield f"{entry.label} cannot run on machine {machine!r}"
    elif entry.end - entry.start != instance.exact_time(options[entry.machine]):
        yield (
            f"{entry.label} takes {instance.time(options[entry.machine])} on machine {machine!r}, "
            f"but runs {_span(entry)}"
        )
    release = instance.exact_time(instance.releases[instance.operation_jobs[entry.operation]])
    if entry.start < release:
        limit = f"its job's release at {plain(release)}" if release else "time 0"
        yield f"{entry.label} starts at {plain(entry.start)}, before {limit}"


def _job_violations(instance: Instance, entries: dict[int, _Entry]) -> Iterator[str]:
    for operations in instance.job_operations():
        for first, second in pairwise(entries[index] for index in operations if index in entries):
            if second.start < first.end:
                yield (
                    f"{second.label} starts at {plain(second.start)}, before operation "
                    f"{instance.operation_names[first.operation]!r} ends at {plain(first.end)}"
                )


def _machine_violations(instance: Instance, entries: dict[int, _Entry]) -> Iterator[str]:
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
                    f"{place}, {second.label} ({_span(second)}) overlaps "
                    f"{latest.label} ({_span(latest)})"
                )
            elif instance.setups:
                ticks = instance.setups.between(machine, first.operation, second.operation)
                if second.start - first.end < instance.exact_time(ticks):
                    yield (
                        f"{place}, the setup from {first.label} to {second.label} takes "
                        f"{instance.time(ticks)}, but the gap is {plain(second.start - first.end)}"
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
                    f"{entry.label} ({_span(entry)}) overlaps the downtime of machine "
                    f"{instance.machine_names[entry.machine]!r} from {plain(start)} to {plain(end)}"
                )


def _span(entry: _Entry) -> str:
    return f"from {plain(entry.start)} to {plain(entry.end)}"
