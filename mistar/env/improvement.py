"""A batch of schedules, improved move by move."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from mistar.env.backend import Backend
from mistar.env.graph_inputs import SITUATION, GraphInputs, Inputs, squash
from mistar.env.memory import EpisodeMemory, MemorySettings
from mistar.env.numba_backend import NumbaBackend
from mistar.env.shops import initial_state, leading_mask, stack_shops
from mistar.env.torch_backend import TorchBackend
from mistar.kernels.batch.nopt2 import AFTER, MACHINE, MAKESPAN, NUM_COLUMNS, OPERATION
from mistar.kernels.shop import PackedShop, Solution
from mistar.problem.schedule import Schedule


class Observation(NamedTuple):
    operation_features: Tensor  # (batch, operations, features)
    machine_features: Tensor  # (batch, machines, features)
    edge_features: Tensor  # (batch, critical, machines, features) from the operations of `path`
    situation: Tensor  # (batch, features)
    progress_features: Tensor  # (batch, features) squashed, for the critic
    operation_mask: Tensor  # (batch, operations)
    machine_mask: Tensor  # (batch, machines)
    job: Tensor  # (batch, operations)
    machine: Tensor  # (batch, operations)
    before: Tensor  # (batch, operations) the machine predecessor, as a token
    critical: Tensor  # (batch, operations)
    path: Tensor  # (batch, critical) the critical operations
    voted_move: Tensor  # (batch, 3)
    move_features: Tensor  # (batch, moves, features)
    move_mask: Tensor  # (batch, moves)
    move_operation: Tensor  # (batch, moves)
    move_row: Tensor  # (batch, moves) the operation's place in `path`
    move_machine: Tensor  # (batch, moves)
    move_after: Tensor  # (batch, moves) the new machine successor, as a token
    move_makespan: Tensor  # (batch, moves)
    # In the shop's unit, and without a last axis unless `Inputs.plain` asks for them:
    plain_times: Tensor  # (batch, operations, 3) see `PLAIN_TIMES`
    plain_durations: Tensor  # (batch, operations, machines) -1 where a machine is not eligible
    plain_shop: Tensor  # (batch, 2) the makespan and the mean shortest duration

    def to(self, device: torch.device) -> Observation:
        return (
            self if self.job.device == device else Observation(*(each.to(device) for each in self))
        )


def concatenate(tensors: Sequence[Tensor]) -> Tensor:
    """Join batches whose second axis may differ in size, padding it with zeros."""
    if len({each.shape[1:] for each in tensors}) == 1:
        return torch.cat(list(tensors))
    lengths, size = [len(each) for each in tensors], max(each.shape[1] for each in tensors)
    joined = tensors[0].new_empty(sum(lengths), size, *tensors[0].shape[2:])
    for part, each in zip(joined.split(lengths), tensors, strict=True):
        part[:, : each.shape[1]] = each
        part[:, each.shape[1] :] = 0
    return joined


def _unit(packed: PackedShop) -> float:
    """What a whole grain of kernel time is in the shop's unit."""
    return packed.ticks(packed.grain) / packed.instance.ticks_per_unit


