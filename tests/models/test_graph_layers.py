"""The dense layers against PyTorch Geometric's, which work on lists of arcs."""

from itertools import pairwise

import pytest
import torch
from torch.nn.functional import elu
from torch_geometric.nn import GATConv, GINConv

import mistar
from mistar.env.improvement import ImprovementEnv
from mistar.models.graph_layers import GatLayer, GinLayer, MachineAttention, build_graph
from tests.support import random_start


@pytest.mark.parametrize("num_heads", [1, 3])
def test_each_layer_equals_its_sparse_counterpart(num_heads):
    torch.manual_seed(0)
    shop = mistar.generate("sd1", 5, 4)
    start = random_start(shop)
    graph = build_graph(ImprovementEnv([start], None).observe())
    chains = [*map(list, shop.job_operations()), *start.queues()]
    arcs = torch.tensor([pair for each in chains for pair in pairwise(each)]).T
    operations, machines = torch.randn(shop.num_operations, 6), torch.randn(shop.num_machines, 5)

    gin = GinLayer(6, 8, num_heads)
    ours, sparse = gin.convolution.state_dict(), GINConv(GinLayer(6, 8, 1).convolution.nn)
    sparse.load_state_dict(ours)
    torch.testing.assert_close(gin(operations, graph), sparse(operations, arcs))

    gat, sparse = GatLayer(6, 8, num_heads), GATConv(6, 8, num_heads, concat=False)
    sparse.load_state_dict(gat.attention.state_dict())
    torch.testing.assert_close(gat(operations, graph), elu(sparse(operations, arcs)))

    attention = MachineAttention((6, 5), 8, num_heads)
    sparse = GATConv((6, 5), 8, num_heads, concat=False, add_self_loops=False, residual=True)
    sparse.load_state_dict(attention.state_dict())
    runs_on = torch.stack([torch.arange(shop.num_operations), torch.tensor(start.machines)])
    expected = elu(sparse((operations, machines), runs_on))
    torch.testing.assert_close(attention(operations, machines, graph), expected)
