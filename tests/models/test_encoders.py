"""The graph of PyTorch Geometric, encoders on it, and trust in those from outside."""

import sys
from dataclasses import replace
from itertools import pairwise

import pytest
import torch

import mistar
from mistar.models.loading import load_network
from mistar.models.policy import Policy
from mistar.models.settings import PolicySettings
from mistar.models.weight_files import load_weights, save_weights
from mistar.research import to_graph
from tests.models.test_policy import observe_after_moves
from tests.support import random_start, tiny_shop

SHOPS = [mistar.generate("sd1", 7, 6), tiny_shop(3, factor=0.5), mistar.generate("sd2", 4, 3)]


def test_the_graph_holds_each_schedule_and_no_padding():
    schedules = [random_start(shop) for shop in SHOPS]
    graph = to_graph(schedules)
    graph.validate()
    arcs = {name: [] for name in ("precedes", "queued_before", "runs_on", "may_run_on", "runs")}
    times, durations, first, first_machine = [], [], 0, 0
    for schedule in schedules:
        shop = schedule.instance
        for name, chains in (
            ("precedes", shop.job_operations()),
            ("queued_before", schedule.queues()),
        ):
            arcs[name] += [(first + a, first + b) for each in chains for a, b in pairwise(each)]
        for operation, machine in enumerate(schedule.machines.tolist()):
            arcs["runs_on"].append((first + operation, first_machine + machine))
            arcs["runs"].append(arcs["runs_on"][-1][::-1])
            for eligible, ticks in sorted(shop.options(operation).items()):
                arcs["may_run_on"].append((first + operation, first_machine + eligible))
                durations.append(shop.time(ticks))
            times.append(
                [shop.time(each[operation]) for each in (schedule.starts, schedule.durations)]
            )
        first, first_machine = first + shop.num_operations, first_machine + shop.num_machines
    for name, expected in arcs.items():
        assert sorted(map(tuple, graph[name].edge_index.T.tolist())) == sorted(expected), name
    nodes = graph["operation"]
    assert (len(nodes.x), len(graph["machine"].x)) == (first, first_machine)
    assert graph["may_run_on"].duration.tolist() == durations
    assert torch.stack([nodes.start, nodes.duration], dim=1).tolist() == times
    assert graph.makespan.tolist() == [each.makespan for each in schedules]
    assert torch.equal(nodes.start[nodes.critical], nodes.latest_start[nodes.critical])
    on_path = torch.zeros(3).index_add(0, nodes.batch, nodes.duration * nodes.critical)
    assert torch.equal(on_path, graph.makespan)


@pytest.mark.parametrize("name", ["default", "graph", "paper"])
def test_both_mhgnns_give_equal_outputs_and_gradients_on_the_shipped_weights(name):
    dense = load_network(name, "policy", torch.device("cpu"))
    encoder = {"class_path": "mistar.models.encoders.PygMhgnn"}
    encoder["init_args"] = {"num_layers": dense.settings.num_layers}
    sparse = Policy(replace(dense.settings, encoder=encoder))
    sparse.load_state_dict(dense.state_dict())
    seen, results = observe_after_moves(SHOPS, sparse), []
    for policy in (dense, sparse):
        log_probabilities, values = policy(seen)
        (log_probabilities[:, 0] + values).sum().backward()
        gradients = {
            key.replace("encoder.", ""): each.grad for key, each in policy.named_parameters()
        }
        results.append([log_probabilities, values, gradients])
    assert any(
        each.abs().max() > 0.01 for key, each in results[0][2].items() if "machine_layers" in key
    )
    torch.testing.assert_close(*results, atol=5e-4, rtol=1e-3)


class Lazy(torch.nn.Module):
    """With widths of its own."""

    def __init__(self, inputs, width):
        super().__init__()
        self.layers = torch.nn.ModuleDict({kind: torch.nn.LazyLinear(len(kind)) for kind in inputs})

    def forward(self, graph):
        return {kind: self.layers[kind](values) for kind, values in graph.x_dict.items()}


