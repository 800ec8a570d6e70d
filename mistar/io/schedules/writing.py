"""A schedule as JSON, CSV or xlsx."""

import csv
import io
import json
import re
from typing import Any

from mistar.io.constraints.downtime import downtime_rows
from mistar.io.schedules.edits import seal_of
from mistar.io.schedules.record import Record, orders_of
from mistar.io.versions import version_for

OFFSETS = {"start": "start_offset", "end": "end_offset"}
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


def _dated(record: Record, rows: list[dict[str, Any]], *keys: str) -> list[dict[str, Any]]:
    """The rows, with dates for these times if the shop has dates."""
    if (clock := record.schedule.instance.clock) is None:
        return rows
    return [
        row | {key: clock.moment(row[key]) for key in keys if row[key] is not None} for row in rows
    ]


def _table_rows(record: Record, *, is_repeated: bool = False) -> list[dict[str, Any]]:
    """Dated rows keep their numbers, as spreadsheets drop seconds and swap days and months."""
    rows, instance = record.rows(), record.schedule.instance
    for row in rows if instance.clock else ():
        row |= {offset: row[key] for key, offset in OFFSETS.items()}
    facts = {"unit": instance.unit, "timezone": instance.clock and instance.clock.timezone}
    for row in rows:
        row |= {key: value for key, value in facts.items() if value}
        if instance.clock or is_repeated:
            row["seal"] = seal_of(row["machine"], row["start"], row["end"])
    return _dated(record, rows, "start", "end")


def csv_bytes(record: Record) -> bytes:
    rows, text = _table_rows(record), io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*rows[0], "format_version"])
    writer.writerows(
        [*map(guarded, row.values()), version_for(record.schedule.instance)] for row in rows
    )
    # Excel needs the byte-order mark to see UTF-8. Plain ASCII is spared it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def xlsx_bytes(record: Record) -> bytes:
    from mistar.io.cells.workbook_writing import Book

    book, schedule, instance = Book(), record.schedule, record.schedule.instance
    facts = record.facts() | ({"origin": instance.clock.origin} if instance.clock else {})
    book.add("schedule", _table_rows(record, is_repeated=True))
    book.add("summary", [{"item": key, "value": value} for key, value in facts.items()])
    orders = [each._asdict() for each in orders_of(schedule)]
    if orders:
        stated = [row | ({"unit": instance.unit} if instance.unit else {}) for row in orders]
        book.add("orders", _dated(record, stated, "due", "end"))
    if downtime := downtime_rows(instance):
        book.add("downtime", _dated(record, downtime, "start", "end"))
    book.add(
        "work lists",
        _work_lists(record, {row["job"]: row["due"] for row in orders}),
        page_per="machine",
    )
    return book.content()


def _work_lists(record: Record, due: dict[str, Any]) -> list[dict[str, Any]]:
    schedule, instance = record.schedule, record.schedule.instance
    unit, rows = f" ({instance.unit})" if instance.unit else "", []
    for row, ticks in zip(record.rows(), schedule.durations[schedule.order], strict=True):
        entry = {key: row[key] for key in ("machine", "start", "end", "job", "operation")}
        entry |= {f"setup{unit}": row["setup"]} if "setup" in row else {}
        entry |= {f"work{unit}": instance.time(ticks)} | ({"due": due[row["job"]]} if due else {})
        rows.append(entry | {"done": None})
    rows.sort(key=lambda row: instance.machine_index[str(row["machine"])])
    return _dated(record, rows, "start", "end", *["due"] * bool(due))
