"""The method `2sga`: our reading of the two-stage genetic algorithm of Rooyani and Defersha (2019).

Stage one evolves the order of operations and gives each the machine on which it ends first. Stage
two starts from that population and evolves the machines too. An iteration is a generation.
"""

from functools import partial

import numpy as np

from mistar.kernels.plan import timed_schedule
from mistar.kernels.randomness import new_stream
from mistar.kernels.search.genetic import Population, evolve
from mistar.kernels.shop import PackedShop, Solution
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.options import Options
from mistar.solvers.rules import operation_order

_MAX_GENOMES = 2000
_MAX_GENES = 500_000  # in the whole population, so that a generation stays short on large shops
_FIRST_STAGE = 0.4  # of the budget


def search(instance: Instance, options: Options, budget: Budget, method: str) -> Schedule:
    packed, stream = PackedShop(instance), new_stream(options.seed)
    count = max(min(_MAX_GENOMES, _MAX_GENES // instance.num_operations), 10)
    jobs = np.random.default_rng(options.seed).permuted(
        np.tile(instance.operation_jobs, (count, 1)), axis=1
    )
    old = Population(
        np.ascontiguousarray(jobs),
        np.zeros(jobs.shape, dtype=np.int64),
        np.zeros(count, dtype=np.int64),
    )
    new = Population(*map(np.empty_like, old))
    greedily = True
    while True:
        evolve(packed.shop, old, new, greedily, stream)
        old, new = new, old
        budget.record(packed.ticks(old.makespans.min()), schedule=partial(_best_of, packed, old))
        if budget.exhausted:
            break
        budget.iterations += 1
        greedily = budget.progress < _FIRST_STAGE
    return _best_of(packed, old)


def _best_of(packed: PackedShop, population: Population) -> Schedule:
    best = population.makespans.argmin()
    machines = packed.shop.option_machine[population.options[best]].astype(np.int64)
    return timed_schedule(packed, Solution(machines, operation_order(population.jobs[best])))
