"""A schedule as the paper's graph: a row per machine, with its queue behind its node."""

import io
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from mistar.io.atomic import write_bytes
from mistar.plots.colours import job_colours
from mistar.problem import limits
from mistar.problem.errors import InputError
from mistar.problem.schedule import Schedule

Point = tuple[float, float]
_MAX_OPERATIONS = 1000
_FORMATS = (".png", ".svg", ".pdf")
_RADIUS = 17  # points
_ARCS: dict[str, dict[str, Any]] = {
    "precedes": {"color": "#aab1bd", "linewidth": 1, "linestyle": "--"},
    "queued before": {"color": "#1c2330", "linewidth": 1},
    "critical path": {"color": "#d21f1f", "linewidth": 2.6},
    "move": {"color": "#1765cc", "linewidth": 2.6},
}


def graph_figure(
    schedule: Schedule,
    critical: Sequence[int],
    move: tuple[int, int, int | None] | None = None,
    path: str | Path | None = None,
) -> Figure:
    """`move` is an operation, its new machine, and the operation that it goes in front of."""
    instance, queues = schedule.instance, schedule.queues()
    limits.require_within(instance.num_operations, _MAX_OPERATIONS, "operations to draw")
    if path is not None and Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a graph is saved as {', '.join(_FORMATS)}")
    arcs = {tuple(arc): "precedes" for arc in instance.precedences.arcs.tolist()}
    arcs |= {arc: "queued before" for queue in queues for arc in pairwise(queue)}
    columns = _columns(schedule, list(arcs))
    arcs |= dict.fromkeys(pairwise(critical), "critical path")
    places: list[Point] = list(zip(columns, schedule.machines.tolist(), strict=True))
    width, height = max(columns) + 2, len(queues)
    with rc_context({"text.parse_math": False, "svg.fonttype": "none"}):
        figure = Figure(figsize=(max(0.8 * width, 7), 0.8 * height + 1), layout="constrained")
        axes = figure.add_subplot(xlim=(-0.7, width - 0.3), ylim=(height - 0.4, -0.6))
        axes.set_axis_off()
        axes.set_title(f"{instance.name or 'schedule'}: makespan {schedule.makespan:.8g}")
        for machine, queue in enumerate(queues):
            box = {"boxstyle": "square,pad=0.5", "facecolor": "#e4e7ec", "edgecolor": "#1c2330"}
            axes.text(
                0, machine, instance.machine_names[machine][:12], ha="right", va="center", bbox=box
            )
            for first in queue[:1]:
                _arrow(axes, (-0.15, machine), places[first], "queued before")
        for (source, target), kind in arcs.items():
            _arrow(axes, places[source], places[target], kind)
        _operations(axes, schedule, places, set(critical))
        if move:
            operation, machine, before = move
            last = max((columns[each] for each in queues[machine]), default=0)
            column = last + 0.6 if before is None else columns[before] - 0.5
            _arrow(axes, places[operation], (column, machine), "move")
        kinds = list(_ARCS)[: 3 + bool(move)]
        lines = [Line2D([], [], **_ARCS[kind]) for kind in kinds]
        figure.legend(lines, kinds, loc="outside lower center", ncols=4, frameon=False)
        if path is not None:
            figure.savefig(content := io.BytesIO(), format=Path(path).suffix[1:].lower())
            write_bytes(Path(path), content.getvalue())
    return figure


def _columns(schedule: Schedule, arcs: list[tuple[int, ...]]) -> list[int]:
    """Each operation stands one column behind the last of its predecessors."""
    ranks, columns = schedule.order.argsort(), [1] * len(schedule.order)
    for source, target in sorted(arcs, key=lambda arc: ranks[arc[0]]):
        columns[target] = max(columns[target], columns[source] + 1)
    return columns


def _operations(axes: Axes, schedule: Schedule, places: list[Point], critical: set[int]) -> None:
    instance = schedule.instance
    colours, on_path = (
        job_colours(instance.num_jobs),
        [each in critical for each in range(len(places))],
    )
    axes.scatter(
        [column for column, _ in places],
        schedule.machines,
        s=(2 * _RADIUS) ** 2,
        c=[colours[job] for job in instance.operation_jobs],
        edgecolors=[
            _ARCS["critical path" if each else "queued before"]["color"] for each in on_path
        ],
        linewidths=[2.6 if each else 0.8 for each in on_path],
        zorder=3,
    )
    for (job, name), place, ticks in zip(
        instance.operation_index, places, schedule.durations, strict=True
    ):
        label = f"{job[:7]}.{name[:5]}\n{instance.time(ticks):.4g}"
        axes.text(*place, label, ha="center", va="center", fontsize=8, zorder=4)


def _arrow(axes: Axes, source: Point, target: Point, kind: str) -> None:
    arrow = FancyArrowPatch(
        source,
        target,
        arrowstyle="-|>",
        mutation_scale=12,
        shrinkA=_RADIUS,
        shrinkB=0 if kind == "move" else _RADIUS,
        connectionstyle=f"arc3,rad={0.45 * (kind == 'move')}",
        zorder={"move": 5, "critical path": 2}.get(kind, 1),
        **_ARCS[kind],
    )
    axes.add_patch(arrow)
