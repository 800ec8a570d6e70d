"""The Gantt chart, as a matplotlib figure."""

import io
import warnings
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mistar.io.console import printable
from mistar.io.notices import notice
from mistar.io.schedules.record import Record
from mistar.io.schedules.summary import cost_in_words
from mistar.io.schedules.summary import figure as in_figures
from mistar.plots.colours import job_colours
from mistar.plots.shapes import Lane, closed_spans, person_lanes, setup_pieces, work_pieces
from mistar.problem.clock import SECONDS, Clock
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
_CLOSED: dict[str, Any] = {"facecolor": "#e4e7ec", "edgecolor": "none"}
_LATE: dict[str, Any] = {"facecolor": "#d21f1f", "edgecolor": "none"}
_HOUR_STEPS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336, 672, 2184, 8736)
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
    """A row per machine, then per person. It widens with the longest queue, to keep labels."""
    instance = schedule.instance
    rows, scale = schedule.machines, instance.ticks_per_unit
    ends = schedule.ends / scale
    span = max(float(ends.max()), 1 / scale) * 1.01
    width = float(
        np.clip(0.3 * np.bincount(rows).max() * (2 if instance.calendars.kinds else 1), 11, 32)
    )
    colours, lanes = job_colours(instance.num_jobs), person_lanes(schedule)
    titles = [*instance.machine_names, *(each.title for each in lanes)]
    with rc_context(_STYLE):
        height = min(0.45 * len(titles), 40) + 2
        figure = Figure(figsize=(width, height), layout="constrained")
        axes = figure.subplots()
        whole = {
            each: [[start, end]]
            for each, (start, end) in enumerate(zip(schedule.starts, schedule.ends, strict=True))
        }
        pieces = whole | work_pieces(schedule)
        owners, begins, stops = _flat(pieces, scale)
        faces = [colours[job] for job in instance.operation_jobs[owners]]
        _bars(
            axes, rows[owners], begins, stops, 0.76, facecolors=faces, edgecolor=_INK, linewidth=0.3
        )
        names = instance.job_names if instance.num_jobs <= _MAX_LEGEND_JOBS else ()
        legend: list[tuple[Any, str]] = [
            (Patch(facecolor=colour), _short(name))
            for name, colour in zip(names, colours, strict=False)
        ]
        if setups := setup_pieces(schedule):
            following, opens, closes = _flat(setups, scale)
            _bars(axes, rows[following], opens, closes, 0.3, zorder=2, **_SETUP)
            legend.append((Patch(**_SETUP), "setup"))
        legend += _shade_closed_time(axes, schedule, span)
        legend += _mark_lateness(axes, schedule, owners, begins, stops)
        if len(windows := instance.downtime):
            _bars(
                axes, windows[:, 0], windows[:, 1] / scale, windows[:, 2] / scale, 0.9, **_DOWNTIME
            )
            legend.append((Patch(**_DOWNTIME), "downtime"))
        if now is not None:
            frozen = schedule.has_begun[owners]
            _bars(axes, rows[owners][frozen], begins[frozen], stops[frozen], 0.76, **_FROZEN)
            legend += [
                (Patch(**_FROZEN), "frozen"),
                (axes.axvline(now, color=_INK, ls="--"), "now"),
            ]
        _draw_people(axes, schedule, lanes, colours, span)
        step = len(titles) // _MAX_LABELLED_ROWS + 1
        axes.set_yticks(range(0, len(titles), step), map(_short, titles[::step]))
        axes.set(
            xlim=(0, span),
            ylim=(len(titles) - 0.4, -0.6),
            xlabel="" if instance.clock else f"Time ({instance.unit})" if instance.unit else "Time",
            ylabel="People, and above them machines" if lanes else "Machine",
            axisbelow=True,
        )
        if instance.clock:
            _date_axis(axes, instance.clock, span, int(width * 1.3))
        axes.set_title(printable(title), loc="left")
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
            points_per_tick = (width - 1.6) * 72 / span / scale
            _label_bars(axes, schedule, pieces, rows, points_per_tick)
            for row, lane in enumerate(lanes, instance.num_machines):
                _label_bars(axes, schedule, lane.pieces, np.full_like(rows, row), points_per_tick)
    return figure


def _draw_people(
    axes: Axes, schedule: Schedule, lanes: list[Lane], colours: list[str], span: float
) -> None:
    instance, scale = schedule.instance, schedule.instance.ticks_per_unit
    if lanes:
        axes.axhline(instance.num_machines - 0.5, color=_INK, linewidth=1)
    for row, lane in enumerate(lanes, instance.num_machines):
        if lane.hours:
            closes, opens = closed_spans(lane.hours, int(span * scale)).T / scale
            _bars(axes, np.full(len(opens), row), closes, opens, 1.0, zorder=0.4, **_CLOSED)
        if lane.pieces:
            owners, begins, stops = _flat(lane.pieces, scale)
            faces = [colours[job] for job in instance.operation_jobs[owners]]
            style = {"facecolors": faces, "edgecolor": _INK, "linewidth": 0.3}
            _bars(axes, np.full(len(owners), row), begins, stops, 0.76, **style)


