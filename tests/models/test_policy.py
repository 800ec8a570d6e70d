import pytest
import torch

import mistar
from mistar.env.improvement import ImprovementEnv
from mistar.io.versions import FORMAT_VERSIONS
from mistar.models.best_of import best_drawn, draw, executed_log_likelihood, ranked_worse
from mistar.models.loading import load_network
from mistar.models.policy import Policy
from mistar.models.settings import PolicySettings
from mistar.models.weight_files import Weights, load_weights, save_weights, shipped_folder
from tests.support import random_start, tiny_shop

VARIANTS = [
    {},
    {"scorer": True, "num_heads": 2},
    {"scorer": True, "graph": False},
    {"gin": False},
    {"gat": False},
    {"hgat": False},
    {"memory": False, "gin": False, "gat": False},
    {"similarity": "arcs"},
    {"node_votes": True},
    {"node_votes": True, "vote_age": 6, "durations": True, "slacks": True},
    {"durations": True, "memory": False, "hgat": False},
]


def observe_after_moves(shops, policy):
    env = ImprovementEnv(
        list(map(random_start, shops)), None, memory=policy.memory, inputs=policy.inputs
    )
    env.random = lambda *shape: torch.full(shape, 0.25, dtype=torch.float64)
    for _ in range(4):
        env.step(env.analysis.num_moves // 2)
    return env.observe()


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_the_output_is_the_same_alone_and_in_a_padded_batch(variant):
    torch.manual_seed(0)
    policy, shop = Policy(PolicySettings(**variant)), mistar.generate("sd2", 4, 3, seed=3)
    alone, value = policy(observe_after_moves([shop], policy))
    others = [mistar.generate("sd1", 7, 6), shop, tiny_shop(1)]
    padded, values = policy(observe_after_moves(others, policy))
    torch.testing.assert_close(padded[1, : alone.shape[1]], alone[0], atol=1e-4, rtol=0)
    torch.testing.assert_close(values[1], value[0], atol=1e-5, rtol=0)
    assert alone.std() > 0
    (padded[:, 0].sum() + values.sum()).backward()
    assert all(each.grad is not None for each in policy.parameters()), "DDP needs them all reached"


@pytest.mark.parametrize("parallel", [1, 3, 50])
def test_the_likelihood_of_the_executed_move_matches_its_frequency(parallel):
    torch.manual_seed(parallel)
    makespans, keys = torch.tensor([[5, 7, 5, 9, 7, 6]]), torch.rand(1, 6).double()
    log_probabilities = torch.tensor([[-3.0, 1, -2, 2, 0, -1]]).log_softmax(dim=1)
    moves = torch.arange(6)
    worse = ranked_worse(moves, makespans.expand(6, -1), keys.expand(6, -1))
    likelihood = executed_log_likelihood(
        log_probabilities.expand(6, -1), moves, worse, parallel
    ).exp()
    assert likelihood.sum().item() == pytest.approx(1, abs=1e-5)
    count = 100_000
    drawn = draw(log_probabilities.expand(count, -1), torch.rand(count, parallel).double())
    executed = best_drawn(drawn, makespans.expand(count, -1), keys.expand(count, -1))
    torch.testing.assert_close(
        executed.bincount(minlength=6) / count, likelihood, atol=0.006, rtol=0
    )


def test_the_likelihood_of_a_very_rare_move_stays_exact_and_differentiable():
    logits = torch.tensor([[-200.0, 0.0], [0.0, -200.0]], requires_grad=True)
    worse = torch.tensor([[False, True], [False, False]])
    result = executed_log_likelihood(logits.log_softmax(1), torch.tensor([0, 0]), worse, 50)
    assert result.tolist() == pytest.approx([-200 + torch.tensor(50.0).log().item(), 0], abs=1e-4)
    result.sum().backward()
    assert logits.grad[0].tolist() == pytest.approx([1, -1])
    assert logits.grad.isfinite().all()


def test_shipped_weights_load_and_say_where_they_came_from():
    from safetensors import safe_open

    paths = list(shipped_folder().glob("*.safetensors"))
    assert 0 < sum(path.stat().st_size for path in paths) < 25e6
    for path in paths:
        with safe_open(path, "numpy") as file:
            network = file.metadata()["network"]
        assert {"config", "seed", "epochs", "commit"} <= set(load_weights(path, network).provenance)
        if network not in ("search_rule", "dispatch", "guide"):
            load_network(path, network, torch.device("cpu"))


def test_unusable_weight_files_are_refused(tmp_path, monkeypatch):
    (tmp_path / "junk.safetensors").write_text("junk")
    (tmp_path / "junk.ckpt").write_text("junk")
    save_weights(Weights("policy", {}, {}), tmp_path / "empty.safetensors")
    with monkeypatch.context() as patch:
        patch.setitem(FORMAT_VERSIONS, "weights", 2)
        save_weights(Weights("policy", {}, {}), tmp_path / "newer.safetensors")
    causes = {
        tmp_path / "junk.safetensors": "not a readable",
        tmp_path / "junk.ckpt": "not a readable",
        tmp_path / "empty.safetensors": "do not fit",
        tmp_path / "newer.safetensors": "newer",
        "daniel_sd2": "holds a daniel",
        "nowhere": "shipped ones are",
    }
    for source, cause in causes.items():
        with pytest.raises(mistar.InputError, match=cause):
            load_network(source, "policy", torch.device("cpu"))


def test_sharpening_acts_only_on_several_draws():
    policy = Policy(PolicySettings(graph=False, scorer=True, sharpening=2))
    seen = observe_after_moves([mistar.generate("sd2", 4, 3)], policy)
    single, several = policy(seen, 1)[0], policy(seen, 50)[0]
    factor = 1 + 2 * torch.tensor(50.0).log()
    torch.testing.assert_close(several, (factor * single).log_softmax(dim=1), atol=1e-4, rtol=0)
