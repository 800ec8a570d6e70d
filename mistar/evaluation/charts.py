"""The plot of an experiment, from its result rows."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mistar.evaluation.experiment import Experiment
from mistar.evaluation.results import Row
from mistar.evaluation.tables import grouped, mean_of
from mistar.plots.curves import Curve, save_curves


def plot_experiment(experiment: Experiment, rows: Sequence[Row], path: Path) -> None:
    panels = {
        name: _over_time(members)
        if experiment.plot == "time"
        else _over_option(experiment, members)
        for (name,), members in grouped(rows, "set").items()
    }
    label = "seconds" if experiment.plot == "time" else str(experiment.plot)
    save_curves(panels, path, (label, "mean makespan"), over_time=experiment.plot == "time")


def _over_time(rows: Sequence[Row]) -> dict[str, Curve]:
    """Each curve begins once every instance has a schedule."""
    curves: dict[str, Curve] = {}
    for (label,), members in grouped(rows, "label").items():
        if all(row["trace"] for row in members):
            traces = [
                np.array(re.split("[: ]", row["trace"]), float).reshape(-1, 2) for row in members
            ]
            first = max(max(trace[0, 0] for trace in traces), 0.01)
            moments = np.geomspace(first, max(first, float(members[0]["time_limit"])), 200)
            values = [
                trace[np.searchsorted(trace[:, 0], moments * (1 + 1e-9)) - 1, 1] for trace in traces
            ]
            curves[label] = (moments.tolist(), np.mean(values, axis=0).tolist())
    return curves


def _over_option(experiment: Experiment, rows: Sequence[Row]) -> dict[str, Curve]:
    values = {
        each.label: getattr(each.options, str(experiment.plot)) for each in experiment.contenders()
    }
    curves: dict[str, Curve] = {}
    for (method, iterations), members in grouped(rows, "method", "iterations").items():
        runs = grouped(members, "label")
        curves[f"{method}, {iterations} iterations" if iterations else method] = (
            [values[label] for (label,) in runs],
            [mean_of(each, "makespan") for each in runs.values()],
        )
    return curves
