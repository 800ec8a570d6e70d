"""The Gantt chart, as a matplotlib figure."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mistar.io.console import printable
from mistar.io.notices import notice
from mistar.io.schedules.record import Record
from mistar.io.schedules.summary import cost_in_words
from mistar.io.schedules.summary import figure as in_figures
from mistar.plots import shapes
from mistar.plots.colours import NUM_COLOURS, job_colours
from mistar.plots.folding import Folds
from mistar.plots.time_axis import time_marks
from mistar.problem.constraints.calendars import Calendar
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
_LATE: dict[str, Any] = {"facecolor": "#8c1d18", "edgecolor": "none"}
_LABEL: dict[str, Any] = {"ha": "center", "va": "center", "color": _INK, "in_layout": False}
_MAX_LABELLED_ROWS = 200


def _short(name: str, length: int = 28) -> str:
    name = " ".join(name.split())
    return name if len(name) <= length else name[: length - 1] + "…"


def gantt_figure(schedule: Schedule, title: str, now: float | None = None) -> Figure:
    """A row per machine, then per person. It widens with the longest queue, to keep labels."""
    with rc_context(_STYLE):
        return _Gantt(schedule).drawn(title, now)


class _Gantt:
    """Its methods take ticks, and draw them where the folds put them."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._shop = schedule, schedule.instance
        self._until = schedule.makespan_ticks * 101 // 100 + 1
        self._pieces = shapes.all_pieces(schedule, shapes.work_pieces(schedule))
        self._folds = Folds.of(schedule, self._until, self._pieces)
        self._colours, self._lanes = job_colours(self._shop.num_jobs), shapes.person_lanes(schedule)
        self._titles = [*self._shop.machine_names, *(each.title for each in self._lanes)]
        self._width = float(np.clip(0.55 * np.bincount(schedule.machines).max(), 11, 32))
        self._height = min(0.5 * len(self._titles), 40) + 2
        self._figure = Figure(figsize=(self._width, self._height), layout="constrained")
        self._axes = self._figure.subplots()
        self._loads = {load[0]: load for load in schedule.oven_loads() if load[1:]}
        self._legend: list[tuple[Any, str]] = []

    def drawn(self, title: str, now: float | None) -> Figure:
        schedule, shop, rows = self._schedule, self._shop, self._schedule.machines
        self._work(self._pieces, rows)
        for name, colour in zip(shop.job_names, self._colours, strict=True):
            self._legend += [(Patch(facecolor=colour), _short(name))] * (
                shop.num_jobs <= NUM_COLOURS
            )
        following, opens, closes = shapes.flat(shapes.setup_pieces(schedule))
        self._bars(rows[following], opens, closes, 0.3, "setup", zorder=2, **_SETUP)
        for kind, calendar in enumerate(shop.calendars.kinds):
            self._closed(calendar, np.flatnonzero(shop.calendars.of_machine == kind))
        if shop.calendars.kinds:
            self._legend.append((Patch(**_CLOSED), "closed"))
        self._lateness()
        machines, opens, closes = shop.downtime.T
        self._bars(machines, opens, closes, 0.9, "downtime", **_DOWNTIME)
        if now is not None:
            pieces = shapes.flat(self._pieces)
            owners, begins, stops = pieces[:, schedule.has_begun[pieces[0]]]
            self._bars(rows[owners], begins, stops, 0.76, "frozen", **_FROZEN)
            place = self._folds.place(now * shop.ticks_per_unit)
            self._legend.append((self._axes.axvline(place, color=_INK, ls="--"), "now"))
        if self._lanes:
            self._axes.axhline(shop.num_machines - 0.5, color=_INK, linewidth=1)
        for row, lane in enumerate(self._lanes, shop.num_machines):
            if lane.hours:
                self._closed(lane.hours, np.array([row]))
            self._work(lane.pieces, np.full_like(rows, row))
        self._frame(title)
        return self._figure

    def _bars(
        self, rows: Any, starts: Any, ends: Any, height: float, name: str = "", **style: Any
    ) -> None:
        if not len(rows):
            return
        top, bottom = rows - height / 2, rows + height / 2
        left, right = self._folds.place(starts), self._folds.place(ends)
        corners = np.array([[left, top], [left, bottom], [right, bottom], [right, top]])
        self._axes.add_collection(PolyCollection(list(corners.transpose(2, 0, 1)), **style))
        self._legend += [(Patch(**style), name)] if name else []

    def _work(self, pieces: shapes.Pieces, rows: Any) -> None:
        """A load is one bar."""
        is_leader = self._schedule.is_leader
        pieces = {operation: own for operation, own in pieces.items() if is_leader[operation]}
        owners, begins, stops = shapes.flat(pieces)
        faces = [self._colours[job] for job in self._shop.operation_jobs[owners]]
        style = {"facecolors": faces, "edgecolor": _INK, "linewidth": 0.3}
        self._bars(rows[owners], begins, stops, 0.76, "", **style)
        for operation, own in pieces.items() if len(self._titles) < _MAX_LABELLED_ROWS else ():
            self._label(operation, rows[operation], *max(own, key=lambda each: each[1] - each[0]))

    def _label(self, operation: int, row: int, begins: int, ends: int) -> None:
        """Job and operation where they fit, else the job alone, upright if need be."""
        shop, place = self._shop, self._folds.place
        room = (ends - begins) * (self._width - 1.6) * 72 / place(self._until)
        job = _short(shop.job_names[shop.operation_jobs[operation]])
        step = _short(shop.operation_names[operation])
        if lots := self._loads.get(operation):
            names = [_short(shop.job_names[each], 12) for each in shop.operation_jobs[lots]]
            per_line = -(-len(names) // 3)
            lines = [" ".join(names[at : at + per_line]) for at in range(0, len(names), per_line)]
            job, step = f"{len(lots)} lots", ""
            if 4.3 * max(map(len, lines)) + 2 < room:
                self._axes.text(
                    place((begins + ends) / 2), row, "\n".join(lines), size=6.5, **_LABEL
                )
                return
        if 4.9 * max(len(job), len(step)) + 2 < room:
            text, rotation, size = f"{job}\n{step}".strip(), 0, 7.5
        elif 4.9 * len(job) + 2 < room:
            text, rotation, size = job, 0, 7.5
        elif room > 6:  # Orders differ at the end of their names.
            text, rotation, size = job if len(job) <= 7 else f"…{job[-5:]}", 90, 6.5
        else:
            return
        middle = place((begins + ends) / 2)
        self._axes.text(middle, row, text, rotation=rotation, size=size, **_LABEL)

    def _closed(self, calendar: Calendar, rows: Any) -> None:
        closed = shapes.closed_spans(calendar, self._until)
        closes, opens = np.tile(closed.T, len(rows))
        self._bars(rows.repeat(len(closed)), closes, opens, 1.0, zorder=0.4, **_CLOSED)

    def _lateness(self) -> None:
        """Underline work done after its job's due date. Mark that date where the job ends."""
        schedule, shop, objective = self._schedule, self._shop, self._shop.objective
        due, late = objective.due, objective.lateness(schedule.job_ends) > 0
        owners, starts, ends = shapes.flat(self._pieces)
        jobs = shop.operation_jobs[owners]
        overdue = late[jobs] & (ends > due[jobs])
        spans = np.maximum(starts, due[jobs])[overdue], ends[overdue]
        rows = schedule.machines[owners][overdue] + 0.36
        self._bars(rows, *spans, 0.14, "late work", zorder=3, **_LATE)
        last = np.lexsort((schedule.ends, shop.operation_jobs))[shop.job_offsets[1:] - 1]
        for shown, colour, label in (
            (objective.has_due & ~late, "white", "due date met"),
            (late, _LATE["facecolor"], "due date missed"),
        ):
            if shown.any():
                spots = self._folds.place(due[shown].clip(0)), schedule.machines[last][shown] - 0.44
                style: dict[str, Any] = {"edgecolors": _INK, "linewidths": 0.5, "zorder": 4}
                self._legend.append(
                    (self._axes.scatter(*spots, s=26, c=colour, marker="v", **style), label)
                )

    def _frame(self, title: str) -> None:
        shop, axes, titles, clock = self._shop, self._axes, self._titles, self._shop.clock
        step = len(titles) // _MAX_LABELLED_ROWS + 1
        axes.set_yticks(range(0, len(titles), step), map(_short, titles[::step]))
        marks = time_marks(shop, self._folds, self._until, int(self._width * 1.3))
        axes.set_xticks(list(marks), marks.values())
        name = f"Time ({shop.unit})" if shop.unit else "Time"
        if clock:
            name = f"from {clock.origin:%Y-%m-%d %H:%M} {clock.timezone or ''}".strip()
        axes.set(
            xlim=(0, self._folds.place(self._until)),
            ylim=(len(titles) - 0.4, -0.6),
            xlabel=name + "; time in which all is closed is folded" * bool(len(self._folds.spans)),
            ylabel="People, and above them machines" if self._lanes else "Machine",
            axisbelow=True,
        )
        axes.set_title(printable(title), loc="left")
        axes.grid(axis="x", color="#e3e6eb")
        axes.spines[["top", "right"]].set_visible(False)
        if legend := self._legend:
            longest = max(len(label) for _, label in legend)
            columns = max(int(self._width / (0.75 + 0.085 * longest)), 1)
            self._figure.legend(
                *zip(*legend, strict=True), loc="outside lower center", ncols=columns, frameon=False
            )
            self._figure.set_figheight(self._height + 0.22 * (len(legend) // columns))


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
