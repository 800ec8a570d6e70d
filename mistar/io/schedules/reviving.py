"""From a schedule JSON back to the record that it was written from."""

from dataclasses import fields
from typing import Any

from mistar.io.schedules.record import Record, TracePoint
from mistar.io.schedules.replan import Replan
from mistar.problem.changes import Change
from mistar.problem.instance import Instance
from mistar.problem.rows import Rows
from mistar.problem.schedule import Schedule


def record_of(shop: Instance, rows: Rows, document: dict[str, Any]) -> Record:
    """`rows` are those of the document, as `read_schedule` gives them."""
    schedule, replan = Schedule.from_rows(shop.aiming_at(document["objective"]), rows), None
    if "changes" in document:
        changes = [Change(**each) for each in document.get("changed", ())]
        ends = {each["job"]: each["old_end"] for each in document["orders"]}
        ends = {job: end for job, end in ends.items() if end is not None}
        costs = document["change_cost"], document["unchanged_cost"]
        replan = Replan(changes, document["moved"], ends, *costs, None)
    facts = {each.name: document[each.name] for each in fields(Record) if each.name in document}
    facts["trace"] = [TracePoint(**each) for each in document["trace"]]
    return Record(schedule, **facts, replan=replan)
