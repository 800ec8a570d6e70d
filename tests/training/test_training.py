import subprocess
import sys
import time

import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import mistar
from mistar.training.command import main
from mistar.training.data import GeneratedShops
from mistar.training.ppo import PpoSettings, estimate_advantages, ppo_loss
from tests.support import ROOT, contents
from tests.training.runs import arguments, in_new_process, only, weights


def test_a_run_validates_logs_and_saves(tmp_path):
    benchmark = '{"class_path": "mistar.training.reporting.BenchmarkEvaluation", '
    benchmark += '"init_args": {"sets": ["generated:sd2_3x3"], "limit": 2, "iterations": 3}}'
    main([*arguments(tmp_path, "sd2_10x5", epochs=3), f"--trainer.callbacks+={benchmark}"])
    events = EventAccumulator(str(only(tmp_path, "config.yaml").parent)).Reload()
    figures = "loss policy_loss value_loss entropy kl clip_fraction"
    figures += " explained_variance reward_gain reward_penalty steps_per_second"
    expected = {f"train/{name}" for name in figures.split()}
    expected |= {
        "validation/makespan",
        "validation/control_makespan",
        "benchmark/generated:sd2_3x3/uniform",
    }
    assert expected <= set(events.Tags()["scalars"])
    assert [event.step for event in events.Scalars("train/loss")] == [0, 1, 2]
    assert events.Tags()["images"] == ["validation/gantt"]
    assert torch.load(only(tmp_path, "last.ckpt"), weights_only=True)["epoch"] == 2
    shop = mistar.generate("sd2", 5, 3)
    results = [
        mistar.solve(
            shop, "mistar", iterations=5, checkpoint=only(tmp_path, name), device="cpu"
        ).schedule.operations
        for name in ("best.ckpt", "best.safetensors")
    ]
    assert results[0] == results[1]


@pytest.mark.parametrize(
    "configs",
    [
        "sd1_10x5",
        "sd2_10x5 paper",
        "sd2_10x5 scorer",
        "sd2_10x5 from_scorer together",
        "daniel_sd1",
        "hgnn_sd2",
        "search_rule",
        "dispatch",
        "dispatch dispatch_constants",
        "guide",
        "guide guide_constants",
        "sd2_10x5 graph ablations/no_memory",
    ],
)
def test_each_kind_of_config_changes_its_weights(tmp_path, configs):
    main(arguments(tmp_path / "short", *configs.split(), epochs=1))
    main(arguments(tmp_path / "long", *configs.split()))
    short, long = weights(tmp_path / "short"), weights(tmp_path / "long")
    assert all(each.isfinite().all() for each in long.values())
    assert any(not torch.equal(short[name], long[name]) for name in long)
    assert only(tmp_path / "long", "best.safetensors").stat().st_size > 0


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_weights(tmp_path):
    def line(name):
        return [*arguments(tmp_path / name, "sd2_10x5", epochs=12), "--data.redraw_every=5"]

    process = subprocess.Popen([sys.executable, ROOT / "train.py", *line("killed")])
    try:
        while not list((tmp_path / "killed").rglob("best.safetensors")) or not list(
            (tmp_path / "killed").rglob("last.ckpt")
        ):
            assert process.poll() is None
            time.sleep(0.01)
    finally:
        process.kill()
        process.wait()
    last = only(tmp_path / "killed", "last.ckpt")
    assert torch.load(last, weights_only=True)["epoch"] < 11
    main([*line("killed"), f"--ckpt_path={last}"])
    main(line("whole"))
    torch.testing.assert_close(
        weights(tmp_path / "killed"), weights(tmp_path / "whole"), rtol=0, atol=0
    )


@pytest.mark.slow
def test_ddp_ranks_see_different_instances_and_end_with_equal_weights(tmp_path):
    spy = f'{{"class_path": "tests.training.spy.Spy", "init_args": {{"folder": "{tmp_path}"}}}}'
    line = [
        *arguments(tmp_path, "sd1_10x5"),
        "--trainer.devices=2",
        f"--trainer.callbacks+={spy}",
    ]
    in_new_process(line)
    first, second = (torch.load(tmp_path / f"rank{rank}.pt") for rank in (0, 1))
    assert len(first["seen"]) == len(second["seen"]) == 6
    assert not set(first["seen"]) & set(second["seen"])
    torch.testing.assert_close(first["weights"], second["weights"], rtol=0, atol=0)
    # Three validation instances split unevenly, and each must count once.
    controls = first["controls"] + second["controls"]
    assert len(controls) == 3
    assert first["logged"] == second["logged"] == pytest.approx(sum(controls) / 3)
    # One that outlives Python's last exit handler can abort a run that had succeeded.
    assert "gloo" not in (tmp_path / "threads0").read_text()


def test_instances_are_redrawn_every_d_epochs():
    data = GeneratedShops(["sd2_3x2"], batch_size=2, redraw_every=3)
    batches = [list(map(contents, data.training_batch(0, epoch, 0))) for epoch in (0, 2, 3)]
    assert batches[0] == batches[1] != batches[2]


def test_a_bad_setting_gets_one_message(tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        main([*arguments(tmp_path, "sd2_10x5"), "--data.kinds=[sd3_1x1]"])
    assert stop.value.code == 2
    assert "sd3" in capsys.readouterr().err


def test_hand_worked_advantages_and_clipping():
    settings = PpoSettings(discount=0.5, gae_lambda=0.5, value_weight=0, entropy_weight=0)
    rewards, values = torch.tensor([[1.0], [2.0]]), torch.tensor([[1.0], [2.0]])
    assert estimate_advantages(rewards, values, torch.tensor([4.0]), settings).tolist() == [
        [1.5],
        [2.0],
    ]
    ratios, zeros = torch.tensor([2.0, 2.0, 9.0]), torch.zeros(3)
    advantages, mask = torch.tensor([1.0, -1.0, 5.0]), torch.tensor([True, True, False])
    loss, figures = ppo_loss(
        ratios.log(), torch.zeros(3, 1), zeros, advantages, zeros, mask, settings
    )
    assert loss.item() == pytest.approx(-(1.2 - 2) / 2)
    assert figures["clip_fraction"] == 1
