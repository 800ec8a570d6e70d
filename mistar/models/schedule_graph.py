"""A batch of schedules as one graph of PyTorch Geometric, and the way back to padded tensors."""

from types import SimpleNamespace
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad
from torch_geometric.data import HeteroData

from mistar.env.graph_inputs import PLAIN_TIMES
from mistar.models.layers import flat_index, rows_of, spread

OPERATION, MACHINE = NODE_TYPES = "operation", "machine"
PRECEDES = OPERATION, "precedes", OPERATION
QUEUED_BEFORE = OPERATION, "queued_before", OPERATION
RUNS_ON = OPERATION, "runs_on", MACHINE
MAY_RUN_ON = OPERATION, "may_run_on", MACHINE
RUNS = MACHINE, "runs", OPERATION
EDGE_TYPES = PRECEDES, QUEUED_BEFORE, RUNS_ON, MAY_RUN_ON, RUNS


def graph_of(seen: Any) -> HeteroData:
    """From an `Observation` with its plain values. Padding is left out, so it sways no norm."""
    graph, masks = HeteroData(), _masks(seen)
    indices = {kind: flat_index(mask) for kind, mask in masks.items()}
    for kind, features in zip(
        NODE_TYPES, (seen.operation_features, seen.machine_features), strict=True
    ):
        nodes = graph[kind]
        nodes.x, nodes.batch = rows_of(features, indices[kind]), indices[kind] // features.shape[1]
        nodes.ptr = pad(masks[kind].sum(dim=1).cumsum(dim=0), (1, 0))
    operations, machines, index = graph[OPERATION], graph[MACHINE], indices[OPERATION]
    for name, column in zip(PLAIN_TIMES, rows_of(seen.plain_times, index).unbind(1), strict=True):
        operations[name] = column
    for name in ("critical", "job", "machine"):
        operations[name] = rows_of(getattr(seen, name), index)
    graph.num_graphs = len(seen.job)
    graph.makespan, graph.mean_duration = seen.plain_shop.unbind(1)

    own = torch.arange(len(index), device=index.device)
    first_machine, before = machines.ptr[operations.batch], rows_of(seen.before, index)
    follows = pad((operations.job.diff() == 0) & (operations.batch.diff() == 0), (1, 0))
    predecessor = operations.ptr[operations.batch] + before
    graph[PRECEDES].edge_index = torch.stack([own - 1, own])[:, follows]
    graph[QUEUED_BEFORE].edge_index = torch.stack([predecessor, own])[:, before < seen.job.shape[1]]
    graph[RUNS_ON].edge_index = assigned = torch.stack([own, first_machine + operations.machine])
    durations = rows_of(seen.plain_durations, index)
    operation, machine = (durations >= 0).nonzero().unbind(1)
    options = graph[MAY_RUN_ON]
    options.edge_index = torch.stack([operation, first_machine[operation] + machine])
    options.duration = durations[operation, machine]
    unit = graph.mean_duration[operations.batch]
    options.edge_attr = (options.duration / unit[operation]).unsqueeze(1)
    graph[RUNS].edge_index = assigned.flip(0)
    for edge in (PRECEDES, QUEUED_BEFORE, RUNS_ON, RUNS):
        arcs = graph[edge]
        owner = arcs.edge_index[int(edge == RUNS)]
        arcs.duration = operations.duration[owner]
        arcs.edge_attr = (arcs.duration / unit[owner]).unsqueeze(1)
    machines.load = unit.new_zeros(len(machines.x)).index_add(0, assigned[1], operations.duration)
    return graph


def padded_nodes(values: Tensor, kind: str, seen: Any) -> Tensor:
    """(nodes, features) of one type as (batch, operations or machines, features)."""
    mask = _masks(seen)[kind]
    return spread(values, flat_index(mask), mask)


def _masks(seen: Any) -> dict[str, Tensor]:
    return {OPERATION: seen.operation_mask, MACHINE: seen.machine_mask}


def sample_graph(inputs: dict[str, int]) -> HeteroData:
    """Two schedules of two jobs on three machines, with so many random features."""
    plain = {
        "operation_mask": [True] * 4,
        "machine_mask": [True] * 3,
        "job": [0, 0, 1, 1],
        "machine": [0, 1, 2, 0],
        "before": [4, 5, 6, 0],
        "critical": [True, True, False, False],
        "plain_times": [[0.0, 2, 0], [2, 3, 2], [0, 1, 3], [2, 1, 4]],
        "plain_durations": [[2.0, 4, -1], [-1, 3, -1], [2, -1, 1], [1, -1, 2]],
        "plain_shop": [5.0, 1.75],
    }
    seen = SimpleNamespace(**{name: torch.tensor([each, each]) for name, each in plain.items()})
    seen.operation_features = torch.rand(2, 4, inputs[OPERATION])
    seen.machine_features = torch.rand(2, 3, inputs[MACHINE])
    return graph_of(seen)
