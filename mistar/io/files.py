"""Gathering the tables of a shop from its folder, and from the files that options name."""

import warnings
from functools import partial
from pathlib import Path

from mistar.io.cells.sheets import Sheet, split_text
from mistar.io.cells.source import Source
from mistar.io.cells.surroundings import header_score
from mistar.io.cells.tables import Table
from mistar.io.cells.workbooks import read_workbook
from mistar.io.notices import Question, listing, notice
from mistar.io.options import ReadOptions
from mistar.io.shops.kinds import kind_of
from mistar.problem.errors import InputError, located

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".md", ".xlsx", ".xlsm", ".xls")
_SILENT_SUFFIXES = (".html", ".png", ".svg", ".pdf", ".toml")  # what we write ourselves


def gathered_tables(path: Path, sheets: list[Sheet], options: ReadOptions) -> list[Table]:
    """`sheets` are those of the path itself, if it is a file."""
    tables = [Table(path, each, options) for each in sheets]
    if path.is_dir():
        tables = _folder_tables(path, options)
    for other in options.tables:
        tables += _file_tables(Path(other), options)
    for kind, side in (("setups", options.setups), ("downtime", options.downtime)):
        if side is not None:
            tables.append(_side_table(Path(side), kind, options))
    return tables


def table_kinds(path: Path, options: ReadOptions) -> set[str]:
    """At a glance, the kinds of a file's or a folder's tables."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if path.suffix.lower() not in TABLE_SUFFIXES and not path.is_dir():
            return set()
        tables = _folder_tables(path, options) if path.is_dir() else _file_tables(path, options)
    return set(map(kind_of, tables))


def _file_tables(path: Path, options: ReadOptions) -> list[Table]:
    source = Source(path, options.encoding, bool(options.strict))
    with located(path):
        if source.is_workbook:
            sheets = read_workbook(source.content)
        else:
            sheet = split_text(source.text, partial(header_score, options=options))
            sheets = [sheet] if sheet else []
    tables = [Table(path, each, options) for each in sheets]
    summary = (cells for sheet in sheets if sheet.name == "summary" for _, cells in sheet.rows)
    if any(cells[0] == "format_version" for cells in summary):
        tables[0].kind = "plan"  # with its orders and work lists
        return tables[:1]
    if not tables:
        notice(f"{path}: the file holds no table, and is not used")
    return tables


def _folder_tables(folder: Path, options: ReadOptions) -> list[Table]:
    tables, others, named = [], [], {each.resolve() for each in options.files}
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    for path in paths:
        suffix = path.suffix.lower()
        if (
            path.name.startswith((".", "~$"))
            or path.resolve() in named
            or suffix in _SILENT_SUFFIXES
        ):
            continue
        is_note = path.stem.lower() in ("readme", "license")
        if not path.is_file() or suffix not in TABLE_SUFFIXES or is_note:
            others.append(path.name)
            continue
        try:
            tables += _file_tables(path, options)
        except InputError as error:
            tables.append(_unread(path, options, error))
    if not tables:
        raise InputError(f"{folder}: the folder holds no table; name a file in it instead")
    if others:
        notice(f"{folder}: these are no tables, and are not used: {listing(others)}")
    return tables


def _unread(path: Path, options: ReadOptions, error: InputError) -> Table:
    """Its place in the ledger. Unless it is empty or prose, it may change the plan."""
    table = Table(path, Sheet(None, [(1, [""])]), options)
    table.kind = "unused"
    if not str(error).endswith(" is empty") and path.suffix.lower() != ".md":
        table.questions.append(Question(f"{error}; or do without it: {table.ignoring}"))
    return table


def _side_table(path: Path, kind: str, options: ReadOptions) -> Table:
    tables = _file_tables(path, options)
    found = tables if len(tables) == 1 else [each for each in tables if kind_of(each) == kind]
    if len(found) != 1:
        raise InputError(f"{path}: needs one table of {kind}, and has {len(found) or 'none'}")
    found[0].kind, found[0].is_kind_given = kind, True
    return found[0]