class Load(torch.nn.Module):
    def forward(self, graph):
        nodes = graph["machine"]
        return {"machine": (nodes.load / graph.makespan[nodes.batch]).unsqueeze(1)}


@pytest.mark.parametrize(
    "parts",
    [
        {"encoder": "mistar.models.encoders.Sage"},
        {"encoder": Lazy, "features": Load},
        {"features": Load},
    ],
    ids=str,
)
def test_own_parts_give_the_same_alone_and_in_a_padded_batch(parts):
    policy = Policy(PolicySettings(width=8, durations=True, **parts))
    alone, _ = policy(observe_after_moves(SHOPS[-1:], policy))
    padded, _ = policy(observe_after_moves(SHOPS, policy))
    torch.testing.assert_close(padded[-1, : alone.shape[1]], alone[0], atol=1e-4, rtol=0)
    assert alone.std() > 0


class Spare(Lazy):
    def __init__(self, inputs, width):
        super().__init__(inputs, width)
        self.spare = torch.nn.LazyLinear(3)


class Forgetful(Lazy):
    def forward(self, graph):
        return {"operation": super().forward(graph)["operation"]}


@pytest.mark.parametrize(
    ("encoder", "words"),
    [
        ("nowhere.Encoder", "No module named 'nowhere'"),
        ("json.dumps", "not a subclass"),
        (Spare, "lazy weight spare.weight"),
        (Forgetful, "'operation' and 'machine'"),
        ({"class_path": Lazy, "init_args": {"depth": 2}}, "depth"),
        ({"class_path": Lazy, "arguments": {}}, "must be like"),
    ],
)
def test_a_wrong_encoder_gets_one_clear_error(encoder, words):
    with pytest.raises(mistar.InputError, match=words):
        Policy(PolicySettings(encoder=encoder))


@pytest.mark.parametrize("key", ["encoder", "features"])
@pytest.mark.parametrize(
    "plugin",
    [
        "stranger.Net",
        {"class_path": "stranger.Net"},
        {"class_path": "mistar.__main__.main"},
        {"class_path": "mistar.models.encoders.nn.Linear"},
        {
            "class_path": "mistar.models.encoders.Sage",
            "init_args": {"a": {"class_path": "stranger.Net"}},
        },
    ],
    ids=str,
)
def test_a_strangers_weights_import_nothing(tmp_path, monkeypatch, key, plugin):
    from mistar.training.command import main as train

    (tmp_path / "stranger.py").write_text("class Net: ...")
    monkeypatch.syspath_prepend(tmp_path)
    weights = load_weights("graph", "policy")
    weights.settings[key] = plugin
    save_weights(weights, path := tmp_path / "weights.safetensors")
    for trust in ([], ["strange"], ["stranger.Net"]):
        with pytest.raises(mistar.InputError, match="--trust"):
            mistar.solve(SHOPS[0], "mistar", checkpoint=path, trust=trust)
    with pytest.raises(SystemExit):
        train(["validate", f"--ckpt_path={path}"])
    assert "stranger" not in sys.modules


def test_nor_do_the_training_settings_stored_with_them(tmp_path, monkeypatch):
    from mistar.training.command import main as train

    (tmp_path / "stranger.py").write_text("class Net: ...")
    monkeypatch.syspath_prepend(tmp_path)
    for value in ("stranger.Net", {"class_path": "stranger.Net"}):
        weights = load_weights("graph", "policy")
        weights.provenance["settings"]["model"] = {
            "class_path": "stranger.Net",
            "init_args": {"ppo": value},
        }
        save_weights(weights, path := tmp_path / "weights.safetensors")
        with pytest.raises(SystemExit):
            train(["validate", f"--ckpt_path={path}"])
    assert "stranger" not in sys.modules
