"""Lower bounds on the makespan, in ticks.

Each one relaxes the problem, so it also holds with setups and downtime, which only add delay.
"""

import heapq
import math
from collections import Counter
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mistar.problem.instance import Instance, Integers

_MAX_GROUPS = 64
_WEIGHT_WORK = 3_000_000  # options times rounds: keeps the largest shops to some 50 ms


def lower_bound(instance: Instance) -> int:
    """The best of the job, machine-group, single-machine and weighted-load bounds."""
    shortest = instance.shortest_durations
    heads, tails = _heads_and_tails(instance, shortest)
    bound = max(
        int((heads + shortest + tails).max()),
        _group_bound(instance, heads, shortest, tails),
        _single_machine_bound(instance, heads, shortest, tails),
        _weighted_load_bound(instance, heads, tails),
    )
    if instance.constraints:
        return bound
    # A plain makespan is a sum of durations, so a multiple of their common divisor.
    divisor = max(int(np.gcd.reduce(instance.option_durations)), 1)
    return -(-bound // divisor) * divisor


def load_bound(instance: Instance) -> float:
    """The shortest possible work, spread evenly over all machines."""
    return int(instance.shortest_durations.sum()) / instance.num_machines


def _heads_and_tails(instance: Instance, shortest: Integers) -> tuple[Integers, Integers]:
    jobs = instance.operation_jobs
    work = np.concatenate([[0], np.cumsum(shortest)])
    heads = instance.releases[jobs] + work[:-1] - work[instance.job_offsets[jobs]]
    return heads, work[instance.job_offsets[jobs + 1]] - work[1:]


def _group_bound(instance: Instance, heads: Integers, shortest: Integers, tails: Integers) -> int:
    """Work confined to a group of machines, each of which waits for a head and leaves a tail."""
    machines, offsets = instance.option_machines.tolist(), instance.option_offsets.tolist()
    eligible = Counter(frozenset(machines[start:stop]) for start, stop in pairwise(offsets))
    num_groups = min(_MAX_GROUPS, _WEIGHT_WORK // len(machines))
    groups = [frozenset(machines), *(group for group, _ in eligible.most_common(num_groups))]
    bound = 0
    for group in groups:
        inside = np.zeros(instance.num_machines, dtype=bool)
        inside[list(group)] = True
        confined = np.logical_and.reduceat(inside[instance.option_machines], offsets[:-1])
        idle = np.cumsum((np.sort(heads[confined]) + np.sort(tails[confined]))[: len(group)])
        num_used = np.arange(1, len(idle) + 1)
        bound = max(bound, int((-(-(idle + shortest[confined].sum()) // num_used)).min()))
    return bound


def _single_machine_bound(
    instance: Instance, heads: Integers, shortest: Integers, tails: Integers
) -> int:
    """Jackson's preemptive schedule of the operations that have one machine only."""
    fixed = np.flatnonzero(np.diff(instance.option_offsets) == 1)
    machines = instance.option_machines[instance.option_offsets[fixed]]
    arrivals = np.maximum(heads[fixed], instance.machine_ready[machines])
    tasks = np.stack([arrivals, shortest[fixed], tails[fixed]], axis=1)
    bound = 0
    for machine in np.unique(machines):
        pending = sorted(tasks[machines == machine].tolist(), reverse=True)
        waiting: list[tuple[int, int]] = []
        time = 0
        while pending or waiting:
            if not waiting:
                time = max(time, pending[-1][0])
            while pending and pending[-1][0] <= time:
                _, work, tail = pending.pop()
                heapq.heappush(waiting, (-tail, work))
            priority, work = heapq.heappop(waiting)
            done = min(work, pending[-1][0] - time) if pending else work
            time += done
            if done < work:
                heapq.heappush(waiting, (priority, work - done))
            else:
                bound = max(bound, time - priority)
    return bound


def _weighted_load_bound(instance: Instance, heads: Integers, tails: Integers) -> int:
    """The Lagrangian bound of the assignment: any weighted mean of machine spans is a bound."""
    machines, operations = instance.option_machines, instance.option_operations
    offsets = instance.option_offsets[:-1]
    durations = instance.option_durations.astype(float)
    used = np.bincount(machines, minlength=instance.num_machines) > 0
    idle = np.zeros(instance.num_machines)
    for margins in (heads, tails):
        least = np.full(instance.num_machines, margins.max())
        np.minimum.at(least, machines, margins[operations])
        idle += least
    weights: NDArray[np.float64] = used / used.sum()
    bound = 0.0
    for step in range(min(120, _WEIGHT_WORK // len(machines) + 1)):
        costs = weights[machines] * durations
        cheapest = np.minimum.reduceat(costs, offsets)
        bound = max(bound, cheapest.sum() + weights @ idle)
        chosen = costs == cheapest[operations]
        shares = chosen / np.add.reduceat(chosen.astype(float), offsets)[operations]
        spans = idle + np.bincount(machines, shares * durations, instance.num_machines)
        excess = spans / max(float(weights @ spans), 1e-9) - 1
        weights = weights * np.exp(0.95**step * np.clip(excess, -1, 1))
        weights /= weights.sum()
    # The margin covers rounding, so that the bound is never too high.
    return math.ceil(bound * (1 - 1e-9))
