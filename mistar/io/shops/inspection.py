"""What `mistar inspect` shows: how a shop was understood, without solving it."""

from collections.abc import Iterator

import numpy as np

from mistar.io.cells.tables import Table
from mistar.io.reading import Reading
from mistar.io.schedules.summary import figure, shop_in_words
from mistar.io.shops.parts import having
from mistar.problem.instance import Instance

_SAMPLE_OPERATIONS, _MOST_MACHINES, _MOST_OPTIONS = 8, 100, 4
_LEFT_OUT = {
    "unused": "left out",
    "plan": "left out, because it is a plan",
    "unmodelled": "left out, not modelled",
    "joined": "joined into the operations",
}


def inspection(reading: Reading) -> Iterator[str]:
    instance = reading.instance
    yield shop_in_words(instance)
    unit = f"times are in {instance.unit}" if instance.unit else "times name no unit"
    yield f"{unit}; the objective is {instance.objective.name}" + (
        f"; the plan starts {instance.when(0)}" if instance.clock else ""
    )
    for table in reading.tables:
        yield from _table_lines(table)
    yield "\nthe first operations"
    for operation in range(min(instance.num_operations, _SAMPLE_OPERATIONS)):
        yield f"  {_operation_line(instance, operation)}"
    yield "\nload per machine, if each operation were spread evenly over its machines"
    yield from _load_lines(instance)


def _table_lines(table: Table) -> Iterator[str]:
    name = table.path.name + f", sheet {table.sheet.name!r}" * (table.sheet.name is not None)
    yield f"\n{name}: {_LEFT_OUT.get(table.kind, table.kind)}, {len(table.rows):,} rows"
    if table.kind in _LEFT_OUT:
        return
    columns = sorted({*table.used, *table.unclaimed()})
    width = min(max(len(table.title(index)) for index in columns), 40)
    for index in columns:
        meaning = table.meanings[index]
        purpose = table.used.get(index) or (
            "left out, not modelled" if meaning.role == "unmodelled" else "left out"
        )
        unit = (
            f" ({'per ' + meaning.unit[:-1] if purpose == 'rate' else meaning.unit})"
            if meaning.unit and index in table.used and purpose != "days"
            else ""
        )
        yield f"  {table.title(index):{width}}  {purpose}{unit}"


def _operation_line(instance: Instance, operation: int) -> str:
    job = instance.operation_jobs[operation]
    options = [
        f"{instance.machine_names[machine]} {figure(instance.time(ticks))}"
        for machine, ticks in instance.options(operation).items()
    ]
    parts = [
        " or ".join(options[:_MOST_OPTIONS])
        + f" or {len(options) - _MOST_OPTIONS} more" * (len(options) > _MOST_OPTIONS)
    ]
    parts += [each for part in having("remarks") for each in part.remarks(instance, operation)]
    return f"{instance.job_names[job]} {instance.operation_names[operation]}: {'; '.join(parts)}"


def _load_lines(instance: Instance) -> Iterator[str]:
    shares = (
        instance.option_durations
        / np.diff(instance.option_offsets)[instance.option_operations]
        / instance.ticks_per_unit
    )
    loads = np.bincount(instance.option_machines, shares, instance.num_machines)
    counts = np.bincount(instance.option_machines, minlength=instance.num_machines)
    width = min(max(map(len, instance.machine_names)), 40)
    for machine, name in enumerate(instance.machine_names[:_MOST_MACHINES]):
        calendar, hours = instance.calendars.on(machine), ""
        if calendar and calendar.period:
            hours = (
                f", open {figure(instance.time(calendar.work_per_period))} of every "
                f"{figure(instance.time(calendar.period))}"
            )
        elif calendar:
            hours = f", open {figure(instance.time(np.diff(calendar.spans).sum()))} in all"
        yield f"  {name:{width}}  {loads[machine]:10.1f} from {counts[machine]:,} operations{hours}"
    if instance.num_machines > _MOST_MACHINES:
        yield f"  and {instance.num_machines - _MOST_MACHINES:,} more machines"
