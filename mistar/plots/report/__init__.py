"""The HTML report: one offline page that draws itself, and holds the schedule JSON."""

import base64
import html
import json
import re
from importlib.resources import files
from typing import Any

from mistar.io.console import printable
from mistar.io.schedules.record import Record
from mistar.plots.chart_data import chart_data
from mistar.problem.loads import machine_loads

_ASSETS = files("mistar.plots")


def report_bytes(record: Record) -> bytes:
    schedule = record.schedule
    chart = chart_data(schedule, record.replan.changes if record.replan else ())
    chart["critical"] = schedule.critical_path()
    chart["utilisation"] = [each.share for each in machine_loads(schedule)]
    parts = {
        "title": html.escape(printable(schedule.instance.name) or "Schedule"),
        "plan": _embedded(record.document()),
        "chart": _embedded(chart),
        "style": _text("chart", "chart.css") + _text("report", "report.css"),
        "modules": json.dumps({"imports": _modules("chart") | _modules("report")}),
    }
    page = _text("report", "report.html")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], page).encode(errors="replace")


def _embedded(document: Any) -> str:
    """With "<" escaped, no name can end the script element or open another."""
    return json.dumps(document, separators=(",", ":")).replace("<", "\\u003c")


def _text(folder: str, name: str) -> str:
    return (_ASSETS / folder / name).read_text(encoding="utf-8")


def _modules(folder: str) -> dict[str, str]:
    """As data URLs. Those have no folder, so they import each other by the names of this map."""
    modules = {}
    for name in sorted(each.name for each in (_ASSETS / folder).iterdir()):
        if name.endswith(".js"):
            source = _text(folder, name).replace('from "./', f'from "{folder}/')
            content = base64.b64encode(source.replace('from "../', 'from "').encode()).decode()
            modules[f"{folder}/{name}"] = f"data:text/javascript;charset=utf-8;base64,{content}"
    return modules
