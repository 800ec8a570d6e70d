"""The arrays of a batch of searches, and the kernels that time and change its schedules.

The named tuples hold numpy arrays here and tensors in `mistar.env`; on a CPU both are views of the
same memory. Padding is zero. A kernel that takes `first` and `stop` works on that stretch of
the batch, so that threads can share it. Shapes use the vocabulary of `mistar.env`.
"""

from typing import Any, NamedTuple

import numpy as np

from mistar.kernels.batch.nopt2 import (
    AFTER,
    BEFORE,
    MACHINE,
    OPERATION,
    POSITION,
    list_moves,
    mark_critical_path,
)
from mistar.kernels.compiling import inner, kernel
from mistar.kernels.plan import append, clear, new_draft, retime

Array = Any
NUM_VISIT_SLOTS = 4093  # a prime, so that all bits of a signature count


class Shops(NamedTuple):
    durations: Array  # (batch, operations, machines) 0 where a machine is not eligible
    job: Array  # (batch, operations)
    job_offsets: Array  # (batch, jobs + 1) padded with the number of operations
    shortest: Array  # (batch, operations)
    capacity: Array  # (batch, machines) the number of eligible operations
    num_operations: Array  # (batch,)
    num_machines: Array  # (batch,)
    num_jobs: Array  # (batch,)
    scale: Array  # (batch,) the mean shortest duration
    fixed_features: Array  # (batch, operations, 4)
    traits: Array  # (batch, 2) how much the machines differ in speed, and how many are eligible
    # A schedule's signature sums, over its machine arcs, one key of each end multiplied.
    arc_keys: Array  # (2, operations + machines)


class State(NamedTuple):
    """The current schedules, and what the search did to reach them. Moments count steps."""

    machine: Array  # (batch, operations)
    position: Array  # (batch, operations)
    best: Array  # (batch,) the least makespan so far
    best_at: Array  # (batch,)
    moved_at: Array  # (batch, operations + machines)
    times_moved: Array  # (batch, operations)
    left_at: Array  # (batch, operations, machines)
    visited: Array  # (batch, NUM_VISIT_SLOTS) signatures
    visited_at: Array  # (batch, NUM_VISIT_SLOTS)
    broken_at: Array  # (batch, NUM_VISIT_SLOTS) by `arc_slot`


class Analysis(NamedTuple):
    """The timing and the neighbourhood of the current schedules."""

    head: Array  # (batch, operations)
    tail: Array  # (batch, operations)
    critical: Array  # (batch, operations)
    path: Array  # (batch, critical) the critical operations in ascending order, then zeros
    before: Array  # (batch, operations) the machine predecessor, as a token
    after: Array  # (batch, operations) the machine successor, as a token
    makespan: Array  # (batch,)
    signature: Array  # (batch,)
    num_moves: Array  # (batch,)
    moves: Array  # (batch, moves, columns) see mistar.kernels.batch.nopt2


@kernel
def _analyse_one(item: int, shops: Shops, state: State, noise: Array, out: Analysis) -> None:
    nothing, first_token = shops.num_operations[item], shops.durations.shape[1]
    job_offsets, capacity = (
        shops.job_offsets[item, : shops.num_jobs[item] + 1],
        shops.capacity[item],
    )
    draft = new_draft(job_offsets, capacity, np.zeros(0, dtype=np.int64), None)
    machines, positions, durations = (
        state.machine[item],
        state.position[item],
        shops.durations[item],
    )
    clear(draft)
    # Sweep the jobs, and append each operation once it is next on its machine as well.
    candidates = job_offsets[:-1].copy()
    rank = 0
    while rank < nothing:
        for job in range(len(candidates)):
            while candidates[job] < nothing:
                operation = candidates[job]
                machine = machines[operation]
                if (
                    draft.queue_front[machine] + 1 + positions[operation]
                    != draft.queue_end[machine]
                ):
                    break
                append(draft, rank, operation, machine, durations[operation, machine])
                candidates[job] = draft.job_successor[operation]
                rank += 1
    retime(draft, 0, nothing - 1)
    mark_critical_path(draft, noise[item], out.critical[item])
    num_critical = 0
    for operation in range(nothing):
        if out.critical[item, operation]:
            out.path[item, num_critical] = operation
            num_critical += 1
        token = first_token + machines[operation]
        before, after = draft.machine_predecessor[operation], draft.machine_successor[operation]
        out.before[item, operation] = before if before < nothing else token
        out.after[item, operation] = after if after < nothing else token
        out.head[item, operation] = draft.finish[operation] - draft.duration[operation]
        out.tail[item, operation] = draft.remaining[operation] - draft.duration[operation]
        out.makespan[item] = max(out.makespan[item], draft.finish[operation])
        out.signature[item] += arc_key(shops, out.before[item, operation], operation)
    out.num_moves[item] = list_moves(draft, durations, out.critical[item], out.moves[item])


@inner
def arc_key(shops: Shops, source: int, target: int) -> int:
    return shops.arc_keys[0, source] * shops.arc_keys[1, target]


@inner
def arc_slot(shops: Shops, source: int, target: int) -> int:
    """Where it is noted when a machine arc was last broken. A rare clash does no harm."""
    return (shops.arc_keys[0, source] + shops.arc_keys[1, target]) % NUM_VISIT_SLOTS


@kernel
def analyse(first: int, stop: int, shops: Shops, state: State, noise: Array, out: Analysis) -> None:
    """Fill a zeroed Analysis. Where `num_moves` exceeds the rows of `moves`, repeat with more."""
    for item in range(first, stop):
        _analyse_one(item, shops, state, noise, out)


@kernel
def apply_moves(shops: Shops, state: State, analysis: Analysis, choice: Array, step: int) -> None:
    """Execute one move of each schedule that has any, and note it in the history."""
    for item in range(len(choice)):
        visit = analysis.signature[item] % NUM_VISIT_SLOTS
        state.visited[item, visit] = analysis.signature[item]
        state.visited_at[item, visit] = step
        if analysis.num_moves[item] == 0:
            continue
        move = analysis.moves[item, choice[item]]
        machines, positions = state.machine[item], state.position[item]
        operation = move[OPERATION]
        home, home_position = machines[operation], positions[operation]
        for other in range(shops.num_operations[item]):
            if machines[other] == home and positions[other] > home_position:
                positions[other] -= 1
            if machines[other] == move[MACHINE] and positions[other] >= move[POSITION]:
                positions[other] += 1
        machines[operation], positions[operation] = move[MACHINE], move[POSITION]
        for source, target in (
            (analysis.before[item, operation], operation),
            (operation, analysis.after[item, operation]),
            (move[BEFORE], move[AFTER]),
        ):
            state.broken_at[item, arc_slot(shops, source, target)] = step
        state.moved_at[item, operation] = step
        state.times_moved[item, operation] += 1
        if move[MACHINE] != home:
            state.left_at[item, operation, home] = step
