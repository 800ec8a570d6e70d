"""The distance between two solutions, and the path from one to the other."""

import numpy as np

from mistar.kernels.compiling import kernel
from mistar.kernels.randomness import Stream, uniform
from mistar.kernels.shop import Solution
from mistar.problem.instance import Integers

_MAX_SWEEPS = 400


@kernel
def distance(first: Solution, second: Solution, num_machines: int) -> int:
    """Operations on different machines, plus about as many swaps as would align the others."""
    places = np.zeros((2, len(first.order)), dtype=np.int64)
    counts = np.zeros((2, num_machines), dtype=np.int64)
    for index in range(len(first.order)):
        for side in range(2):
            operation = second.order[index] if side else first.order[index]
            machine = first.machine[operation]
            if machine == second.machine[operation]:
                places[side, operation] = counts[side, machine]
                counts[side, machine] += 1
    total = 0
    for operation in range(len(first.order)):
        total += 2 * (first.machine[operation] != second.machine[operation])
        total += abs(places[0, operation] - places[1, operation])
    return total // 2


@kernel
def distances(solution: Solution, others: Integers, num_machines: int) -> Integers:
    """The distance to each of `others`, which is (solutions, 2, operations)."""
    result = np.empty(len(others), dtype=np.int64)
    for index in range(len(others)):
        result[index] = distance(
            solution, Solution(others[index, 0], others[index, 1]), num_machines
        )
    return result


@kernel
def relink(
    origin: Solution, guide: Solution, share: float, stream: Stream, child: Solution
) -> None:
    """Go about `share` of the way from one solution to another.

    The steps are changes to the guide's machine, and swaps of neighbours in the order that the
    guide has the other way round. What both solutions agree on stays, so no step closes a cycle.
    """
    size = len(origin.order)
    wanted = np.empty(size, dtype=np.int64)
    for index in range(size):
        wanted[guide.order[index]] = index
        child.order[index] = origin.order[index]
        child.machine[index] = (guide if uniform(stream) < share else origin).machine[index]
    gap = 0
    for index in range(size):
        gap += abs(wanted[child.order[index]] - index)
    goal = (1 - share) * gap
    for sweep in range(_MAX_SWEEPS):
        for index in range(sweep % 2, size - 1, 2):
            left, right = wanted[child.order[index]], wanted[child.order[index + 1]]
            if left > right and uniform(stream) < 0.5:
                child.order[index], child.order[index + 1] = (
                    child.order[index + 1],
                    child.order[index],
                )
                gap += abs(left - index - 1) + abs(right - index)
                gap -= abs(left - index) + abs(right - index - 1)
        if gap <= goal:
            break
