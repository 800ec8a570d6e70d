"""The sheets of an xlsx workbook, as typed cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from mistar.io.cells.numbers import without_residue
from mistar.io.cells.sheets import UNCALCULATED, Sheet, Typed, tidy
from mistar.problem import limits
from mistar.problem.errors import InputError

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_HAS_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col) (?=[^>]*hidden="(?:1|true)")([^>]*)>')
_ESCAPED = re.compile("_x([0-9A-Fa-f]{4})_")
_MAX_ROWS = 1_048_576


def read_workbook(content: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            size = sum(entry.file_size for entry in archive.infolist())
            limits.require_within(size, limits.MAX_UNPACKED_BYTES, "bytes in the unpacked workbook")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            worksheets: list[Any] = book.worksheets
            settings = b"".join(
                archive.read(name) for name in archive.namelist() if name.endswith("/workbook.xml")
            )
            stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
            sheets = [
                _read_sheet(each, archive.read(each._worksheet_path), stale) for each in worksheets
            ]
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways, deep inside the parser
        cause = " ".join(str(error).split())[:100]
        raise InputError(f"is not a readable xlsx workbook ({cause})") from None
    if not any(sheet.rows for sheet in sheets):
        raise InputError("the workbook is empty")
    return [sheet for sheet in sheets if sheet.rows]


def _read_sheet(worksheet: Any, markup: bytes, stale: bool) -> Sheet:
    from openpyxl.utils import range_boundaries

    worksheet.reset_dimensions()  # some programs state wrong ones
    rows: dict[int, list[str]] = {}
    num_cells = 0

    def put(number: int, column: int, text: str) -> None:
        cells = rows.setdefault(number, [])
        cells += [""] * (column - len(cells))
        cells[column - 1] = text

    for number, cells in enumerate(worksheet.iter_rows(), start=1):
        num_cells += len(cells)
        limits.require_within(num_cells, limits.MAX_TABLE_CELLS, "cells")
        limits.require_within(number, _MAX_ROWS, "rows")
        if any(texts := list(map(_text, cells))):
            rows[number] = texts
    # The streaming reader shows the next two kinds of cell as blank, which would mean "cannot".
    for number, column in _uncalculated(markup, stale):
        put(number, column, UNCALCULATED)
    for reference in _MERGED.findall(markup):
        left, top, right, bottom = (each or 1 for each in range_boundaries(reference.decode()))
        cells = rows.get(top, [])
        # A merged cell alone in its row is a title.
        if len(cells) >= left and sum(map(bool, cells)) > 1:
            num_cells += (bottom - top + 1) * right
            limits.require_within(num_cells, limits.MAX_TABLE_CELLS, "cells")
            for number in range(top, bottom + 1):
                for column in range(left, right + 1) if number in rows else ():
                    put(number, column, cells[left - 1])
    hidden = ["the whole sheet"] * (worksheet.sheet_state != "visible") + _hidden(markup, rows)
    return Sheet(worksheet.title, sorted(rows.items()), hidden=hidden)


def _uncalculated(markup: bytes, stale: bool) -> Iterator[tuple[int, int]]:
    """A program that cannot calculate stores nothing, or 0 in a workbook that it marks `stale`."""
    from defusedxml.ElementTree import iterparse
    from openpyxl.utils import coordinate_to_tuple

    number = 0
    for _, row in iterparse(io.BytesIO(markup)) if _HAS_FORMULA.search(markup) else ():
        if row.tag.rpartition("}")[2] != "row":
            continue
        number, column = int(row.get("r", number + 1)), 0
        for cell in row:
            column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
            stored = cell.findtext("{*}v")
            is_blank = not stored and cell.get("t") not in ("str", "inlineStr")
            if cell.find("{*}f") is not None and (is_blank or (stale and stored == "0")):
                yield number, column
        row.clear()


def _hidden(markup: bytes, rows: dict[int, list[str]]) -> list[str]:
    """The hidden rows and columns that hold something."""
    from openpyxl.utils import get_column_letter

    found, width = [], max(map(len, rows.values()), default=0)
    for kind, attributes in _HIDDEN.findall(markup):
        numbers = {
            key: int(value) for key, value in re.findall(rb'\b(r|min|max)="(\d+)"', attributes)
        }
        if kind == b"row" and numbers.get(b"r") in rows:
            found.append(f"row {numbers[b'r']}")
        for column in range(numbers.get(b"min", 1), min(numbers.get(b"max", 0), width) + 1):
            if any(any(cells[column - 1 : column]) for cells in rows.values()):
                found.append(f"column {get_column_letter(column)}")
    return found


def _dated(value: datetime, format: str) -> Typed:
    if value.year <= 1904 and not re.search("[dy]", format):  # 24:00 or more, shown as h:mm
        length = value - (datetime(1904, 1, 1) if value.year == 1904 else datetime(1899, 12, 31))
        return Typed(str(length), length)
    cell = Typed(str(value), value)
    cell.shows_time = "h" in format
    return cell


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str | bool):
        text = _ESCAPED.sub(lambda code: chr(int(code[1], 16)), "" if value is None else str(value))
        return tidy(text.replace("\r\n", "\n").replace("\r", "\n"))
    if isinstance(value, datetime):
        return _dated(value, re.sub(r'"[^"]*"|\[[^]]*]', "", cell.number_format.lower()))
    if not isinstance(value, int | float):
        return Typed(str(value), value)
    if not 1e-30 < abs(value) < 1e30 and value:
        return str(value) if abs(value) > 1 else Typed("0", 0)
    number = without_residue(repr(value))
    text = str(number) if isinstance(number, int) else str(value)
    if "%" in (cell.number_format or ""):
        text = f"{float(100 * number):g}%"
    elif isinstance(number, int) and re.fullmatch("0+", cell.number_format or ""):
        text = text.zfill(len(cell.number_format))  # shown, and so known, as 007
    return Typed(text, number)
