"""The HTML report: one offline page that draws itself from the schedule JSON inside it."""

import html
import json
import re
from importlib.resources import files
from typing import Any

import numpy as np

from mistar.io.console import printable
from mistar.io.schedules.record import Record
from mistar.io.schedules.summary import COST_NAMES
from mistar.plots.colours import job_colours
from mistar.plots.shapes import closed_spans, person_lanes, setup_pieces, work_pieces
from mistar.problem.loads import machine_loads

_SCRIPTS = ("report_base.js", "report_chart.js", "report_panels.js")


def report_bytes(record: Record) -> bytes:
    schedule, instance = record.schedule, record.schedule.instance
    row_of = np.argsort(schedule.order)
    causes, ends = schedule.causes()[schedule.order], schedule.ends

    def by_row(pieces: dict[int, list[list[int]]]) -> dict[int, Any]:
        return {
            int(row_of[each]): (np.array(own) / instance.ticks_per_unit).tolist()
            for each, own in pieces.items()
        }

    until = schedule.makespan_ticks * 101 // 100
    document = {
        **record.document(),
        "jobs": instance.job_names,
        "machines": instance.machine_names,
        "colours": job_colours(instance.num_jobs),
        "critical_rows": row_of[schedule.critical_path()].tolist(),
        "cost_name": COST_NAMES[record.objective],
        "causes": np.where(causes < 0, -1, row_of[causes]).tolist(),
        "last_rows": row_of[
            np.lexsort((row_of, ends, instance.operation_jobs))[instance.job_offsets[1:] - 1]
        ].tolist(),
        "pieces": by_row(work_pieces(schedule)),
        "setup_pieces": by_row(setup_pieces(schedule)),
        "closed": [
            (closed_spans(each, until) / instance.ticks_per_unit).tolist()
            for each in instance.calendars.kinds
        ],
        "calendars": instance.calendars.of_machine.tolist(),
        "utilisation": [each.share for each in machine_loads(schedule)],
        "people": [
            {
                "name": lane.title,
                "closed": (closed_spans(lane.hours, until) / instance.ticks_per_unit).tolist()
                if lane.hours
                else [],
                "pieces": by_row(lane.pieces),
            }
            for lane in person_lanes(schedule)
        ],
    }
    assets = files("mistar.plots")
    parts = {
        "title": html.escape(printable(instance.name) or "Schedule"),
        # With "<" escaped, no name can end the script element or open another.
        "plan": json.dumps(document).replace("<", "\\u003c"),
        "style": (assets / "report.css").read_text(encoding="utf-8"),
        "script": "".join((assets / name).read_text(encoding="utf-8") for name in _SCRIPTS),
    }
    page = (assets / "report.html").read_text(encoding="utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], page).encode(errors="replace")
