"""DANIEL, the dual attention constructor of Wang et al. (2023)."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import elu, leaky_relu

from mistar.env.construction import ConstructionEnv
from mistar.models.constructor import WIDTH, Constructor, shifted, standardise
from mistar.models.layers import IMPOSSIBLE, flat_index, masked_mean, rows_of, spread

_NUM_HEADS = 4
_SLOPE = 0.2
_TINY = 1e-8


class DanielObservation(NamedTuple):
    operations: Tensor  # (batch, operations, features)
    machines: Tensor  # (batch, machines, features)
    pairs: Tensor  # (batch, jobs, machines, features)
    live_operations: Tensor  # (batch, operations)
    live_machines: Tensor  # (batch, machines)
    follows: Tensor  # (batch, operations) it and its job predecessor are both live
    rivals: Tensor  # (batch, machines, machines) they share an unscheduled operation
    candidate: Tensor  # (batch, jobs)
    allowed: Tensor  # (batch, jobs, machines)


class _Chain(NamedTuple):
    """The live operations of a batch as one sequence. Dead ones stay zero, so layers skip them."""

    places: Tensor  # (operations,) each one's place in the flattened (batch, operations)
    follows: Tensor  # (1, operations)
    candidate: Tensor  # (batch, jobs) places in the sequence; any one for a finished job


def _chain_of(seen: DanielObservation) -> _Chain:
    live = seen.live_operations.clone()
    live[0, 0] = True  # a batch of finished schedules would leave the sequence empty
    places = flat_index(live)
    ranks = live.flatten().cumsum(dim=0).view_as(live) - 1
    return _Chain(places, seen.follows.take(places).unsqueeze(0), ranks.gather(1, seen.candidate))


def _weights(*shape: int) -> nn.Parameter:
    """One Xavier-uniform matrix per head, as (heads, inputs, outputs)."""
    bound = 1.414 * (6 / sum(shape)) ** 0.5
    return nn.Parameter(torch.empty(_NUM_HEADS, *shape).uniform_(-bound, bound))


def _project(values: Tensor, weights: Tensor) -> Tensor:
    """Apply every head's matrix: (..., inputs) to (..., heads, outputs)."""
    return (values @ weights.transpose(0, 1).flatten(1)).unflatten(-1, (_NUM_HEADS, -1))


class _Layer(nn.Module):
    """An operation block and a machine block, which both read the layer's input."""

    def __init__(self, operation_size: int, machine_size: int, size: int, average: bool) -> None:
        super().__init__()
        self.average = average
        self.operation, self.operation_attention = _weights(operation_size, size), _weights(size, 2)
        self.machine, self.machine_attention = _weights(machine_size, size), _weights(size, 2)
        self.rivalry, self.rivalry_attention = _weights(operation_size, size), _weights(size, 1)

    def _merge(self, heads: Tensor) -> Tensor:
        return elu(heads.mean(dim=2) if self.average else heads.flatten(2))

    def _operation_block(self, operations: Tensor, follows: Tensor) -> Tensor:
        attention = self.operation @ self.operation_attention
        # Mixing and projecting commute, so the mixing is done on the narrower side.
        narrows = self.operation.shape[1] > self.operation.shape[2]
        projected = _project(
            operations, torch.cat([attention, self.operation], dim=2) if narrows else attention
        )
        own, other = projected[..., 0], projected[..., 1]  # (1, operations, heads)
        values = projected[..., 2:].contiguous() if narrows else operations.unsqueeze(2)
        links = [follows, torch.ones_like(follows), shifted(follows, -1)]
        logits = leaky_relu(
            own + torch.stack([shifted(other, 1), other, shifted(other, -1)]), _SLOPE
        )
        logits = logits.masked_fill(~torch.stack(links).unsqueeze(3), IMPOSSIBLE)
        before, itself, after = logits.softmax(dim=0).unsqueeze(4)
        mixed = torch.addcmul(itself * values, before, shifted(values, 1))
        mixed = torch.addcmul(mixed, after, shifted(values, -1))
        if narrows:
            return self._merge(mixed)
        return elu(mixed.flatten(2) @ torch.block_diag(*self.operation))

    def _machine_block(
        self, candidates: Tensor, machines: Tensor, seen: DanielObservation
    ) -> Tensor:
        own, other = _project(machines, self.machine @ self.machine_attention).unbind(3)
        # The logit is linear in the sum of shared candidates, so each is reduced to a number first.
        shares = _project(candidates, self.rivalry @ self.rivalry_attention)
        allowed = seen.allowed.float()
        weighted = (shares * allowed.unsqueeze(2)).flatten(2)
        logits = (weighted.transpose(1, 2) @ allowed).unflatten(1, (_NUM_HEADS, -1))
        logits = logits + own.transpose(1, 2).unsqueeze(3) + other.transpose(1, 2).unsqueeze(2)
        logits = leaky_relu(logits, _SLOPE).masked_fill(~seen.rivals.unsqueeze(1), IMPOSSIBLE)
        values = _project(machines, self.machine)  # (batch, machines, heads, features)
        return self._merge((logits.softmax(dim=3) @ values.transpose(1, 2)).transpose(1, 2))

    def forward(
        self, operations: Tensor, machines: Tensor, seen: DanielObservation, chain: _Chain
    ) -> tuple[Tensor, Tensor]:
        candidates = rows_of(operations, chain.candidate.flatten())
        return (
            self._operation_block(operations, chain.follows),
            self._machine_block(candidates.unflatten(0, chain.candidate.shape), machines, seen),
        )


