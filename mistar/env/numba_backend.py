"""The back end for CPUs: compiled kernels, threaded across the batch, on the tensors' memory."""

from typing import Any

import numba
import numpy as np
import torch
from torch import Tensor

from mistar.kernels import features
from mistar.kernels.batch import Analysis, Shops, State, analyse, apply_moves
from mistar.kernels.features import Features
from mistar.kernels.nopt2 import NUM_COLUMNS
from mistar.kernels.recall import Memory, recall


def _arrays(tensors: Any) -> Any:
    return type(tensors)(*map(Tensor.numpy, tensors))


def _tensors(arrays: Any) -> Any:
    return type(arrays)(*map(torch.from_numpy, arrays))


class NumbaBackend:
    """See `mistar.env.backend.Backend`."""

    def __init__(self, shops: Shops) -> None:
        self._shops: Shops = _arrays(shops)
        self._room = 64
        threads = torch.get_num_threads()
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined]
        # Starting numba's pool resets the OpenMP thread count that torch shares with it.
        torch.set_num_threads(threads)

    def analyse(self, state: State, noise: Tensor) -> Analysis:
        batch, num_operations = noise.shape
        while True:
            head, tail, before, after = np.zeros((4, batch, num_operations), dtype=np.int64)
            makespan, signature, num_moves = np.zeros((3, batch), dtype=np.int64)
            critical = np.zeros((batch, num_operations), dtype=bool)
            moves = np.zeros((batch, self._room, NUM_COLUMNS), dtype=np.int64)
            out = Analysis(
                head, tail, critical, before, after, makespan, signature, num_moves, moves
            )
            analyse(self._shops, _arrays(state), noise.numpy(), out)
            most = max(int(num_moves.max()), 1)
            fits = most <= self._room
            self._room = max(most * 5 // 4, self._room * 49 // 50)
            if fits:
                return _tensors(out._replace(moves=np.ascontiguousarray(moves[:, :most])))

    def describe(self, state: State, analysis: Analysis, step: int) -> Features:
        batch, num_operations, num_machines = self._shops.durations.shape
        shapes = [
            (batch, num_operations, features.NUM_OPERATION_FEATURES),
            (batch, num_machines, features.NUM_MACHINE_FEATURES),
            (batch, analysis.moves.shape[1], features.NUM_MOVE_FEATURES),
            (batch, features.NUM_PROGRESS_FEATURES),
        ]
        out = Features(*(np.zeros(shape, dtype=np.float32) for shape in shapes))
        features.describe(self._shops, _arrays(state), _arrays(analysis), step, out)
        return _tensors(out)

    def apply(self, state: State, analysis: Analysis, choice: Tensor, step: int) -> None:
        apply_moves(self._shops, _arrays(state), _arrays(analysis), choice.numpy(), step)

    def recall(
        self, memory: Memory, now: int, num_entries: int, nearest: int, measure: int
    ) -> tuple[Tensor, Tensor]:
        counts = self._shops.num_operations
        top, vote = (np.zeros((len(counts), size), dtype=np.int64) for size in (nearest, 3))
        recall(_arrays(memory), now, num_entries, counts, measure, top, vote)
        return torch.from_numpy(top), torch.from_numpy(vote)
