"""What `mistar inspect` shows: how a shop was understood, without solving it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mistar.io.atomic import require_writable, write_bytes
from mistar.io.console import show
from mistar.io.ledger.entries import (
    ASIDE,
    LEFT_OUT,
    SURE,
    ColumnEntry,
    Ledger,
    OpenQuestions,
    TableEntry,
)
from mistar.io.ledger.saving import mapping_text
from mistar.io.notices import listing, quoted
from mistar.io.options import ReadOptions
from mistar.io.reading import Reading, read_shop
from mistar.io.schedules.replan import counted
from mistar.io.schedules.summary import figure, shop_in_words
from mistar.io.shops.parts import having
from mistar.problem.constraints.calendars import Calendar
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance

_SAMPLE_OPERATIONS, _MOST_MACHINES, _MOST_OPTIONS = 8, 100, 4
_LEFT_OUT = {
    "unused": "left out",
    "plan": "left out, because it is a plan",
    "unmodelled": "left out, not modelled",
}


def inspect_and_save(path: Path, options: ReadOptions, target: Path | None) -> None:
    """The ledger is shown and saved even if it has questions, since a mapping can answer them."""
    if target is not None:
        if target.suffix.lower() != ".toml":
            raise InputError(f"{target}: a mapping's name must end in .toml")
        require_writable(target)
    try:
        reading = read_shop(path, options)
    except OpenQuestions as error:
        show(ledger_lines(error.ledger))
        _save(error.ledger, target)
        raise
    show(inspection(reading))
    _save(reading.ledger, target)


def _save(ledger: Ledger, target: Path | None) -> None:
    if target is None:
        return
    if target.exists() and not (ledger.mapping and target.samefile(ledger.mapping)):
        raise InputError(
            f"{target}: exists, and its answers would be lost; "
            f"keep them with --mapping {quoted(str(target))}, or choose another name"
        )
    write_bytes(target, mapping_text(ledger, target).encode(errors="replace"))
    show([f"\nwrote {target}"])


def inspection(reading: Reading) -> Iterator[str]:
    instance = reading.instance
    yield shop_in_words(instance)
    unit = f"times are in {instance.unit}" if instance.unit else "times name no unit"
    yield (
        f"{unit}; the objective is {instance.objective.name}"
        + (f"; the plan starts {instance.when(0)}" if instance.clock else "")
        + (f" in {instance.clock.timezone}" if instance.clock and instance.clock.timezone else "")
    )
    yield from ledger_lines(reading.ledger)
    yield "\nthe first operations"
    for operation in range(min(instance.num_operations, _SAMPLE_OPERATIONS)):
        yield f"  {_operation_line(instance, operation)}"
    yield "\nload per machine, if each operation were spread evenly over its machines"
    yield from _load_lines(instance)
    yield from _staff_lines(instance)


def ledger_lines(ledger: Ledger) -> Iterator[str]:
    for table in ledger.tables:
        yield from _table_lines(table)


def _table_lines(table: TableEntry) -> Iterator[str]:
    name = table.path.name + f", sheet {table.sheet!r}" * (table.sheet is not None)
    kind = _LEFT_OUT.get(table.kind, table.kind.replace("_", " "))
    remarks = [f"{table.num_rows:,} rows", *[f"as from {table.system}"] * bool(table.system)]
    remarks += [table.certainty] * (table.certainty not in (SURE, ASIDE))
    yield f"\n{table.label if table.is_derived else name}: {', '.join([kind, *remarks])}"
    if table.kind in LEFT_OUT and not table.questions:
        return
    lines = [
        (_title(each), _purpose(each), each.certainty, listing(each.samples))
        for each in table.columns
    ]
    widths = [min(max(map(len, each)), 40) for each in zip(*lines, strict=True)]
    for line in lines:
        yield "  " + "  ".join(map(str.ljust, line, widths)).rstrip()


def _title(column: ColumnEntry) -> str:
    return repr(column.header) if column.header else f"number {column.number}"


def _purpose(column: ColumnEntry) -> str:
    if column.role in (None, "unmodelled"):
        return "left out" + ", not modelled" * bool(column.role)
    if not column.unit or column.role in ("days", "weekday"):
        return str(column.role)
    return f"{column.role} ({'per ' + column.unit[:-1] if column.role == 'rate' else column.unit})"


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
        hours = _hours(instance, instance.calendars.on(machine))
        if instance.ovens and (capacity := instance.ovens.capacity(machine)):
            hours += f", in loads of up to {figure(float(capacity))}"
        yield f"  {name:{width}}  {loads[machine]:10.1f} from {counts[machine]:,} operations{hours}"
    if instance.num_machines > _MOST_MACHINES:
        yield f"  and {instance.num_machines - _MOST_MACHINES:,} more machines"


def _hours(instance: Instance, calendar: Calendar | None) -> str:
    if calendar is None:
        return ""
    if not calendar.period:
        return f", open {figure(instance.time(np.diff(calendar.spans).sum()))} in all"
    if calendar.is_open_for_ever:
        return f", always open from {instance.when(instance.exact_time(calendar.spans[-1, 0]))}"
    work, period = map(instance.time, (calendar.work_per_period, calendar.period))
    return f", open {figure(work)} of every {figure(period)}"


def _staff_lines(instance: Instance) -> Iterator[str]:
    if workers := instance.workers:
        yield "\nworkers"
        pairs = workers.option_operations[workers.pair_options], workers.pair_workers
        counts = np.bincount(np.unique(pairs, axis=1)[1], minlength=len(workers.names))
        for seat, calendar in enumerate(workers.hours[:_MOST_MACHINES]):
            able = counted(counts[workers.seat_workers[seat]], "operation")
            yield f"  {workers.seat_title(seat)}: can do {able}{_hours(instance, calendar)}"
    if tools := instance.tools:
        yield "\ntools"
        uses = np.bincount(tools.uses[:, 1], minlength=len(tools.names))
        for name, count, own in zip(tools.names[:_MOST_MACHINES], tools.counts, uses, strict=False):
            yield f"  {name}: {count} for {counted(own, 'operation')}"
