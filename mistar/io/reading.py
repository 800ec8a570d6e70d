"""Reading a shop from any supported file, or from a folder of tables."""

import re
from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from mistar.io.cells.json_values import parse_json
from mistar.io.cells.sheets import Sheet, split_text
from mistar.io.cells.source import Source
from mistar.io.cells.tables import Table, header_score
from mistar.io.cells.workbooks import read_workbook
from mistar.io.constraints import downtime as downtime_tables
from mistar.io.constraints import setups as setup_tables
from mistar.io.notices import listing, notice
from mistar.io.options import Columns, File, ReadOptions
from mistar.io.shops.json_shops import JsonShop, json_instances
from mistar.io.shops.kinds import kind_of
from mistar.io.shops.matrices import read_array, read_task_table, task_table_header
from mistar.io.shops.several import Arguments, Several, text_instances
from mistar.io.shops.shop_tables import ShopTables
from mistar.io.shops.text_shops import TEXT_READERS, number_lines, read_any_text
from mistar.problem.arguments import add_arguments
from mistar.problem.errors import InputError, located
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.names import as_mappings

_JSON_START = re.compile(r"\s*((//|#|```).*\n\s*)?[{\[]")
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".md", ".xlsx", ".xlsm", ".xls")
_OUTPUT_SUFFIXES = (".html", ".png", ".svg", ".pdf")
_NO_HEADER = (
    "no header row was found; it needs job and operation columns, and either machine and "
    "duration columns or one column per machine"
)


class Reading(NamedTuple):
    instance: Instance
    tables: list[Table]
    files: list[Path]  # those that the shop came from
    is_wide: bool  # its machines are the headers of columns


def read(
    path: File,
    *,
    format: str | None = None,
    setups: File | None = None,
    downtime: File | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    table: File | Iterable[File] | None = None,
    column: Columns | None = None,
    unit: str | None = None,
    start: str | date | None = None,
    dates: str | None = None,
    instance: str | int | None = None,
) -> Instance:
    """Read a shop. The format is detected from the content; `docs/formats.md` shows them all.

    Parameters
    ----------
    path
        A file, or a folder of tables.
    format
        "fjsp", "jobshop", "taillard", "flowshop", "arcs", "json", "csv" or "xlsx", where the
        content is ambiguous. "stages" takes a table's columns for the steps of each row's job.
    setups, downtime
        Tables in files of their own. They add to those in the file.
    sheet
        The sheet of operations, if a workbook has several.
    encoding
        The encoding of text that has no byte-order mark. Default: UTF-8, then Windows-1252.
    decimal
        "point" or "comma", where a number like 1,250 is ambiguous.
    table
        More files with tables of any kind.
    column
        Roles of columns, as {"job": "Tunnus"} or ["job=Tunnus"]. They overrule any guess.
    unit
        "seconds", "minutes", "hours" or "days": the plan's, and that of columns that name none.
    start
        The date of time 0. Default: the earliest release, or else the coming midnight.
    dates
        "day-first" or "month-first", where a date like 03/04/2027 is ambiguous.
    instance
        Which one of a file of several: its name, or its number from 1.

    Raises
    ------
    InputError
        Naming the file, the place and the cause. What is merely unused gives an InputNotice.
    """
    options = ReadOptions(
        format,
        setups,
        downtime,
        sheet,
        encoding,
        decimal,
        table,
        column,
        unit,
        start,
        dates,
        instance,
    )
    return read_shop(Path(path), options).instance


def read_shop(path: Path, options: ReadOptions) -> Reading:
    content, sheets = _open(path, options)
    with located(path):
        several = content if isinstance(content, Several) else Several([dict], [path.stem])
        part = several.choose(options.instance)
    if isinstance(content, Several):
        return _assemble_part(path, content, part, options)
    return _assemble(path, content, sheets, options)


def read_each(path: Path) -> Iterator[tuple[str | None, Instance]]:
    """All instances of a file, each with its name there if there are several."""
    options = ReadOptions()
    content, sheets = _open(path, options)
    if not isinstance(content, Several):
        yield None, _assemble(path, content, sheets, options).instance
        return
    for part in content.readers:
        shop = _assemble_part(path, content, part, options).instance
        yield (part if len(content.readers) > 1 else None), shop


def _open(path: Path, options: ReadOptions) -> tuple[Arguments | Several, list[Sheet]]:
    with located(path):
        return ({}, []) if path.is_dir() else _read_main(Source(path, options.encoding), options)


def _assemble_part(path: Path, several: Several, part: str, options: ReadOptions) -> Reading:
    if len(several.readers) == 1:
        with located(path):
            return _assemble(path, several.readers[part](), [], options)
    try:
        reading = _assemble(path, several.readers[part](), [], options)
    except InputError as error:
        cause = str(error).removeprefix(f"{path}: ")
        raise InputError(f"{path}: instance {part}: {cause}") from None
    reading.instance.name = part if several.is_named else f"{path.stem}_{part}"
    return reading


