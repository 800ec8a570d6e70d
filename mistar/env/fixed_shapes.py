"""The improvement environment with arrays of fixed shapes, as other libraries need them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from mistar.env.improvement import ImprovementEnv
from mistar.kernels.batch import features
from mistar.kernels.batch.nopt2 import MACHINE, MAKESPAN, OPERATION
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
        self._shapes, self._random = shapes, np.random.default_rng(seed)
        self._items = np.arange(len(starts))[:, None]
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
        choice = self._order[self._items[:, 0], first] * ~idle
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
        moves, mask = env.analysis.moves.numpy(), self.masks()
        width = moves.shape[1]
        keys = moves[:, :, MAKESPAN] + 0.5 * self._random.random((batch, width))
        keys[np.arange(width) >= env.analysis.num_moves.numpy()[:, None]] = np.inf
        kept = keys.argsort(axis=1)[:, : shapes.num_moves]
        rows, offered = kept + width * self._items, mask[:, : kept.shape[1]]

        def listed(values: NDArray) -> NDArray:
            return values.reshape(batch * width, -1).take(rows, axis=0)

        values = {name: each.numpy() for name, each in described._asdict().items()}
        values["moves"], moves = listed(values["moves"]), listed(moves)
        indices = {
            "job": (env.shops.job.numpy(), self._real),
            "machine": (env.state.machine.numpy(), self._real),
            "position": (env.state.position.numpy(), self._real),
            "move_operation": (moves[:, :, OPERATION], offered),
            "move_machine": (moves[:, :, MACHINE], offered),
        }
        observation: Arrays = {"action_mask": mask.view(np.int8)}
        for name, shape in shapes.features.items():
            observation[name] = np.zeros((batch, *shape), np.float32)
            observation[name][:, : values[name].shape[1]] = values[name]
        for name, (length, _) in shapes.indices.items():
            observation[name], (some, real) = np.full((batch, length), -1), indices[name]
            np.copyto(observation[name][:, : some.shape[1]], some, where=real)
        order = np.zeros((batch, shapes.num_moves), np.int64)
        order[:, : kept.shape[1]] = kept
        return order, observation
