"""Lines on standard error that show how the learning goes."""

import sys
from statistics import fmean

from mistar.io.schedules.summary import COST_NAMES
from mistar.models.plant_weights import NETWORK, DispatchWeights
from mistar.problem.instance import Instance
from mistar.solvers.budget import Budget
from mistar.solvers.dispatcher import Dispatcher, rule_from
from mistar.training.dispatch import DispatchModule

_EVERY = 15  # seconds
_SAMPLES = 4


class Progress:
    def __init__(self, budget: Budget, books: list[Instance], *, display: bool) -> None:
        self._budget, self._books, self._display = budget, books, display
        self._shipped: float | None = None
        self._said_at = 0.0

    def say(self, words: str) -> None:
        self._said_at = self._budget.elapsed
        if self._display:
            print(f"{self._said_at:4.0f} s  {words}", file=sys.stderr, flush=True)

    @property
    def _is_due(self) -> bool:
        budget = self._budget
        return self._display and budget.elapsed > self._said_at + _EVERY and not budget.out_of_time

    def _cost(self, weights: DispatchWeights) -> float:
        runs = (
            Dispatcher(each).best(rule_from(each, weights), _SAMPLES, 0) for each in self._books
        )
        return fmean(score.cost for score, _ in runs)

    def report(self, module: DispatchModule) -> None:
        if not self._is_due:
            return
        if self._shipped is None:
            self._shipped = self._cost(DispatchWeights.load(NETWORK))
        weights = module.weights()
        cost, name = self._cost(DispatchWeights.of(weights, "")), weights.settings["objective"]
        change = (cost - self._shipped) / (self._shipped or cost or 1)
        self.say(f"in practice, first plans have {change:+.0%} {COST_NAMES[name]}")
