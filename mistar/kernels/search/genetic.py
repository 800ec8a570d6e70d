"""One generation of the two-stage genetic algorithm.

A genome is a sequence of jobs, in which a job's n-th appearance stands for its n-th operation, and
an option for each operation. In the first stage the options are not inherited but chosen greedily.
"""

from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import inner, kernel
from mistar.kernels.randomness import Stream, below, uniform
from mistar.kernels.shop import NEVER, Shop
from mistar.problem.instance import Integers

_TOURNAMENT = 3
_CROSSOVER_RATE = 0.85
_MUTATION_RATE = 0.5


class Population(NamedTuple):
    jobs: Integers  # (genomes, operations)
    options: Integers  # (genomes, operations)
    makespans: Integers  # (genomes,)


@inner
def _decode(
    shop: Shop, jobs: Integers, options: Integers, greedily: bool, scratch: Integers
) -> int:
    candidate, job_ready, machine_ready = scratch[0], scratch[1], scratch[2]
    for index in range(scratch.shape[1]):
        job_ready[index] = machine_ready[index] = 0
    for job in range(len(shop.job_offsets) - 1):
        candidate[job] = shop.job_offsets[job]
    makespan = 0
    for job in jobs:
        operation = candidate[job]
        candidate[job] += 1
        first = shop.option_offsets[operation] if greedily else options[operation]
        end = NEVER
        for option in range(first, shop.option_offsets[operation + 1] if greedily else first + 1):
            duration = shop.option_duration[option]
            finish = max(job_ready[job], machine_ready[shop.option_machine[option]]) + duration
            if finish < end:
                end, options[operation] = finish, option
        job_ready[job] = machine_ready[shop.option_machine[options[operation]]] = end
        makespan = max(makespan, end)
    return makespan


@inner
def _select(population: Population, stream: Stream) -> int:
    winner = below(stream, len(population.makespans))
    for _ in range(_TOURNAMENT - 1):
        rival = below(stream, len(population.makespans))
        if population.makespans[rival] < population.makespans[winner]:
            winner = rival
    return winner


@inner
def _cross(
    shop: Shop,
    old: Population,
    mate: int,
    jobs: Integers,
    options: Integers,
    kept: Integers,
    stream: Stream,
) -> None:
    """Some jobs keep their places. The others take the mate's order and the mate's options."""
    for job in range(len(shop.job_offsets) - 1):
        kept[job] = below(stream, 2)
        for operation in range(shop.job_offsets[job], shop.job_offsets[job + 1]):
            if not kept[job]:
                options[operation] = old.options[mate, operation]
    source = 0
    for index in range(len(jobs)):
        if not kept[jobs[index]]:
            while kept[old.jobs[mate, source]]:
                source += 1
            jobs[index] = old.jobs[mate, source]
            source += 1


@kernel
def evolve(shop: Shop, old: Population, new: Population, greedily: bool, stream: Stream) -> None:
    """Breed `new` from `old`. The best genome survives unchanged."""
    size = old.jobs.shape[1]
    scratch = np.zeros((3, max(len(shop.job_offsets), len(shop.capacity))), dtype=np.int64)
    for child in range(len(new.makespans)):
        parent = _select(old, stream) if child else np.argmin(old.makespans)
        jobs, options = new.jobs[child], new.options[child]
        for index in range(size):
            jobs[index], options[index] = old.jobs[parent, index], old.options[parent, index]
        if child and uniform(stream) < _CROSSOVER_RATE:
            _cross(shop, old, _select(old, stream), jobs, options, scratch[0], stream)
        if child and uniform(stream) < _MUTATION_RATE:
            first, second = below(stream, size), below(stream, size)
            jobs[first], jobs[second] = jobs[second], jobs[first]
        while child and not greedily and uniform(stream) < _MUTATION_RATE:
            operation = below(stream, size)
            first, stop = shop.option_offsets[operation], shop.option_offsets[operation + 1]
            options[operation] = first + below(stream, stop - first)
        new.makespans[child] = _decode(shop, jobs, options, greedily, scratch)
