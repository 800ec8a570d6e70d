"""The memory-enhanced heterogeneous graph network of Wang et al. (2025), section 4.3."""

import re
from collections.abc import Container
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


def same_layer(name: str, own: Container[str]) -> str:
    """The name in `own` of a stored weight. An encoder has the dense layers one level down."""
    lower = re.sub(r"\b(?=(operation|machine)_layers\.)", "encoder.", name, count=1)
    return next(
        (each for each in (name, lower, name.replace("encoder.", "", 1)) if each in own), name
    )


class _EdgeScore(nn.Module):
    """Scores the edge from a critical operation to a machine, from both ends and its durations."""

    def __init__(self, num_features: int, width: int, machine_width: int) -> None:
        super().__init__()
        self.edge = nn.Linear(num_features, width)
        self.machine = nn.Linear(machine_width, width, bias=False)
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
        width = settings.width
        operation_inputs, machine_inputs, edge_inputs = input_sizes(settings.inputs)
        inputs = {"operation": operation_inputs, "machine": machine_inputs}
        self.features: nn.Module | None = None
        self.encoder: nn.Module | None = None
        if settings.inputs.plain:  # PyTorch Geometric takes seconds to import
            from mistar.models.own_parts import build_encoder, build_features
        if settings.features:
            self.features, added = build_features(settings.features, inputs)
            inputs = {kind: size + added.get(kind, 0) for kind, size in inputs.items()}
        self.node_inputs = inputs
        if settings.encoder:
            self.encoder, outputs = build_encoder(settings.encoder, inputs, width)
            operation_width, machine_width = outputs["operation"], outputs["machine"]
        else:
            operation_width, machine_width = self._build_layers(settings, *inputs.values()), width
        one_vote = settings.memory and not settings.node_votes
        self.history = nn.Linear(3, width) if one_vote else None
        self.end_token = nn.Linear(machine_width, operation_width)
        self.summary_width = operation_width + machine_width + width * one_vote
        self.summary_width += len(SITUATION) * settings.slacks
        self.actor_input = nn.Linear(self.summary_width, width)
        self.actor = nn.Sequential(nn.Tanh(), perceptron([width] * settings.actor_layers, nn.Tanh))
        self.edge_score = (
            _EdgeScore(edge_inputs, width, machine_width) if settings.durations else None
        )
        self.register_load_state_dict_pre_hook(MHGNN._rename)

    def _build_layers(
        self, settings: PolicySettings, operation_inputs: int, machine_inputs: int
    ) -> int:
        """Return the width of an operation's embedding."""
        width, later_layers = settings.width, settings.num_layers - 1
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
        return operation_width

    def _rename(self, state: dict[str, Tensor], prefix: str, *_: Any) -> None:
        own = self.state_dict(prefix=prefix)
        for name in list(state):
            if (other := same_layer(name, own)) != name:
                state[other] = state.pop(name)

    def _encode(self, observation: Observation) -> tuple[Tensor, Tensor]:
        """(batch, operations, features) and (batch, machines, features)."""
        if self.features is None and self.encoder is None:
            return self._encode_densely(observation)
        from mistar.models.schedule_graph import NODE_TYPES, graph_of, padded_nodes

        graph = graph_of(observation)
        for kind, added in (self.features(graph) if self.features is not None else {}).items():
            graph[kind].x = torch.cat([graph[kind].x, added.float()], dim=1)
        nodes = graph.x_dict if self.encoder is None else self.encoder(graph)
        operations, machines = (padded_nodes(nodes[kind], kind, observation) for kind in NODE_TYPES)
        if self.encoder is not None:
            return operations, machines
        return self._encode_densely(
            observation._replace(operation_features=operations, machine_features=machines)
        )

    def _encode_densely(self, observation: Observation) -> tuple[Tensor, Tensor]:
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
