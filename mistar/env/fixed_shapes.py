"""The improvement environment with arrays of fixed shapes, as other libraries need them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from mistar.env.improvement import ImprovementEnv
from mistar.kernels.batch import features
from mistar.kernels.batch.listing import gather, sorting_keys
from mistar.kernels.randomness import new_stream
from mistar.problem.schedule import Schedule

Arrays = dict[str, NDArray]


class Shapes(NamedTuple):
    num_operations: int
    num_machines: int
    num_moves: int

    @property
    def features(self) -> dict[str, tuple[int, ...]]:
        """Padded with zeros."""
        return {
            "operations": (self.num_operations, features.NUM_OPERATION_FEATURES),
            "machines": (self.num_machines, features.NUM_MACHINE_FEATURES),
            "moves": (self.num_moves, features.NUM_MOVE_FEATURES),
            "progress": (features.NUM_PROGRESS_FEATURES,),
        }

    @property
    def indices(self) -> dict[str, tuple[int, int]]:
        """The length of each, and the count of what it points to. Padded with -1."""
        operations, machines, moves = self
        return {
            "job": (operations, operations),
            "machine": (operations, machines),
            "position": (operations, operations),
            "move_operation": (moves, operations),
            "move_machine": (moves, machines),
        }


class FixedSearches:
    """A batch of searches whose moves are listed cheapest first, with ties in random order."""

    def __init__(self, starts: Sequence[Schedule], shapes: Shapes, seed: int) -> None:
        self.env = env = ImprovementEnv(starts, torch.Generator().manual_seed(seed))
        self._shapes, self._stream = shapes, new_stream(seed)
        self._items = np.arange(len(starts))
        self._real = np.arange(env.shops.job.shape[1]) < env.shops.num_operations.numpy()[:, None]
        self._grain = np.array([each.grain for each in env.packed])
        self._ticks = np.array([each.ticks(each.grain) for each in env.packed])
        self._ticks_per_unit = np.array([each.instance.ticks_per_unit for each in starts])
        self._order, self.observation = self._observe()

    def _in_units(self, times: NDArray) -> NDArray:
        return times // self._grain * self._ticks / self._ticks_per_unit

    def makespans(self) -> Arrays:
        return {
            "makespan": self._in_units(self.env.analysis.makespan.numpy()),
            "best_makespan": self._in_units(self.env.state.best.numpy()),
        }

    def step(self, actions: NDArray) -> NDArray:
        """Execute the cheapest of each row of (batch, draws) that is a move. Return the gains."""
        first, best = actions.min(axis=1), self.env.state.best.numpy()
        before = best // self._grain
        idle = first >= self._counts()
        choice = self._order[self._items, first] * ~idle
        self.env.step(torch.from_numpy(choice), torch.from_numpy(idle) if idle.any() else None)
        order, observation = self._observe()
        if idle.any():
            order[idle] = self._order[idle]
            for name, values in observation.items():
                values[idle] = self.observation[name][idle]
        self._order, self.observation = order, observation
        return self._in_units((before - best // self._grain) * self._grain)

    def _counts(self) -> NDArray:
        return np.minimum(self.env.analysis.num_moves.numpy(), self._shapes.num_moves)

    def masks(self) -> NDArray[np.bool_]:
        return np.arange(self._shapes.num_moves) < self._counts()[:, None]

    def _observe(self) -> tuple[NDArray, Arrays]:
        env, shapes, batch = self.env, self._shapes, len(self._items)
        described = env.backend.describe(env.state, env.analysis, env.num_steps, True)
        moves, counts = env.analysis.moves.numpy(), self._counts()
        sorting_keys(
            moves, env.analysis.num_moves.numpy(), self._stream, keys := np.empty(moves.shape[:2])
        )
        order = np.zeros((batch, shapes.num_moves), np.int64)
        order[:, : keys.shape[1]] = keys.argsort(axis=1)[:, : shapes.num_moves]
        listed = np.empty((batch, *shapes.features["moves"]), np.float32)
        targets = np.empty((2, *order.shape), np.int64)
        gather(order, counts, moves, described.moves.numpy(), listed, targets)
        observation = {
            "action_mask": (targets[0] >= 0).view(np.int8),
            "moves": listed,
            "move_operation": targets[0],
            "move_machine": targets[1],
            "progress": described.progress.numpy(),
            "operations": _padded(described.operations.numpy(), shapes.num_operations, 0),
            "machines": _padded(described.machines.numpy(), shapes.num_machines, 0),
        }
        for name, values in (
            ("job", env.shops.job),
            ("machine", env.state.machine),
            ("position", env.state.position),
        ):
            observation[name] = _padded(
                np.where(self._real, values.numpy(), -1), shapes.num_operations, -1
            )
        return order, observation


def _padded(values: NDArray, length: int, filler: int) -> NDArray:
    """Along the second axis."""
    if values.shape[1] == length:
        return values
    longer = np.full((len(values), length, *values.shape[2:]), filler, values.dtype)
    longer[:, : values.shape[1]] = values
    return longer
