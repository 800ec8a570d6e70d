"""Progress in JSON. `mistar.io.daily` reads its tables."""

from collections.abc import Iterator
from typing import Any

from mistar.io.daily.statuses import status_of
from mistar.io.shops.own_json import Document, OwnJson, plain_values, steps_in
from mistar.problem.constraints.progress import DONE, RUNNING, STATUSES, WAITING, Reports
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.statement import Key, Statement

JSON_KEYS = {"operation": ("progress",)}


def _set(model: Model, key: Key, status: Any = None, **facts: Any) -> None:
    if status is None:
        has_begun = facts.keys() & {"start", "left"}
        status = (
            DONE if "end" in facts and "left" not in facts else RUNNING if has_begun else WAITING
        )
    elif status not in STATUSES and status_of(str(status)) in STATUSES:
        status = status_of(str(status))
    model.set_progress(key, status, **facts)


def read_json(document: OwnJson) -> None:
    document.read_step_objects(
        "progress", _set, "status", "machine", "start", "end", "left", "workers"
    )


def write_json(instance: Instance, document: Document) -> None:
    if reports := instance.parts.get(Reports):
        reports.restate(instance, stated := Statement())
        steps = steps_in(document)
        for key, report in stated.progress.items():
            steps[instance.operation_index[key]]["progress"] = plain_values(report)


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if (reports := instance.parts.get(Reports)) and reports.statuses[operation]:
        report = plain_values(reports.report(instance, operation))
        place = f" on {report['machine']}" if "machine" in report else ""
        left = report.get("left")
        most = max(left.values()) if isinstance(left, dict) else left
        yield f"{report['status']}{place}" + f", {most} left" * (left is not None)
