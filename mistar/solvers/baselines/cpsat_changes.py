"""Replanning in CP-SAT: the cost with that of the changes, then the changes, then the ties."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from mistar.kernels.shop import solution_of
from mistar.problem.objective import Score
from mistar.problem.schedule import Schedule
from mistar.solvers.baselines.cpsat import solved
from mistar.solvers.baselines.cpsat_model import ShopModel
from mistar.solvers.budget import Budget
from mistar.solvers.old_plan import OldPlan
from mistar.solvers.starts import earliest


def _changes(shop: ShopModel, old: OldPlan) -> Any:
    """Those that keep their place end before the next such one of their old queue starts."""
    model, kept, frontier = shop.model, [], dict[int, Any]()
    for operation in np.argsort(old.ranks, kind="stable").tolist():
        if old.can_keep[operation]:
            machine = int(old.machines[operation])
            kept.append(keeps := model.new_bool_var(""))
            model.add_implication(keeps, shop.runs_on[operation][machine])
            if shop.teams and (team := old.team(operation)):
                model.add(keeps <= shop.teams.keeping(operation, team))
            model.add(shop.starts[operation] >= frontier.get(machine, 0)).only_enforce_if(keeps)
            reached = model.new_int_var(0, shop.instance.horizon, "")
            model.add(reached >= frontier.get(machine, 0))
            is_oven = shop.instance.ovens and shop.instance.ovens.capacities[machine]
            edges = shop.starts if is_oven else shop.ends  # The next may be in the same load.
            model.add(reached >= edges[operation]).only_enforce_if(keeps)
            frontier[machine] = reached
    changes = model.new_int_var(0, len(old.ranks), "")
    model.add(changes == old.num_forced + len(kept) - sum(kept))
    return changes


def calmed(
    starts: list[Schedule], old: OldPlan, budget: Budget, threads: int, seed: int
) -> Schedule:
    best = min(starts, key=old.rank)
    if not best.score.is_fit:
        return best
    # A change that costs more than the whole plan is simply avoided.
    price = min(old.price.limit_denominator(1000), Fraction(best.score.cost + 1))
    most = best.score.cost + math.ceil(price * old.rank(best).changes)
    try:
        shop = ShopModel(old.rest, budget, Score(most, most, max(most, best.score.makespan)))
    except TimeoutError:
        return best
    changes = _changes(shop, old)
    shop.model.add(shop.terms[0] >= budget.bound.cost)
    priced = price.denominator * shop.terms[0] + price.numerator * changes
    for term in (priced, changes, *shop.terms[1:]):
        shop.model.minimize(term)
        shop.hint(best)
        solver, status = solved(shop, budget, threads, seed, budget.seconds, counted=True)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            break
        found = earliest(old.rest, solution_of(shop.schedule(solver)))
        best = min(best, found, key=old.rank)
        budget.record(best.score, schedule=lambda kept=best: kept, is_preferred=True)
        if status != cp_model.OPTIMAL:
            break
        shop.model.add(term <= solver.value(term))
    return best
