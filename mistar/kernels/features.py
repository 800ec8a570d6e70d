"""What the networks see of a batch of schedules. `docs/method.md` lists the features.

`mistar.env.torch_features` computes the same numbers with the same roundings.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from mistar.kernels.batch import NUM_VISIT_SLOTS, Analysis, Array, Shops, State, arc_key, arc_slot
from mistar.kernels.compiling import batch_kernel, inner, kernel, signed
from mistar.kernels.nopt2 import (
    AFTER,
    BEFORE,
    HEAD_WAIT,
    MACHINE,
    MAKESPAN,
    OPERATION,
    POSITION,
    TAIL_WAIT,
    THROUGH,
    WITHOUT,
)

NUM_OPERATION_FEATURES = 9
NUM_MACHINE_FEATURES = 4
NUM_MOVE_FEATURES = 38
NUM_PROGRESS_FEATURES = 8


class Features(NamedTuple):
    operations: Array  # (batch, operations, features)
    machines: Array  # (batch, machines, features)
    moves: Array  # (batch, moves, features)
    progress: Array  # (batch, features) for the critic


@inner
def _recency(age: int, span: int) -> float:
    """1 for now, a quarter after `span` steps, and towards 0 from there."""
    ratio = span / (span + age)
    return ratio * ratio


@kernel
def _describe_one(
    item: int, shops: Shops, state: State, analysis: Analysis, step: int, out: Features
) -> None:
    num_operations, num_machines = shops.num_operations[item], shops.num_machines[item]
    durations, machines, jobs = shops.durations[item], state.machine[item], shops.job[item]
    makespan, best, scale = analysis.makespan[item], state.best[item], shops.scale[item]
    load, length, num_critical_on = np.zeros((3, durations.shape[1]), dtype=np.int64)
    job_work = np.zeros(shops.num_jobs[item], dtype=np.int64)
    on_path = np.zeros(shops.arc_keys.shape[1], dtype=np.int64)  # by token
    total_load = num_critical = 0
    for operation in range(num_operations):
        machine = machines[operation]
        on_path[operation] = analysis.critical[item, operation]
        load[machine] += durations[operation, machine]
        length[machine] += 1
        num_critical_on[machine] += on_path[operation]
        job_work[jobs[operation]] += durations[operation, machine]
        total_load += durations[operation, machine]
        num_critical += on_path[operation]

    for operation in range(num_operations):
        row, duration = out.operations[item, operation], durations[operation, machines[operation]]
        for feature in range(4):
            row[feature] = shops.fixed_features[item, operation, feature]
        row[4] = duration / scale
        row[5] = analysis.head[item, operation] / makespan
        row[6] = (makespan - analysis.tail[item, operation] - duration) / makespan
        row[7] = (state.position[item, operation] + 1) * num_machines / num_operations
        row[8] = job_work[jobs[operation]] / makespan
    for machine in range(num_machines):
        row, capacity = out.machines[item, machine], max(shops.capacity[item, machine], 1)
        row[0] = load[machine] / makespan
        row[1] = num_critical_on[machine] / capacity
        row[2] = length[machine] / capacity
        row[3] = load[machine] / max(length[machine], 1) / scale

    moves = analysis.moves[item]
    cheapest = moves[0, MAKESPAN] if analysis.num_moves[item] else makespan
    for index in range(analysis.num_moves[item]):
        cheapest = min(cheapest, moves[index, MAKESPAN])
    idle = (total_load / num_machines - makespan) / scale
    stall = step - state.best_at[item]
    row = out.progress[item]
    row[0] = (makespan - best) / scale
    row[1] = (cheapest - best) / scale
    row[2] = idle
    row[3] = num_critical / 50
    row[4] = stall / 50
    row[5] = step / 50
    row[6], row[7] = shops.traits[item, 0], shops.traits[item, 1]
    _describe_moves(item, shops, state, analysis, step, load, job_work, on_path, cheapest, out)
    for index in range(analysis.num_moves[item]):
        out.moves[item, index, 32] = (makespan - best) / scale
        out.moves[item, index, 33] = idle
        out.moves[item, index, 34] = _recency(stall, 30)
        out.moves[item, index, 35] = _recency(num_critical, 30)
        out.moves[item, index, 36], out.moves[item, index, 37] = row[6], row[7]


@inner
def _describe_moves(
    item: int,
    shops: Shops,
    state: State,
    analysis: Analysis,
    step: int,
    load: Array,
    job_work: Array,
    on_path: Array,
    cheapest: int,
    out: Features,
) -> None:
    makespan, best, per_scale = analysis.makespan[item], state.best[item], 1 / shops.scale[item]
    for index in range(analysis.num_moves[item]):
        move, row = analysis.moves[item, index], out.moves[item, index]
        operation, machine = move[OPERATION], move[MACHINE]
        before, after = move[BEFORE], move[AFTER]
        home = state.machine[item, operation]
        old_before, old_after = analysis.before[item, operation], analysis.after[item, operation]
        old, new = shops.durations[item, operation, home], shops.durations[item, operation, machine]
        stays = machine == home
        waits = max(move[HEAD_WAIT], 0) + max(move[TAIL_WAIT], 0)
        signature = (
            analysis.signature[item]
            + arc_key(shops, old_before, old_after)
            - arc_key(shops, old_before, operation)
            - arc_key(shops, operation, old_after)
            + arc_key(shops, before, operation)
            + arc_key(shops, operation, after)
            - arc_key(shops, before, after)
        )
        visit = signature % NUM_VISIT_SLOTS
        seen = state.visited[item, visit] == signature
        row[0] = (move[MAKESPAN] - makespan) * per_scale
        row[1] = (move[THROUGH] - makespan) * per_scale
        row[2] = (move[WITHOUT] - makespan) * per_scale
        row[3] = (move[MAKESPAN] - best) * per_scale
        row[4] = (move[MAKESPAN] - cheapest) * per_scale
        row[5] = (move[THROUGH] - waits - makespan) * per_scale
        row[6] = move[HEAD_WAIT] * per_scale
        row[7] = move[TAIL_WAIT] * per_scale
        row[8] = (new - old) * per_scale
        row[9] = old * per_scale
        row[10] = (new - shops.shortest[item, operation]) * per_scale
        row[11] = (load[machine] + (0 if stays else new) - makespan) * per_scale
        row[12] = (load[home] - makespan) * per_scale
        row[13] = (job_work[shops.job[item, operation]] + new - old - makespan) * per_scale
        row[14] = stays
        row[15] = move[MAKESPAN] < best
        row[16] = move[MAKESPAN] == makespan
        row[17] = stays and abs(move[POSITION] - state.position[item, operation]) == 1
        row[18] = on_path[old_before] + on_path[old_after]
        row[19] = on_path[before] + on_path[after]
        row[20] = _recency(step - state.moved_at[item, operation], 4)
        row[21] = _recency(step - state.moved_at[item, operation], 20)
        row[22] = _recency(step - state.left_at[item, operation, machine], 15)
        row[23] = _recency(step - state.moved_at[item, before], 7)
        row[24] = _recency(step - state.moved_at[item, after], 7)
        row[25] = _recency(step - state.visited_at[item, visit], 200) if seen else 0.0
        row[26] = 10 * state.times_moved[item, operation] / (step + 20)
        row[27] = _recency(
            step - max(state.moved_at[item, old_before], state.moved_at[item, old_after]), 7
        )
        row[28] = _recency(step - state.broken_at[item, arc_slot(shops, before, operation)], 20)
        row[29] = _recency(step - state.broken_at[item, arc_slot(shops, operation, after)], 20)
        row[30] = _recency(step - state.broken_at[item, arc_slot(shops, old_before, old_after)], 20)
        row[31] = (
            stays
            and on_path[old_before] + on_path[old_after] + on_path[before] + on_path[after] == 4
        )


@batch_kernel
def describe(shops: Shops, state: State, analysis: Analysis, step: int, out: Features) -> None:
    """Fill zeroed Features."""
    for item in prange(len(analysis.makespan)):
        _describe_one(signed(item), shops, state, analysis, step, out)
