import numpy as np
import pytest
import torch
from torch._subclasses.fake_tensor import FakeTensorMode

import mistar
from benchmarks.counting import count_step
from mistar.env import improvement, torch_timing
from mistar.env.graph_inputs import Inputs
from mistar.env.improvement import ImprovementEnv
from mistar.env.memory import MemorySettings
from mistar.kernels.batch.nopt2 import AFTER, MACHINE, MAKESPAN, OPERATION
from mistar.kernels.batch.recall import SIMILARITIES
from mistar.models.loading import load_network
from tests.support import needs_gpu, random_start, tiny_shop

EVERYTHING = Inputs(moves=True, num_votes=2, durations=True, slacks=True)


def mixed_starts():
    shops = [
        *map(tiny_shop, range(12)),
        mistar.generate("sd1", 8, 5),
        mistar.Instance([[{"a": 0}]]),
    ]
    return list(map(random_start, shops))


@pytest.mark.parametrize("similarity", SIMILARITIES)
def test_the_back_ends_agree_exactly(similarity):
    """On a padded batch, for longer than the memory's ring."""
    starts, memory = (
        mixed_starts(),
        MemorySettings(size=9, nearest=4, similarity=similarity, vote_age=3),
    )
    compiled, tensors = (
        ImprovementEnv(
            starts,
            torch.Generator().manual_seed(0),
            memory=memory,
            backend=backend,
            inputs=EVERYTHING,
        )
        for backend in ("numba", "torch")
    )
    draws = torch.Generator().manual_seed(1)
    for _ in range(25):
        choice = (torch.rand(len(starts), generator=draws) * compiled.analysis.num_moves).long()
        first, second = (
            (env.observe(), env.analysis, env.step(choice), env.state)
            for env in (compiled, tensors)
        )
        torch.testing.assert_close(first, second, rtol=0, atol=0)


