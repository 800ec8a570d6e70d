"""The features of `mistar.kernels.features`, as tensor operations with the same roundings."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from mistar.env.shops import leading_mask
from mistar.kernels.batch import NUM_VISIT_SLOTS, Analysis, Shops, State
from mistar.kernels.features import Features
from mistar.kernels.nopt2 import MAKESPAN
from mistar.kernels.shop import NEVER


def _ratio(numerator: Tensor, denominator: Tensor | int) -> Tensor:
    return numerator.double() / denominator


def _recency(age: Tensor, span: int) -> Tensor:
    return _ratio(torch.full_like(age, span), span + age).square()


def _stack(columns: list[Tensor], mask: Tensor) -> Tensor:
    stacked = torch.stack([column.float().expand_as(mask) for column in columns], dim=2)
    return stacked * mask.unsqueeze(2)


def arc_slot(shops: Shops, source: Tensor, target: Tensor) -> Tensor:
    source_keys, target_keys = shops.arc_keys.unbind()
    return (source_keys.take(source) + target_keys.take(target)) % NUM_VISIT_SLOTS


def describe(shops: Shops, state: State, analysis: Analysis, step: int) -> Features:
    """See `mistar.env.backend.Backend.describe`."""
    real = leading_mask(shops.num_operations, shops.durations.shape[1])
    makespan, best, scale, num_machines, num_operations = (
        values.unsqueeze(1)  # (batch, 1)
        for values in (
            analysis.makespan,
            state.best,
            shops.scale,
            shops.num_machines,
            shops.num_operations,
        )
    )
    duration = shops.durations.gather(2, state.machine.unsqueeze(2)).squeeze(2)
    load, length, num_critical_on = (
        torch.zeros_like(shops.capacity).scatter_add(1, state.machine, values.long())
        for values in (duration, real, analysis.critical)
    )
    job_work = torch.zeros_like(duration).scatter_add(1, shops.job, duration).gather(1, shops.job)
    capacity = shops.capacity.clamp(min=1)
    operation_columns = [
        *shops.fixed_features.unbind(2),
        _ratio(duration, scale),
        _ratio(analysis.head, makespan),
        _ratio(makespan - analysis.tail - duration, makespan),
        _ratio((state.position + 1) * num_machines, num_operations),
        _ratio(job_work, makespan),
    ]
    machine_columns = [
        _ratio(load, makespan),
        _ratio(num_critical_on, capacity),
        _ratio(length, capacity),
        _ratio(load, length.clamp(min=1)) / scale,
    ]

    offered = leading_mask(analysis.num_moves, analysis.moves.shape[1])
    prices = analysis.moves.select(2, MAKESPAN).masked_fill(~offered, NEVER)
    cheapest = torch.where(offered.any(1, keepdim=True), prices.amin(1, keepdim=True), makespan)
    excess = _ratio(makespan - best, scale)
    idle = (_ratio(load.sum(1, keepdim=True), num_machines) - makespan) / scale
    stall = step - state.best_at.unsqueeze(1)
    num_critical = analysis.critical.sum(1, keepdim=True)
    progress_columns = [excess, _ratio(cheapest - best, scale), idle]
    progress_columns += [_ratio(n, 50) for n in (num_critical, stall, torch.full_like(stall, step))]
    progress_columns += shops.traits.split(1, dim=1)
    move_columns = _move_columns(shops, state, analysis, step, duration, load, job_work, cheapest)
    move_columns += [
        excess,
        idle,
        _recency(stall, 30),
        _recency(num_critical, 30),
        *progress_columns[-2:],
    ]
    return Features(
        operations=_stack(operation_columns, real),
        machines=_stack(machine_columns, leading_mask(shops.num_machines, load.shape[1])),
        moves=_stack(move_columns, offered),
        progress=torch.cat(progress_columns, dim=1).float(),
    )


def _move_columns(
    shops: Shops,
    state: State,
    analysis: Analysis,
    step: int,
    duration: Tensor,
    load: Tensor,
    job_work: Tensor,
    cheapest: Tensor,
) -> list[Tensor]:
    operation, machine, position, before, after, *times = analysis.moves.unbind(2)
    price, through, without, head_wait, tail_wait = times
    makespan, best = analysis.makespan.unsqueeze(1), state.best.unsqueeze(1)
    home, old_position, old_before, old_after, old, shortest, work, times_moved = (
        values.gather(1, operation)
        for values in (
            *(state.machine, state.position, analysis.before, analysis.after),
            *(duration, shops.shortest, job_work, state.times_moved),
        )
    )
    pair = operation * load.shape[1] + machine
    new, stays = shops.durations.flatten(1).gather(1, pair), machine == home
    on_path = pad(analysis.critical.long(), (0, load.shape[1]))
    old_critical = on_path.gather(1, old_before) + on_path.gather(1, old_after)
    new_critical = on_path.gather(1, before) + on_path.gather(1, after)
    source_keys, target_keys = shops.arc_keys.unbind()

    def splice(first: Tensor, last: Tensor) -> Tensor:
        """How the signature changes when the operation goes between two tokens."""
        source, target = source_keys.take(first), target_keys.take(last)
        inserted = source * target_keys.take(operation) + source_keys.take(operation) * target
        return inserted - source * target

    def age(token: Tensor) -> Tensor:
        return step - state.moved_at.gather(1, token)

    signature = (
        analysis.signature.unsqueeze(1) + splice(before, after) - splice(old_before, old_after)
    )
    visit = signature % NUM_VISIT_SLOTS
    seen = state.visited.gather(1, visit) == signature
    differences = [
        price - makespan,
        through - makespan,
        without - makespan,
        price - best,
        price - cheapest,
        through - head_wait.clamp(min=0) - tail_wait.clamp(min=0) - makespan,
        head_wait,
        tail_wait,
        new - old,
        old,
        new - shortest,
        load.gather(1, machine) + new * ~stays - makespan,
        load.gather(1, home) - makespan,
        work + new - old - makespan,
    ]
    return [
        *(difference * shops.scale.reciprocal().unsqueeze(1) for difference in differences),
        stays,
        price < best,
        price == makespan,
        stays & ((position - old_position).abs() == 1),
        old_critical,
        new_critical,
        _recency(age(operation), 4),
        _recency(age(operation), 20),
        _recency(step - state.left_at.flatten(1).gather(1, pair), 15),
        _recency(age(before), 7),
        _recency(age(after), 7),
        _recency(step - state.visited_at.gather(1, visit), 200) * seen,
        _ratio(10 * times_moved, step + 20),
        _recency(torch.minimum(age(old_before), age(old_after)), 7),
        *(
            _recency(step - state.broken_at.gather(1, arc_slot(shops, *arc)), 20)
            for arc in ((before, operation), (operation, after), (old_before, old_after))
        ),
        stays & (old_critical + new_critical == 4),
    ]
