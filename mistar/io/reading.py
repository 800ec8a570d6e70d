"""Reading a shop from any supported file."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

from mistar.io.cells.headers import role_of
from mistar.io.cells.json_values import parse_json
from mistar.io.cells.numbers import DECIMAL_MARKS
from mistar.io.cells.source import Source
from mistar.io.cells.tables import Sheet, split_text
from mistar.io.cells.workbooks import read_workbook
from mistar.io.notices import listing, notice
from mistar.io.shops.json_shops import JsonShop
from mistar.io.shops.operation_table import is_operations_header
from mistar.io.shops.shop_tables import NO_HEADER, SIDE_COLUMNS, SIDE_HEADERS, ShopTables, side_kind
from mistar.io.shops.text_shops import TEXT_READERS, number_lines, read_any_text
from mistar.problem.errors import InputError, located
from mistar.problem.instance import Instance

FORMATS = (*TEXT_READERS, "json", "csv", "xlsx")
_JSON_START = re.compile(r"\s*((//|#|```).*\n\s*)?[{\[]")
File = str | PathLike[str]


def read(
    path: File,
    *,
    format: str | None = None,
    setups: File | None = None,
    downtime: File | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read a shop. The format is detected from the content; `docs/formats.md` shows them all.

    Parameters
    ----------
    path
        The file.
    format
        "fjsp", "jobshop", "taillard", "json", "csv" or "xlsx", where the content is ambiguous.
    setups, downtime
        Tables in files of their own. They add to those in the file.
    sheet
        The sheet of operations, if a workbook has several.
    encoding
        The encoding of text that has no byte-order mark. Default: UTF-8, then Windows-1252.
    decimal
        "point" or "comma", where a number like 1,250 is ambiguous.

    Raises
    ------
    InputError
        Naming the file, the place and the cause. What is merely unused gives an InputNotice.
    """
    for name, value, choices in (("format", format, FORMATS), ("decimal", decimal, DECIMAL_MARKS)):
        if value is not None and value not in choices:
            raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    source = Source(Path(path), encoding)
    tables = ShopTables({}, decimal)
    with located(path):
        tables.arguments.update(_read_main(source, format, sheet, tables))
    for kind, side_path in (("setups", setups), ("downtime", downtime)):
        if side_path is not None:
            with located(side_path):
                side = Source(Path(side_path), encoding)
                tables.read_side_table(side.path, _side_sheet(side, kind), kind)
    tables.match_families(source.path)
    with located(path):
        return Instance(**tables.arguments, name=source.path.stem)


def _read_main(
    source: Source, format: str | None, sheet: str | None, tables: ShopTables
) -> dict[str, Any]:
    if format == "xlsx" or (format is None and source.is_workbook):
        tables.read_sheets(source.path, read_workbook(source.content), sheet)
        return {}
    if sheet is not None:
        raise InputError("--sheet needs a workbook, and this file is not one")
    text = source.text
    if format == "json" or (format is None and _JSON_START.match(text)):
        shop = JsonShop(parse_json(text))
        if shop.unused:
            notice(f"{source.path}: these keys are not used: {listing(shop.unused)}")
        return shop.arguments
    if format in TEXT_READERS:
        return TEXT_READERS[format](number_lines(text))
    lines = number_lines(text) if format is None else []
    table = split_text(text, is_operations_header)
    # A comment above a block of numbers can pass for a header, but not for one with both roles.
    if table and not (lines and _is_title(table, lines[0][0])):
        tables.read_sheets(source.path, [table], None)
        return {}
    if not lines:
        raise InputError(
            NO_HEADER if format else f"the content fits no known format: as a table, {NO_HEADER}"
        )
    return read_any_text(lines, source.path.suffix.lower())


def _is_title(sheet: Sheet, first_numbers: int) -> bool:
    """Whether what passed for a header is only a remark near a block of numbers."""
    number, header = next(row for row in sheet.rows if is_operations_header(row[1]))
    known = {role_of(cell) for cell in header} & {"job", "part", "operation", "step"}
    return header[0].startswith(("#", "//", "%")) or len(known) < 2 or first_numbers < number - 3


def _side_sheet(source: Source, kind: str) -> Sheet:
    if source.is_workbook:
        sheets = read_workbook(source.content)
        found = sheets if len(sheets) == 1 else [each for each in sheets if side_kind(each) == kind]
    else:
        found = list(filter(None, [split_text(source.text, SIDE_HEADERS[kind])]))
    if len(found) != 1:
        raise InputError(f"needs one table of {kind}, with the columns {SIDE_COLUMNS[kind]}")
    return found[0]
