"""The figures of a validation, from the costs of the network and of its control."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from mistar.problem.objective import MAKESPAN

Figures = dict[str, float]
COST_PERCENT = "cost_percent"


class Outcome(NamedTuple):
    """On one shop."""

    dataloader_idx: int
    objective: str
    cost: float
    control: float

    @property
    def percent(self) -> float:
        """Costs differ a thousandfold between shops. One that can be 0 must not swamp the rest."""
        return min(100 * (self.cost + 1) / (self.control + 1), 200)


def figures_of(outcomes: Sequence[Outcome], measure: str) -> Figures:
    """The means of `measure`, and of each objective, beside the control's.

    As in the paper, the gap is a ratio of means, in percent. Below zero beats the control.
    """
    means = {}
    for objective in dict.fromkeys(each.objective for each in outcomes):
        own = [each for each in outcomes if each.objective == objective]
        name = objective.replace("-", "_")
        name = "plain_makespan" if (objective, measure) == (MAKESPAN, COST_PERCENT) else name
        means[name] = fmean(each.cost for each in own), fmean(each.control for each in own)
    if measure == COST_PERCENT:
        # Configs may monitor it as `makespan`, which is how it was released.
        means[measure] = means[MAKESPAN] = fmean(each.percent for each in outcomes), 100.0
    cost, control = means[measure]
    return {
        **{name: pair[0] for name, pair in means.items()},
        **{f"control_{name}": pair[1] for name, pair in means.items()},
        "gap": 100 * (cost / control - 1) if control else 0.0,
    }


def beats(figures: Figures, best: Figures) -> bool:
    """Other shops or starts void the old best, and the control shows them."""
    controls = [name for name in best if name.startswith("control_")]
    if not controls or any(abs(figures.get(name, -1) - best[name]) > 1e-3 for name in controls):
        return True
    return round(figures[MAKESPAN], 4) < round(best[MAKESPAN], 4)


def in_words(figures: Figures, measure: str) -> str:
    if measure == COST_PERCENT:
        return f"validation cost {100 + figures['gap']:.2f}% of the control's"
    return (
        f"validation makespan {figures['makespan']:.2f}, "
        f"control {figures['control_makespan']:.2f} ({figures['gap']:+.2f}%)"
    )
