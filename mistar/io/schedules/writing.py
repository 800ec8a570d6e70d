"""A schedule as JSON, CSV or xlsx."""

import csv
import io
import json
import re
from typing import Any

from mistar.io.constraints.downtime import downtime_rows
from mistar.io.schedules.edits import seal_of
from mistar.io.schedules.holdings import as_cell
from mistar.io.schedules.record import Record
from mistar.io.versions import plan_version
from mistar.problem.staffing import work_of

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
    """The rows as cells: with dates for these times if the shop has dates, and without lists."""
    if rows and any(isinstance(each, list | tuple) for each in rows[0].values()):
        rows = [
            {
                key: as_cell(own) if isinstance(own, list | tuple) else own
                for key, own in row.items()
            }
            for row in rows
        ]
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
    lists = _work_lists(record, {row["job"]: row["due"] for row in orders if has_due})
    by_machine = sorted(lists, key=lambda row: instance.machine_index[row["machine"]])
    for title, rows in (("work lists", by_machine), ("people", _by_person(record, lists))):
        if rows:
            dated = _dated(record, rows, "start", "end", *["due"] * bool(has_due))
            book.add(title, dated, page_per=next(iter(rows[0])))
    if baked := record.oven_rows():
        book.add("oven loads", _dated(record, baked, "start", "end"))
    if loads := record.load_rows():
        book.add(
            "load", [row | ({"unit": instance.unit} if instance.unit else {}) for row in loads]
        )
    return book.content()


def _work_lists(record: Record, due: dict[str, Any]) -> list[dict[str, Any]]:
    schedule, instance = record.schedule, record.schedule.instance
    unit, rows = f" ({instance.unit})" if instance.unit else "", []
    changed = {each[:2]: each.in_words for each in (record.replan.changes if record.replan else ())}
    held = ["workers"] * bool(instance.workers) + ["tools"] * bool(instance.tools)
    for row, ticks in zip(record.rows(), schedule.durations[schedule.order], strict=True):
        entry = {key: row[key] for key in ("machine", "start", "end", "job", "operation", *held)}
        entry |= {f"setup{unit}": row["setup"]} if "setup" in row else {}
        entry |= {f"work{unit}": instance.time(ticks)} | ({"due": due[row["job"]]} if due else {})
        if record.replan:
            entry["changed"] = changed.get((row["job"], row["operation"]))
        rows.append(entry | {"done": None})
    return rows


def _by_person(record: Record, lists: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A setter's row ends with the setup."""
    schedule, instance, rows = record.schedule, record.schedule.instance, []
    ranks = schedule.order.argsort()
    attended = work_of(instance, schedule.machines, schedule.seats).attended
    for seat, queue in schedule.seat_queues().items():
        assert instance.workers is not None
        for operation in queue:
            row = {"worker": instance.workers.seat_title(seat), **lists[ranks[operation]]}
            row["end"] = instance.time(schedule.releases[operation])
            work = next(key for key in row if key.split()[0] == "work")
            row[work] = instance.time(min(attended[operation], schedule.durations[operation]))
            if instance.workers.is_for_setup.any():
                row["for"] = "setup" if instance.workers.is_for_setup[operation] else "all"
            row["done"] = row.pop("done")
            if instance.workers.needed.max() == 1:
                del row["workers"]
            rows.append(row)
    return rows
