"""A schedule as JSON, CSV or xlsx."""

import csv
import io
import json
import re
from collections.abc import Sequence
from typing import Any

from mistar.io.schedules.record import Record
from mistar.io.shops.writing import downtime_rows
from mistar.io.versions import FORMAT_VERSION

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guarded(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def json_bytes(record: Record) -> bytes:
    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)

    def entry(value: Any) -> str:
        if not (isinstance(value, list) and value):
            return line(value)
        return "[\n  " + ",\n  ".join(map(line, value)) + "\n ]"

    entries = (f" {line(key)}: {entry(value)}" for key, value in record.document().items())
    return ("{\n" + ",\n".join(entries) + "\n}\n").encode()


def csv_bytes(record: Record) -> bytes:
    rows, text = record.rows(), io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*rows[0], "format_version"])
    writer.writerows([*map(guarded, row.values()), FORMAT_VERSION] for row in rows)
    # Excel needs the byte-order mark to see UTF-8. Plain ASCII is spared it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def xlsx_bytes(record: Record) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)

    def add_sheet(title: str, rows: Sequence[dict[str, Any]]) -> None:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, key in enumerate(rows[0], start=1):
            longest = max(len(key), *(len(str(row[key])) for row in rows))
            sheet.column_dimensions[get_column_letter(number)].width = min(longest + 3, 50)
        for index, values in enumerate([list(rows[0]), *(list(row.values()) for row in rows)]):
            cells = [WriteOnlyCell(sheet, value) for value in values]
            for cell in cells:
                if isinstance(cell.value, str):
                    cell.data_type, cell.number_format = "s", "@"  # text, also when edited
                if index == 0:
                    cell.font = Font(bold=True)
            sheet.append(cells)

    add_sheet("schedule", record.rows())
    add_sheet("summary", [{"item": key, "value": value} for key, value in record.facts().items()])
    if downtime := downtime_rows(record.schedule.instance):
        add_sheet("downtime", downtime)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
