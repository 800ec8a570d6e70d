"""The HTML report: one offline page that draws itself from the schedule JSON inside it."""

import html
import json
import re
from importlib.resources import files

import numpy as np

from mistar.io.schedules.record import Record
from mistar.plots.colours import job_colours


def report_bytes(record: Record) -> bytes:
    schedule, instance = record.schedule, record.schedule.instance
    row_of = np.argsort(schedule.order)
    document = {
        **record.document(),
        "jobs": instance.job_names,
        "machines": instance.machine_names,
        "colours": job_colours(instance.num_jobs),
        "critical_rows": row_of[schedule.critical_path()].tolist(),
    }
    assets = files("mistar.plots")
    parts = {
        "title": html.escape(instance.name or "Schedule"),
        # With "<" escaped, no name can end the script element or open another.
        "plan": json.dumps(document).replace("<", "\\u003c"),
        "style": (assets / "report.css").read_text(encoding="utf-8"),
        "script": (assets / "report.js").read_text(encoding="utf-8"),
    }
    page = (assets / "report.html").read_text(encoding="utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], page).encode(errors="replace")
