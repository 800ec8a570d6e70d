"""What the networks see of a batch of schedules. `feature_names` lists the features.

`mistar.env.torch_features` computes the same numbers with the same roundings.
"""

from typing import NamedTuple

import numpy as np

from mistar.kernels.batch.arrays import (
    NUM_VISIT_SLOTS,
    Analysis,
    Array,
    Shops,
    State,
    arc_key,
    arc_slot,
)
from mistar.kernels.batch.feature_names import OF_MACHINE, OF_MOVE, OF_OPERATION, OF_PROGRESS
from mistar.kernels.batch.nopt2 import (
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
from mistar.kernels.compiling import inner, kernel

NUM_OPERATION_FEATURES = len(OF_OPERATION)
NUM_MACHINE_FEATURES = len(OF_MACHINE)
NUM_MOVE_FEATURES = len(OF_MOVE)
NUM_PROGRESS_FEATURES = len(OF_PROGRESS)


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
        for feature in range(OF_OPERATION.duration):
            row[feature] = shops.fixed_features[item, operation, feature]
        row[OF_OPERATION.duration] = duration / scale
        row[OF_OPERATION.earliest_start] = analysis.head[item, operation] / makespan
        row[OF_OPERATION.latest_start] = (
            makespan - analysis.tail[item, operation] - duration
        ) / makespan
        row[OF_OPERATION.position] = (
            (state.position[item, operation] + 1) * num_machines / num_operations
        )
        row[OF_OPERATION.job_work] = job_work[jobs[operation]] / makespan
    for machine in range(num_machines):
        row, capacity = out.machines[item, machine], max(shops.capacity[item, machine], 1)
        row[OF_MACHINE.utilisation] = load[machine] / makespan
        row[OF_MACHINE.critical_share] = num_critical_on[machine] / capacity
        row[OF_MACHINE.assigned_share] = length[machine] / capacity
        row[OF_MACHINE.mean_duration] = load[machine] / max(length[machine], 1) / scale

    moves = analysis.moves[item]
    cheapest = moves[0, MAKESPAN] if analysis.num_moves[item] else makespan
    for index in range(analysis.num_moves[item]):
        cheapest = min(cheapest, moves[index, MAKESPAN])
    idle = (total_load / num_machines - makespan) / scale
    stall = step - state.best_at[item]
    row = out.progress[item]
    row[OF_PROGRESS.excess] = (makespan - best) / scale
    row[OF_PROGRESS.cheapest_over_best] = (cheapest - best) / scale
    row[OF_PROGRESS.idle] = idle
    row[OF_PROGRESS.path_length] = num_critical / 50
    row[OF_PROGRESS.stall] = stall / 50
    row[OF_PROGRESS.step] = step / 50
    row[OF_PROGRESS.speed_spread], row[OF_PROGRESS.flexibility] = (
        shops.traits[item, 0],
        shops.traits[item, 1],
    )
    if out.moves.shape[2] == 0:
        return
    _describe_moves(item, shops, state, analysis, step, load, job_work, on_path, cheapest, out)
    for index in range(analysis.num_moves[item]):
        move = out.moves[item, index]
        move[OF_MOVE.excess], move[OF_MOVE.idle] = row[OF_PROGRESS.excess], row[OF_PROGRESS.idle]
        move[OF_MOVE.recently_improved] = _recency(stall, 30)
        move[OF_MOVE.short_path] = _recency(num_critical, 30)
        move[OF_MOVE.speed_spread] = row[OF_PROGRESS.speed_spread]
        move[OF_MOVE.flexibility] = row[OF_PROGRESS.flexibility]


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
        row[OF_MOVE.price_over_current] = (move[MAKESPAN] - makespan) * per_scale
        row[OF_MOVE.through_over_current] = (move[THROUGH] - makespan) * per_scale
        row[OF_MOVE.without_over_current] = (move[WITHOUT] - makespan) * per_scale
        row[OF_MOVE.price_over_best] = (move[MAKESPAN] - best) * per_scale
        row[OF_MOVE.price_over_cheapest] = (move[MAKESPAN] - cheapest) * per_scale
        row[OF_MOVE.job_path_over_current] = (move[THROUGH] - waits - makespan) * per_scale
        row[OF_MOVE.head_wait] = move[HEAD_WAIT] * per_scale
        row[OF_MOVE.tail_wait] = move[TAIL_WAIT] * per_scale
        row[OF_MOVE.duration_change] = (new - old) * per_scale
        row[OF_MOVE.old_duration] = old * per_scale
        row[OF_MOVE.duration_over_shortest] = (new - shops.shortest[item, operation]) * per_scale
        row[OF_MOVE.target_load] = (load[machine] + (0 if stays else new) - makespan) * per_scale
        row[OF_MOVE.home_load] = (load[home] - makespan) * per_scale
        row[OF_MOVE.job_work] = (
            job_work[shops.job[item, operation]] + new - old - makespan
        ) * per_scale
        row[OF_MOVE.stays] = stays
        row[OF_MOVE.new_best] = move[MAKESPAN] < best
        row[OF_MOVE.same_makespan] = move[MAKESPAN] == makespan
        row[OF_MOVE.adjacent] = stays and abs(move[POSITION] - state.position[item, operation]) == 1
        row[OF_MOVE.old_neighbours_critical] = on_path[old_before] + on_path[old_after]
        row[OF_MOVE.new_neighbours_critical] = on_path[before] + on_path[after]
        row[OF_MOVE.just_moved] = _recency(step - state.moved_at[item, operation], 4)
        row[OF_MOVE.recently_moved] = _recency(step - state.moved_at[item, operation], 20)
        row[OF_MOVE.recently_left_target] = _recency(
            step - state.left_at[item, operation, machine], 15
        )
        row[OF_MOVE.before_recently_moved] = _recency(step - state.moved_at[item, before], 7)
        row[OF_MOVE.after_recently_moved] = _recency(step - state.moved_at[item, after], 7)
        row[OF_MOVE.recently_visited] = (
            _recency(step - state.visited_at[item, visit], 200) if seen else 0.0
        )
        row[OF_MOVE.times_moved] = 10 * state.times_moved[item, operation] / (step + 20)
        row[OF_MOVE.old_neighbour_recently_moved] = _recency(
            step - max(state.moved_at[item, old_before], state.moved_at[item, old_after]), 7
        )
        row[OF_MOVE.arc_in_recently_broken] = _recency(
            step - state.broken_at[item, arc_slot(shops, before, operation)], 20
        )
        row[OF_MOVE.arc_out_recently_broken] = _recency(
            step - state.broken_at[item, arc_slot(shops, operation, after)], 20
        )
        row[OF_MOVE.closing_arc_recently_broken] = _recency(
            step - state.broken_at[item, arc_slot(shops, old_before, old_after)], 20
        )
        row[OF_MOVE.inside_block] = (
            stays
            and on_path[old_before] + on_path[old_after] + on_path[before] + on_path[after] == 4
        )


@kernel
def describe(
    first: int, stop: int, shops: Shops, state: State, analysis: Analysis, step: int, out: Features
) -> None:
    """Fill zeroed Features."""
    for item in range(first, stop):
        _describe_one(item, shops, state, analysis, step, out)
