"""The sheets of an xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from typing import Any

from mistar.io.cells.tables import Sheet, tidy
from mistar.problem import limits
from mistar.problem.errors import InputError

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_MAX_ROWS = 1_048_576
UNCALCULATED = "=(a formula that was never calculated)"


def read_workbook(content: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            size = sum(entry.file_size for entry in archive.infolist())
            limits.require_within(size, limits.MAX_UNPACKED_BYTES, "bytes in the unpacked workbook")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            worksheets: list[Any] = book.worksheets
            sheets = [_read_sheet(each, archive.read(each._worksheet_path)) for each in worksheets]
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways, deep inside the parser
        cause = " ".join(str(error).split())[:100]
        raise InputError(f"is not a readable xlsx workbook ({cause})") from None
    if not any(sheet.rows for sheet in sheets):
        raise InputError("the workbook is empty")
    return [sheet for sheet in sheets if sheet.rows]


def _read_sheet(worksheet: Any, markup: bytes) -> Sheet:
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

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
    for reference in _UNCALCULATED.findall(markup):
        put(*coordinate_to_tuple(reference.decode()), UNCALCULATED)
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
    return Sheet(worksheet.title, sorted(rows.items()))


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # shown, and so known, as 007
    return tidy(str(value))
