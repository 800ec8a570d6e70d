"""Plans on their way to the store, and back."""

import gzip
import json
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mistar.advice.editing import Edited, edited
from mistar.advice.edits import Edit, Now
from mistar.app.sources import Draft, Plan
from mistar.app.store import packed
from mistar.app.tasks.exports import opened
from mistar.io.reading import Reading, read
from mistar.io.schedules.reading import read_schedule
from mistar.io.schedules.record import Record
from mistar.io.schedules.reviving import record_of
from mistar.io.shops.writing import shop_document
from mistar.plots.chart_data import chart_data
from mistar.problem.instance import Instance
from mistar.problem.rows import Rows

_MOST_REMEMBERED = 4
_ROWS: dict[object, Rows] = {}


def packed_json(document: Any) -> bytes:
    return packed(json.dumps(document, separators=(",", ":")).encode())


def packed_chart(record: Record, products: Mapping[str, str] | None = None) -> bytes:
    changes = record.replan.changes if record.replan else ()
    return packed_json(chart_data(record.schedule, changes, products))


def packed_shop(shop: Instance) -> bytes:
    return packed_json(shop_document(shop))


def remembered(plan: bytes, shop: Instance, rows: Rows) -> Rows:
    """The next drag starts from this plan, and should not have to read it."""
    _ROWS[plan, shop.clock, shop.unit] = rows
    if len(_ROWS) > _MOST_REMEMBERED:
        del _ROWS[next(iter(_ROWS))]
    return rows


def rows_for(plan: Plan, shop: Instance) -> Rows:
    if known := _ROWS.pop((plan.plan, shop.clock, shop.unit), None):
        return remembered(plan.plan, shop, known)
    with TemporaryDirectory() as folder:
        (path := Path(folder, "the old plan")).write_bytes(gzip.decompress(plan.plan))
        return remembered(plan.plan, shop, read_schedule(path, shop))


def revived(plan: Plan) -> Record:
    with TemporaryDirectory() as folder:
        (path := Path(folder, "shop.json")).write_bytes(gzip.decompress(plan.shop))
        shop = read(path)
    shop.name = plan.name
    return record_of(shop, rows_for(plan, shop), json.loads(gzip.decompress(plan.plan)))


def drafted(draft: Draft, newest: Edit | None = None) -> tuple[Reading, Edited, Rows | None]:
    """The export, its shop with the edits, and the old plan in that shop's times."""
    now = next((each.time for each in draft.edits if isinstance(each, Now)), None)
    reading = opened(draft.export, draft.plan and draft.plan.summary["clock"], now).answered()
    old = draft.plan and rows_for(draft.plan, reading.instance)
    today = edited(reading, draft.edits, newest, old.begun if old else ())
    today.shop.name = draft.export.name
    return reading, today, old
