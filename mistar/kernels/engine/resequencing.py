"""Annealing the order in which whole jobs are inserted.

Where hardly any step may wait, moving one moves its job and all that this meets, so a walk over
the queues is stuck. The order of the jobs decides nearly all there.
"""

import math
from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import Records, inner, kernel, records, unsigned
from mistar.kernels.engine.chains import insert_ranks, remove
from mistar.kernels.engine.draft import Draft, job_end, new_solution, overdue
from mistar.kernels.engine.pulls import job_energy
from mistar.kernels.engine.shop import PINNED, Shop
from mistar.kernels.engine.walking import Energy
from mistar.kernels.randomness import Stream, below, uniform
from mistar.problem.instance import Integers

_STATE = records(real="energy least", wide="num_placed iterations")
_LEVEL = records(real="sum", wide="end")
_SWAPS, _PAIRS, _NEAR = 0.35, 0.25, 8


class Sequence(NamedTuple):
    state: Records  # (1,)
    jobs: Integers  # (4, jobs) the current order, the tried one, that in the draft, and the best
    levels: Records  # (jobs + 1,) after so many of the draft's jobs
    offsets: Integers  # of each job's operations
    order: Integers  # (operations,) as inserted
    wishes: Integers
    stream: Stream


def new_sequence(shop: Shop, offsets: Integers, jobs: Integers, stream: Stream) -> Sequence:
    state = np.zeros(1, _STATE)
    state["energy"] = state["least"] = np.inf
    wishes, order = new_solution(shop)
    levels = np.zeros(len(jobs) + 1, _LEVEL)
    return Sequence(state, np.tile(jobs, (4, 1)), levels, offsets.copy(), order, wishes, stream)


@inner
def _vary(jobs: Integers, stream: Stream) -> None:
    """Swap two jobs, or carry one or two neighbours elsewhere."""
    count, kind = jobs.shape[1], uniform(stream)
    first, second = below(stream, count), below(stream, count)
    if count > 2 * _NEAR and below(stream, 2):
        second = min(max(first + below(stream, 2 * _NEAR + 1) - _NEAR, 0), count - 1)
    if kind < _SWAPS:
        jobs[1, first], jobs[1, second] = jobs[1, second], jobs[1, first]
        return
    step = 1 if second > first else -1
    for _ in range(1 + (kind < _SWAPS + _PAIRS) * (1 + below(stream, 2))):
        for place in range(first, second, step):
            jobs[1, place], jobs[1, place + step] = jobs[1, place + step], jobs[1, place]


@inner
def _energy_of_tried(shop: Shop, draft: Draft, own: Sequence, energy: Energy, most: float) -> float:
    """Infinite if it would exceed `most`. What the draft has of the order already stays."""
    state, jobs, count, kept, rank = own.state[0], own.jobs, own.jobs.shape[1], 0, 0
    for place in range(state.num_placed):
        size = own.offsets[jobs[2, place] + 1] - own.offsets[jobs[2, place]]
        if kept == place and jobs[1, place] == jobs[2, place]:
            kept, rank = kept + 1, rank + size
    for place in range(state.num_placed - 1, kept - 1, -1):
        job = jobs[2, place]
        for operation in range(own.offsets[job + 1] - 1, own.offsets[job] - 1, -1):
            if draft.marked[operation]:
                remove(shop, draft, unsigned(operation))
            draft.nodes[operation].release = shop.nodes[operation].release
    state.num_placed, draft.state[0].latest_end = kept, own.levels[kept].end
    for place in range(kept, count):
        job = jobs[2, place] = jobs[1, place]
        first, end = own.offsets[job], own.offsets[job + 1]
        for operation in range(first, end):
            own.order[rank + operation - first] = operation
        state.num_placed += 1
        rank = insert_ranks(shop, draft, own.order, own.wishes, (rank, rank + end - first), (0, 0))
        before, level, finish = (
            own.levels[place],
            own.levels[place + 1],
            job_end(shop, draft, job)[0],
        )
        level.sum = before.sum + job_energy(shop, energy, job, finish)[0] if rank >= 0 else np.inf
        for operation in range(first, end):
            if draft.nodes[operation].traits & PINNED:
                level.sum += energy.pins * overdue(shop, operation, draft.nodes[operation].start)
        level.end = max(before.end, finish)
        if not level.sum + energy.makespan * level.end < most:
            return np.inf
    return own.levels[count].sum + energy.makespan * own.levels[count].end


@kernel
def resequence(
    shop: Shop, draft: Draft, own: Sequence, energy: Energy, temperature: float, count: int
) -> None:
    state, jobs = own.state[0], own.jobs
    for _ in range(count):
        for place in range(jobs.shape[1]):
            jobs[1, place] = jobs[0, place]
        if state.iterations:
            _vary(jobs, own.stream)
        state.iterations += 1
        most = state.energy - temperature * math.log(1 - uniform(own.stream))
        found = _energy_of_tried(shop, draft, own, energy, most)
        if found < most:
            for place in range(jobs.shape[1]):
                jobs[0, place] = jobs[1, place]
                jobs[3, place] = jobs[1, place] if found < state.least else jobs[3, place]
            state.energy, state.least = found, min(found, state.least)
