"""Encoders in the layers of PyTorch Geometric, for `policy.encoder`. Copy one to write your own."""

from typing import Annotated, Any

import torch
from torch import Tensor, nn
from torch.nn.functional import elu
from torch_geometric.data import HeteroData
from torch_geometric.nn import GATConv, GINConv, HeteroConv, SAGEConv

from mistar.models.schedule_graph import PRECEDES, QUEUED_BEFORE, RUNS, RUNS_ON
from mistar.problem.ranges import Range, checked

Depth = Annotated[int, Range(1, 64)]


class PygMhgnn(nn.Module):
    """The encoder of Wang et al. (2025), equations 1 to 3. It equals the dense one in `mhgnn`.

    An operation's embedding is the GIN's beside the GAT's, so it is twice `width` wide.
    """

    def __init__(
        self, inputs: dict[str, int], width: int, num_layers: Depth = 2, num_heads: Depth = 1
    ) -> None:
        super().__init__()
        checked(PygMhgnn.__init__, {"num_layers": num_layers, "num_heads": num_heads})
        self.operation_layers, self.machine_layers = nn.ModuleList(), nn.ModuleList()
        size, pair = inputs["operation"], (inputs["operation"], inputs["machine"])
        for _ in range(num_layers):
            layers = [
                nn.Linear(size, width),
                nn.LayerNorm(width),
                nn.ReLU(),
                nn.Linear(width, width),
            ]
            # The nesting gives the weights the names that the dense network has for them.
            gin = nn.ModuleDict({"convolution": GINConv(nn.Sequential(*layers))})
            gat = nn.ModuleDict({"attention": GATConv(size, width, num_heads, concat=False)})
            self.operation_layers.append(nn.ModuleList([gin, gat]))
            self.machine_layers.append(
                GATConv(pair, width, num_heads, concat=False, add_self_loops=False, residual=True)
            )
            size, pair = width, (2 * width, width)

    def forward(self, graph: HeteroData) -> dict[str, Tensor]:
        arcs = torch.cat([graph[PRECEDES].edge_index, graph[QUEUED_BEFORE].edge_index], dim=1)
        operations = topology = meaning = graph["operation"].x
        machines = graph["machine"].x
        layers: Any = zip(self.operation_layers, self.machine_layers, strict=True)
        for (gin, gat), attention in layers:
            machines = elu(attention((operations, machines), graph[RUNS_ON].edge_index))
            topology, meaning = (
                gin["convolution"](topology, arcs),
                elu(gat["attention"](meaning, arcs)),
            )
            operations = torch.cat([topology, meaning], dim=1)
        return {"operation": operations, "machine": machines}


class Sage(nn.Module):
    """A stock network: GraphSAGE (Hamilton et al. 2017) on each type of edge, with residuals."""

    def __init__(self, inputs: dict[str, int], width: int, num_layers: Depth = 2) -> None:
        super().__init__()
        checked(Sage.__init__, {"num_layers": num_layers})
        edges = (PRECEDES, QUEUED_BEFORE, RUNS_ON, RUNS)
        self.embed = nn.ModuleDict({kind: nn.Linear(size, width) for kind, size in inputs.items()})
        self.layers = nn.ModuleList(
            HeteroConv({edge: SAGEConv(width, width) for edge in edges}) for _ in range(num_layers)
        )

    def forward(self, graph: HeteroData) -> dict[str, Tensor]:
        nodes = {kind: self.embed[kind](values) for kind, values in graph.x_dict.items()}
        for layer in self.layers:
            messages = layer(nodes, graph.edge_index_dict)
            nodes = {kind: values + messages[kind].relu() for kind, values in nodes.items()}
        return nodes