def _assemble(
    path: Path, arguments: Arguments, sheets: list[Sheet], options: ReadOptions
) -> Reading:
    named = [
        Path(each)
        for each in (*options.tables, options.setups, options.downtime)
        if each is not None
    ]
    if path.is_dir():
        tables = _folder_tables(path, options, {each.resolve() for each in named})
    else:
        tables = [Table(path, each, options) for each in sheets]
    for other in options.tables:
        tables += _file_tables(Path(other), options)
    for kind, side in (("setups", options.setups), ("downtime", options.downtime)):
        if side is not None:
            tables.append(_side_table(Path(side), kind, options))
    shop = ShopTables(path, tables, arguments, options)
    with located(path):
        name = path.resolve().name if path.is_dir() else path.stem
        model = Model(name, unit=arguments.pop("unit"), origin=arguments.pop("origin"))
        calls = arguments.pop("calls", ())
        add_arguments(model, as_mappings(arguments.pop("jobs")), **arguments)
        for call in calls:
            call(model)
        instance = model.build()
    instance.date_order = shop.date_order
    used = [table.path for table in tables if table.kind != "plan"]
    return Reading(instance, tables, [path, *named, *used], shop.is_wide)


def _read_main(source: Source, options: ReadOptions) -> tuple[Arguments | Several, list[Sheet]]:
    """A whole shop or several, or else tables."""
    format = options.format
    if format == "xlsx" or (format in (None, "stages") and source.is_workbook):
        return {}, read_workbook(source.content)
    if options.sheet is not None:
        raise InputError("--sheet needs a workbook, and this file is not one")
    if source.is_array:
        return read_array(source.content), []
    text = source.text
    if format == "json" or (format is None and _JSON_START.match(text)):
        if members := json_instances(document := parse_json(text)):
            readers = [partial(_json_shop, each, source.path) for _, each in members]
            return Several(readers, [name for name, _ in members]), []
        return _json_shop(document, source.path), []
    if format in (None, "jobshop") and (header := task_table_header(text)):
        return read_task_table(header, number_lines(text)), []
    if format in TEXT_READERS:
        return text_instances(text, number_lines(text), TEXT_READERS[format]), []
    lines = number_lines(text) if format is None else []
    sheet = split_text(text, partial(header_score, options=options))
    if sheet and not (lines and _is_title(Table(source.path, sheet, options), lines[0][0])):
        return {}, [sheet]
    if not lines:
        raise InputError(
            _NO_HEADER if format else f"the content fits no known format: as a table, {_NO_HEADER}"
        )
    return text_instances(
        text, lines, partial(read_any_text, suffix=source.path.suffix.lower())
    ), []


def _json_shop(document: Any, path: Path) -> Arguments:
    shop = JsonShop(document)
    if shop.unused:
        notice(f"{path}: these keys are not used: {listing(shop.unused)}")
    return shop.arguments


def _is_title(table: Table, first_numbers: int) -> bool:
    """Whether what passed for a header is only a remark near a block of numbers."""
    # A comment above such a block can name jobs and machines, but hardly jobs and their steps.
    named = (table.has("job", "product") and table.has("operation", "step")) or table.asked
    commented = table.header[0].startswith(("#", "//", "%"))
    return (
        commented
        or not named
        or first_numbers < table.header_number - 3
        or len(table.rows[0][1] if table.rows else ()) != len(list(filter(None, table.header)))
    )


def _file_tables(path: Path, options: ReadOptions) -> list[Table]:
    source = Source(path, options.encoding)
    with located(path):
        if source.is_workbook:
            sheets = read_workbook(source.content)
        else:
            sheets = list(
                filter(None, [split_text(source.text, partial(header_score, options=options))])
            )
    tables = [Table(path, each, options) for each in sheets]
    if any(
        cells[0] == "format_version"
        for sheet in sheets
        if sheet.name == "summary"
        for _, cells in sheet.rows
    ):
        tables[0].kind = "plan"  # with its orders and work lists
        return tables[:1]
    if not tables:
        notice(f"{path}: the file holds no table, and is not used")
    return tables


def _folder_tables(folder: Path, options: ReadOptions, named: set[Path]) -> list[Table]:
    tables, others = [], []
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    for path in paths:
        if (
            path.name.startswith((".", "~$"))
            or path.resolve() in named
            or path.suffix.lower() in _OUTPUT_SUFFIXES
        ):
            continue
        if (
            path.is_file()
            and path.suffix.lower() in TABLE_SUFFIXES
            and path.stem.lower() not in ("readme", "license")
        ):
            tables += _file_tables(path, options)
        else:
            others.append(path.name)
    if not tables:
        raise InputError(f"{folder}: the folder holds no table; name a file in it instead")
    if others:
        notice(f"{folder}: these are no tables, and are not used: {listing(others)}")
    return tables


def _side_table(path: Path, kind: str, options: ReadOptions) -> Table:
    tables = _file_tables(path, options)
    found = tables if len(tables) == 1 else [each for each in tables if kind_of(each) == kind]
    if len(found) != 1:
        columns = (setup_tables if kind == "setups" else downtime_tables).COLUMNS
        raise InputError(f"{path}: needs one table of {kind}, with the columns {columns}")
    found[0].kind = kind
    return found[0]
