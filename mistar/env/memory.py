"""The memory of an episode: which schedules were visited, and what was done there."""

from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import torch
from torch import Tensor

from mistar.env.backend import Backend
from mistar.env.shops import leading_mask
from mistar.kernels.batch.arrays import Analysis, Shops, State
from mistar.kernels.batch.nopt2 import AFTER, MACHINE, OPERATION
from mistar.kernels.batch.recall import ARCS, FULL_SIMILARITY, SIMILARITIES, Memory


@dataclass(frozen=True)
class MemorySettings:
    size: int
    nearest: int
    similarity: str
    vote_age: int = 0


class Votes(NamedTuple):
    """The share of the nearest schedules in whose move something took part, times their number.

    The last axis has one value per weighting.
    """

    moved: Tensor  # (batch, operations, features)
    successor: Tensor  # (batch, operations, features)
    target: Tensor  # (batch, machines, features)
    left: Tensor  # (batch, machines, features)
    edges: Tensor  # (batch, operations * machines, features) the operation left the machine


class EpisodeMemory:
    """Call `recall` for each new schedule, then `remember` with the move made from it."""

    def __init__(self, shops: Shops, backend: Backend, settings: MemorySettings) -> None:
        self._shops, self._backend, self._settings = shops, backend, settings
        self._measure = SIMILARITIES.index(settings.similarity)
        batch, num_operations, num_machines = shops.durations.shape
        device = shops.durations.device
        self._tally_sizes = [num_operations, num_operations + 1, num_machines, num_machines]
        offsets = [0, *accumulate(self._tally_sizes)]
        self._tally_offsets = torch.tensor(offsets, device=device).view(1, -1, 1, 1)
        self._tally_sizes.append(num_operations * num_machines)
        self._real = leading_mask(shops.num_operations, num_operations)
        self._sizes = torch.stack([shops.num_operations] * 2 + [shops.num_machines], dim=1)
        self._nearest = self._weights = shops.num_operations.new_zeros(batch, settings.nearest)
        self._num_slots = settings.size + 1  # one more for the current schedule
        shape = (batch, self._num_slots)
        self._ring = Memory(
            torch.zeros(*shape, num_operations, dtype=torch.int32, device=device),
            torch.zeros(*shape, num_operations, dtype=torch.int32, device=device),
            torch.zeros(*shape, dtype=torch.int64, device=device),
            torch.zeros(*shape, 4, dtype=torch.int64, device=device),
        )

    def recall(self, state: State, analysis: Analysis, step: int) -> tuple[Tensor, Tensor]:
        """Return the mean top similarity (batch,) and the voted move (batch, 3), both in [0, 1]."""
        now, nearest = step % self._num_slots, self._settings.nearest
        place = analysis.before if self._measure == ARCS else (state.position + 1) * self._real
        self._ring.machine.select(1, now).copy_(state.machine)
        self._ring.place.select(1, now).copy_(place)
        self._ring.norm.select(1, now).copy_(place.square().sum(dim=1))
        num_entries = min(step + 1, self._num_slots)
        self._weights, self._nearest, vote = self._backend.recall(
            self._ring, now, num_entries, nearest, self._measure
        )
        return self._weights.sum(dim=1) / (FULL_SIMILARITY * nearest), vote / self._sizes

    def votes(self, step: int) -> Votes:
        """Spread the last recall over the graph. Whole numbers add up alike in any order."""
        batch, num_operations, num_machines = self._shops.durations.shape
        weights, span = self._weights.unsqueeze(2), self._settings.vote_age
        unit = weights.sum(dim=1, keepdim=True).clamp(min=1) / self._settings.nearest
        if span:
            age = (step - 1 - self._nearest.unsqueeze(2)) % self._num_slots
            weights = torch.cat([weights, weights * (2 * span**2) // (span + age) ** 2], dim=2)
        actions = self._ring.action.gather(1, self._nearest.unsqueeze(2).expand(-1, -1, 4))
        operation, after, target, home = (actions - 1).clamp(min=0).split(1, dim=2)
        leaves = weights * (target != home)
        # All tallies share one array. A queue's end lands behind the last operation, unread.
        slots = torch.stack(
            [operation, after, target, home, home.add(operation, alpha=num_machines)], dim=1
        )
        shares = torch.cat([weights, weights, weights, leaves, leaves], dim=1)
        slots = (slots + self._tally_offsets).view(batch, -1, 1)
        totals = shares.new_zeros(batch, sum(self._tally_sizes), shares.shape[2])
        totals = totals.scatter_add_(1, slots.expand_as(shares), shares) / unit
        votes = Votes(*totals.split(self._tally_sizes, dim=1))
        return votes._replace(successor=votes.successor.narrow(1, 0, num_operations))

    def remember(self, move: Tensor, state: State, step: int) -> None:
        """Store moves (batch, columns) about to be made. Numbers start at 1; 0 is no vote."""
        action = torch.stack([move.select(1, each) for each in (OPERATION, AFTER, MACHINE)], dim=1)
        home = state.machine.gather(1, move.narrow(1, OPERATION, 1))
        # The end of a queue is one value, whatever the machine and the padding.
        action = torch.cat([torch.minimum(action, self._sizes), home], dim=1) + 1
        self._ring.action.select(1, step % self._num_slots).copy_(action)
