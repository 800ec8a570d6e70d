"""Reading a schedule back, also after someone has edited it in a spreadsheet."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any

from mistar.io.cells.headers import role_of
from mistar.io.cells.json_values import expect, member, name_at, parse_json
from mistar.io.cells.source import Source
from mistar.io.cells.tables import Table, split_text, tidy
from mistar.io.cells.workbooks import read_workbook
from mistar.io.notices import notice
from mistar.io.reading import File
from mistar.io.schedules.writing import unguarded
from mistar.io.versions import require_known_version
from mistar.problem.errors import InputError, located
from mistar.problem.instance import Instance
from mistar.problem.schedule import ScheduledOperation
from mistar.problem.times import Exact, exact, plain

_NAMES, _TIMES = ("job", "operation", "machine"), ("start", "end")
_REPORT_DATA = re.compile(r'<script id="plan" type="application/json">(.*?)</script>', re.DOTALL)


def read_schedule(
    path: File, instance: Instance, *, encoding: str | None = None, decimal: str | None = None
) -> list[ScheduledOperation]:
    """Read the rows of a JSON, CSV, xlsx or HTML schedule of `instance`. They are not checked."""
    source = Source(Path(path), encoding)
    with located(path):
        if source.is_workbook:
            sheets = read_workbook(source.content)
            for _, cells in (row for sheet in sheets for row in sheet.rows[:20]):
                if cells[0] == "format_version" and len(cells) > 1:
                    require_known_version(cells[1])
            table = next(filter(None, (sheet.table(_is_header) for sheet in sheets)), None)
        elif source.text.lstrip()[0] in "{[":
            return _from_json(source.path, source.text, instance)
        elif source.text.lstrip()[0] == "<" and (report := _REPORT_DATA.search(source.text)):
            return _from_json(source.path, report[1], instance)
        else:
            sheet = split_text(source.text, _is_header)
            table = sheet.table(_is_header) if sheet else None
        if table is None:
            raise InputError(
                "is not a schedule: it needs the columns job, operation, machine, start and end"
            )
        return _from_table(table, instance, decimal)


def _is_header(cells: list[str]) -> bool:
    return len({*map(role_of, cells)} & {*_NAMES, *_TIMES}) >= 4


def _from_json(path: Path, text: str, instance: Instance) -> list[ScheduledOperation]:
    document = expect(parse_json(text), dict, "the file's top level")
    require_known_version(document.get("format_version", 1))
    rows = []
    for index, entry in enumerate(
        expect(member(document, "the JSON", "operations"), list, "operations")
    ):
        place = f"operations[{index}]"
        values: list[Any] = [name_at(entry, place, key) for key in _NAMES]
        for key in _TIMES:
            value = member(entry, place, key)
            with located(f"the {key} of {place}"):
                values.append(_on_grid(exact(value), instance))
        rows.append(ScheduledOperation(*values))
    end = max((exact(row.end) for row in rows), default=0)
    with located("makespan"):
        stated = _on_grid(exact(document.get("makespan", end)), instance)
    if stated != end:
        notice(
            f"{path}: the file states makespan {plain(stated)}, "
            f"but its last operation ends at {plain(end)}"
        )
    return rows


def _from_table(table: Table, instance: Instance, decimal: str | None) -> list[ScheduledOperation]:
    names = [table.required("job"), table.required("operation", "step"), table.required("machine")]
    times = [table.required(role) for role in _TIMES]
    version, numbers = table.column("version"), table.numbers(times, decimal)
    known = [instance.job_names, instance.operation_names, instance.machine_names]
    matchers = [_matcher(each, from_csv=table.sheet.name is None) for each in known]
    rows = []
    for number, cells in table.rows:
        with located(table.place(number)):
            if version is not None and cells[version]:
                require_known_version(re.sub(r"[.,]0+$", "", cells[version]))
            values: list[Any] = [
                match(cells[index]) for match, index in zip(matchers, names, strict=True)
            ]
            for role, index in zip(_TIMES, times, strict=True):
                values.append(_on_grid(numbers.read(cells[index], f"the {role}"), instance))
        rows.append(ScheduledOperation(*values))
    return rows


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
