"""The features of `mistar.kernels.batch.features`, as tensor operations with the same roundings.

Features of one kind are stacked and computed together, because a GPU pays per operation.
"""

import torch
from torch import Tensor
from torch.nn.functional import pad

from mistar.env.shops import leading_mask
from mistar.env.torch_nopt2 import columns_at
from mistar.kernels.batch.arrays import NUM_VISIT_SLOTS, Analysis, Shops, State
from mistar.kernels.batch.feature_names import (
    MachineFeatures,
    MoveFeatures,
    OperationFeatures,
    ProgressFeatures,
)
from mistar.kernels.batch.features import Features
from mistar.kernels.batch.nopt2 import MAKESPAN
from mistar.kernels.shop import NEVER

Columns = dict[str, Tensor]
Pairs = dict[str, tuple[Tensor, Tensor]]


def _stacked(columns: list[Tensor]) -> Tensor:
    return torch.stack(torch.broadcast_tensors(*columns))


def _sides(pairs: Pairs) -> tuple[Tensor, Tensor]:
    left, right = (_stacked(list(side)) for side in zip(*pairs.values(), strict=True))
    return left, right


def _named(names: dict, values: Tensor) -> Columns:
    return dict(zip(names, values.unbind(), strict=True))


def _ratios(**pairs: tuple[Tensor, Tensor]) -> Columns:
    numerators, denominators = _sides(pairs)
    return _named(pairs, numerators.double() / denominators)


def _table(columns: tuple[Tensor, ...], mask: Tensor) -> Tensor:
    """(batch, items, features), with zeros for padding."""
    *stretched, mask = torch.broadcast_tensors(*columns, mask)
    return torch.stack(stretched, dim=2).float() * mask.unsqueeze(2)


def arc_slot(shops: Shops, source: Tensor, target: Tensor) -> Tensor:
    source_keys, target_keys = shops.arc_keys.unbind()
    return (source_keys.take(source) + target_keys.take(target)) % NUM_VISIT_SLOTS


