"""The back end for CPUs: compiled kernels, threaded across the batch, on the tensors' memory."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor

from mistar.kernels.batch import features
from mistar.kernels.batch.arrays import Analysis, Shops, State, analyse, apply_moves
from mistar.kernels.batch.features import Features
from mistar.kernels.batch.nopt2 import NUM_COLUMNS
from mistar.kernels.batch.recall import Memory, recall

_OPERATIONS_PER_THREAD = 500  # with less, waking a thread costs more than it saves


def _arrays(tensors: Any) -> Any:
    return type(tensors)(*map(Tensor.numpy, tensors))


def _tensors(arrays: Any) -> Any:
    return type(arrays)(*map(torch.from_numpy, arrays))


class NumbaBackend:
    """See `mistar.env.backend.Backend`."""

    def __init__(self, shops: Shops) -> None:
        self._shops: Shops = _arrays(shops)
        self._room = 64
        batch, num_operations, _ = shops.durations.shape
        worthwhile = batch * num_operations // _OPERATIONS_PER_THREAD
        threads = max(min(torch.get_num_threads(), batch, worthwhile), 1)
        self._stretches = list(pairwise(batch * index // threads for index in range(threads + 1)))
        # Plain threads, because numba's own pool does not survive a fork.
        self._pool = ThreadPoolExecutor(threads)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_pool": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _pool=ThreadPoolExecutor(len(state["_stretches"])))

    def _across(self, kernel: Callable[..., None], *arguments: Any) -> None:
        own, *others = self._stretches
        running = [self._pool.submit(kernel, *stretch, *arguments) for stretch in others]
        kernel(*own, *arguments)
        for each in running:
            each.result()

    def analyse(self, state: State, noise: Tensor) -> Analysis:
        batch, num_operations = noise.shape
        while True:
            head, tail, path, before, after = np.zeros((5, batch, num_operations), dtype=np.int64)
            makespan, signature, num_moves = np.zeros((3, batch), dtype=np.int64)
            critical = np.zeros((batch, num_operations), dtype=bool)
            moves = np.zeros((batch, self._room, NUM_COLUMNS), dtype=np.int64)
            out = Analysis(
                head, tail, critical, path, before, after, makespan, signature, num_moves, moves
            )
            self._across(analyse, self._shops, _arrays(state), noise.numpy(), out)
            most = max(int(num_moves.max()), 1)
            fits = most <= self._room
            self._room = max(most * 5 // 4, self._room * 49 // 50)
            if fits:
                moves = np.ascontiguousarray(moves[:, :most])
                path = np.ascontiguousarray(path[:, : critical.sum(axis=1).max()])
                return _tensors(out._replace(path=path, moves=moves))

    def describe(self, state: State, analysis: Analysis, step: int, moves: bool) -> Features:
        batch, num_operations, num_machines = self._shops.durations.shape
        shapes = [
            (batch, num_operations, features.NUM_OPERATION_FEATURES),
            (batch, num_machines, features.NUM_MACHINE_FEATURES),
            (batch, analysis.moves.shape[1], features.NUM_MOVE_FEATURES * moves),
            (batch, features.NUM_PROGRESS_FEATURES),
        ]
        out = Features(*(np.zeros(shape, dtype=np.float32) for shape in shapes))
        self._across(features.describe, self._shops, _arrays(state), _arrays(analysis), step, out)
        return _tensors(out)

    def apply(self, state: State, analysis: Analysis, choice: Tensor, step: int) -> None:
        apply_moves(self._shops, _arrays(state), _arrays(analysis), choice.numpy(), step)

    def recall(
        self, memory: Memory, now: int, num_entries: int, nearest: int, measure: int
    ) -> tuple[Tensor, Tensor, Tensor]:
        counts = self._shops.num_operations
        top, entries, vote = (
            np.zeros((len(counts), size), dtype=np.int64) for size in (nearest, nearest, 3)
        )
        self._across(recall, _arrays(memory), now, num_entries, counts, measure, top, entries, vote)
        return torch.from_numpy(top), torch.from_numpy(entries), torch.from_numpy(vote)
