"""A schedule as JSON, CSV or xlsx."""

import csv
import io
import json
import re
from typing import Any

from mistar.io.constraints.downtime import downtime_rows
from mistar.io.schedules.edits import seal_of
from mistar.io.schedules.record import Record
from mistar.io.versions import plan_version
from mistar.problem.changes import MACHINE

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
        if record.now is not None:
            row["now"] = record.now
        if instance.clock or is_repeated:
            row["seal"] = seal_of(row["machine"], row["start"], row["end"])
    return _dated(record, rows, "start", "end")


def csv_bytes(record: Record) -> bytes:
    rows, text = _table_rows(record), io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*rows[0], "format_version"])
    version = plan_version(record.schedule)
    writer.writerows([*map(guarded, row.values()), version] for row in rows)
    # Excel needs the byte-order mark to see UTF-8. Plain ASCII is spared it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def xlsx_bytes(record: Record) -> bytes:
    from mistar.io.cells.workbook_writing import Book

    book, instance = Book(), record.schedule.instance
    facts = record.facts() | ({"origin": instance.clock.origin} if instance.clock else {})
    book.add("schedule", _table_rows(record, is_repeated=True))
    book.add("summary", [{"item": key, "value": value} for key, value in facts.items()])
    orders = record.order_rows()
    if orders:
        stated = [row | ({"unit": instance.unit} if instance.unit else {}) for row in orders]
        book.add("orders", _dated(record, stated, "due", "end", *["old_end"] * bool(record.replan)))
    if changes := record.change_rows():
        book.add("changes", _dated(record, changes, "old_start", "start"))
    has_due = instance.objective.has_due.any()
    if downtime := downtime_rows(instance):
        book.add("downtime", _dated(record, downtime, "start", "end"))
    book.add(
        "work lists",
        _work_lists(record, {row["job"]: row["due"] for row in orders if has_due}),
        page_per="machine",
    )
    return book.content()


def _work_lists(record: Record, due: dict[str, Any]) -> list[dict[str, Any]]:
    schedule, instance = record.schedule, record.schedule.instance
    unit, rows = f" ({instance.unit})" if instance.unit else "", []
    changed = {
        each[:2]: f"was on {each.old_machine}" if each.kind == MACHINE else "new place in the queue"
        for each in (record.replan.changes if record.replan else ())
    }
    for row, ticks in zip(record.rows(), schedule.durations[schedule.order], strict=True):
        entry = {key: row[key] for key in ("machine", "start", "end", "job", "operation")}
        entry |= {f"setup{unit}": row["setup"]} if "setup" in row else {}
        entry |= {f"work{unit}": instance.time(ticks)} | ({"due": due[row["job"]]} if due else {})
        if record.replan:
            entry["changed"] = changed.get((row["job"], row["operation"]))
        rows.append(entry | {"done": None})
    rows.sort(key=lambda row: instance.machine_index[str(row["machine"])])
    return _dated(record, rows, "start", "end", *["due"] * bool(due))
