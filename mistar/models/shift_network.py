"""The MHGNN as the chooser of large moves: a distribution over each job's shifts."""

import torch
from torch import Tensor, nn

from mistar.env.shift_inputs import (
    NUM_JOB_INPUTS,
    NUM_MACHINE_INPUTS,
    NUM_OPERATION_INPUTS,
    ShiftInputs,
    shift_inputs,
)
from mistar.models.graph_layers import graph_of
from mistar.models.layers import perceptron
from mistar.models.mhgnn import GraphEncoder
from mistar.models.settings import PolicySettings
from mistar.solvers.rebuilding import Proposal, Rebuilder

_UNITS = (0.02, 0.06)  # of the shifts of price and due date
_SPREAD_RANGE = 1.0  # the log of a spread stays this close to that of its unit


class ShiftNetwork(GraphEncoder):
    def __init__(self, width: int, num_layers: int) -> None:
        settings = PolicySettings(width=width, num_layers=num_layers)
        super().__init__(settings, NUM_OPERATION_INPUTS + NUM_JOB_INPUTS, NUM_MACHINE_INPUTS)
        pooled = self.operation_width + width
        self.head = perceptron([NUM_JOB_INPUTS + 2 * pooled, 2 * width, width, 4], nn.Tanh)
        nn.init.zeros_(self.head[-1].weight)
        nn.init.zeros_(self.head[-1].bias)

    def forward(self, inputs: ShiftInputs) -> tuple[Tensor, Tensor]:
        """The mean and the spread, each (jobs, 2)."""
        batch = (torch.ones_like(inputs.free), inputs.job, inputs.before, inputs.machine)
        graph = graph_of(*(each.unsqueeze(0) for each in batch), len(inputs.machines))
        operations, machines = self.encode(graph, inputs.operations, inputs.machines)
        free = inputs.free.unsqueeze(1).float()
        nodes = torch.cat([operations, machines[inputs.machine], torch.ones_like(free)], 1) * free
        sums = nodes.new_zeros(len(inputs.jobs), nodes.shape[1]).index_add(0, inputs.job, nodes)
        by_job = sums[:, :-1] / sums[:, -1:].clamp(min=1)
        overall = (sums[:, :-1].sum(0) / free.sum()).expand_as(by_job)
        mean, spread = self.head(torch.cat([inputs.jobs, by_job, overall], 1)).split(2, dim=1)
        units = mean.new_tensor(_UNITS)
        return 2 * mean * units, (_SPREAD_RANGE * spread.tanh()).exp() * units

    def distribution(self, state: Rebuilder) -> tuple[Tensor, Tensor]:
        return self(shift_inputs(state, next(self.parameters()).device))

    @torch.no_grad()
    def propose(self, state: Rebuilder) -> Proposal:
        return Proposal(*(each.cpu().double().numpy() for each in self.distribution(state)))
