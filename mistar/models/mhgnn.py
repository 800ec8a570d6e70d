"""The memory-enhanced heterogeneous graph network of Wang et al. (2025), section 4.3."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import elu, linear, pad
from torch_geometric.nn import GATConv, GINConv

from mistar.env.improvement import Observation
from mistar.kernels.features import NUM_MACHINE_FEATURES, NUM_OPERATION_FEATURES
from mistar.models.layers import flat_index, masked_mean, perceptron, rows_of, spread
from mistar.models.settings import PolicySettings


class Graph(NamedTuple):
    """All schedules of a batch as one graph without padding. Arcs are (2, arcs)."""

    places: Tensor  # each node's place in the flattened (batch, operations)
    arcs: Tensor  # from the job and machine predecessors of each operation
    looped_arcs: Tensor  # the same, and from the operation itself
    assignments: Tensor  # from each operation to its machine in the flattened (batch, machines)


def build_graph(observation: Observation) -> Graph:
    mask = observation.operation_mask
    num_operations, num_machines = mask.shape[1], observation.machine_mask.shape[1]
    index = flat_index(mask)
    nodes = torch.arange(len(index), device=index.device)
    item, operation = index // num_operations, index % num_operations
    follows = pad(observation.job[:, 1:] == observation.job[:, :-1], (1, 0)).take(index)
    before = observation.before.take(index)
    queued = before < num_operations
    sources = torch.cat([nodes[follows] - 1, (nodes - operation + before)[queued]])
    arcs = torch.stack([sources, torch.cat([nodes[follows], nodes[queued]])])
    assignments = torch.stack([nodes, item * num_machines + observation.machine.take(index)])
    return Graph(index, arcs, torch.cat([arcs, nodes.expand(2, -1)], dim=1), assignments)


class _GinLayer(nn.Module):
    def __init__(self, inputs: int, settings: PolicySettings) -> None:
        super().__init__()
        width = settings.width
        # LayerNorm, so that a result does not depend on the rest of the batch.
        layers = [nn.Linear(inputs, width), nn.LayerNorm(width), nn.ReLU(inplace=True)]
        self.convolution = GINConv(nn.Sequential(*layers, nn.Linear(width, width)))

    def forward(self, operations: Tensor, graph: Graph) -> Tensor:
        return self.convolution(operations, graph.arcs)


class _GatLayer(nn.Module):
    def __init__(self, inputs: int, settings: PolicySettings) -> None:
        super().__init__()
        self.attention = _attention(inputs, settings)

    def forward(self, operations: Tensor, graph: Graph) -> Tensor:
        return elu(self.attention(operations, graph.looped_arcs))


def _attention(inputs: int | tuple[int, int], settings: PolicySettings) -> GATConv:
    # A machine is not among its own sources, so it keeps its features through a residual.
    return GATConv(
        inputs,
        settings.width,
        heads=settings.num_heads,
        concat=False,
        add_self_loops=False,
        residual=isinstance(inputs, tuple),
    )


class MHGNN(nn.Module):
    """Scores each move as the product of two rows of F: its operation's and its successor's.

    An encoder that is switched off is not built. Its nodes then pass through one linear layer.
    """

    def __init__(self, settings: PolicySettings) -> None:
        super().__init__()
        width, later_layers = settings.width, settings.num_layers - 1
        kinds = [_GinLayer] * settings.gin + [_GatLayer] * settings.gat
        operation_width = width * max(len(kinds), 1)
        sizes = [NUM_OPERATION_FEATURES] + [width] * later_layers
        self.operation_layers = nn.ModuleList(
            nn.ModuleList(kind(size, settings) for kind in kinds) for size in sizes
        )
        self.operation_input = None if kinds else nn.Linear(NUM_OPERATION_FEATURES, width)
        pairs = [(NUM_OPERATION_FEATURES, NUM_MACHINE_FEATURES)]
        pairs += [(operation_width, width)] * later_layers
        self.machine_layers = nn.ModuleList(
            _attention(pair, settings) for pair in pairs if settings.hgat
        )
        self.machine_input = None if settings.hgat else nn.Linear(NUM_MACHINE_FEATURES, width)
        self.history = nn.Linear(3, width) if settings.memory else None
        self.end_token = nn.Linear(width, operation_width)
        self.summary_width = operation_width + width * (1 + settings.memory)
        self.actor_input = nn.Linear(self.summary_width, width)
        self.actor = nn.Sequential(nn.Tanh(), perceptron([width] * settings.actor_layers, nn.Tanh))

    def _encode(self, observation: Observation) -> tuple[Tensor, Tensor]:
        graph = build_graph(observation)
        operations = rows_of(observation.operation_features, graph.places)
        machines = observation.machine_features.flatten(0, 1)
        streams = [operations, operations]
        layers: Any
        for depth, layers in enumerate(self.operation_layers):
            if self.machine_layers:
                machines = elu(
                    self.machine_layers[depth]((operations, machines), graph.assignments)
                )
            if self.operation_input is None:
                streams = [
                    layer(stream, graph) for layer, stream in zip(layers, streams, strict=False)
                ]
                operations = torch.cat(streams, dim=1)
            elif depth == 0:
                operations = self.operation_input(operations)
        if self.machine_input is not None:
            machines = self.machine_input(machines)
        return (
            spread(operations, graph.places, observation.operation_mask),
            machines.unflatten(0, observation.machine_mask.shape),
        )

    def forward(self, observation: Observation) -> tuple[Tensor, Tensor]:
        """Return the pair scores (batch, moves) and a summary for the critic (batch, features)."""
        operations, machines = self._encode(observation)
        context = masked_mean(machines, observation.machine_mask)
        if self.history is not None:
            context = torch.cat([context, self.history(observation.voted_move)], dim=1)
        tokens = torch.cat([operations, self.end_token(machines)], dim=1)
        # One layer on [token, context], split so that the context's share is computed once.
        own, shared = self.actor_input.weight.split([tokens.shape[2], context.shape[1]], dim=1)
        hidden = linear(tokens, own) + linear(context, shared, self.actor_input.bias).unsqueeze(1)
        rows = self.actor(hidden)  # (batch, operations + machines, features)

        # Only the rows of critical operations are ever needed.
        critical = observation.critical.long()
        chosen = critical.argsort(dim=1, descending=True, stable=True)[:, : critical.sum(1).max()]
        moving = rows.gather(1, chosen.unsqueeze(2).expand(-1, -1, rows.shape[2]))
        scores = moving @ rows.transpose(1, 2)  # (batch, critical, operations + machines)
        row = (critical.cumsum(dim=1) - 1).clamp(min=0).gather(1, observation.move_operation)
        pair_scores = scores.flatten(1).gather(1, row * rows.shape[1] + observation.move_after)
        summary = torch.cat([masked_mean(operations, observation.operation_mask), context], dim=1)
        return pair_scores, summary