class Describer:
    def __init__(self, shops: Shops) -> None:
        self._shops = shops
        _, num_operations, num_machines = shops.durations.shape
        self._real = leading_mask(shops.num_operations, num_operations)
        self._counted = self._real.long()
        self._real_machines = leading_mask(shops.num_machines, num_machines)
        self._capacity = shops.capacity.clamp(min=1)
        self._scale = shops.scale.unsqueeze(1)
        self._per_scale = self._scale.reciprocal()
        self._fixed = shops.fixed_features.double().unbind(2)
        self._traits = shops.traits.double().split(1, dim=1)
        self._numbers = {
            number: torch.full_like(self._scale, number, dtype=torch.int64)
            for number in (0, 4, 7, 15, 20, 30, 50, 200)
        }

    def describe(self, state: State, analysis: Analysis, step: int, moves: bool) -> Features:
        """See `mistar.env.backend.Backend.describe`."""
        shops, scale, fifty = self._shops, self._scale, self._numbers[50]
        makespan, best, num_machines, num_operations = (
            values.unsqueeze(1)  # (batch, 1)
            for values in (analysis.makespan, state.best, shops.num_machines, shops.num_operations)
        )
        duration = shops.durations.gather(2, state.machine.unsqueeze(2)).squeeze(2)
        on_path = analysis.critical.long()
        shares = torch.stack([duration, self._counted, on_path])
        totals = shares.new_zeros(3, *shops.capacity.shape)
        totals.scatter_add_(2, state.machine.expand_as(shares), shares)
        load, length, num_critical_on = totals.unbind()
        total_load, _, num_critical = totals.sum(dim=2, keepdim=True).unbind()
        job_work = (
            torch.zeros_like(duration).scatter_add_(1, shops.job, duration).gather(1, shops.job)
        )
        operations = OperationFeatures(  # type: ignore[misc]
            *self._fixed,
            duration=duration / scale,
            **_ratios(
                earliest_start=(analysis.head, makespan),
                latest_start=(makespan - analysis.tail - duration, makespan),
                position=(num_machines.addcmul(state.position, num_machines), num_operations),
                job_work=(job_work, makespan),
            ),
        )
        machines = _ratios(
            utilisation=(load, makespan),
            critical_share=(num_critical_on, self._capacity),
            assigned_share=(length, self._capacity),
            mean_duration=(load, length.clamp(min=1)),
        )
        machines["mean_duration"] = machines["mean_duration"] / scale

        offered = leading_mask(analysis.num_moves, analysis.moves.shape[1])
        prices = torch.where(offered, analysis.moves.select(2, MAKESPAN), NEVER)
        cheapest = torch.where(offered.narrow(1, 0, 1), prices.amin(1, keepdim=True), makespan)
        now = self._numbers[0] + step
        stall = now - state.best_at.unsqueeze(1)
        progress = ProgressFeatures(
            excess=(makespan - best) / scale,
            cheapest_over_best=(cheapest - best) / scale,
            idle=(total_load.double() / num_machines - makespan) / scale,
            **_ratios(path_length=(num_critical, fifty), stall=(stall, fifty), step=(now, fifty)),
            speed_spread=self._traits[0],
            flexibility=self._traits[1],
        )
        if moves:
            columns = self._moves(
                state, analysis, step, duration, load, job_work, on_path, cheapest
            )
            columns |= self._recencies(
                step,
                recently_improved=(state.best_at.unsqueeze(1), 30),
                short_path=(now - num_critical, 30),
            )
            for name in ("excess", "idle", "speed_spread", "flexibility"):
                columns[name] = getattr(progress, name)
        return Features(
            operations=_table(operations, self._real),
            machines=_table(MachineFeatures(**machines), self._real_machines),
            moves=_table(MoveFeatures(**columns), offered)
            if moves
            else scale.new_empty(*offered.shape, 0, dtype=torch.float32),
            progress=torch.cat(progress, dim=1).float(),
        )

    def _recencies(self, step: int, **moments: tuple[Tensor, int]) -> Columns:
        when, spans = _sides(
            {name: (at, self._numbers[span]) for name, (at, span) in moments.items()}
        )
        return _named(moments, (spans.double() / (spans + step - when)).square())

    def _moves(
        self,
        state: State,
        analysis: Analysis,
        step: int,
        duration: Tensor,
        load: Tensor,
        job_work: Tensor,
        on_path: Tensor,
        cheapest: Tensor,
    ) -> Columns:
        shops, zero = self._shops, self._numbers[0]
        operation, machine, position, before, after, *times = analysis.moves.unbind(2)
        price, through, without, head_wait, tail_wait = times
        makespan, best = analysis.makespan.unsqueeze(1), state.best.unsqueeze(1)
        by_operation = [state.machine, state.position, analysis.before, analysis.after, duration]
        by_operation += [shops.shortest, job_work, state.times_moved]
        home, old_position, old_before, old_after, old, shortest, work, times_moved = columns_at(
            by_operation, operation
        )
        pair = machine.add(operation, alpha=load.shape[1])
        new, left_at = (
            each.flatten(1).gather(1, pair) for each in (shops.durations, state.left_at)
        )
        stays, change = machine == home, new - old

        # The three arcs that the move makes, then the three that it breaks.
        sources = torch.stack([before, operation, old_before, before, old_before, operation])
        targets = torch.stack([operation, after, old_after, after, operation, old_after])
        source_keys, target_keys = shops.arc_keys.unbind()
        source_keys, target_keys = source_keys.take(sources), target_keys.take(targets)
        made, broken = (source_keys * target_keys).unflatten(0, (2, 3)).sum(dim=1).unbind()
        signature = analysis.signature.unsqueeze(1) + made - broken
        visit = signature % NUM_VISIT_SLOTS
        slots = (source_keys + target_keys).narrow(0, 0, 3) % NUM_VISIT_SLOTS
        arc_in, arc_out, closing = state.broken_at.expand(3, -1, -1).gather(2, slots).unbind()

        tokens = torch.stack([before, after, old_before, old_after, operation])
        *moved_at, own_moved_at = state.moved_at.expand(5, -1, -1).gather(2, tokens).unbind()
        neighbours = (
            pad(on_path, (0, load.shape[1])).expand(4, -1, -1).gather(2, tokens.narrow(0, 0, 4))
        )
        critical = neighbours.unflatten(0, (2, 2)).sum(dim=1).double()
        differences: Pairs = {
            "price_over_current": (price, makespan),
            "through_over_current": (through, makespan),
            "without_over_current": (without, makespan),
            "price_over_best": (price, best),
            "price_over_cheapest": (price, cheapest),
            "job_path_over_current": (
                through - head_wait.clamp(min=0) - tail_wait.clamp(min=0),
                makespan,
            ),
            "head_wait": (head_wait, zero),
            "tail_wait": (tail_wait, zero),
            "duration_change": (new, old),
            "old_duration": (old, zero),
            "duration_over_shortest": (new, shortest),
            "target_load": (load.gather(1, machine) + new.masked_fill(stays, 0), makespan),
            "home_load": (load.gather(1, home), makespan),
            "job_work": (work + change, makespan),
        }
        flags = {
            "stays": stays,
            "new_best": price < best,
            "same_makespan": price == makespan,
            "adjacent": stays & ((position - old_position).abs() == 1),
            "inside_block": stays & neighbours.all(dim=0),
        }
        columns = self._recencies(
            step,
            just_moved=(own_moved_at, 4),
            recently_moved=(own_moved_at, 20),
            recently_left_target=(left_at, 15),
            before_recently_moved=(moved_at[0], 7),
            after_recently_moved=(moved_at[1], 7),
            recently_visited=(state.visited_at.gather(1, visit), 200),
            old_neighbour_recently_moved=(torch.maximum(*moved_at[2:]), 7),
            arc_in_recently_broken=(arc_in, 20),
            arc_out_recently_broken=(arc_out, 20),
            closing_arc_recently_broken=(closing, 20),
        )
        seen = state.visited.gather(1, visit) == signature
        return {
            **columns,
            **_named(differences, torch.sub(*_sides(differences)) * self._per_scale),
            **_named(flags, torch.stack(list(flags.values())).double()),
            "recently_visited": columns["recently_visited"] * seen,
            "new_neighbours_critical": critical.select(0, 0),
            "old_neighbours_critical": critical.select(0, 1),
            "times_moved": (10 * times_moved).double() / (step + 20),
        }
