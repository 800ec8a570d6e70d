"""Reading a shop from any supported file, or from a folder of tables."""

import re
from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from mistar.io.cells.json_values import parse_json
from mistar.io.cells.sheets import Sheet, split_text
from mistar.io.cells.source import Source
from mistar.io.cells.surroundings import header_score
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import folded
from mistar.io.cells.workbooks import read_workbook
from mistar.io.ledger.entries import Ledger, OpenQuestions
from mistar.io.ledger.mapping import Mapping, find_mapping
from mistar.io.notices import listing, notice
from mistar.io.options import Columns, File, ReadOptions
from mistar.io.shops.json_shops import JsonShop, json_instances
from mistar.io.shops.matrices import read_array, read_task_table, task_table_header
from mistar.io.shops.several import Arguments, Several, text_instances
from mistar.io.shops.text_shops import TEXT_READERS, number_lines, read_any_text
from mistar.problem.arguments import add_arguments
from mistar.problem.errors import InputError, located
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.names import as_mappings
from mistar.problem.statement import Statement

if TYPE_CHECKING:
    from mistar.io.shops.jobs import Jobs

_JSON_START = re.compile(r"\s*((//|#|```).*\n\s*)?[{\[]")
_NO_HEADER = (
    "no header row was found; it needs job and operation columns, and either machine and "
    "duration columns or one column per machine"
)


class Reading(NamedTuple):
    instance: Instance
    ledger: Ledger
    files: list[Path]  # those that the shop came from
    stated: Statement
    jobs: "Jobs | None" = None  # of tables, which know products and quantities

    @property
    def is_wide(self) -> bool:
        """Whether its machines are the headers of columns."""
        return bool(self.jobs and self.jobs.is_wide)

    @property
    def products(self) -> dict[str, str]:
        """By job, where orders name them."""
        products = self.jobs.products if self.jobs else {}
        return {job: product for job, product in products.items() if job != product}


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
    mapping: File | None = None,
    ignore: str | Iterable[str] | None = None,
    strict: bool = False,
    timezone: str | None = None,
) -> Instance:
    """Read a shop. The format is detected from the content; `docs/formats.md` shows them all.

    Parameters
    ----------
    path
        A file, or a folder of tables.
    format
        "fjsp", "fjsw", "cjs", "jobshop", "taillard", "flowshop", "arcs", "json", "csv" or "xlsx",
        where the content is ambiguous. "stages" takes a table's columns for each job's steps.
    setups, downtime
        Tables in files of their own. They add to those in the file.
    sheet
        The sheet of operations, if a workbook or a folder has several.
    encoding
        The encoding of text that has no byte-order mark. Default: UTF-8, then Windows-1252.
    decimal
        "point" or "comma", where a number like 1,250 is ambiguous.
    table
        More files with tables of any kind.
    column
        Roles of columns, as {"job": "Tunnus"} or ["job=Tunnus"]. They overrule any guess.
        "orders.due:days" speaks of one table, and gives a unit.
    unit
        "seconds", "minutes", "hours" or "days": the plan's, and that of columns that name none.
    start
        The date of time 0. Default: the earliest release, or else the coming midnight.
    dates
        "day-first", "month-first" or "year-first", where a date like 03/04/2027 is ambiguous.
    instance
        Which one of a file of several: its name, or its number from 1.
    mapping
        A file of `mistar inspect --save`. Default: the one in the folder, or beside the file.
    ignore
        Tables to set aside.
    strict
        Refuse what would be guessed.
    timezone
        Such as "Europe/Berlin", for summer time. Without it, dates are plain clock time.

    Raises
    ------
    InputError
        Naming the file, the place and the cause. All questions stand in one, a line each.
        What is merely unused or guessed gives an InputNotice.
    """
    options = ReadOptions(
        *(format, setups, downtime, sheet, encoding, decimal, table, column, unit, start, dates),
        *(instance, mapping, ignore, strict, timezone),
    )
    return read_shop(Path(path), options).instance


def read_shop(path: Path, options: ReadOptions) -> Reading:
    mapping = find_mapping(path, options)
    options = mapping.under(options) if mapping else options
    content, sheets = _open(path, options)
    with located(path):
        several = content if isinstance(content, Several) else Several([dict], [path.stem])
        part = several.choose(options.instance)
    if isinstance(content, Several):
        return _assemble_part(path, content, part, options, mapping)
    return _assemble(path, content, sheets, options, mapping)


