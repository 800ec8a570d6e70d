"""The plot of an experiment, from its result rows."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from mistar.evaluation.experiment import Experiment
from mistar.evaluation.results import Row
from mistar.evaluation.tables import grouped, mean_of
from mistar.plots.curves import Curve, save_curves


def plot_experiment(experiment: Experiment, rows: Sequence[Row], path: Path) -> None:
    axis = str(experiment.plot)
    budgets = {row["iterations"] for row in rows} - {""}
    follows_runs = axis == "time" or (axis == "iterations" and len(budgets) < 2)
    panels = {
        name: _along_runs(members, axis) if follows_runs else _over_option(experiment, members)
        for (name,), members in grouped(rows, "set").items()
    }
    labels = "seconds" if axis == "time" else axis, f"mean {rows[0]['objective']}"
    save_curves(panels, path, labels, over_time=follows_runs)


def _trace(row: Row, axis: str) -> np.ndarray:
    """(points, 2): when, and the cost. Of a run that stored none, only the end is known."""
    points = np.array(re.split("[: ]", row["trace"] or f"{row['seconds']}:{row['cost']}"), float)
    points = points.reshape(-1, 2)
    if axis == "iterations":
        counts = row.get("trace_iterations", "").split()
        points = points if counts else points[-1:]
        points[:, 0] = counts or [row["iterations_done"]]
    return points


def _along_runs(rows: Sequence[Row], axis: str) -> dict[str, Curve]:
    """Each curve begins once every instance has a schedule, and stays level after its run."""
    curves: dict[str, Curve] = {}
    least, ends = (0.001, "seconds") if axis == "time" else (1, "iterations_done")
    limits = "time_limit" if axis == "time" else "iterations"
    end = max(float(row[column] or 0) for row in rows for column in (limits, ends))
    for (label,), members in grouped(rows, "label").items():
        runs = [row for row in members if row["seconds"]]  # and not their earlier reports
        if runs and all(row["cost"] for row in members):
            traces = [_trace(row, axis) for row in runs]
            first = max(*(trace[0, 0] for trace in traces), least)
            last = max(first, end)
            moments = np.geomspace(first, last if last > first else 1.1 * first, 200)
            values = [
                trace[np.searchsorted(trace[:, 0], moments * (1 + 1e-9)) - 1, 1] for trace in traces
            ]
            curves[label] = (moments.tolist(), np.mean(values, axis=0).tolist())
    return curves


def _shared_words(labels: Iterable[str]) -> str:
    first, *others = map(str.split, labels)
    return " ".join(word for word in first if all(word in each for each in others))


def _over_option(experiment: Experiment, rows: Sequence[Row]) -> dict[str, Curve]:
    """Contenders that differ in the swept option alone make one curve per budget."""
    option = str(experiment.plot)
    sweeps: dict[tuple, dict[str, float]] = defaultdict(dict)
    for each in experiment.contenders():
        others = asdict(each.options)
        value = others.pop(option)
        sweeps[each.method, *others.values()][each.label] = value
    curves: dict[str, Curve] = {}
    names = [_shared_words(values) or method for (method, *_), values in sweeps.items()]
    for short, values in zip(names, sweeps.values(), strict=True):
        name = short if names.count(short) == 1 else " / ".join(values)
        own = [row for row in rows if row["label"] in values]
        if option == "iterations":  # a run's earlier reports lie on the same curve
            points = grouped(own, "iterations")
            # A method without such a budget is a level line.
            counts = sorted(
                {int(row[option]) for row in (rows if ("",) in points else own) if row[option]}
            )
            costs = [mean_of(points.get((str(count),)) or own, "cost") for count in counts]
            curves[name] = (counts, costs)
            continue
        for (iterations,), members in grouped(own, "iterations").items():
            runs = grouped(members, "label")
            curves[f"{name}, {iterations} iterations" if iterations else name] = (
                [values[label] for (label,) in runs],
                [mean_of(each, "cost") for each in runs.values()],
            )
    return curves
