"""What is asked of a finished plan, and its files."""

import gzip
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mistar.advice.comparing import compare
from mistar.advice.edits import Edit, Order
from mistar.advice.explaining import explain
from mistar.advice.plans import Answer
from mistar.advice.promising import promise
from mistar.app.sources import Draft, Plan
from mistar.app.tasks import plans
from mistar.app.tasks.exports import file_name, without_folders
from mistar.app.tasks.planning import telling_of_compilation
from mistar.app.workers import Line
from mistar.problem.errors import InputError
from mistar.solvers.result import content_of


def _told(answer: Answer, notices: list[str]) -> dict[str, Any]:
    return asdict(answer) | {"words": str(answer), "notices": [*map(without_folders, notices)]}


def wake(_: Line) -> None:
    """Its imports are all that it does."""


def check_edit(_: Line, draft: Draft, edit: Edit) -> None:
    (shop, now, _lapsed), old = plans.drafted(draft, edit)[1:]
    if edit.kind == "now" and old and (now or 0) < (old.now or 0):
        raise InputError(
            f"the plan was made at {shop.when(old.now or 0)}, and time cannot run backwards; "
            "undo that replan first"
        )


def explained(line: Line, plan: Plan, order: str) -> dict[str, Any]:
    schedule = plans.revived(plan).schedule
    with telling_of_compilation(line):
        return _told(explain(schedule.instance, schedule, order), [])


def compared(_: Line, old: Plan, new: Plan) -> dict[str, Any]:
    schedule = plans.revived(new).schedule
    shop = schedule.instance
    return _told(compare(shop, plans.rows_for(old, shop), schedule), [])


def promised(line: Line, draft: Draft, enquiry: list[Order] | tuple[str, bytes]) -> dict[str, Any]:
    """Of orders from the form, or of a file of them."""
    _, (shop, now, _lapsed), rows = plans.drafted(draft)
    assert rows is not None
    known = line.notices()
    with telling_of_compilation(line), TemporaryDirectory() as folder:
        if isinstance(enquiry, tuple):
            orders: Any = Path(folder, file_name(enquiry[0]))
            orders.write_bytes(gzip.decompress(enquiry[1]))
        else:
            for count, order in enumerate(enquiry, start=1):
                fuller = draft._replace(edits=[*draft.edits, *enquiry[:count]])
                orders = plans.drafted(fuller, order)[1].shop
        answer = promise(shop, rows, orders, now)
    return _told(answer, [each for each in line.notices() if each not in known])


def content(_: Line, plan: Plan, extension: str) -> bytes:
    return content_of(plans.revived(plan), extension)


def chart(_: Line, plan: Plan) -> bytes:
    return plans.packed_chart(plans.revived(plan))
