"""HGNN, the heterogeneous graph constructor of Song et al. (2023)."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import elu, leaky_relu, one_hot

from mistar.env.construction import ConstructionEnv
from mistar.models.constructor import WIDTH, Constructor, shifted, standardise
from mistar.models.layers import IMPOSSIBLE, masked_mean, perceptron

_SLOPE = 0.2
_EPSILON = 1e-5


class HgnnObservation(NamedTuple):
    operations: Tensor  # (batch, operations, features)
    machines: Tensor  # (batch, machines, features)
    arc_times: Tensor  # (batch, operations, machines)
    linked: Tensor  # (batch, operations, machines)
    follows: Tensor  # (batch, operations) it has a job predecessor
    operation_mask: Tensor  # (batch, operations)
    machine_mask: Tensor  # (batch, machines)
    candidate: Tensor  # (batch, jobs)
    allowed: Tensor  # (batch, jobs, machines)


class _Round(nn.Module):
    """Updates the machines, then the operations."""

    def __init__(self, operation_size: int, machine_size: int) -> None:
        super().__init__()
        self.operation = nn.Linear(operation_size, WIDTH, bias=False)
        self.machine = nn.Linear(machine_size, WIDTH, bias=False)
        self.arc, self.source_attention, self.target_attention = (
            nn.Parameter(torch.randn(WIDTH) / WIDTH**0.5) for _ in range(3)
        )
        sizes = [WIDTH, operation_size, operation_size, operation_size]
        self.views = nn.ModuleList(perceptron([size, 128, 128, WIDTH], nn.ELU) for size in sizes)
        self.merge = perceptron([4 * WIDTH, 128, 128, WIDTH], nn.ELU)

    def forward(
        self, operations: Tensor, machines: Tensor, seen: HgnnObservation
    ) -> tuple[Tensor, Tensor]:
        sources, targets = self.operation(operations), self.machine(machines)
        own = (targets @ self.target_attention).unsqueeze(1)  # (batch, 1, machines)
        logits = (sources @ self.source_attention).unsqueeze(2) + own
        logits = logits + seen.arc_times * (self.arc @ self.source_attention)
        logits = torch.cat([2 * own, logits.masked_fill(~seen.linked, IMPOSSIBLE)], dim=1)
        shares = leaky_relu(logits, _SLOPE).softmax(dim=1)
        own_share, shares = shares[:, 0], shares[:, 1:]
        machines = torch.sigmoid(
            own_share.unsqueeze(2) * targets
            + shares.transpose(1, 2) @ sources
            + (shares * seen.arc_times).sum(dim=1).unsqueeze(2) * self.arc
        )
        follows = seen.follows.unsqueeze(2)
        inputs = [
            seen.linked.float() @ machines,
            shifted(operations, 1) * follows,
            shifted(operations * follows, -1),
            operations,
        ]
        views = [view(each) for view, each in zip(self.views, inputs, strict=True)]
        return self.merge(elu(torch.cat(views, dim=2))), machines


class Hgnn(Constructor):
    def __init__(self) -> None:
        super().__init__(num_pair_features=0)
        self.rounds = nn.ModuleList([_Round(6, 3), _Round(WIDTH, WIDTH)])
        # Torch's default would shrink the signal a thousandfold over these fifteen layers.
        for layer in [*self.rounds.modules(), *list(self.actor)[:-1]]:
            if isinstance(layer, nn.Linear):
                nn.init.normal_(layer.weight, std=1.1 / layer.in_features**0.5)

    def estimated_makespan(self, env: ConstructionEnv) -> Tensor:
        return env.estimated_ends(env.mean_time).amax(dim=1)

    def observe(self, env: ConstructionEnv) -> HgnnObservation:
        chosen = one_hot(env.machine, env.times.shape[2]).bool()
        linked = env.eligible & (env.unscheduled.unsqueeze(2) | chosen)
        actual = (env.end - env.start) / env.unit
        durations = torch.where(env.unscheduled, env.mean_time, actual)
        ends = env.estimated_ends(env.mean_time)
        operation_columns = [
            ~env.unscheduled,
            linked.sum(dim=2),
            durations,
            env.of_jobs(env.job_stops - env.next_operation),
            env.of_jobs(ends.gather(1, env.job_stops - 1)),
            ends - durations,
        ]
        work = torch.zeros_like(env.machine_ready).scatter_add(1, env.machine, env.end - env.start)
        machine_columns = [
            linked.sum(dim=1),
            env.machine_ready / env.unit,
            torch.minimum(work, env.clock) / env.clock.clamp(min=1),
        ]
        arc_times = standardise([env.times.flatten(1)], linked.flatten(1), 1, _EPSILON)
        return HgnnObservation(
            operations=standardise(operation_columns, env.operation_mask, 1, _EPSILON),
            machines=standardise(machine_columns, env.machine_mask, 1, _EPSILON),
            arc_times=arc_times.view_as(linked),
            linked=linked,
            follows=env.has_predecessor,
            operation_mask=env.operation_mask,
            machine_mask=env.machine_mask,
            candidate=env.candidate,
            allowed=env.allowed,
        )

    def forward(self, observation: HgnnObservation) -> tuple[Tensor, Tensor]:
        operations, machines = observation.operations, observation.machines
        for update in self.rounds:
            operations, machines = update(operations, machines, observation)
        means = [
            masked_mean(operations, observation.operation_mask),
            masked_mean(machines, observation.machine_mask),
        ]
        no_features = operations.new_zeros(*observation.allowed.shape, 0)
        return self.decide(observation, operations, machines, torch.cat(means, 1), no_features)
