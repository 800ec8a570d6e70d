"""Learned weights beside the shipped ones, at equal effort, and what that means in words."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from statistics import fmean

from mistar.io.schedules.record import orders_of
from mistar.models.plant_weights import DispatchWeights
from mistar.problem.errors import InputError, NoScheduleError
from mistar.problem.instance import Instance
from mistar.solvers.api import run
from mistar.solvers.budget import Budget
from mistar.solvers.options import Options

_LEAST_BOOKS = 3  # for an interval


@dataclass
class Comparison:
    """By order book: the cost and the late orders, with shipped and with learned weights."""

    costs: list[tuple[float, float]] = field(default_factory=list)
    late: list[tuple[int, int]] = field(default_factory=list)

    @property
    def is_measured(self) -> bool:
        return len(self.costs) >= _LEAST_BOOKS

    @property
    def gain(self) -> tuple[float, float]:
        """The share of the cost that is saved, and half the width of its 95% interval."""
        from mistar.evaluation.tables import paired_interval

        if not self.is_measured:
            return 0.0, 0.0
        before, after = map(fmean, zip(*self.costs, strict=True))
        return paired_interval([(old - new) / (before or after or 1) for old, new in self.costs])

    @property
    def sign(self) -> int:
        """1 for a gain beyond chance, and -1 for such a loss."""
        gain, doubt = self.gain
        return int(gain > doubt) - int(gain < -doubt)

    def in_words(self, cost_name: str) -> str:
        if not self.is_measured:
            return "not checked"
        if not any(map(any, self.costs)):
            return "no order is late either way"
        gain, doubt = self.gain
        if doubt > 1 and not self.sign:
            return "too uneven to tell"
        if max(abs(gain), doubt) < 0.0005:
            return "no difference"
        words = f"{abs(gain):.1%} {'less' if gain >= 0 else 'more'} {cost_name}"
        words += f", give or take {doubt:.1%}" + ", so it may be chance" * (not self.sign)
        before, after = map(fmean, zip(*self.late, strict=True))
        return words + f"; late orders go from {before:.0f} to {after:.0f}" * (before + after >= 1)


def compare(
    books: Iterable[Instance],
    weights: DispatchWeights,
    method: str,
    options: Options,
    budget: Budget,
) -> Comparison:
    """Until the books or the budget end. Each goes first in turn."""
    found, learned = Comparison(), replace(weights, is_foreign=False)
    for number, book in enumerate(books):
        if budget.interrupted or (budget.out_of_time and found.is_measured):
            break
        results = {}
        try:
            for own in (None, learned)[:: 1 if number % 2 else -1]:
                results[own] = run(book, method, replace(options, learned=own))
                if results[own].interrupted or budget.interrupted:
                    budget.interrupted = True
                    return found
        except (NoScheduleError, InputError):
            # A drawn book may not fit into shifts that end, or keep its longest waits.
            continue
        old, new = results[None], results[learned]
        found.costs.append((old.cost, new.cost))
        before, after = (
            sum(bool(order.lateness) for order in orders_of(each.schedule)) for each in (old, new)
        )
        found.late.append((before, after))
    return found
