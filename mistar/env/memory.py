"""The memory of an episode: which schedules were visited, and what was done there."""

from dataclasses import dataclass

import torch
from torch import Tensor

from mistar.env.backend import Backend
from mistar.env.shops import leading_mask
from mistar.kernels.batch import Analysis, Shops, State
from mistar.kernels.nopt2 import AFTER, MACHINE, OPERATION
from mistar.kernels.recall import ARCS, FULL_SIMILARITY, SIMILARITIES, Memory


@dataclass(frozen=True)
class MemorySettings:
    size: int
    nearest: int
    similarity: str


class EpisodeMemory:
    """Call `recall` for each new schedule, then `remember` with the move made from it."""

    def __init__(self, shops: Shops, backend: Backend, settings: MemorySettings) -> None:
        self._shops, self._backend, self._settings = shops, backend, settings
        self._measure = SIMILARITIES.index(settings.similarity)
        batch, num_operations, _ = shops.durations.shape
        device = shops.durations.device
        self._real = leading_mask(shops.num_operations, num_operations)
        self._sizes = torch.stack([shops.num_operations] * 2 + [shops.num_machines], dim=1)
        self._num_slots = settings.size + 1  # one more for the current schedule
        shape = (batch, self._num_slots)
        self._ring = Memory(
            torch.zeros(*shape, num_operations, dtype=torch.int32, device=device),
            torch.zeros(*shape, num_operations, dtype=torch.int32, device=device),
            torch.zeros(*shape, dtype=torch.int64, device=device),
            torch.zeros(*shape, 3, dtype=torch.int64, device=device),
        )

    def recall(self, state: State, analysis: Analysis, step: int) -> tuple[Tensor, Tensor]:
        """Return the mean top similarity (batch,) and the voted move (batch, 3), both in [0, 1]."""
        now, nearest = step % self._num_slots, self._settings.nearest
        place = analysis.before if self._measure == ARCS else (state.position + 1) * self._real
        self._ring.machine.select(1, now).copy_(state.machine)
        self._ring.place.select(1, now).copy_(place)
        self._ring.norm.select(1, now).copy_(place.square().sum(dim=1))
        num_entries = min(step + 1, self._num_slots)
        top, vote = self._backend.recall(self._ring, now, num_entries, nearest, self._measure)
        return top.sum(dim=1) / (FULL_SIMILARITY * nearest), vote / self._sizes

    def remember(self, move: Tensor, step: int) -> None:
        """Store the executed moves (batch, columns). Numbers start at 1; 0 means no vote yet."""
        action = torch.stack([move.select(1, each) for each in (OPERATION, AFTER, MACHINE)], dim=1)
        # The end of a queue is one value, whatever the machine and the padding.
        action = torch.minimum(action, self._sizes) + 1
        self._ring.action.select(1, step % self._num_slots).copy_(action)
