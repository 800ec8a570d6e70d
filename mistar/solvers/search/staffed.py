"""Starts and children for shops with workers or tools. The children also serve those with flow."""

from collections.abc import Callable

import numpy as np

from mistar.kernels.engine.draft import new_draft, new_solution, num_needs
from mistar.kernels.engine.outlook import prepared
from mistar.kernels.engine.retiming import earliest_schedule, held_by, load
from mistar.kernels.randomness import Stream
from mistar.kernels.shop import Solution, solution_of
from mistar.problem.constraints.tools import Tools
from mistar.problem.constraints.workers import Workers
from mistar.problem.instance import Instance
from mistar.problem.objective import Score
from mistar.problem.schedule import Schedule
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget
from mistar.solvers.inserting import in_order_of
from mistar.solvers.options import Options

# Shares of what is left: for a first try without the staff, and for more if the staff cost nothing.
_TRIAL, _UNHINDERED = 0.08, 0.85
Relaxed = Callable[[Instance, Budget], Schedule]


def from_relaxation(
    start: Schedule, relaxed: Relaxed, budget: Budget, options: Options
) -> Schedule:
    """Solve the shop without workers and tools, and then find those. Its bounds hold with them."""
    instance, best = start.instance, start
    if instance.num_operations <= thresholds.TINY or instance.has_flow:
        return start
    bare = instance.without(Workers, Tools)
    for share in (_TRIAL, _UNHINDERED):
        if budget.exhausted:
            break
        with budget.phase(share):
            apart = budget.sharing_clock(budget.max_iterations, budget.bound)
            apart.iterations, apart.is_shown = budget.iterations, False
            with apart.phase(1):
                found = relaxed(bare, apart)
        budget.iterations = apart.iterations
        budget.raise_bound(Score(apart.bound.cost, 0, 0), on_makespan=False)
        staffed = earliest_schedule(instance, prepared(instance)[0], solution_of(found))
        budget.record(staffed.score, schedule=lambda own=staffed: own)
        best = min(best, staffed, key=lambda each: each.score)
        if staffed.score.cost > found.score.cost:
            break
    return best


def staffed_child(
    instance: Instance, origin: Solution, guide: Solution, share: float, stream: Stream
) -> Solution:
    """Each job has its machines, its workers and its place in time from one of two parents."""
    shop, random = prepared(instance)[0], np.random.default_rng(stream)
    is_guided = (random.random(instance.num_jobs) < share)[instance.operation_jobs]
    child, draft, starts = new_solution(shop), new_draft(shop), np.zeros(len(is_guided), np.int64)
    needs = draft.needs[: num_needs(shop)]
    for parent, is_own in ((origin, ~is_guided), (guide, is_guided)):
        load(shop, draft, parent)
        starts[is_own] = draft.nodes["start"][: len(starts)][is_own]
        places = [*np.flatnonzero(is_own), *needs["place"][is_own[needs["operation"]]]]
        if (
            shop.flow is not None and parent is origin
        ):  # The others join whatever they are in time for.
            places += list(shop.flow.first_label + np.flatnonzero(is_own))
        child.machine[places] = held_by(shop, draft).machine[places]
    is_interchangeable = (needs["end_copy"] > 0) | _is_of_crew(
        instance, child.machine[needs["place"]]
    )
    child.machine[needs["place"][is_interchangeable]] = -1
    return Solution(child.machine, in_order_of(instance, starts))


def _is_of_crew(instance: Instance, resources: np.ndarray) -> np.ndarray:
    if not (workers := instance.workers):
        return np.zeros(len(resources), dtype=bool)
    seats = (resources - instance.num_machines).clip(0, len(workers.hours) - 1)
    return workers.counts[workers.seat_workers[seats]] > 1
