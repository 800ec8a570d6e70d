"""Jobs with little slack are fitted together as clouds of chances, which slowly condense.

Each job in turn weighs all its timings by how much they would overlap the other jobs' expected
work: mean-field annealing, with a multiplier per cell. Times are in cells.
"""

import math
from typing import NamedTuple

from mistar.kernels.compiling import inner, kernel, unsigned
from mistar.kernels.shop import Floats
from mistar.problem.instance import Integers

_MOST_EXPONENT = 30.0


class Clouds(NamedTuple):
    job_offsets: Integers
    num_delays: Integers  # (jobs,) its slack, and one more
    # By operation:
    machine: Integers
    head: Floats  # its start without any delay
    duration: Floats
    first_chance: Integers
    chances: Floats  # of each delay
    # By machine and cell:
    load: Floats
    multiplier: Floats
    # Scratch:
    weights: Floats  # like the chances
    onward: Floats  # (delays,)
    sums: Floats  # (cells,)


@inner
def _extent(clouds: Clouds, operation: int) -> tuple[int, float, int, float]:
    """Its first cell and the part of it left out, and how many more it reaches and how far."""
    start = clouds.head[operation]
    end = start + clouds.duration[operation]
    return int(start), start - int(start), int(end) - int(start), end - int(end)


@inner
def _occupy(clouds: Clouds, operation: int, count: int, sign: float) -> None:
    cell, early, length, late = _extent(clouds, operation)
    chances, steps = clouds.chances[clouds.first_chance[operation] :], clouds.sums
    for index in range(length + count + 1):
        steps[index] = 0.0
    for delay in range(count):
        steps[delay] += chances[delay] * (1 - early)
        steps[delay + 1] += chances[delay] * early
        steps[unsigned(length + delay)] -= chances[delay] * (1 - late)
        steps[unsigned(length + delay + 1)] -= chances[delay] * late
    load, level = clouds.load[clouds.machine[operation], cell:], 0.0
    for index in range(length + count):
        level += steps[index]
        load[index] += sign * level


@inner
def _weigh(clouds: Clouds, operation: int, count: int, coldness: float) -> None:
    """Each delay by what the operation alone would overlap."""
    cell, early, length, late = _extent(clouds, operation)
    machine, sums = clouds.machine[operation], clouds.sums
    load, multiplier = clouds.load[machine, cell:], clouds.multiplier[machine, cell:]
    weights, least = clouds.weights[clouds.first_chance[operation] :], math.inf
    sums[0] = 0.0
    for index in range(length + count):
        sums[index + 1] = sums[index] + load[index] + multiplier[index]
    for delay in range(count):
        end = (
            sums[unsigned(length + delay)] * (1 - late) + sums[unsigned(length + delay + 1)] * late
        )
        weights[delay] = end - sums[delay] * (1 - early) - sums[delay + 1] * early
        least = min(least, weights[delay])
    for delay in range(count):
        weights[delay] = math.exp(-min(coldness * (weights[delay] - least), _MOST_EXPONENT))


@inner
def _normalise(values: Floats, count: int) -> None:
    total = 1e-300
    for index in range(count):
        total += values[index]
    for index in range(count):
        values[index] /= total


@inner
def _refit(clouds: Clouds, job: int, coldness: float) -> None:
    """No step has less delay than the one before it, so the chances add up along the job."""
    first, end, count = clouds.job_offsets[job], clouds.job_offsets[job + 1], clouds.num_delays[job]
    for operation in range(first, end):
        _occupy(clouds, operation, count, -1.0)
    for operation in range(first, end):
        _weigh(clouds, operation, count, coldness)
        at, reached = clouds.first_chance[operation], 1.0 * (operation == first)
        for delay in range(count):
            if operation > first:
                reached += clouds.chances[unsigned(at - count + delay)]
            clouds.chances[unsigned(at + delay)] = reached * clouds.weights[unsigned(at + delay)]
        _normalise(clouds.chances[at:], count)
    for delay in range(count):
        clouds.onward[delay] = 1.0
    for operation in range(end - 1, first - 1, -1):
        at, onward = clouds.first_chance[operation], 0.0
        for delay in range(count - 1, -1, -1):
            clouds.chances[unsigned(at + delay)] *= clouds.onward[unsigned(delay)]
            onward += clouds.onward[unsigned(delay)] * clouds.weights[unsigned(at + delay)]
            clouds.onward[unsigned(delay)] = onward
        _normalise(clouds.onward, count)
        _normalise(clouds.chances[at:], count)
        _occupy(clouds, operation, count, 1.0)


@kernel
def refit(clouds: Clouds, jobs: Integers, coldness: float) -> None:
    """One round, in this order of the jobs."""
    for job in jobs:
        _refit(clouds, job, coldness)
