"""Runs beside other runs, on clusters, and on other machines."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

from mistar.models.weight_files import load_weights, save_weights
from mistar.training import command
from mistar.training.command import main
from mistar.training.runs import find_run
from tests.support import needs_gpu
from tests.training.runs import arguments, files_in, in_new_process, only, scalars, weights


def test_runs_that_start_together_get_folders_of_their_own(tmp_path):
    with ThreadPoolExecutor(16) as pool:
        claims = list(pool.map(lambda _: find_run(tmp_path, None, {}, claim=True), range(64)))
    assert {folder.name for folder, _ in claims} == {f"version_{each}" for each in range(64)}
    find_run(tmp_path, None, {}, claim=False)
    assert len(list(tmp_path.iterdir())) == 64, "only the first rank claims"


def test_a_requeued_job_continues_its_own_run_and_no_other(tmp_path, monkeypatch):
    def submit(job, restarts, epochs):
        slurm = {"JOB_ID": job, "RESTART_COUNT": restarts, "NTASKS": "1", "JOB_NAME": "fit"}
        for name, value in slurm.items():
            monkeypatch.setenv(f"SLURM_{name}", value)
        main(arguments(tmp_path, "sd2_10x5", epochs=epochs))

    submit("71", "0", 2)
    first, second = (tmp_path / "sd2_10x5" / f"version_{each}" for each in (0, 1))
    for place in (first, tmp_path):  # where Lightning would leave it now, and did before
        shutil.copy(only(first, "last.ckpt"), place / "hpc_ckpt_1.ckpt")
    submit("72", "0", 1)
    submit("71", "1", 3)
    assert [step for step, _ in scalars(second, "train/loss")] == [0]
    assert [step for step, _ in scalars(first, "train/loss")] == [0, 1, 2]
    assert len(list(first.parent.iterdir())) == 2


@pytest.mark.parametrize("place", ["a new folder", "other starts"])
def test_an_old_best_score_does_not_outlive_its_file_or_its_starts(finished, tmp_path, place):
    shutil.copytree(finished, tmp_path / "old")
    best, last = (only(tmp_path / "old", name) for name in ("best.safetensors", "last.ckpt"))
    unbeatable = load_weights(best, "policy")
    unbeatable.provenance["validation"] |= {"makespan": 1.0, "control_makespan": 2.0}
    save_weights(unbeatable, best)
    if place == "a new folder":
        last = shutil.copy(last, tmp_path / "moved.ckpt")
    main([*arguments(tmp_path / "new", "sd2_10x5", epochs=4), f"--ckpt_path={last}"])
    best = only(tmp_path / "new", "best.safetensors") if place == "a new folder" else best
    assert load_weights(best, "policy").provenance["epochs"] == 4


def test_validate_and_test_report_and_write_nothing(finished, capsys):
    before = files_in(finished)
    common = [*arguments(finished, "sd2_10x5")[1:], f"--ckpt_path={only(finished, 'last.ckpt')}"]
    main(["validate", *common, "--model.seed=9"])
    assert "validation/makespan" in capsys.readouterr().out
    main(
        [
            "test",
            *common,
            "--iterations=3",
            "--limit=2",
            "--data",
            str(finished),
            "--sets",
            "generated:sd2_3x3",
        ]
    )
    table, notes = capsys.readouterr()
    assert "not '--model.episode_steps'" in notes
    assert all(word in table for word in ("generated:sd2_3x3", "mistar", "uniform"))
    assert files_in(finished) == before


@pytest.mark.parametrize("limit", ["max_steps=8", "max_time=00:00:00:01"])
def test_the_learning_rate_falls_within_its_range_without_a_last_epoch(tmp_path, limit):
    main([*arguments(tmp_path, "sd2_10x5", epochs=-1), f"--trainer.{limit}"])
    rates = [rate for _, rate in scalars(tmp_path, "train/learning_rate")]
    assert rates == sorted(rates, reverse=True)
    assert 1.99e-4 <= rates[-1] <= rates[0] <= 5.01e-3


@pytest.mark.parametrize("precision", ["16-mixed", "16-true", "64-true"])
def test_precisions_that_would_go_wrong_are_refused(tmp_path, capsys, precision):
    with pytest.raises(SystemExit) as stop:
        main([*arguments(tmp_path, "sd2_10x5"), f"--trainer.precision={precision}"])
    assert stop.value.code == 2
    assert "bf16-mixed" in capsys.readouterr().err


@pytest.mark.parametrize("config", ["sd2_10x5", "daniel_sd1"])
def test_bfloat16_trains(tmp_path, config):
    main([*arguments(tmp_path, config), "--trainer.precision=bf16-mixed"])
    assert all(each.isfinite().all() for each in weights(tmp_path).values())


@pytest.mark.slow
def test_spawned_ranks_and_another_logger_keep_to_one_folder(tmp_path):
    logger = f'{{"class_path": "CSVLogger", "init_args": {{"save_dir": "{tmp_path / "logs"}"}}}}'
    more = ["--trainer.devices=2", "--trainer.strategy=ddp_spawn", f"--trainer.logger={logger}"]
    in_new_process([*arguments(tmp_path, "sd2_10x5"), *more])
    run = only(tmp_path, "config.yaml").parent
    for name in ("best.safetensors", "last.ckpt"):
        assert only(tmp_path, name).parent == run / "checkpoints"
    assert "validation/makespan" in only(tmp_path, "metrics.csv").read_text()


def test_apple_silicon_trains_on_the_processor(tmp_path, monkeypatch):
    available = staticmethod(lambda: True)
    monkeypatch.setattr("lightning.pytorch.accelerators.MPSAccelerator.is_available", available)
    monkeypatch.setattr("lightning.fabric.accelerators.MPSAccelerator.is_available", available)
    monkeypatch.setattr(command.torch.cuda, "is_available", lambda: False)
    main(arguments(tmp_path, "sd2_10x5", epochs=1, accelerator="auto"))
    assert {each.device.type for each in weights(tmp_path).values()} == {"cpu"}


@needs_gpu
@pytest.mark.parametrize("environment", ["cuda", "cpu"])
def test_training_on_a_gpu(tmp_path, environment):
    line = arguments(tmp_path, "sd2_10x5", accelerator="cuda")
    main([*line, f"--model.environment_device={environment}"])
    assert all(each.isfinite().all() for each in weights(tmp_path).values())


@needs_gpu
def test_deterministic_training_on_a_gpu_repeats(tmp_path):
    for name in "ab":
        line = arguments(tmp_path / name, "sd2_10x5", accelerator="cuda")
        in_new_process([*line, "--trainer.deterministic=true", "--model.environment_device=cpu"])
    torch.testing.assert_close(weights(tmp_path / "a"), weights(tmp_path / "b"), rtol=0, atol=0)
