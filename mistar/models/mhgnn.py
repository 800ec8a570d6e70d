"""The memory-enhanced heterogeneous graph network of Wang et al. (2025), section 4.3."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import linear

from mistar.env.graph_inputs import SITUATION, input_sizes
from mistar.env.improvement import Observation
from mistar.models.graph_layers import GatLayer, GinLayer, MachineAttention, build_graph
from mistar.models.layers import SCORE_GAIN, masked_mean, perceptron
from mistar.models.settings import PolicySettings


def _pick(values: Tensor, index: Tensor) -> Tensor:
    """Rows of (batch, items, features) by `index` (batch, chosen)."""
    return values.gather(1, index.unsqueeze(2).expand(-1, -1, values.shape[2]))


class _EdgeScore(nn.Module):
    """Scores the edge from a critical operation to a machine, from both ends and its durations."""

    def __init__(self, num_features: int, width: int) -> None:
        super().__init__()
        self.edge = nn.Linear(num_features, width)
        self.machine = nn.Linear(width, width, bias=False)
        self.operation = nn.Linear(width, width, bias=False)
        self.output = nn.Linear(width, 1, bias=False)

    def forward(self, moving: Tensor, machines: Tensor, edges: Tensor) -> Tensor:
        """Return (batch, critical, machines, 1)."""
        hidden = self.edge(edges) + self.machine(machines).unsqueeze(1)
        return self.output((hidden + self.operation(moving).unsqueeze(2)).relu_())


class MHGNN(nn.Module):
    """Scores each move as the product of two rows of F: its operation's and its successor's.

    With `durations`, the score of the edge to the target machine is added. An encoder that is
    switched off is not built. Its nodes then pass through one linear layer.
    """

    def __init__(self, settings: PolicySettings) -> None:
        super().__init__()
        width, later_layers = settings.width, settings.num_layers - 1
        operation_inputs, machine_inputs, edge_inputs = input_sizes(settings.inputs)
        kinds = [GinLayer] * settings.gin + [GatLayer] * settings.gat
        operation_width = width * max(len(kinds), 1)
        sizes = [operation_inputs] + [width] * later_layers
        self.operation_layers = nn.ModuleList(
            nn.ModuleList(kind(size, width, settings.num_heads) for kind in kinds) for size in sizes
        )
        self.operation_input = None if kinds else nn.Linear(operation_inputs, width)
        pairs = [(operation_inputs, machine_inputs)] + [(operation_width, width)] * later_layers
        self.machine_layers = nn.ModuleList(
            MachineAttention(pair, width, settings.num_heads) for pair in pairs if settings.hgat
        )
        self.machine_input = None if settings.hgat else nn.Linear(machine_inputs, width)
        one_vote = settings.memory and not settings.node_votes
        self.history = nn.Linear(3, width) if one_vote else None
        self.end_token = nn.Linear(width, operation_width)
        self.summary_width = operation_width + width * (1 + one_vote)
        self.summary_width += len(SITUATION) * settings.slacks
        self.actor_input = nn.Linear(self.summary_width, width)
        self.actor = nn.Sequential(nn.Tanh(), perceptron([width] * settings.actor_layers, nn.Tanh))
        self.edge_score = _EdgeScore(edge_inputs, width) if settings.durations else None

    def _encode(self, observation: Observation) -> tuple[Tensor, Tensor]:
        graph = build_graph(observation)
        operations = observation.operation_features.flatten(0, 1)
        machines = observation.machine_features.flatten(0, 1)
        streams = [operations, operations]
        layers: Any
        for depth, layers in enumerate(self.operation_layers):
            if self.machine_layers:
                machines = self.machine_layers[depth](operations, machines, graph)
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
            operations.unflatten(0, observation.operation_mask.shape),
            machines.unflatten(0, observation.machine_mask.shape),
        )

    def forward(self, observation: Observation) -> tuple[Tensor, Tensor]:
        """Return the pair scores (batch, moves) and a summary for the critic (batch, features)."""
        operations, machines = self._encode(observation)
        parts = [masked_mean(machines, observation.machine_mask), observation.situation]
        if self.history is not None:
            parts.append(self.history(observation.voted_move))
        context = torch.cat(parts, dim=1)
        tokens = torch.cat([operations, self.end_token(machines)], dim=1)
        # One layer on [token, context], split so that the context's share is computed once.
        own, shared = self.actor_input.weight.split([tokens.shape[2], context.shape[1]], dim=1)
        hidden = linear(tokens, own) + linear(context, shared, self.actor_input.bias).unsqueeze(1)
        rows = self.actor(hidden)  # (batch, operations + machines, features)

        # Only the rows of critical operations are ever needed.
        row = observation.move_row
        scores = _pick(rows, observation.path).bmm(rows.transpose(1, 2))
        pair_scores = scores.flatten(1).gather(1, row * rows.shape[1] + observation.move_after)
        if self.edge_score is not None:
            moving = _pick(hidden, observation.path)
            edges = self.edge_score(moving, machines, observation.edge_features).flatten(1)
            edge = row * machines.shape[1] + observation.move_machine
            pair_scores = pair_scores.add(edges.gather(1, edge), alpha=SCORE_GAIN)
        summary = torch.cat([masked_mean(operations, observation.operation_mask), context], dim=1)
        return pair_scores, summary