class Daniel(Constructor):
    def __init__(self) -> None:
        super().__init__(num_pair_features=8)
        self.layers = nn.ModuleList(
            [_Layer(10, 8, 32, average=False), _Layer(128, 128, WIDTH, average=True)]
        )

    def estimated_makespan(self, env: ConstructionEnv) -> Tensor:
        return env.estimated_ends(env.least_time).amax(dim=1)

    def observe(self, env: ConstructionEnv) -> DanielObservation:
        open_times = env.times * env.unscheduled.unsqueeze(2)
        open_pairs = open_times.sign()
        live_operations = env.unscheduled | (env.end > env.clock)
        shared = open_pairs.transpose(1, 2) @ open_pairs  # (batch, machines, machines)
        num_open = shared.diagonal(dim1=1, dim2=2)
        live_machines = num_open > 0
        job_wait = (env.clock - env.job_ready).clamp(min=0) / env.unit
        machine_wait = (env.clock - env.machine_ready).clamp(min=0) / env.unit
        work_left = env.job_totals(env.mean_time)
        numbers = torch.arange(env.num_steps, device=env.job.device)
        operation_columns = [
            ~env.unscheduled,
            env.estimated_ends(env.least_time),
            env.least_time,
            env.longest_time - env.least_time,
            env.mean_time,
            env.of_jobs(job_wait) * (numbers == env.of_jobs(env.next_operation)),
            (env.end - env.clock).clamp(min=0) / env.unit,
            env.of_jobs(env.job_stops - env.next_operation),
            env.of_jobs(work_left),
            env.num_eligible,
        ]
        machine_columns = [
            env.allowed.sum(dim=1),
            num_open,
            env.longest_on_machine,
            env.mean_on_machine,
            machine_wait,
            (env.machine_ready - env.clock).clamp(min=0) / env.unit,
            env.machine_ready / env.unit,
            env.machine_ready > env.clock,
        ]
        times = env.of_candidates(env.times) * env.job_mask.unsqueeze(2)  # (batch, jobs, machines)
        longest_open = open_times.amax(dim=1, keepdim=True)
        yardsticks = [
            times.amax(dim=2, keepdim=True),
            times.amax(dim=1, keepdim=True),
            longest_open.amax(dim=2, keepdim=True),
            longest_open,
            times.amax(dim=(1, 2), keepdim=True),
            work_left.unsqueeze(2),
        ]
        waits = job_wait.unsqueeze(2) + machine_wait.unsqueeze(1)
        itself = torch.eye(times.shape[2], dtype=torch.bool, device=times.device)
        return DanielObservation(
            # The floor on the deviation keeps rounding noise in a constant feature from growing.
            operations=standardise(operation_columns, live_operations, 0, 1e-5),
            machines=standardise(machine_columns, live_machines, 0, 1e-5),
            pairs=torch.stack([times, *(times / (each + _TINY) for each in yardsticks), waits], 3),
            live_operations=live_operations,
            live_machines=live_machines,
            follows=env.has_predecessor & live_operations & shifted(live_operations, 1),
            rivals=(shared > 0) | itself,
            candidate=env.candidate,
            allowed=env.allowed,
        )

    def forward(self, observation: DanielObservation) -> tuple[Tensor, Tensor]:
        chain, machines = _chain_of(observation), observation.machines
        operations = rows_of(observation.operations, chain.places).unsqueeze(0)
        for layer in self.layers:
            operations, machines = layer(operations, machines, observation, chain)
        operations = spread(operations.squeeze(0), chain.places, observation.live_operations)
        means = [
            masked_mean(operations, observation.live_operations),
            masked_mean(machines, observation.live_machines),
        ]
        return self.decide(
            observation, operations, machines, torch.cat(means, 1), observation.pairs
        )