def _flat(pieces: dict[int, list[Any]], scale: int) -> tuple[Any, Any, Any]:
    """The operation, the start and the end of each piece."""
    owners, starts, ends = np.array(
        [(owner, *piece) for owner, own in pieces.items() for piece in own]
    ).T
    return owners, starts / scale, ends / scale


def _shade_closed_time(axes: Axes, schedule: Schedule, span: float) -> list[tuple[Any, str]]:
    calendars, scale = schedule.instance.calendars, schedule.instance.ticks_per_unit
    for kind, calendar in enumerate(calendars.kinds):
        closed, machines = (
            closed_spans(calendar, int(span * scale)) / scale,
            np.flatnonzero(calendars.of_machine == kind),
        )
        closes, opens = np.tile(closed.T, len(machines))
        _bars(axes, machines.repeat(len(closed)), closes, opens, 1.0, zorder=0.4, **_CLOSED)
    return [(Patch(**_CLOSED), "closed")] * bool(calendars.kinds)


def _mark_lateness(
    axes: Axes, schedule: Schedule, owners: Any, starts: Any, ends: Any
) -> list[tuple[Any, str]]:
    """Underline work done after its job's due date. Mark that date where the job ends."""
    instance, objective = schedule.instance, schedule.instance.objective
    if not objective.has_due.any():
        return []
    due, late = objective.due / instance.ticks_per_unit, objective.lateness(schedule.job_ends) > 0
    jobs = instance.operation_jobs[owners]
    overdue = late[jobs] & (ends > due[jobs])
    _bars(
        axes,
        schedule.machines[owners][overdue] + 0.36,
        np.maximum(starts, due[jobs])[overdue],
        ends[overdue],
        0.14,
        zorder=3,
        **_LATE,
    )
    last = np.lexsort((schedule.ends, instance.operation_jobs))[instance.job_offsets[1:] - 1]
    legend: list[tuple[Any, str]] = [(Patch(**_LATE), "late work")] * bool(late.any())
    for shown, colour, label in (
        (objective.has_due & ~late, _INK, "due date met"),
        (late, _LATE["facecolor"], "due date missed"),
    ):
        if shown.any():
            marks = axes.scatter(
                due[shown].clip(0),
                schedule.machines[last][shown] - 0.44,
                22,
                colour,
                marker="v",
                zorder=4,
                linewidths=0,
            )
            legend.append((marks, label))
    return legend


def _date_axis(axes: Axes, clock: Clock, span: float, most: int) -> None:
    hours = span * SECONDS[clock.unit] / 3600
    step = timedelta(
        hours=next((each for each in _HOUR_STEPS if hours / each <= most), hours / most)
    )
    midnight = datetime.combine(clock.origin, time())
    moments = [
        midnight + step * count for count in range(int((clock.moment(span) - midnight) / step) + 1)
    ]
    moments = [each for each in moments if each >= clock.origin]
    patterns = {True: "%a\n%d %b", False: "%H:%M"}
    labels = [each.strftime(patterns[each.time() == time()]) for each in moments]
    axes.set_xticks([float(clock.length(clock.since_origin(each))) for each in moments], labels)
    axes.set_xlabel(f"from {clock.origin:%Y-%m-%d %H:%M} {clock.timezone or ''}".strip())


def _label_bars(
    axes: Axes, schedule: Schedule, pieces: dict[int, list[Any]], rows: Any, points_per_tick: float
) -> None:
    """Write job and operation where they fit, else the job alone, upright if need be."""
    instance = schedule.instance
    for index, own in pieces.items():
        begins, ends = max(own, key=lambda piece: piece[1] - piece[0])
        room = (ends - begins) * points_per_tick
        job = _short(instance.job_names[instance.operation_jobs[index]])
        operation = _short(instance.operation_names[index])
        if 4.9 * max(len(job), len(operation)) + 2 < room:
            text, rotation = f"{job}\n{operation}", 0
        elif 4.9 * len(job) + 2 < room:
            text, rotation = job, 0
        elif len(job) <= 6 and room > 7.5:
            text, rotation = job, 90
        else:
            continue
        middle = (begins + ends) / 2 / instance.ticks_per_unit
        style: dict[str, Any] = {"ha": "center", "va": "center", "size": 7.5, "color": _INK}
        axes.text(middle, rows[index], text, rotation=rotation, in_layout=False, **style)


def gantt_bytes(record: Record, extension: str) -> bytes:
    """The chart of a result as "png", "svg" or "pdf"."""
    verdict = (
        "optimal"
        if record.status == "optimal"
        else f"lower bound {in_figures(record.cost_bound)}"
        if record.cost_bound
        else "not proven optimal"
    )
    name = _short(record.schedule.instance.name or "Schedule", 60)
    figure = gantt_figure(
        record.schedule, f"{name}: {cost_in_words(record.schedule)} ({verdict})", record.now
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
