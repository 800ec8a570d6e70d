"""The GIN and the graph attention of the MHGNN, on padded batches.

An operation has at most two predecessors and one machine, so fixed-size gathers replace lists of
arcs. No shape then depends on the data, and nothing is read back from a GPU. The parameters carry
the names of PyTorch Geometric's layers, which the tests compare these with.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import elu, leaky_relu, linear, pad

from mistar.env.improvement import Observation
from mistar.models.layers import IMPOSSIBLE

_SLOPE = 0.2


class Graph(NamedTuple):
    """The schedules of a batch. Rows are the flattened (batch, operations)."""

    sources: Tensor  # (3 * rows,) each operation itself, then its job and machine predecessors
    present: Tensor  # (3, rows, 1) whether there is such a source
    absent: Tensor
    elsewhere: Tensor  # (batch, 1, machines, operations) whether it is not on that machine


def build_graph(observation: Observation) -> Graph:
    mask, job, before = observation.operation_mask, observation.job, observation.before
    num_operations, num_machines = mask.shape[1], observation.machine_mask.shape[1]
    own = torch.arange(mask.numel(), device=mask.device).view_as(mask)
    follows = pad(job.diff(dim=1) == 0, (1, 0))
    present = torch.stack([mask, follows, before < num_operations]) & mask
    sources = torch.stack([own, own - 1, own.narrow(1, 0, 1) + before])
    machines = torch.arange(num_machines, device=mask.device).unsqueeze(1)
    absent = ~present
    elsewhere = (
        observation.machine.masked_fill(absent.select(0, 0), -1).view(len(mask), 1, 1, -1)
        != machines
    )
    return Graph(
        torch.where(present, sources, own).flatten(),
        present.view(3, -1, 1),
        absent.view(3, -1, 1),
        elsewhere,
    )


def _of_sources(rows: Tensor, graph: Graph) -> Tensor:
    """(rows, ...) as (3, rows, ...)."""
    return rows.index_select(0, graph.sources).view(3, *rows.shape)


def _mean_of_heads(values: Tensor) -> Tensor:
    return values.mean(dim=1) if values.shape[1] > 1 else values.squeeze(1)


def _dot(values: Tensor, vectors: Tensor) -> Tensor:
    """(..., heads, features) with one vector (1, heads, features) per head, as (..., heads)."""
    if vectors.shape[1] == 1:
        return linear(values.squeeze(-2), vectors.squeeze(0))
    return (values * vectors).sum(dim=-1)


def _glorot(inputs: int, outputs: int) -> nn.Linear:
    layer = nn.Linear(inputs, outputs, bias=False)
    nn.init.xavier_uniform_(layer.weight)
    return layer


class _Isomorphism(nn.Module):
    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.register_buffer("eps", torch.zeros(1))  # never trained, but part of weight files
        # LayerNorm, so that a result does not depend on the rest of the batch.
        layers = [nn.Linear(inputs, width), nn.LayerNorm(width), nn.ReLU(inplace=True)]
        self.nn = nn.Sequential(*layers, nn.Linear(width, width))

    def forward(self, operations: Tensor, graph: Graph) -> Tensor:
        return self.nn((_of_sources(operations, graph) * graph.present).sum(dim=0))


class GinLayer(nn.Module):
    def __init__(self, inputs: int, width: int, num_heads: int) -> None:
        super().__init__()
        self.convolution = _Isomorphism(inputs, width)

    def forward(self, operations: Tensor, graph: Graph) -> Tensor:
        return self.convolution(operations, graph)


class _Attention(nn.Module):
    """Heads are averaged."""

    def __init__(self, width: int, num_heads: int) -> None:
        super().__init__()
        bound = (6 / (num_heads + width)) ** 0.5
        self.att_src = nn.Parameter(torch.empty(1, num_heads, width).uniform_(-bound, bound))
        self.att_dst = nn.Parameter(torch.empty(1, num_heads, width).uniform_(-bound, bound))
        self.bias = nn.Parameter(torch.zeros(width))
        self.shape = (-1, num_heads, width)


class _OperationAttention(_Attention):
    def __init__(self, inputs: int, width: int, num_heads: int) -> None:
        super().__init__(width, num_heads)
        self.lin = _glorot(inputs, num_heads * width)

    def forward(self, operations: Tensor, graph: Graph) -> Tensor:
        values = self.lin(operations).view(self.shape)  # (rows, heads, features)
        offered, wanted = (_dot(values, side) for side in (self.att_src, self.att_dst))
        logits = leaky_relu(_of_sources(offered, graph) + wanted, _SLOPE)  # (3, rows, heads)
        weights = logits.masked_fill(graph.absent, IMPOSSIBLE).softmax(dim=0)
        total = (_of_sources(values, graph) * weights.unsqueeze(3)).sum(dim=0)
        return _mean_of_heads(total) + self.bias


class GatLayer(nn.Module):
    def __init__(self, inputs: int, width: int, num_heads: int) -> None:
        super().__init__()
        self.attention = _OperationAttention(inputs, width, num_heads)

    def forward(self, operations: Tensor, graph: Graph) -> Tensor:
        return elu(self.attention(operations, graph))


class MachineAttention(_Attention):
    """A machine attends to its operations, and keeps its own features through a residual."""

    def __init__(self, inputs: tuple[int, int], width: int, num_heads: int) -> None:
        super().__init__(width, num_heads)
        self.lin_src, self.lin_dst = (_glorot(size, num_heads * width) for size in inputs)
        self.res = _glorot(inputs[1], width)

    def forward(self, operations: Tensor, machines: Tensor, graph: Graph) -> Tensor:
        batch, (_, num_heads, width) = len(graph.elsewhere), self.shape
        values = self.lin_src(operations).view(batch, -1, num_heads, width)
        offered = _dot(values, self.att_src).transpose(1, 2).unsqueeze(2)
        own = self.lin_dst(machines).view(batch, -1, num_heads, width)
        wanted = _dot(own, self.att_dst).transpose(1, 2).unsqueeze(3)
        logits = leaky_relu(offered + wanted, _SLOPE)  # (batch, heads, machines, operations)
        weights = logits.masked_fill(graph.elsewhere, IMPOSSIBLE).softmax(dim=3)
        total = weights.masked_fill(graph.elsewhere, 0) @ values.transpose(1, 2)
        return elu(
            _mean_of_heads(total).view(-1, width) + linear(machines, self.res.weight, self.bias)
        )