@needs_gpu
def test_a_gpu_agrees_with_the_compiled_back_end():
    starts, memory = mixed_starts(), MemorySettings(9, 4, "cosine", 3)
    envs = [ImprovementEnv(starts, None, on, memory, inputs=EVERYTHING) for on in ("cpu", "cuda")]
    for env in envs:
        env.random = lambda *shape, on=env.device: torch.full(shape, 0.25, device=on).double()
    for _ in range(25):
        for env in envs:
            env.step(env.analysis.num_moves // 2)
        first, second = ((env.observe(), env.analysis, env.state) for env in envs)
        torch.testing.assert_close(first, second, check_device=False)


@pytest.mark.parametrize("name", ["default", "graph", "paper"])
def test_a_policy_step_asks_little_of_a_gpu(name):
    starts = [
        mistar.solve(mistar.generate("sd2", 10, 5, seed), "greedy").schedule for seed in range(20)
    ]
    operations, reads = count_step(starts, load_network(name, "policy", torch.device("cpu")))
    assert 100 < operations <= 800
    assert 2 <= reads < 3


def test_the_torch_back_end_stays_on_its_device(monkeypatch):
    """Fake CUDA tensors hold no data, and raise on any read of it or any mix with a CPU tensor.

    The few sizes that the back end does read are replayed from a real run.
    """
    starts, memory, sizes = mixed_starts(), MemorySettings(5, 2, "cosine", 3), []

    def play(device):
        env = ImprovementEnv(
            starts,
            None,
            device,
            memory,
            backend="torch" if device == "cpu" else None,
            inputs=EVERYTHING,
        )
        results = [
            env.step(torch.zeros(len(starts), dtype=torch.long, device=device)) for _ in range(2)
        ]
        return [*env.observe(), *env.state, *env.analysis, *results[-1]]

    monkeypatch.setattr(
        torch_timing, "read_size", lambda size: sizes.append(int(size)) or sizes[-1]
    )
    real = play("cpu")
    monkeypatch.setattr(torch_timing, "read_size", lambda size: sizes.pop(0))
    # These two wrappers ask the missing CUDA driver for a guard. The operators under them do not.
    monkeypatch.setattr(torch.Tensor, "__invert__", lambda mask: torch.ops.aten.bitwise_not(mask))
    monkeypatch.setattr(torch.Tensor, "copy_", lambda *pair: torch.ops.aten.copy_(*pair))
    with FakeTensorMode():
        monkeypatch.setattr(
            torch,
            "tensor",
            lambda data, dtype=None, device=None: torch.empty(
                np.shape(data),
                dtype=dtype or getattr(torch, np.asarray(data).dtype.name),
                device=device,
            ),
        )
        fake = play("cuda:0")
    assert not sizes
    assert {each.device.type for each in fake} == {"cuda"}
    assert [each.shape for each in fake] == [each.shape for each in real]


def test_the_memory_matches_the_papers_matrices():
    """Similarity is the normalised Frobenius product, and the vote is weighted by it."""
    shop = mistar.generate("sd2", 4, 3)
    env = ImprovementEnv(
        [random_start(shop)],
        torch.Generator().manual_seed(0),
        memory=MemorySettings(6, 3, "cosine"),
    )

    def incidence():
        matrix = np.zeros((12, 3))
        matrix[np.arange(12), env.state.machine[0].numpy()] = env.state.position[0].numpy() + 1
        return matrix / np.linalg.norm(matrix)

    history = []
    for _ in range(15):
        choice = (env.random(1) * env.analysis.num_moves).long()
        move = env.analysis.moves[0, choice[0]].tolist()
        history.append((incidence(), [move[OPERATION], min(move[AFTER], 12), move[MACHINE]]))
        _, similarity = env.step(choice)
        top = sorted(
            (((matrix * incidence()).sum(), action) for matrix, action in history[-6:]),
            reverse=True,
        )[:3]
        assert similarity.item() == pytest.approx(sum(weight for weight, _ in top) / 3, abs=1e-6)
        voted = (env.observe().voted_move[0] * torch.tensor([12, 12, 3]) - 1).round().tolist()
        for part, value in enumerate(voted):
            support = {
                each[part]: sum(w for w, other in top if other[part] == each[part])
                for _, each in top
            }
            assert support[value] == pytest.approx(max(support.values()))


def test_features_of_a_hand_worked_schedule():
    shop = mistar.Instance([[{"a": 2, "b": 6}, {"b": 3}], [{"a": 1}]])
    rows = [
        mistar.ScheduledOperation(*row)
        for row in [("1", "1", "a", 0, 2), ("1", "2", "b", 2, 5), ("2", "1", "a", 2, 3)]
    ]
    env = ImprovementEnv([mistar.Schedule.from_rows(shop, rows)], None)
    seen = env.observe()  # the scale is 2, and the makespan 5
    assert seen.operation_features[0, 0].tolist() == pytest.approx([1, 2, 2, 1, 1, 0, 0, 2 / 3, 1])
    assert seen.operation_features[0, 2].tolist() == pytest.approx(
        [0.5, 0.5, 0, 0.5, 0.5, 0.4, 0.8, 4 / 3, 0.2]
    )
    assert seen.machine_features[0].flatten().tolist() == pytest.approx(
        [0.6, 0.5, 1, 0.75, 0.6, 0.5, 0.5, 1.5]
    )
    assert env.analysis.moves[0, :, MAKESPAN].tolist() == [9]
    assert seen.move_features[0, 0, 25] == 0
    env.step(torch.tensor([0]))
    back = env.analysis.moves[0, :, MAKESPAN].tolist().index(5)
    assert env.observe().move_features[0, back, 25] > 0.9  # it leads to a visited schedule


def test_batches_of_unequal_width_are_padded_with_zeros():
    joined = improvement.concatenate([torch.ones(1, 1), torch.ones(2, 2)])
    assert joined.tolist() == [[1, 0], [1, 1], [1, 1]]
