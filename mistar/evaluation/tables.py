"""Summaries of result rows, as Markdown or LaTeX."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import stdtrit

from mistar.evaluation.results import Row

Table = list[list[str]]


def grouped(rows: Iterable[Row], *columns: str) -> dict[tuple[str, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return groups


def mean_of(rows: Sequence[Row], column: str) -> float:
    """Not a number if any row lacks the value: a mean over the rest would flatter."""
    return float(np.mean([float(row[column] or "nan") for row in rows]))


def paired_interval(differences: Sequence[float]) -> tuple[float, float]:
    """The mean, and half the width of its 95% interval by Student's t."""
    count = len(differences)
    if count < 2:
        return float(np.mean(differences)), float("nan")
    half = stdtrit(count - 1, 0.975) * np.std(differences, ddof=1) / count**0.5
    return float(np.mean(differences)), float(half)


def decimals_for(rows: Sequence[Row]) -> int:
    """Two, or as many as show four digits of small costs."""
    largest = max(float(row["cost"] or 0) for row in rows)
    return min(max(2, 3 - math.floor(math.log10(largest))), 8) if 0 < largest < 5 else 2


def _shown(value: float, pattern: str) -> str:
    return "" if np.isnan(value) else pattern.format(value)


def paired_costs(rows: Sequence[Row], controls: Sequence[Row]) -> list[tuple[float, float]]:
    """Seeds are averaged first, so that an interval counts instances."""
    theirs = grouped(controls, "instance")
    return [
        (mean_of(own, "cost"), mean_of(theirs[key], "cost"))
        for key, own in grouped(rows, "instance").items()
        if controls
    ]


def _against(
    pairs: Sequence[tuple[float, float]], decimals: int = 2, *, relative: bool = False
) -> str:
    if not pairs:
        return ""
    # Any cost against a control of 0 has no percentage, and leaves the cell blank.
    mean, half = paired_interval(
        [
            100 * (own - other) / (other or np.nan) if relative and own != other else own - other
            for own, other in pairs
        ]
    )
    return _shown(mean, f"{{:+.{decimals}f}}") + _shown(half, f" ± {{:.{decimals}f}}")


def _conditions(row: Row) -> dict[str, object]:
    """A run's settings, apart from who decides."""
    settings = json.loads(row["settings"])
    return {key: settings[key] for key in settings.keys() - {"method", "checkpoint"}}


def controls_of(own: Row, rows: Sequence[Row], control: str) -> list[Row]:
    """A set's rows with the control's label, or else with its method under the same conditions."""
    # A control without an iteration budget, such as a constructor, serves every budget.
    peers = [row for row in rows if row["iterations"] in (own["iterations"], "")]
    found = [row for row in peers if row["label"] == control] or [
        row for row in peers if row["method"] == control and _conditions(row) == _conditions(own)
    ]
    return [] if own in found else found


def summarise(rows: Sequence[Row], control: str) -> Table:
    """One line per set, method and budget. A gap is a ratio of means, as in the paper.

    A method that has a control on several sets also gets a line for all of them together.
    """
    groups, sets = grouped(rows, "set", "label", "iterations"), grouped(rows, "set")
    header = [
        "set",
        "method",
        "iterations",
        "instances",
        " or ".join(dict.fromkeys(row["objective"] for row in rows)),
        "gap to reference",
        "above bound",
        f"minus {control} (95%)",
        "in percent",
        "s/instance",
    ]
    table, pooled = [header], defaultdict(list)
    for (name, label, iterations), members in groups.items():
        cost, decimals = mean_of(members, "cost"), decimals_for(sets[name,])
        by_seed = [mean_of(each, "cost") for each in grouped(members, "seed").values()]
        spread = (
            _shown(float(np.std(by_seed, ddof=1)), f" (sd {{:.{decimals}f}})")
            if len(by_seed) > 1
            else ""
        )
        failures = sum(not row["cost"] for row in members)
        if pairs := paired_costs(members, controls_of(members[0], sets[name,], control)):
            pooled[members[0]["objective"], label, iterations].append(pairs)
        table.append(
            [
                name,
                label,
                iterations,
                str(len(grouped(members, "instance"))),
                f"no schedule in {failures} runs" if failures else f"{cost:.{decimals}f}{spread}",
                *(
                    _shown(cost / (mean_of(members, column) or np.nan) - 1, "{:+.2%}")
                    for column in ("reference", "cost_bound")
                ),
                _against(pairs, decimals),
                _against(pairs, relative=True),
                _shown(mean_of(members, "seconds"), "{:.3g}"),
            ]
        )
    for (objective, label, iterations), by_set in pooled.items():
        if len(by_set) > 1:
            pairs = [pair for each in by_set for pair in each]
            leading = [f"all with {objective}", label, iterations, str(len(pairs))]
            table.append([*leading, "", "", "", "", _against(pairs, relative=True), ""])
    filled = [index for index in range(len(header)) if any(line[index] for line in table[1:])]
    return [[line[index] for index in filled] for line in table]


def markdown(table: Table) -> str:
    cells = [[re.sub(r"([|<\\])", r"\\\1", cell) for cell in line] for line in table]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells)


def escaped(text: str) -> str:
    """For LaTeX."""
    escapes = {"\\": r"\textbackslash{}", "~": r"\~{}", "^": r"\^{}", "±": r"$\pm$"}
    escapes |= {character: f"\\{character}" for character in "&%$#_{}"}
    escapes |= {character: f"${character}$" for character in "<>|"} | {"[": "{[}", "*": "{*}"}
    return text.translate(str.maketrans(escapes))


def latex(table: Table) -> str:
    header, *body = (" & ".join(map(escaped, line)) + r" \\" for line in table)
    opening = r"\begin{tabular}{ll" + "r" * (len(table[0]) - 2) + "}"
    return "\n".join([opening, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"])
