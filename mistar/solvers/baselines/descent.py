"""The methods `gd`, `fi` and `bi`. When stuck, they restart from the next initial schedule."""

from dataclasses import replace
from functools import partial

import numpy as np

from mistar.kernels.plan import draft_for, load, timed_schedule
from mistar.kernels.randomness import new_stream
from mistar.kernels.search.descent import BEST, FIRST, GREEDY, STUCK, descend
from mistar.kernels.shop import PackedShop, Solution, solution_of
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.options import Options
from mistar.solvers.starts import initial_schedules

_RULES = {"gd": GREEDY, "fi": FIRST, "bi": BEST}


def search(instance: Instance, options: Options, budget: Budget, method: str) -> Schedule:
    count = 1 if method == "gd" else options.samples
    starts = initial_schedules(instance, replace(options, starts=count), budget)
    packed = PackedShop(starts[0].instance)
    draft, durations, stream = (
        draft_for(packed.shop),
        packed.duration_matrix(),
        new_stream(options.seed),
    )
    best = solution_of(starts[0])
    least = load(draft, packed.shop, best)
    restarts = 0
    while not budget.exhausted:
        makespan = descend(draft, durations, _RULES[method], stream)
        budget.iterations += 1
        if makespan == STUCK:
            restarts += 1
            makespan = load(draft, packed.shop, solution_of(starts[restarts % len(starts)]))
        if makespan < least:
            machines = draft.machine[: len(draft.order)]
            least, best = (
                makespan,
                Solution(machines.astype(np.int64), draft.order.astype(np.int64)),
            )
            budget.record(packed.ticks(least), None, partial(timed_schedule, packed), best)
    return timed_schedule(packed, best)