class ImprovementEnv:
    """Searches on schedules of any mix of sizes, one per start.

    An action picks one of the observed moves, all of which are feasible. A schedule with no move
    stays as it is. There is no final state: the caller decides when to stop. A step reports the
    two terms of the reward: the gain over the best makespan so far, and the similarity of the new
    schedule to those in the memory. Times are kernel times (see `mistar.kernels.shop`).

    The device chooses the back end, unless `backend` names "numba" or "torch".
    """

    def __init__(
        self,
        starts: Sequence[Schedule],
        generator: torch.Generator | None,
        device: torch.device | str = "cpu",
        memory: MemorySettings | None = None,
        backend: str | None = None,
        inputs: Inputs = Inputs(),  # noqa: B008
    ) -> None:
        self.device, self.generator = torch.device(device), generator
        self.packed = [PackedShop(start.instance) for start in starts]
        self.shops = stack_shops(self.packed, self.device)
        self.state = initial_state(self.shops, starts)
        backend = backend or ("numba" if self.device.type == "cpu" else "torch")
        self.backend: Backend = (NumbaBackend if backend == "numba" else TorchBackend)(self.shops)
        self._memory = EpisodeMemory(self.shops, self.backend, memory) if memory else None
        batch, num_operations, num_machines = self.shops.durations.shape
        self._operation_mask = leading_mask(self.shops.num_operations, num_operations)
        self._machine_mask = leading_mask(self.shops.num_machines, num_machines)
        self._inputs, self._graph = inputs, GraphInputs(self.shops)
        self._situation = torch.tensor(
            SITUATION * inputs.slacks, dtype=torch.int64, device=self.device
        )
        self._similarity = torch.zeros(batch, device=self.device)
        self._voted_move = torch.zeros(batch, 3, device=self.device)
        self._best_machine = self._best_head = torch.zeros_like(self.state.machine)
        units = [[each.grain, _unit(each)] for each in self.packed]
        self._grain, self._unit = torch.tensor(
            units, dtype=self.shops.scale.dtype, device=self.device
        ).unbind(1)
        self._no_plain = [torch.zeros(batch, 0, device=self.device)] * 3
        self.num_steps = 0
        self._settle()

    def random(self, *shape: int) -> Tensor:
        """Draw numbers in [0, 1) from the stream of this batch."""
        return torch.rand(shape, generator=self.generator, dtype=torch.float64, device=self.device)

    def observe(self) -> Observation:
        analysis, state, inputs = self.analysis, self.state, self._inputs
        features = self.backend.describe(state, analysis, self.num_steps, inputs.moves)
        operations, machines = [features.operations], [features.machines]
        if inputs.durations:
            edges = self._graph.edges(state, analysis.path)
        else:
            edges = [
                features.machines.new_zeros(*analysis.path.shape, features.machines.shape[1], 0)
            ]
        if inputs.num_votes and self._memory:
            votes = self._memory.votes(self.num_steps)
            operations += [votes.moved, votes.successor]
            machines += [votes.target, votes.left]
            by_edge = votes.edges.unflatten(1, (-1, votes.left.shape[1]))
            rows = analysis.path.view(*analysis.path.shape, 1, 1).expand(-1, -1, *by_edge.shape[2:])
            edges.append(by_edge.gather(1, rows))
        if inputs.slacks:
            of_operations, of_machines = self._graph.slacks(state, analysis)
            operations.append(of_operations)
            machines.append(of_machines)
        progress = squash(features.progress)
        plain = self._plain_values() if inputs.plain else self._no_plain
        moving = analysis.moves.select(2, OPERATION)
        return Observation(
            operation_features=torch.cat(operations, dim=2),
            machine_features=torch.cat(machines, dim=2),
            edge_features=torch.cat(edges, dim=3),
            situation=progress.index_select(1, self._situation),
            progress_features=progress,
            operation_mask=self._operation_mask,
            machine_mask=self._machine_mask,
            job=self.shops.job,
            machine=self.state.machine.clone(),
            before=analysis.before,
            critical=analysis.critical,
            path=analysis.path,
            voted_move=self._voted_move,
            move_features=features.moves,
            move_mask=leading_mask(analysis.num_moves, analysis.moves.shape[1]),
            move_operation=moving,
            move_row=(analysis.critical.cumsum(dim=1) - 1).clamp(min=0).gather(1, moving),
            move_machine=analysis.moves.select(2, MACHINE),
            move_after=analysis.moves.select(2, AFTER),
            move_makespan=analysis.moves.select(2, MAKESPAN),
            plain_times=plain[0],
            plain_durations=plain[1],
            plain_shop=plain[2],
        )

    def in_units(self, times: Tensor) -> Tensor:
        """Kernel times (batch, ...) in each shop's own unit."""
        shape = (-1, *[1] * (times.dim() - 1))
        return (times // self._grain.view(shape)) * self._unit.view(shape)

    def _plain_values(self) -> list[Tensor]:
        analysis, durations = self.analysis, self.shops.durations
        own = durations.gather(2, self.state.machine.unsqueeze(2)).squeeze(2)
        latest = self.in_units(analysis.makespan.unsqueeze(1)) - self.in_units(analysis.tail + own)
        times = torch.stack([self.in_units(analysis.head), self.in_units(own), latest], dim=2)
        mean = self.shops.scale / self._grain * self._unit
        return [
            times.float(),
            self.in_units(durations).float().masked_fill(durations == 0, -1),
            torch.stack([self.in_units(analysis.makespan), mean], dim=1).float(),
        ]

    def step(self, choice: Tensor, idle: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """Execute the moves `choice` (batch,). Return the gains and similarities (batch,).

        Where `idle` (batch,) holds, the schedule stays, with its critical path and its moves.
        """
        if idle is not None:
            self.analysis.num_moves.masked_fill_(idle, 0)
        if self._memory:
            index = choice.view(-1, 1, 1).expand(-1, 1, NUM_COLUMNS)
            move = self.analysis.moves.gather(1, index).squeeze(1)
            self._memory.remember(move, self.state, self.num_steps)
        self.backend.apply(self.state, self.analysis, choice, self.num_steps)
        self.num_steps += 1
        return self._settle(idle), self._similarity

    def _settle(self, idle: Tensor | None = None) -> Tensor:
        state, noise = self.state, self.random(*self.state.machine.shape)
        self._noise: Tensor = (
            noise if idle is None else torch.where(idle[:, None], self._noise, noise)
        )
        self.analysis = self.backend.analyse(state, self._noise)
        gain = (state.best - self.analysis.makespan).clamp(min=0)
        improved = gain > 0
        state.best.sub_(gain)
        state.best_at.masked_fill_(improved, self.num_steps)
        self._best_machine = torch.where(improved.unsqueeze(1), state.machine, self._best_machine)
        self._best_head = torch.where(improved.unsqueeze(1), self.analysis.head, self._best_head)
        if self._memory:
            self._similarity, self._voted_move = self._memory.recall(
                state, self.analysis, self.num_steps
            )
        return gain

    def vote_shares(self) -> Tensor:
        """(batch, operations) the share of the memory's vote on which operation to move."""
        if not self._memory:
            return torch.zeros_like(self.state.machine)
        moved = self._memory.votes(self.num_steps).moved.select(2, 0)
        return moved / moved.sum(dim=1, keepdim=True).clamp(min=1e-9)

    def best_makespans(self) -> list[int]:
        """The least makespan of each search, in ticks."""
        bests = self.state.best.tolist()
        return [packed.ticks(best) for packed, best in zip(self.packed, bests, strict=True)]

    def best_schedules(self) -> list[Schedule]:
        return self._schedules(self._best_machine, self._best_head)

    def schedules(self) -> list[Schedule]:
        """The current ones."""
        return self._schedules(self.state.machine, self.analysis.head)

    def _schedules(self, *tensors: Tensor) -> list[Schedule]:
        machines, heads = (each.cpu().numpy() for each in tensors)
        schedules = []
        for packed, machine, head in zip(self.packed, machines, heads, strict=True):
            size = packed.instance.num_operations
            solution = Solution(machine[:size].copy(), np.argsort(head[:size], kind="stable"))
            schedules.append(packed.schedule(solution, head[:size]))
        return schedules
