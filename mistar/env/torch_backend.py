"""The back end for GPUs: tensor operations only, with no loop over instances or moves."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from mistar.env.shops import leading_mask
from mistar.env.torch_features import Describer, arc_slot
from mistar.env.torch_nopt2 import Neighbourhood, columns_at
from mistar.kernels.batch.arrays import NUM_VISIT_SLOTS, Analysis, Shops, State
from mistar.kernels.batch.nopt2 import AFTER, BEFORE, MACHINE, NUM_COLUMNS, OPERATION, POSITION
from mistar.kernels.batch.recall import ARCS, COSINE, FULL_SIMILARITY, Memory


class TorchBackend:
    """See `mistar.env.backend.Backend`."""

    def __init__(self, shops: Shops) -> None:
        self._shops = shops
        self._real = leading_mask(shops.num_operations, shops.durations.shape[1])
        self._operations = torch.arange(shops.job.shape[1], device=shops.job.device)
        self.analyse = Neighbourhood(shops).analyse
        self.describe = Describer(shops).describe

    def apply(self, state: State, analysis: Analysis, choice: Tensor, step: int) -> None:
        signature = analysis.signature.unsqueeze(1)
        visit = signature % NUM_VISIT_SLOTS
        state.visited.scatter_(1, visit, signature)
        state.visited_at.scatter_(1, visit, step)

        move = analysis.moves.gather(1, choice.view(-1, 1, 1).expand(-1, 1, NUM_COLUMNS))
        operation, target, place = (move.select(2, each) for each in (OPERATION, MACHINE, POSITION))
        machine, position = state.machine, state.position
        home, home_position, before, after = columns_at(
            [machine, position, analysis.before, analysis.after], operation
        )
        acts = (analysis.num_moves > 0).unsqueeze(1)
        acting = self._real & acts
        moved = acting & (self._operations == operation)
        position -= (acting & (machine == home) & (position > home_position)).long()
        position += acting & (machine == target) & (position >= place)
        torch.where(moved, place, position, out=position)
        torch.where(moved, target, machine, out=machine)
        state.moved_at.narrow(1, 0, moved.shape[1]).masked_fill_(moved, step)
        state.times_moved.add_(moved)
        sources = torch.cat([before, operation, move.select(2, BEFORE)], dim=1)
        targets = torch.cat([operation, after, move.select(2, AFTER)], dim=1)
        left = home.add(operation, alpha=state.left_at.shape[2])
        for moments, index, happens in (
            (state.broken_at, arc_slot(self._shops, sources, targets), acts),
            (state.left_at.flatten(1), left, acts & (target != home)),
        ):
            moments.scatter_(1, index, moments.gather(1, index).masked_fill(happens, step))

    def recall(
        self, memory: Memory, now: int, num_entries: int, nearest: int, measure: int
    ) -> tuple[Tensor, Tensor, Tensor]:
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
        if size == 0:
            return tuple(weights.new_zeros(len(weights), each) for each in (nearest, nearest, 3))
        weights, entries = (
            part.narrow(1, 0, size) for part in weights.sort(dim=1, descending=True, stable=True)
        )
        values = action.gather(1, entries.unsqueeze(2).expand(-1, -1, 3))  # (batch, nearest, 3)
        agree = values.unsqueeze(2) == values.unsqueeze(1)
        support = (agree * weights.view(-1, 1, size, 1)).sum(dim=2)
        vote = values.gather(1, support.argmax(dim=1, keepdim=True)).squeeze(1)
        if size < nearest:
            weights, entries = (pad(each, (0, nearest - size)) for each in (weights, entries))
        return weights, entries, vote
