"""The back end for GPUs: tensor operations only, with no loop over instances or moves."""

import torch
from torch import Tensor

from mistar.env.shops import leading_mask
from mistar.env.torch_features import arc_slot, describe
from mistar.env.torch_nopt2 import analyse, job_grid
from mistar.kernels.batch import NUM_VISIT_SLOTS, Analysis, Shops, State
from mistar.kernels.features import Features
from mistar.kernels.nopt2 import AFTER, BEFORE, MACHINE, NUM_COLUMNS, OPERATION, POSITION
from mistar.kernels.recall import ARCS, COSINE, FULL_SIMILARITY, Memory


class TorchBackend:
    """See `mistar.env.backend.Backend`."""

    def __init__(self, shops: Shops) -> None:
        self._shops = shops
        self._real = leading_mask(shops.num_operations, shops.durations.shape[1])
        self._job_grid = job_grid(shops)

    def analyse(self, state: State, noise: Tensor) -> Analysis:
        return analyse(self._shops, self._job_grid, state, noise)

    def describe(self, state: State, analysis: Analysis, step: int) -> Features:
        return describe(self._shops, state, analysis, step)

    def apply(self, state: State, analysis: Analysis, choice: Tensor, step: int) -> None:
        signature = analysis.signature.unsqueeze(1)
        state.visited.scatter_(1, signature % NUM_VISIT_SLOTS, signature)
        state.visited_at.scatter_(1, signature % NUM_VISIT_SLOTS, step)

        move = analysis.moves.gather(1, choice.view(-1, 1, 1).expand(-1, 1, NUM_COLUMNS))
        operation, target, place = (move.select(2, each) for each in (OPERATION, MACHINE, POSITION))
        machine, position = state.machine, state.position
        home, home_position = machine.gather(1, operation), position.gather(1, operation)
        _, num_operations, num_machines = state.left_at.shape
        acting = self._real & (analysis.num_moves > 0).unsqueeze(1)
        moved = acting & (torch.arange(num_operations, device=choice.device) == operation)
        position -= (acting & (machine == home) & (position > home_position)).long()
        position += (acting & (machine == target) & (position >= place)).long()
        position.copy_(torch.where(moved, place, position))
        machine.copy_(torch.where(moved, target, machine))
        state.moved_at.narrow(1, 0, num_operations).masked_fill_(moved, step)
        state.times_moved.add_(moved)
        sources = torch.cat(
            [analysis.before.gather(1, operation), operation, move.select(2, BEFORE)], 1
        )
        targets = torch.cat(
            [operation, analysis.after.gather(1, operation), move.select(2, AFTER)], 1
        )
        broken = arc_slot(self._shops, sources, targets)
        moments = state.broken_at.gather(1, broken).masked_fill(moved.any(1, keepdim=True), step)
        state.broken_at.scatter_(1, broken, moments)
        left = (torch.arange(num_machines, device=choice.device) == home) & (target != home)
        state.left_at.masked_fill_(moved.unsqueeze(2) & left.unsqueeze(1), step)

    def recall(
        self, memory: Memory, now: int, num_entries: int, nearest: int, measure: int
    ) -> tuple[Tensor, Tensor]:
        machine, place, norm, action = (part.narrow(1, 0, num_entries) for part in memory)
        real = self._real.unsqueeze(1)
        same_machine = (machine == machine.narrow(1, now, 1)) & real  # (batch, entries, operations)
        if measure == ARCS:
            shared = same_machine.sum(2) + ((place == place.narrow(1, now, 1)) & real).sum(2)
            similarity = shared.double() / (2 * self._shops.num_operations.unsqueeze(1))
        else:
            product = (same_machine * place.long() * place.narrow(1, now, 1)).sum(2).double()
            norms, own_norm = norm.double(), norm.narrow(1, now, 1).double()
            if measure == COSINE:
                similarity = product / (norms * own_norm).sqrt()
            else:
                similarity = 1 / ((norms + own_norm - 2 * product).sqrt() + 1)
        weights = (similarity * FULL_SIMILARITY).long()  # (batch, entries)
        weights.narrow(1, now, 1).fill_(-1)
        size = min(nearest, num_entries - 1)
        top = weights.new_zeros(len(weights), nearest)
        if size == 0:
            return top, weights.new_zeros(len(weights), 3)
        weights, entries = (
            part.narrow(1, 0, size) for part in weights.sort(dim=1, descending=True, stable=True)
        )
        top.narrow(1, 0, size).copy_(weights)
        values = action.gather(1, entries.unsqueeze(2).expand(-1, -1, 3))  # (batch, nearest, 3)
        agree = values.unsqueeze(2) == values.unsqueeze(1)
        support = (agree * weights.view(-1, 1, size, 1)).sum(dim=2)
        return top, values.gather(1, support.argmax(dim=1, keepdim=True)).squeeze(1)
