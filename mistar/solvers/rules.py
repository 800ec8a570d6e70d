"""The compiled constructors: `greedy`, `random`, `fifo`, `spt`, `mwkr` and `mor`."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from mistar.kernels.plan import draft_for
from mistar.kernels.randomness import new_stream
from mistar.kernels.search import construction
from mistar.kernels.shop import PackedShop, Solution, empty_solution
from mistar.problem.instance import Instance, Integers

_DISPATCHING_RULES = {
    "fifo": construction.FIFO,
    "spt": construction.SPT,
    "mwkr": construction.MWKR,
    "mor": construction.MOR,
    "random": construction.RANDOM,
}


def sample_solutions(packed: PackedShop, name: str, *seed: int) -> Iterator[tuple[int, Solution]]:
    """Yield (makespan in kernel time, solution) without end."""
    draft, stream, random = draft_for(packed.shop), new_stream(*seed), np.random.default_rng(seed)
    while True:
        solution = empty_solution(len(draft.order))
        if name == "greedy":
            thrift, urgency = random.uniform(1, 4), random.uniform(0.1, 0.6)
            makespan = construction.construct_greedy(
                draft, packed.shop, thrift, urgency, stream, solution
            )
        else:
            rule = _DISPATCHING_RULES[name]
            makespan = construction.construct_by_rule(draft, packed.shop, rule, stream, solution)
        yield makespan, solution


def best_solution(packed: PackedShop, name: str, samples: int, *seed: int) -> Solution:
    runs = islice(sample_solutions(packed, name, *seed), samples)
    return min(runs, key=lambda run: run[0])[1]


def shuffled_solution(instance: Instance, random: np.random.Generator) -> Solution:
    """Any machines, and any order that keeps the precedences."""
    offsets, precedences = instance.option_offsets, instance.precedences
    machines = instance.option_machines[random.integers(offsets[:-1], offsets[1:])]
    if precedences.are_chains:
        return Solution(machines, operation_order(random.permutation(instance.operation_jobs)))
    moments = random.exponential(size=len(machines)) + 1e-6
    for operation in precedences.order:
        moments[operation] += moments[precedences.predecessors[operation]].max(initial=0)
    return Solution(machines, np.argsort(moments))


def operation_order(jobs: Integers) -> Integers:
    """Read a sequence of jobs as operations: a job's n-th appearance is its n-th operation."""
    return np.argsort(np.argsort(jobs, kind="stable"))
