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
    panels = {
        name: _over_time(members)
        if experiment.plot == "time"
        else _over_option(experiment, members)
        for (name,), members in grouped(rows, "set").items()
    }
    label = "seconds" if experiment.plot == "time" else str(experiment.plot)
    save_curves(
        panels, path, (label, f"mean {rows[0]['objective']}"), over_time=experiment.plot == "time"
    )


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
        own = (row for row in rows if row["label"] in values)
        for (iterations,), members in grouped(own, "iterations").items():
            runs = grouped(members, "label")
            curves[f"{name}, {iterations} iterations" if iterations else name] = (
                [values[label] for (label,) in runs],
                [mean_of(each, "cost") for each in runs.values()],
            )
    return curves
