"""The state of one annealing walk, and trial moves that can be taken back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.compiling import inner, signed, unsigned
from mistar.kernels.forward.draft import Draft, link, reorder, unlink
from mistar.kernels.forward.plant import Plant
from mistar.kernels.forward.timing import changeover
from mistar.kernels.randomness import Stream
from mistar.kernels.shop import Indices, Solution, empty_solution
from mistar.problem.instance import Integers

# Entries of Anneal.counters. The last four describe the trial under way.
NOW, NUM_ACCEPTED, NUM_CRITICAL, NUM_CHANGES, FIRST_RANK, LAST_RANK, EXTRA_WORK = range(7)
MAX_CHANGES = 32  # operations that one trial may move
Floats = NDArray[np.float64]


class Recipe(NamedTuple):
    """What a walk minimises, and how it draws its moves."""

    scale: float  # the mean shortest duration
    # The energy is the sum of these times the weighted tardiness, flow time and so on.
    tardiness: float
    flow_time: float
    late_jobs: float
    makespan: float
    thrift: float  # times the total work
    transfers: float  # the share of moves to another machine, where there is one
    job_moves: float  # the share of the others that take a job's further steps along
    reach: float  # the chance that a shift passes one more operation
    trust: float  # how far the linear estimate is believed: 1 where it is a true bound


class Anneal(NamedTuple):
    counters: Integers
    best: Solution
    best_score: Integers  # (3,)
    stream: Stream
    # Of the current schedule, by node:
    cause: Indices  # the node that holds it up
    lag: Integers  # its finish minus that of its cause
    pull: Floats  # what the energy gains if it ends one tick earlier
    critical: Indices  # the operations that have a pull
    order: Indices
    # Of the trial:
    planned: Integers  # (MAX_CHANGES, 4) operation, and its new machine, predecessor and duration
    old_finish: Integers  # by rank
    changes: Integers  # (MAX_CHANGES, 4) operation, and its old machine, predecessor and duration


def new_anneal(draft: Draft, stream: Stream) -> Anneal:
    size, num_nodes = len(draft.order), len(draft.finish)
    cause, critical, order = np.zeros((3, num_nodes), dtype=np.uint32)
    lag, old_finish = np.zeros((2, num_nodes), dtype=np.int64)
    return Anneal(
        counters=np.zeros(7, dtype=np.int64),
        best=empty_solution(size),
        best_score=np.full(3, np.iinfo(np.int64).max),
        stream=stream,
        cause=cause,
        lag=lag,
        pull=np.zeros(num_nodes),
        critical=critical,
        order=order,
        planned=np.zeros((MAX_CHANGES, 4), dtype=np.int64),
        old_finish=old_finish,
        changes=np.zeros((MAX_CHANGES, 4), dtype=np.int64),
    )


@inner
def _setup_added(plant: Plant, draft: Draft, operation: int) -> int:
    machine, before, after = (
        draft.machine[operation],
        draft.machine_before[operation],
        draft.machine_after[operation],
    )
    rules = plant.rules
    return (
        changeover(rules, machine, before, operation)
        + changeover(rules, machine, operation, after)
        - changeover(rules, machine, before, after)
    )


@inner
def relocate(
    plant: Plant,
    draft: Draft,
    anneal: Anneal,
    operation: int,
    machine: int,
    before: int,
    duration: int,
) -> bool:
    """Put an operation behind `before`, and repair the order. Return False for a cycle."""
    counters, nothing = anneal.counters, len(draft.order)
    change = anneal.changes[unsigned(counters[NUM_CHANGES])]
    change[0], change[1], change[2], change[3] = (
        operation,
        signed(draft.machine[operation]),
        signed(draft.machine_before[operation]),
        draft.duration[operation],
    )
    counters[NUM_CHANGES] += 1
    counters[EXTRA_WORK] += (
        duration - draft.duration[operation] - _setup_added(plant, draft, operation)
    )
    unlink(draft, operation)
    link(draft, operation, machine, before, duration)
    counters[EXTRA_WORK] += _setup_added(plant, draft, operation)
    after = draft.machine_after[operation]
    start = stop = signed(draft.rank[operation])
    if before < nothing and draft.rank[before] > start:
        stop = signed(draft.rank[before])
    elif after < nothing and draft.rank[after] < start:
        stop = signed(draft.rank[after])
    counters[FIRST_RANK] = min(counters[FIRST_RANK], start, stop)
    counters[LAST_RANK] = max(counters[LAST_RANK], start, stop)
    return start == stop or reorder(plant, plant.rules, draft, start, stop)


@inner
def last_touched(draft: Draft, anneal: Anneal) -> int:
    """The last rank whose operation the trial reordered, or gave another machine predecessor."""
    last = anneal.counters[LAST_RANK]
    for index in range(anneal.counters[NUM_CHANGES]):
        for before in (anneal.changes[index, 0], anneal.changes[index, 2]):
            after = draft.machine_after[unsigned(before)]
            last = max(last, signed(draft.rank[after]))  # "nothing" has rank 0
    return last


@inner
def take_back(draft: Draft, anneal: Anneal, timed_until: int) -> None:
    counters = anneal.counters
    for rank in range(counters[FIRST_RANK], timed_until):
        draft.finish[draft.order[unsigned(rank)]] = anneal.old_finish[unsigned(rank)]
    for rank in range(counters[FIRST_RANK], counters[LAST_RANK] + 1):
        operation = anneal.order[unsigned(rank)]
        draft.order[unsigned(rank)], draft.rank[operation] = operation, rank
    for index in range(counters[NUM_CHANGES] - 1, -1, -1):
        change = anneal.changes[unsigned(index)]
        unlink(draft, unsigned(change[0]))
        link(draft, unsigned(change[0]), unsigned(change[1]), unsigned(change[2]), change[3])