def read_each(
    path: Path, options: ReadOptions | None = None
) -> Iterator[tuple[str | None, Instance]]:
    """All instances of a file, each with its name there if there are several."""
    if (options := options or ReadOptions()).instance is not None:
        yield None, read_shop(path, options).instance
        return
    mapping = find_mapping(path, options)
    options = mapping.under(options) if mapping else options
    content, sheets = _open(path, options)
    if not isinstance(content, Several):
        yield None, _assemble(path, content, sheets, options, mapping).instance
        return
    for part in content.readers:
        shop = _assemble_part(path, content, part, options, mapping).instance
        yield (part if len(content.readers) > 1 else None), shop


def _open(path: Path, options: ReadOptions) -> tuple[Arguments | Several, list[Sheet]]:
    with located(path):
        source = Source(path, options.encoding, bool(options.strict))
        return ({}, []) if path.is_dir() else _read_main(source, options)


def _assemble_part(
    path: Path, several: Several, part: str, options: ReadOptions, mapping: Mapping | None
) -> Reading:
    if len(several.readers) == 1:
        with located(path):
            arguments = several.readers[part]()
        return _assemble(path, arguments, [], options, mapping)
    try:
        reading = _assemble(path, several.readers[part](), [], options, mapping)
    except InputError as error:
        cause = str(error).removeprefix(f"{path}: ")
        raise InputError(f"{path}: instance {part}: {cause}") from None
    reading.instance.name = part if several.is_named else f"{path.stem}_{part}"
    return reading


def _assemble(
    path: Path,
    arguments: Arguments,
    sheets: list[Sheet],
    options: ReadOptions,
    mapping: Mapping | None,
) -> Reading:
    ledger, jobs, date_order = Ledger(path, options, [], []), None, None
    given = (options.column, options.ignore, options.unit, options.start, options.timezone)
    if (
        "jobs" not in arguments
        or options.files
        or any(given)
        or arguments.get("setups")
        or arguments.get("families")
    ):
        # Most of the reader is for tables, and a shop in text or JSON need not wait for it.
        from mistar.io.files import gathered_tables
        from mistar.io.ledger.answers import apply_answers
        from mistar.io.shops.shop_tables import ShopTables

        tables = gathered_tables(path, sheets, options)
        questions = apply_answers(path, tables, options, mapping)
        shop = ShopTables(path, tables, arguments, options)
        ledger = Ledger.of(path, options, tables, [*questions, *shop.questions])
        jobs, date_order = shop.jobs, shop.date_order
    if ledger.questions:
        raise OpenQuestions(ledger)
    with located(path):
        name = path.resolve().name if path.is_dir() else path.stem
        model = Model(
            name, **{key: arguments.pop(key, None) for key in ("unit", "origin", "timezone")}
        )
        calls, objective = arguments.pop("calls", ()), arguments.pop("objective", None)
        add_arguments(model, as_mappings(arguments.pop("jobs")), **arguments)
        for call in calls:
            call(model)
        instance = Instance.from_statement(model.stated)  # without its notices, which are given
        instance = instance.aiming_at(objective)
    instance.date_order, instance.source = date_order, (path.absolute(), options)
    used = [table.path for table in ledger.tables if table.kind != "plan"]
    return Reading(instance, ledger, [path, *options.files, *used], model.stated, jobs)


def _read_main(source: Source, options: ReadOptions) -> tuple[Arguments | Several, list[Sheet]]:
    """A whole shop or several, or else tables."""
    format = options.format
    if format == "xlsx" or (format in (None, "stages") and source.is_workbook):
        return {}, read_workbook(source.content)
    if options.sheet is not None and not options.tables:
        raise InputError("--sheet needs a workbook or a folder, and this file is neither")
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
    is_asked = any(folded(name) in table.options.roles_by_header for name in table.header)
    named = (table.has("job", "product") and table.has("operation", "step")) or is_asked
    commented = table.header[0].startswith(("#", "//", "%"))
    return (
        commented
        or not named
        or first_numbers < table.header_number - 3
        or len(table.rows[0][1] if table.rows else ()) != len(list(filter(None, table.header)))
    )
