"""A LaTeX table of methods by sets, with paired tests that are corrected for their number."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtr

from mistar.evaluation.results import Row
from mistar.evaluation.tables import (
    controls_of,
    decimals_for,
    escaped,
    grouped,
    mean_of,
    paired_costs,
)

_LEVEL = 0.05
Cell = tuple[str, ...]  # a set, a label and an iteration count


def paired_p_value(differences: Sequence[float]) -> float:
    """Two-sided, by Student's t. Not a number if there is no test to make."""
    count, mean = len(differences), float(np.mean(differences))
    if count < 2 or math.isnan(mean):
        return math.nan
    error = float(np.std(differences, ddof=1)) / count**0.5
    return float(2 * stdtr(count - 1, -abs(mean) / error)) if error else float(mean == 0)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's (1979) correction: the chance of any false mark stays within the level."""
    order = np.argsort(p_values)
    scaled = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(scaled, 1)[order.argsort()].tolist()


def paper_table(rows: Sequence[Row], control: str) -> str:
    """Without a control among the methods, each is tested against the best of its set."""
    cells, sets = grouped(rows, "set", "label", "iterations"), grouped(rows, "set")
    means = {cell: mean_of(members, "cost") for cell, members in cells.items()}
    best = {
        name: min(
            (cell for cell in cells if cell[0] == name),
            key=lambda cell: np.nan_to_num(means[cell], nan=np.inf),
        )
        for (name,) in sets
    }
    rivals = {
        cell: controls_of(members[0], sets[cell[:1]], control) for cell, members in cells.items()
    }
    against = escaped(control)
    if not any(rivals.values()):
        rivals = {cell: [] if cell == best[cell[0]] else cells[best[cell[0]]] for cell in cells}
        against = "the best"
    differences = {
        cell: [own - other for own, other in paired_costs(cells[cell], rival)]
        for cell, rival in rivals.items()
        if rival
    }
    tests = {cell: paired_p_value(each) for cell, each in differences.items()}
    tests = {cell: value for cell, value in tests.items() if not math.isnan(value)}
    corrected = dict(zip(tests, holm(list(tests.values())), strict=True))

    def entry(cell: Cell) -> str:
        if math.isnan(means.get(cell, math.nan)):
            return "--"
        decimals = decimals_for(sets[cell[:1]])
        text = f"{means[cell]:.{decimals}f}"
        text = rf"\textbf{{{text}}}" if text == f"{means[best[cell[0]]]:.{decimals}f}" else text
        if corrected.get(cell, 1) < _LEVEL:
            text += r"$^\dagger$" if np.mean(differences[cell]) < 0 else r"$^\ddagger$"
        return text

    methods = list(dict.fromkeys(cell[1:] for cell in cells))
    has_budgets = len({count for _, count in methods} - {""}) > 1
    lines = [["Method", *map(escaped, best)]]
    for label, count in methods:
        name = escaped(label) + f" ({count})" * bool(count and has_budgets)
        lines.append([name, *(entry((each, label, count)) for each in best)])
    header, *body = (" & ".join(line) + r" \\" for line in lines)
    objectives = " or ".join(dict.fromkeys(row["objective"] for row in rows))
    caption = f"Mean {objectives}" + ", with iterations in brackets" * has_budgets
    caption += ". The best of each set is in bold."
    if tests:
        caption += (
            rf" $\dagger$ is better and $\ddagger$ worse than {against}, by two-sided $t$-tests "
            rf"paired by instance, at $p < {_LEVEL}$ after Holm's correction for {len(tests)} "
            f"test{'s' * (len(tests) > 1)}."
        )
    opening = [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}"]
    opening += [rf"\begin{{tabular}}{{l{'r' * len(best)}}}", r"\hline", header, r"\hline"]
    return "\n".join([*opening, *body, r"\hline", r"\end{tabular}", r"\end{table}"])
