"""Writing rows into an xlsx workbook: text stays text, and dates are real dates."""

import io
import re
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Border, Font, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

_BOLD, _RULED = Font(bold=True), Border(bottom=Side(style="hair"))
_MAX_BREAKS = 1000  # Excel's own limit is a little higher


class Book:
    def __init__(self) -> None:
        self._book = Workbook(write_only=True)

    def add(
        self, title: str, rows: Sequence[dict[str, Any]], *, page_per: str | None = None
    ) -> None:
        """`page_per` makes the sheet fit to print, with a new page whenever that column changes."""
        sheet = self._book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, key in enumerate(rows[0], start=1):
            longest = max(len(key), *(len(str(row[key])) for row in rows))
            sheet.column_dimensions[get_column_letter(number)].width = min(longest + 3, 50)
        if page_per:
            sheet.sheet_properties.pageSetUpPr.fitToPage = True
            sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
            sheet.print_title_rows, sheet.oddFooter.center.text = "1:1", "Page &P of &N"
            changes = [
                index + 1
                for index in range(1, len(rows))
                if rows[index][page_per] != rows[index - 1][page_per]
            ]
            for number in changes[:_MAX_BREAKS]:
                sheet.row_breaks.append(Break(id=number))
        for index, values in enumerate([list(rows[0]), *(list(row.values()) for row in rows)]):
            cells = [WriteOnlyCell(sheet, value) for value in values]
            for cell in cells:
                if isinstance(value := cell.value, str):
                    # A reader would take a literal _x000D_ for the code of a character.
                    cell.value = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", value)
                    cell.data_type, cell.number_format = "s", "@"  # text, also when edited
                elif isinstance(value, datetime):
                    cell.number_format = (
                        "ddd " * bool(page_per) + "yyyy-mm-dd hh:mm" + ":ss" * bool(value.second)
                    )
                elif isinstance(value, date | time):
                    cell.number_format = "hh:mm" if isinstance(value, time) else "yyyy-mm-dd"
                if index == 0:
                    cell.font = _BOLD
                if page_per:
                    cell.border = _RULED
            sheet.append(cells)

    def content(self) -> bytes:
        content = io.BytesIO()
        self._book.save(content)
        return content.getvalue()
