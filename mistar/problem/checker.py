"""The independent judge of schedules: plain Python on names, sharing no code with the solvers."""

from collections.abc import Iterable, Iterator

from mistar.problem.counting import miscounting
from mistar.problem.entries import Entries, Entry, queues_of
from mistar.problem.instance import Instance, require_instance
from mistar.problem.schedule import Schedule, ScheduledOperation
from mistar.problem.times import exact


def check(
    instance: Instance, schedule: Schedule | Iterable[ScheduledOperation], *, partial: bool = False
) -> list[str]:
    """Return one sentence per violation: none if feasible. `partial` lets operations be missing."""
    require_instance(instance, "check")
    schedule = getattr(schedule, "schedule", schedule)  # of a result
    rows = schedule.rows(exactly=True) if isinstance(schedule, Schedule) else schedule
    if not isinstance(schedule, Schedule):
        rows = list(rows)
        if miscount := miscounting(instance, rows):
            return [miscount]
    violations = []
    entries: Entries = {}
    for job, name, machine, start, end in rows:
        label = f"job {job!r} operation {name!r}"
        operation = instance.operation_index.get((str(job), str(name)))
        if operation is None:
            violations.append(f"{label} is not in the shop")
        elif operation in entries:
            violations.append(f"{label} is scheduled more than once")
        else:
            machine_idx = instance.machine_index.get(str(machine))
            entries[operation] = Entry(operation, machine_idx, exact(start), exact(end), label)
            violations += _own_violations(instance, entries[operation], machine)
    for (job, name), operation in instance.operation_index.items():
        if operation not in entries and not partial:
            violations.append(f"job {job!r} operation {name!r} is missing")
    for constraint in instance.parts.values():
        violations += constraint.violations(instance, entries)
    return [*violations, *_overlaps(instance, entries)]


def _own_violations(instance: Instance, entry: Entry, machine: str) -> Iterator[str]:
    """With shifts, the calendars check the duration."""
    options = instance.options(entry.operation)
    if entry.machine is None or entry.machine not in options:
        yield f"{entry.label} cannot run on machine {machine!r}"
    elif not instance.calendars.on(entry.machine) and (
        entry.end - entry.start != instance.exact_time(options[entry.machine])
    ):
        yield (
            f"{entry.label} takes {instance.time(options[entry.machine])} on machine {machine!r}, "
            f"but runs {entry.span(instance)}"
        )


def _overlaps(instance: Instance, entries: Entries) -> Iterator[str]:
    for machine, (latest, *others) in queues_of(entries).items():
        for entry in others:
            if entry.start < latest.end:
                yield (
                    f"on machine {instance.machine_names[machine]!r}, {entry.label} "
                    f"({entry.span(instance)}) overlaps {latest.label} ({latest.span(instance)})"
                )
            if entry.end > latest.end:
                latest = entry
