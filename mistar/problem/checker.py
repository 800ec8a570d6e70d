"""The independent judge of schedules: plain Python on names, sharing no code with the solvers."""

from collections.abc import Iterable, Iterator
from os import PathLike

from mistar.problem.constraints.worker_checks import pairs_at
from mistar.problem.counting import miscounting
from mistar.problem.entries import Entries, Entry, queues_of
from mistar.problem.errors import InputError
from mistar.problem.fact_checks import fact_violations
from mistar.problem.instance import Instance, require_instance
from mistar.problem.rows import Rows, ScheduledOperation, team_of
from mistar.problem.schedule import Schedule, begun_in
from mistar.problem.times import exact


def check(
    instance: Instance, schedule: Schedule | Iterable[ScheduledOperation], *, partial: bool = False
) -> list[str]:
    """Return one sentence per violation: none if feasible. `partial` lets operations be missing.

    Work that had begun when the schedule was replanned is a fact, and breaks no rule.
    """
    require_instance(instance, "check")
    if isinstance(schedule, str | PathLike):
        raise InputError("check takes a result or rows; read a file with read_schedule")
    schedule = getattr(schedule, "schedule", schedule)  # of a result
    rows = schedule.rows(exactly=True) if isinstance(schedule, Schedule) else Rows.of(schedule)
    if not isinstance(schedule, Schedule) and (miscount := miscounting(instance, rows)):
        return [miscount]
    violations, has_begun = [], begun_in(instance, rows).tolist()
    entries: Entries = {}
    workers = instance.workers
    for row in rows:
        job, name, machine, start, end = row
        label = f"job {job!r} operation {name!r}"
        operation = instance.operation_index.get((str(job), str(name)))
        if operation is None:
            violations.append(f"{label} is not in the shop")
        elif operation in entries:
            violations.append(f"{label} is scheduled more than once")
        else:
            place = instance.machine_index.get(str(machine)), exact(start), exact(end)
            entries[operation] = Entry(operation, *place, label, has_begun[operation])
            if rows.now is not None:
                entries[operation] = entries[operation]._replace(replanned=rows.now)
            if workers or instance.tools:
                entries[operation] = _staffed(instance, entries[operation], row)
            if not has_begun[operation]:
                violations += _own_violations(instance, entries[operation], machine)
    for (job, name), operation in instance.operation_index.items():
        if operation not in entries and not partial:
            violations.append(f"job {job!r} operation {name!r} is missing")
    entries = instance.ovens.with_loads(entries) if instance.ovens else entries
    waiting = {operation: entry for operation, entry in entries.items() if not entry.has_begun}
    for constraint in instance.parts.values():
        violations += constraint.violations(instance, entries if constraint.SEES_BEGUN else waiting)
    return [*violations, *fact_violations(instance, entries, rows), *_overlaps(instance, entries)]


def _staffed(instance: Instance, entry: Entry, row: object) -> Entry:
    workers, tools = instance.workers, tuple(map(str, getattr(row, "tools", ())))
    if not workers:
        return entry._replace(tools=tools)
    is_attended = bool(pairs_at(instance, workers, entry))
    return entry._replace(team=team_of(row, workers.sizes), tools=tools, is_attended=is_attended)


def _own_violations(instance: Instance, entry: Entry, machine: str) -> Iterator[str]:
    """With shifts, the calendars check the duration, and with workers those do."""
    options = instance.options(entry.operation)
    if entry.machine is None or entry.machine not in options:
        yield f"{entry.label} cannot run on machine {machine!r}"
    elif not (entry.is_attended or instance.calendars.on(entry.machine)) and (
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
