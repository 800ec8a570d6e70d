"""Reading a schedule back, also after someone has edited it in a spreadsheet."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from fractions import Fraction
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from mistar.io.cells.dates import given_date
from mistar.io.cells.json_values import expect, member, name_at, parse_json
from mistar.io.cells.sheets import Sheet, split_text, tidy
from mistar.io.cells.source import Source
from mistar.io.cells.surroundings import header_score
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import folded
from mistar.io.cells.workbooks import read_workbook
from mistar.io.notices import notice
from mistar.io.options import File, ReadOptions
from mistar.io.schedules.edits import START, is_as_sealed
from mistar.io.schedules.holdings import HELD, holding_in_json
from mistar.io.schedules.plan_tables import NAMES, TIMES, Plan, note_edited_people, plan_of_table
from mistar.io.schedules.record import Record
from mistar.io.schedules.writing import unguarded
from mistar.io.versions import require_known_version
from mistar.problem.clock import SECONDS, Clock, local, require_unit, require_zone
from mistar.problem.errors import InputError, located
from mistar.problem.instance import Instance
from mistar.problem.rows import Rows, ScheduledOperation
from mistar.problem.schedule import Schedule
from mistar.problem.times import Exact, exact, exact_time, plain

PlanSource = File | Record | Schedule | Iterable[ScheduledOperation]
_REPORT_DATA = re.compile(r'<script id="plan" type="application/json">(.*?)</script>', re.DOTALL)


def read_schedule(
    path: File,
    instance: Instance,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> Rows:
    """Read the rows of a JSON, CSV, xlsx or HTML schedule of `instance`. They are not checked."""
    plan = open_plan(
        Path(path),
        ReadOptions(encoding=encoding, decimal=decimal, dates=dates),
        instance.date_order,
    )
    known = [instance.job_names, instance.operation_names, instance.machine_names]
    matchers = [
        str if plan.from_csv is None else _matcher(each, from_csv=plan.from_csv) for each in known
    ]
    with located(path):
        convert = _converter(plan.origin, plan.unit, instance, plan.timezone)
        as_job, as_step, as_machine = matchers
        rows = Rows(
            ScheduledOperation(as_job(job), as_step(step), as_machine(on), start, end)
            for job, step, on, start, end in plan.rows
        )
        if plan.held:
            rows[:] = _with_holdings(rows, plan, instance)
        rows.now, rows.begun = plan.now, {rows[at][:2]: left for at, left in plan.begun.items()}
        return _converted(rows, convert, plan.unit, instance)


def _with_holdings(rows: Rows, plan: Plan, instance: Instance) -> Iterator[ScheduledOperation]:
    sizes = instance.workers.sizes if instance.workers else {}
    as_worker, as_tool = (
        str if plan.from_csv is None else _matcher(names, from_csv=plan.from_csv)
        for names in (sizes, instance.tools.names if instance.tools else ())
    )
    # As the chart and the lists print them, and in any capitals.
    titles = {folded(name): (name, 0) for name in sizes}
    if crews := instance.workers:
        titles = {
            folded(crews.seat_title(at)): own for own, at in crews.seat_index.items()
        } | titles
    for row, (workers, tools, seats) in zip(rows, plan.held, strict=True):
        names = list(map(as_worker, workers))
        for place, name in enumerate(names):
            if name not in sizes and folded(name) in titles:
                names[place], seat = titles[folded(name)]
                seats = [*seats, *[1] * len(names)][: len(names)]
                seats[place] = seat or seats[place]
        # Someone who replaces a crew in a spreadsheet leaves its seat behind.
        seats = [1 if sizes.get(name) == 1 else at for name, at in zip(names, seats, strict=False)]
        yield row._replace(workers=names, tools=list(map(as_tool, tools)), seats=seats)


def rows_of(instance: Instance, plan: PlanSource) -> Rows:
    """In this shop's times, though the plan's own may have had another start or unit."""
    if isinstance(plan, str | PathLike):
        return read_schedule(plan, instance)
    schedule = plan.schedule if isinstance(plan, Record) else plan
    if isinstance(schedule, Schedule):
        clock, unit = schedule.instance.clock, schedule.instance.unit
        origin, zone = (clock.origin, clock.timezone) if clock else (None, None)
        convert = _converter(origin, unit, instance, zone)
        return _converted(schedule.rows(exactly=True), convert, unit, instance)
    try:
        given = Rows.of(schedule)
        rows = list(map(_as_row, given))
    except (TypeError, ValueError):
        raise InputError(
            "a schedule is a Result, a file, or rows of job, operation, machine, start, end"
        ) from None
    return _converted(Rows(rows, given.now, given.begun), exact, None, instance)


def _as_row(row: Any) -> ScheduledOperation:
    job, step, on, start, end = row
    held = (getattr(row, key, ()) for key in HELD)
    return ScheduledOperation(str(job), str(step), str(on), start, end, *held)


def _factor(unit: str | None, instance: Instance) -> Exact:
    return exact(Fraction(SECONDS[unit], SECONDS[instance.unit])) if unit and instance.unit else 1


def _converted(
    rows: Rows, convert: Callable[[Any], Exact], unit: str | None, instance: Instance
) -> Rows:
    factor = _factor(unit, instance)
    return Rows(
        (row._replace(start=convert(row.start), end=convert(row.end)) for row in rows),
        None if rows.now is None else convert(rows.now),
        {
            key: left and _on_grid(exact(factor * left), instance)
            for key, left in rows.begun.items()
        },
    )


def _converter(
    origin: datetime | None, unit: str | None, instance: Instance, zone: str | None
) -> Callable[[Any], Exact]:
    clock = instance.clock
    factor = _factor(unit, instance)
    shift = clock.number(origin) if clock and origin else 0
    own = Clock(origin, unit, zone) if origin and unit else None

    def convert(time: Any) -> Exact:
        if own and clock and zone != clock.timezone:
            # The two count differently, so only the dates mean the same.
            time = time if isinstance(time, datetime) else own.moment(time)
            time = local(own.zoned(time), clock.timezone)
        if not isinstance(time, datetime):
            return _on_grid(exact(shift + factor * time), instance)
        if clock is None:
            raise InputError(
                "the plan has dates, but the shop has none; give its --start and --unit"
            )
        return clock.number(time)

    return convert


def open_plan(path: Path, options: ReadOptions, usual_order: str | None = None) -> Plan:
    source = Source(path, options.encoding)
    with located(path):
        if source.is_workbook:
            sheets = read_workbook(source.content)
            for _, cells in (row for sheet in sheets for row in sheet.rows[:20]):
                if cells[0] == "format_version" and len(cells) > 1:
                    require_known_version("schedule", cells[1])
        elif source.text.lstrip()[0] in "{[":
            return _from_json(path, source.text)
        elif source.text.lstrip()[0] == "<" and (report := _REPORT_DATA.search(source.text)):
            return _from_json(path, report[1])
        else:
            sheets = list(
                filter(None, [split_text(source.text, partial(header_score, options=options))])
            )
        tables = (Table(path, sheet, options) for sheet in sheets)
        for table in tables:
            if sum(table.has(role) for role in (*NAMES, *TIMES)) >= 4:
                lists = next((each for each in tables if each.name == "work lists"), None)
                plan = plan_of_table(table, lists, usual_order)
                for people in (each for each in tables if each.name == "people"):
                    note_edited_people(table, people)
                return plan._replace(now=_summary_now(sheets)) if plan.now is None else plan
        raise InputError(
            "is not a schedule: it needs the columns job, operation, machine, start and end"
        )


def _summary_now(sheets: list[Sheet]) -> Exact | None:
    """Older workbooks have it only there."""
    rows = (cells for sheet in sheets if sheet.name == "summary" for _, cells in sheet.rows)
    return next((exact_time(row[1], "now") for row in rows if row[0] == "now" and row[1:]), None)


def _from_json(path: Path, text: str) -> Plan:
    document = expect(parse_json(text), dict, "the file's top level")
    require_known_version("schedule", document.get("format_version", 1))
    require_unit(unit := document.get("unit"))
    require_zone(zone := document.get("timezone"))
    origin = document.get("origin")
    clock = (
        Clock(given_date(str(origin), "the origin", None, zone), unit, zone)
        if origin and unit
        else None
    )
    rows: list[list[Any]] = []
    for index, entry in enumerate(
        expect(member(document, "the JSON", "operations"), list, "operations")
    ):
        place = f"operations[{index}]"
        rows.append([name_at(entry, place, key) for key in NAMES])
        for key in TIMES:
            value = member(entry, place, key)
            with located(f"the {key} of {place}"):
                rows[-1].append(exact(value))
                if clock and (written := entry.get(f"{key}s_at")):
                    date = clock.number(given_date(str(written), f"{key}s_at", None, zone))
                    rows[-1][-1] = _edited(path, entry, key, rows[-1][-1], date, clock)
    end = max((exact(row[4]) for row in rows), default=0)
    with located("makespan"):
        stated = exact(document.get("makespan", end))
    if stated != end:
        notice(
            f"{path}: the file states makespan {plain(stated)}, "
            f"but its last operation ends at {plain(end)}"
        )
    now = None if document.get("now") is None else exact_time(document["now"], "now")
    begun = {
        index: None if entry.get("left") is None else exact_time(entry["left"], "the work left")
        for index, entry in enumerate(document["operations"])
        if entry.get("frozen") is True and now is not None
    }
    entries = list(enumerate(document["operations"]))
    has_any = any(entry.get(key) for _, entry in entries for key in HELD)
    held = [holding_in_json(entry, f"operations[{index}]") for index, entry in entries * has_any]
    return Plan(rows, clock.origin if clock else None, unit, None, zone, now, begun, held)


def _edited(path: Path, entry: Any, key: str, number: Exact, date: Exact, clock: Clock) -> Exact:
    if abs(float(number - date)) * SECONDS[clock.unit] < 1:
        return number
    is_date_edited = is_as_sealed(entry.get("seal"), START + TIMES.index(key), number)
    notice(f"{path}: where {key} and {key}s_at differ, {key}{'s_at' * bool(is_date_edited)} counts")
    return date if is_date_edited else number


def _matcher(names: Iterable[str], *, from_csv: bool) -> Callable[[str], str]:
    """Find the name that a cell means. A spreadsheet trims names, and turns 007 into 7."""

    def worn(name: str) -> str:
        name = " ".join(tidy(name).split())
        is_number = re.fullmatch(r"\d{1,15}([.,]\d{1,9})?", name)
        return str(Fraction(name.replace(",", "."))) if is_number else name

    known = set(names)
    counts = Counter(map(worn, known))
    originals = {worn(name): name for name in known if counts[worn(name)] == 1}

    def match(cell: str) -> str:
        readings = [unguarded(cell), cell] if from_csv else [cell, unguarded(cell)]
        exact_match = next((each for each in readings if each in known), None)
        return exact_match or originals.get(worn(unguarded(cell)), cell)

    return match


def _on_grid(time: Exact, instance: Instance) -> Exact:
    """Undo the rounding of times that decimals cannot hold, such as thirds."""
    if not 10**15 % instance.ticks_per_unit:
        return time
    ticks = Fraction(time) * instance.ticks_per_unit
    return (
        instance.exact_time(round(ticks)) if abs(ticks - round(ticks)) < Fraction(1, 1000) else time
    )
