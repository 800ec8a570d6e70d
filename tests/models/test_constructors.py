from itertools import product

import pytest
import torch
from torch.nn.functional import elu, leaky_relu

import mistar
from mistar.env.construction import ConstructionEnv
from mistar.models.loading import load_network
from mistar.solvers.learned.decoding import decode
from tests.support import tiny_shop

CPU = torch.device("cpu")


@pytest.mark.parametrize("name", ["daniel", "hgnn"])
def test_constructors_ignore_padding_and_build_feasible_schedules(name):
    network = load_network(f"{name}_sd2", name, CPU)
    shops = [mistar.generate("sd1", 4, 3), mistar.generate("sd1", 7, 5), *map(tiny_shop, range(6))]
    alone, padded = (ConstructionEnv(each, 1, CPU) for each in (shops[:1], shops))
    values = [[step[3][0] for step in decode(env, network, None)] for env in (alone, padded)]
    torch.testing.assert_close(values[0], values[1][: len(values[0])], atol=1e-3, rtol=0)
    assert alone.schedules()[0][0].operations == padded.schedules()[0][0].operations
    for shop, [schedule] in zip(shops, padded.schedules(), strict=True):
        assert mistar.check(shop, schedule) == []


def test_construction_allows_only_the_pairs_that_can_start_first():
    """Worked by hand. At time 2, B is busy, so the first job must take the slower A."""
    shop = mistar.Instance([[{"A": 2}, {"A": 4, "B": 1}], [{"B": 3}, {"A": 1}]])
    env = ConstructionEnv([shop], 1, CPU)
    seen = []
    for job, machine in [(0, 0), (1, 1), (0, 0), (1, 0)]:
        seen.append(env.allowed[0].nonzero().tolist())
        env.step(torch.tensor([2 * job + machine]))
    assert seen == [[[0, 0], [1, 1]], [[1, 1]], [[0, 0]], [[1, 0]]]
    assert [row.start for row in env.schedules()[0][0].operations] == [0, 0, 2, 6]


def attend(logits, values):
    return leaky_relu(torch.stack(logits), 0.2).softmax(dim=0) @ torch.stack(values)


def daniel_layer(layer, operations, machines, seen, jobs):
    """One layer of one schedule, node by node and head by head."""
    new_operations = torch.zeros(len(operations), 4, layer.operation.shape[2])
    new_machines = torch.zeros(len(machines), 4, layer.machine.shape[2])
    live = seen.live_operations.nonzero().flatten().tolist()
    for head, node in product(range(4), live):
        values, (own, other) = operations @ layer.operation[head], layer.operation_attention[head].T
        near = [each for each in live if abs(each - node) <= 1 and jobs[each] == jobs[node]]
        logits = [own @ values[node] + other @ values[each] for each in near]
        new_operations[node, head] = attend(logits, list(values[near]))
    for head, node in product(range(4), range(len(machines))):
        values, (own, other) = machines @ layer.machine[head], layer.machine_attention[head].T
        near, logits = seen.rivals[node].nonzero().flatten().tolist(), []
        for each in near:
            shared = operations[seen.candidate[seen.allowed[:, node] & seen.allowed[:, each]]]
            rivalry = shared.sum(dim=0) @ layer.rivalry[head] @ layer.rivalry_attention[head, :, 0]
            logits.append(own @ values[node] + other @ values[each] + rivalry)
        new_machines[node, head] = attend(logits, list(values[near]))
    return [
        elu(each.mean(dim=1) if layer.average else each.flatten(1))
        for each in (new_operations, new_machines)
    ]


@torch.no_grad()
def test_batched_daniel_agrees_with_its_formulas_at_every_step():
    network = load_network("daniel_sd2", "daniel", CPU)
    shops = [tiny_shop(1), mistar.generate("sd1", 4, 3), mistar.generate("sd2", 5, 3)]
    env = ConstructionEnv(shops, 1, CPU)
    for batch, _, log_probabilities, _ in decode(env, network, torch.Generator().manual_seed(0)):
        seen = type(batch)(*(each[1] for each in batch))
        if not seen.allowed.any():
            break
        operations, machines = seen.operations, seen.machines
        for layer in network.layers:
            operations, machines = daniel_layer(layer, operations, machines, seen, env.job[1])
        summary = [operations[seen.live_operations].mean(0), machines[seen.live_machines].mean(0)]
        inputs = [
            [operations[seen.candidate[job]], machines[machine], *summary, seen.pairs[job, machine]]
            for job, machine in seen.allowed.nonzero()
        ]
        expected = network.actor(torch.stack(list(map(torch.cat, inputs)))).flatten().log_softmax(0)
        actual = log_probabilities[1][seen.allowed.flatten()]
        torch.testing.assert_close(actual, expected, atol=1e-3, rtol=0)
