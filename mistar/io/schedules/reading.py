"""Reading a schedule back, also after someone has edited it in a spreadsheet."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from mistar.io.cells.dates import DATE_ORDERS, DateReader, given_date, is_date
from mistar.io.cells.headers import ASKED
from mistar.io.cells.json_values import expect, member, name_at, parse_json
from mistar.io.cells.sheets import split_text, tidy
from mistar.io.cells.source import Source
from mistar.io.cells.tables import Table, header_score
from mistar.io.cells.workbooks import read_workbook
from mistar.io.notices import notice
from mistar.io.options import File, ReadOptions
from mistar.io.schedules.writing import OFFSETS, unguarded
from mistar.io.versions import require_known_version
from mistar.problem.clock import SECONDS, Clock, require_unit
from mistar.problem.errors import InputError, located
from mistar.problem.instance import Instance
from mistar.problem.schedule import ScheduledOperation
from mistar.problem.times import Exact, exact, plain

_NAMES, _TIMES = ("job", "operation", "machine"), ("start", "end")
_REPORT_DATA = re.compile(r'<script id="plan" type="application/json">(.*?)</script>', re.DOTALL)
_MINUTE = timedelta(minutes=1)


class Plan(NamedTuple):
    """A schedule file by itself. Times are numbers since `origin`, or else dates."""

    rows: list[list[Any]]
    origin: datetime | None
    unit: str | None
    from_csv: bool | None  # None for JSON, whose names are exact


def read_schedule(
    path: File,
    instance: Instance,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> list[ScheduledOperation]:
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
        convert = _converter(plan.origin, plan.unit, instance)
        as_job, as_step, as_machine = matchers
        return [
            ScheduledOperation(
                as_job(job), as_step(step), as_machine(on), convert(start), convert(end)
            )
            for job, step, on, start, end in plan.rows
        ]


def rebased(
    rows: list[ScheduledOperation], clock: Clock | None, instance: Instance
) -> list[ScheduledOperation]:
    """The rows of a schedule whose shop may have had another start or unit."""
    convert = _converter(clock.origin if clock else None, clock.unit if clock else None, instance)
    return [row._replace(start=convert(row.start), end=convert(row.end)) for row in rows]


def _converter(
    origin: datetime | None, unit: str | None, instance: Instance
) -> Callable[[Any], Exact]:
    clock = instance.clock
    factor = Fraction(SECONDS[unit], SECONDS[instance.unit]) if unit and instance.unit else 1
    shift = clock.number(origin) if clock and origin else 0

    def convert(time: Any) -> Exact:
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
        for table in (Table(path, sheet, options) for sheet in sheets):
            if sum(table.has(role) for role in (*_NAMES, *_TIMES)) >= 4:
                return _from_table(table, usual_order)
        raise InputError(
            "is not a schedule: it needs the columns job, operation, machine, start and end"
        )


def _from_json(path: Path, text: str) -> Plan:
    document = expect(parse_json(text), dict, "the file's top level")
    require_known_version("schedule", document.get("format_version", 1))
    rows = []
    for index, entry in enumerate(
        expect(member(document, "the JSON", "operations"), list, "operations")
    ):
        place = f"operations[{index}]"
        rows.append([name_at(entry, place, key) for key in _NAMES])
        for key in _TIMES:
            value = member(entry, place, key)
            with located(f"the {key} of {place}"):
                rows[-1].append(exact(value))  # type: ignore[arg-type]
    end = max((exact(row[4]) for row in rows), default=0)
    with located("makespan"):
        stated = exact(document.get("makespan", end))
    if stated != end:
        notice(
            f"{path}: the file states makespan {plain(stated)}, "
            f"but its last operation ends at {plain(end)}"
        )
    require_unit(unit := document.get("unit"))
    origin = document.get("origin")
    return Plan(
        rows, given_date(str(origin), "the origin", None) if origin and unit else None, unit, None
    )


def _from_table(table: Table, usual_order: str | None) -> Plan:
    own = {
        name: table.header.index(name)
        for name in (*OFFSETS.values(), "unit")
        if name in table.header
    }
    for index in own.values():
        table.assign(index, "ignore", ASKED)
    names = [
        table.required("job"),
        table.required("operation", "step"),
        table.required("machine", "work_centre"),
    ]
    times = [table.required(role) for role in _TIMES]
    offsets = [own[name] for name in OFFSETS.values()] if len(own) == 3 else []
    version, numbers = table.column("version"), table.numbers(offsets or times)
    unit = (
        next((str(cell) for cell in table.cells(own["unit"]) if cell in SECONDS), None)
        if "unit" in own
        else None
    )
    for number, cells in table.rows if version is not None else ():
        with table.at(number):
            require_known_version("schedule", re.sub(r"[.,]0+$", "", cells[version or 0]) or 1)

    def values(columns: list[int], read: Callable[[str, str], Any]) -> list[list[Any]]:
        rows = []
        for number, cells in table.rows:
            with table.at(number):
                rows.append(
                    [
                        read(cells[index], f"the {role}")
                        for index, role in zip(columns, _TIMES, strict=True)
                    ]
                )
        return rows

    origin, written = None, [cell for index in times for cell in table.cells(index)]
    if not any(map(is_date, written)):
        spans = values(times, numbers.read)
    else:
        order = DateReader(written, table.options.dates).order
        if offsets and unit and table.rows:
            exact_spans = values(
                offsets, lambda cell, what: numbers.read(cell, what) if cell else None
            )
            readings = [
                values(times, DateReader(written, each).read)
                for each in (
                    [order] if order else sorted(DATE_ORDERS, key=lambda each: each != usual_order)
                )
            ]
            spans, origin, _ = max(
                (_with_offsets(each, exact_spans, unit) for each in readings),
                key=lambda found: found[2],
            )
        else:
            spans = values(times, DateReader(written, order or usual_order).read)
    rows = [
        [*(str(cells[index]) for index in names), *span]
        for (_, cells), span in zip(table.rows, spans, strict=True)
    ]
    return Plan(rows, origin, unit, table.sheet.name is None)


def _with_offsets(
    dates: list[list[datetime]], offsets: list[list[Exact | None]], unit: str
) -> tuple[list[list[Any]], datetime | None, int]:
    """Take the exact number wherever the date beside it was not edited. Also count those."""
    clock = Clock(dates[0][0], unit)
    pairs = [pair for row in zip(dates, offsets, strict=True) for pair in zip(*row, strict=True)]
    implied = Counter(
        moment - (clock.moment(offset) - clock.origin)
        for moment, offset in pairs
        if offset is not None
    )
    if not implied:
        return dates, None, 0
    # Dropped seconds make a date earlier, so the origin is the usual one or up to a minute later.
    usual = implied.most_common(1)[0][0]
    whole = (usual + _MINUTE - timedelta(seconds=1)).replace(second=0)
    clock = Clock(usual if any(moment.second for moment, _ in pairs) else whole, unit)

    def settled(moment: datetime, offset: Exact | None) -> Any:
        agrees = offset is not None and abs(clock.moment(offset) - moment) < (
            timedelta(seconds=1) if moment.second else _MINUTE
        )
        return offset if agrees else moment

    spans = [list(map(settled, *row)) for row in zip(dates, offsets, strict=True)]
    return (
        spans,
        clock.origin,
        sum(not isinstance(each, datetime) for span in spans for each in span),
    )


def _matcher(names: Iterable[str], *, from_csv: bool) -> Callable[[str], str]:
    """Find the name that a cell means. A spreadsheet trims names, and turns 007 into 7."""

    def worn(name: str) -> str:
        name = tidy(name)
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
    ticks = Fraction(time) * instance.ticks_per_unit
    if 10**15 % instance.ticks_per_unit and abs(ticks - round(ticks)) < Fraction(1, 1000):
        return instance.exact_time(round(ticks))
    return time
