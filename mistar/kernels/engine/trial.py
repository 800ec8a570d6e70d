"""The state of one annealing walk, and trial moves that can be taken back."""

from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import Records, inner, records, signed, unsigned
from mistar.kernels.engine.draft import Draft, link, reorder, unlink
from mistar.kernels.engine.placing import changeover
from mistar.kernels.engine.retiming import begin_trial, keep_times, mark_stale, restore_times
from mistar.kernels.engine.shop import PUSHES, Shop
from mistar.kernels.randomness import Stream
from mistar.kernels.shop import Indices, Solution, empty_solution
from mistar.problem.instance import Integers

MAX_STEPS = 32  # operations that one trial may move
_STATE = records(
    wide="iterations work num_accepted num_critical "
    "first_free end_free keeps_promises "  # the ranks that it may change
    "cost tardiness latest_end latest_job "  # of the current schedule
    "num_steps num_postponed first_rank last_rank extra_work"  # of the trial
)
_PULL = records(
    real="total own "  # what the energy gains if it ends one tick earlier, and by its own job
    "leeway price dear_from",  # past its leeway, each tick of delay costs this price more
    wide="delay "  # in the trial, in open time
    "promised",  # the latest finish that another walk counts on
    narrow="cause is_listed",  # the node that holds it up, and whether it is in `Walk.critical`
)
_JOB = records(wide="end trial", narrow="last")
_STEP = records(wide="duration", narrow="operation machine before")


class Energy(NamedTuple):
    """What a walk minimises: the first five times the weighted tardiness, flow time and so on."""

    tardiness: float
    flow_time: float
    late_jobs: float
    makespan: float
    thrift: float  # times the total work
    pins: float  # times the ticks by which they are missed
    scale: float  # the mean shortest duration
    stretch: float  # clock time per open time
    margin: float  # in temperatures: a move is tried if its estimate misses by less
    doubt: float  # of what the pulls foretell in a trial: 0 where they give a true bound


class MoveShares(NamedTuple):
    transfers: float  # of the moves of an operation that has another machine
    job_moves: float  # of the others: they take a job's further steps along
    reach: float  # the chance that a shift passes one more operation
    yielding: float  # of the job moves. Most of the others hasten a job, and a few do both.
    farthest: float  # a job yields by up to about so many mean durations


class Walk(NamedTuple):
    state: Records  # (1,)
    best: Solution
    best_score: Integers  # (3,)
    stream: Stream
    # Of the current schedule:
    pulls: Records  # (nodes,)
    jobs: Records
    critical: Indices  # the free operations that have a pull, and some that have lost it
    order: Indices
    # Of the trial:
    planned: Records  # where operations go
    undo: Records  # where they were


def new_walk(shop: Shop, stream: Stream) -> Walk:
    size, state = len(shop.job), np.zeros(1, _STATE)
    state["end_free"] = size
    return Walk(
        state=state,
        best=empty_solution(size),
        best_score=np.full(3, np.iinfo(np.int64).max),
        stream=stream,
        pulls=np.zeros(len(shop.nodes), _PULL),
        jobs=np.zeros(len(shop.last), _JOB),
        critical=np.zeros(size, dtype=np.uint32),
        order=np.zeros(size, dtype=np.uint32),
        planned=np.zeros(MAX_STEPS, _STEP),
        undo=np.zeros(MAX_STEPS, _STEP),
    )


@inner
def write_step(step: Records, operation: int, machine: int, before: int, duration: int) -> None:
    step.operation, step.machine, step.before, step.duration = operation, machine, before, duration


@inner
def _work_of(shop: Shop, draft: Draft, operation: int) -> int:
    """What an operation adds to its machine's work and setups."""
    node = draft.nodes[operation]
    machine, before, after = node.machine, node.machine_before, node.machine_after
    return (
        node.duration
        + changeover(shop, draft, machine, before, operation)
        + changeover(shop, draft, machine, operation, after)
        - changeover(shop, draft, machine, before, after)
    )


@inner
def _repair_order(shop: Shop, draft: Draft, walk: Walk, operation: int) -> bool:
    state, nodes, nothing = walk.state[0], draft.nodes, len(draft.order)
    before, after = nodes[operation].machine_before, nodes[operation].machine_after
    start = stop = signed(nodes[operation].rank)
    if before < nothing and nodes[before].rank > start:
        stop = signed(nodes[before].rank)
    elif after < nothing and nodes[after].rank < start:
        stop = signed(nodes[after].rank)
    if min(start, stop) < state.first_free or max(start, stop) >= state.end_free:
        return False
    state.first_rank = min(state.first_rank, start, stop)
    state.last_rank = max(state.last_rank, start, stop)
    return start == stop or reorder(shop, draft, start, stop)


@inner
def take_steps(shop: Shop, draft: Draft, walk: Walk, count: int, in_order: bool) -> bool:
    """Begin a trial with the planned steps. Return False for a cycle, or if a rank is not free."""
    state, nodes = walk.state[0], draft.nodes
    begin_trial(draft)
    state.num_steps = state.extra_work = 0
    state.first_rank, state.last_rank = len(draft.order), -1
    for index in range(count):
        # A job is postponed from its last step, or the first would pass its own successors.
        row = state.num_postponed - 1 - index if index < state.num_postponed else index
        step = walk.planned[unsigned(row)]
        operation, node = step.operation, nodes[step.operation]
        # An earlier step may have taken `before` elsewhere.
        if step.before == operation or nodes[step.before].machine != step.machine:
            return False
        write_step(walk.undo[index], operation, node.machine, node.machine_before, node.duration)
        state.num_steps += 1
        state.extra_work -= _work_of(shop, draft, operation)
        unlink(draft, operation)
        link(draft, operation, step.machine, step.before, step.duration)
        state.extra_work += _work_of(shop, draft, operation)
        if in_order and not _repair_order(shop, draft, walk, operation):
            return False
    return True


@inner
def mark_steps(shop: Shop, draft: Draft, walk: Walk) -> None:
    """Mark as stale what has moved or has another machine predecessor."""
    nodes = draft.nodes
    for index in range(walk.state[0].num_steps):
        undo = walk.undo[index]
        operation = undo.operation
        mark_stale(draft, operation)
        mark_stale(draft, nodes[operation].machine_after)
        mark_stale(draft, nodes[undo.before].machine_after)
        # What it had pushed may now start earlier.
        while nodes[operation].traits & PUSHES:
            operation = nodes[operation].job_before
            keep_times(draft, operation)
            nodes[operation].release = shop.nodes[operation].release
            mark_stale(draft, operation)


@inner
def take_back(draft: Draft, walk: Walk) -> None:
    state = walk.state[0]
    restore_times(draft)
    for rank in range(state.first_rank, state.last_rank + 1):
        operation = walk.order[unsigned(rank)]
        draft.order[unsigned(rank)], draft.nodes[operation].rank = operation, rank
    for index in range(state.num_steps - 1, -1, -1):
        undo = walk.undo[unsigned(index)]
        unlink(draft, undo.operation)
        link(draft, undo.operation, undo.machine, undo.before, undo.duration)
