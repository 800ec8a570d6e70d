"""The Gantt chart, as a matplotlib figure."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mistar.io.notices import notice
from mistar.io.schedules.record import Record
from mistar.plots.colours import job_colours
from mistar.problem.schedule import Schedule

# Names are never read as mathematics, and SVG keeps them as searchable text.
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "font.size": 10,
}
_INK = "#1c2330"
_SETUP: dict[str, Any] = {"facecolor": "#566070", "edgecolor": "none"}
_DOWNTIME: dict[str, Any] = {
    "facecolor": "#fbe9e7",
    "edgecolor": "#c0392b",
    "hatch": "xxx",
    "linewidth": 0,
}
_FROZEN: dict[str, Any] = {
    "facecolor": "#ffffff99",
    "edgecolor": "#9aa3b0",
    "hatch": "///",
    "linewidth": 0,
}
_MAX_LEGEND_JOBS = 30
_MAX_LABELLED_ROWS = 200


def _short(name: str, length: int = 28) -> str:
    name = " ".join(name.split())
    return name if len(name) <= length else name[: length - 1] + "…"


def _bars(axes: Axes, rows: Any, starts: Any, ends: Any, height: float, **style: Any) -> None:
    top, bottom = rows - height / 2, rows + height / 2
    corners = np.array([[starts, top], [starts, bottom], [ends, bottom], [ends, top]])
    axes.add_collection(PolyCollection(list(corners.transpose(2, 0, 1)), **style))


def gantt_figure(schedule: Schedule, title: str, now: float | None = None) -> Figure:
    """One row per machine. The figure widens with the longest queue, so that bars keep labels."""
    instance = schedule.instance
    rows, scale = schedule.machines, instance.ticks_per_unit
    starts, ends = schedule.starts / scale, schedule.ends / scale
    span = max(float(ends.max()), 1 / scale) * 1.01
    width = float(np.clip(0.3 * np.bincount(rows).max(), 11, 32))
    colours = job_colours(instance.num_jobs)
    with rc_context(_STYLE):
        height = min(0.45 * instance.num_machines, 40) + 2
        figure = Figure(figsize=(width, height), layout="constrained")
        axes = figure.subplots()
        faces = [colours[job] for job in instance.operation_jobs]
        _bars(axes, rows, starts, ends, 0.76, facecolors=faces, edgecolor=_INK, linewidth=0.3)
        names = instance.job_names if instance.num_jobs <= _MAX_LEGEND_JOBS else ()
        legend: list[tuple[Any, str]] = [
            (Patch(facecolor=colour), _short(name))
            for name, colour in zip(names, colours, strict=False)
        ]
        if (setups := schedule.setup_durations() / scale).any():
            shown = setups > 0
            _bars(
                axes, rows[shown], (starts - setups)[shown], starts[shown], 0.3, zorder=2, **_SETUP
            )
            legend.append((Patch(**_SETUP), "setup"))
        if len(windows := instance.downtime):
            _bars(
                axes, windows[:, 0], windows[:, 1] / scale, windows[:, 2] / scale, 0.9, **_DOWNTIME
            )
            legend.append((Patch(**_DOWNTIME), "downtime"))
        if now is not None:
            frozen = starts < now
            _bars(axes, rows[frozen], starts[frozen], ends[frozen], 0.76, **_FROZEN)
            legend += [
                (Patch(**_FROZEN), "frozen"),
                (axes.axvline(now, color=_INK, ls="--"), "now"),
            ]
        step = instance.num_machines // _MAX_LABELLED_ROWS + 1
        axes.set_yticks(
            range(0, instance.num_machines, step), map(_short, instance.machine_names[::step])
        )
        axes.set(
            xlim=(0, span),
            ylim=(instance.num_machines - 0.4, -0.6),
            xlabel="Time",
            ylabel="Machine",
            axisbelow=True,
        )
        axes.set_title(title, loc="left")
        axes.grid(axis="x", color="#e3e6eb")
        axes.spines[["top", "right"]].set_visible(False)
        if legend:
            longest = max(len(label) for _, label in legend)
            columns = max(int(width / (0.75 + 0.085 * longest)), 1)
            figure.legend(
                *zip(*legend, strict=True), loc="outside lower center", ncols=columns, frameon=False
            )
            figure.set_figheight(height + 0.22 * (len(legend) // columns))
        if step == 1:
            _label_bars(axes, schedule, points_per_tick=(width - 1.6) * 72 / span / scale)
    return figure


def _label_bars(axes: Axes, schedule: Schedule, points_per_tick: float) -> None:
    """Write job and operation where they fit, else the job alone, upright if need be."""
    instance = schedule.instance
    room = (schedule.ends - schedule.starts) * points_per_tick
    for index, (job, operation) in enumerate(instance.operation_index):
        job, operation = _short(job), _short(operation)
        if 4.9 * max(len(job), len(operation)) + 2 < room[index]:
            text, rotation = f"{job}\n{operation}", 0
        elif 4.9 * len(job) + 2 < room[index]:
            text, rotation = job, 0
        elif len(job) <= 5 and room[index] > 7.5:
            text, rotation = job, 90
        else:
            continue
        middle = (schedule.starts[index] + schedule.ends[index]) / 2 / instance.ticks_per_unit
        style: dict[str, Any] = {"ha": "center", "va": "center", "size": 7.5, "color": _INK}
        axes.text(
            middle, schedule.machines[index], text, rotation=rotation, in_layout=False, **style
        )


def gantt_bytes(record: Record, extension: str) -> bytes:
    """The chart of a result as "png", "svg" or "pdf"."""
    verdict = "optimal" if record.status == "optimal" else f"lower bound {record.lower_bound:.10g}"
    name = _short(record.schedule.instance.name or "Schedule", 60)
    figure = gantt_figure(
        record.schedule, f"{name}: makespan {record.makespan:.10g} ({verdict})", record.now
    )
    content = io.BytesIO()
    with rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(content, format=extension, dpi=130)
    if extension != "svg" and any("missing from" in str(each.message) for each in caught):
        notice(
            f"the {extension} chart's font lacks some characters of the names; "
            ".svg and .html show them"
        )
    return content.getvalue()
