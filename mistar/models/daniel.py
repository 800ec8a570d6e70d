"""DANIEL, the dual attention constructor of Wang et al. (2023)."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import elu, leaky_relu

from mistar.env.construction import ConstructionEnv
from mistar.models.constructor import WIDTH, Constructor, shifted, standardise
from mistar.models.layers import IMPOSSIBLE, masked_mean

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
        own, other = _project(operations, self.operation @ self.operation_attention).unbind(3)
        links = [follows, torch.ones_like(follows), shifted(follows, -1)]
        logits = leaky_relu(
            own + torch.stack([shifted(other, 1), other, shifted(other, -1)]), _SLOPE
        )
        logits = logits.masked_fill(~torch.stack(links).unsqueeze(3), IMPOSSIBLE)
        before, itself, after = logits.softmax(dim=0).unsqueeze(4)  # (batch, operations, heads, 1)

        def mix(values: Tensor) -> Tensor:
            mixed = torch.addcmul(itself * values, before, shifted(values, 1))
            return torch.addcmul(mixed, after, shifted(values, -1))

        # Mixing and projecting commute, so the mixing is done on the narrower side.
        if self.operation.shape[1] > self.operation.shape[2]:
            return self._merge(mix(_project(operations, self.operation)))
        return elu(mix(operations.unsqueeze(2)).flatten(2) @ torch.block_diag(*self.operation))

    def _machine_block(
        self, operations: Tensor, machines: Tensor, seen: DanielObservation
    ) -> Tensor:
        own, other = _project(machines, self.machine @ self.machine_attention).unbind(3)
        # The logit is linear in the sum of shared candidates, so each is reduced to a number first.
        shares = _project(operations, self.rivalry @ self.rivalry_attention).squeeze(3)
        shares = shares.gather(1, seen.candidate.unsqueeze(2).expand(-1, -1, _NUM_HEADS))
        allowed = seen.allowed.float()
        weighted = (shares.unsqueeze(3) * allowed.unsqueeze(2)).flatten(2)
        logits = (weighted.transpose(1, 2) @ allowed).unflatten(1, (_NUM_HEADS, -1))
        logits = logits + own.transpose(1, 2).unsqueeze(3) + other.transpose(1, 2).unsqueeze(2)
        logits = leaky_relu(logits, _SLOPE).masked_fill(~seen.rivals.unsqueeze(1), IMPOSSIBLE)
        values = _project(machines, self.machine).transpose(
            1, 2
        )  # (batch, heads, machines, features)
        return self._merge((logits.softmax(dim=3) @ values).transpose(1, 2))

    def forward(
        self, operations: Tensor, machines: Tensor, seen: DanielObservation
    ) -> tuple[Tensor, Tensor]:
        new_operations = self._operation_block(operations, seen.follows)
        return new_operations, self._machine_block(operations, machines, seen)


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
        live_machines = open_pairs.sum(dim=1) > 0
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
            env.eligible.sum(dim=2),
        ]
        machine_columns = [
            env.allowed.sum(dim=1),
            open_pairs.sum(dim=1),
            env.times.amax(dim=1),
            env.times.sum(dim=1) / env.eligible.sum(dim=1).clamp(min=1),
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
            rivals=(open_pairs.transpose(1, 2) @ open_pairs > 0) | itself,
            candidate=env.candidate,
            allowed=env.allowed,
        )

    def forward(self, observation: DanielObservation) -> tuple[Tensor, Tensor]:
        operations, machines = observation.operations, observation.machines
        for layer in self.layers:
            operations, machines = layer(operations, machines, observation)
        means = [
            masked_mean(operations, observation.live_operations),
            masked_mean(machines, observation.live_machines),
        ]
        return self.decide(
            observation, operations, machines, torch.cat(means, 1), observation.pairs
        )
