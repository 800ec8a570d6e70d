"""Signals, file systems, several ranks and other devices."""

import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import torch

from mistar.training.command import main
from tests.support import ROOT
from tests.training.runs import arguments, in_new_process, only, weights

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
# MISTAR_SIGNALS=20 makes the long trial.
TRIALS = int(os.environ.get("MISTAR_SIGNALS", 0))


def epochs_saved(folder):
    found = list(folder.rglob("last.ckpt"))
    return torch.load(found[0], weights_only=True)["epoch"] + 1 if found else 0


def interrupted(line, folder, number, targets, delay=0.0, environment=None):
    """Signal some processes once the run has saved an epoch. Returns its status and words."""
    before = epochs_saved(folder)
    process = subprocess.Popen(
        [sys.executable, ROOT / "train.py", *line],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env={**os.environ, "PYTHONPATH": str(ROOT), **(environment or {})},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while epochs_saved(folder) == before:
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.1)
        ranks = [first := psutil.Process(process.pid), *first.children()]
        time.sleep(delay)
        for index in targets:
            ranks[index].send_signal(number)
        said, _ = process.communicate(timeout=120)  # the pipe closes only when all ranks have left
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
    assert "Traceback" not in said, said
    return process.returncode, said


@pytest.mark.slow
def test_two_ranks_stop_together_and_resume_to_the_same_weights(tmp_path):
    def line(name, epochs):
        more = ["--trainer.devices=2", "--model.final_learning_rate=null"]
        return [*arguments(tmp_path / name, "sd2_10x5", epochs=epochs), *more]

    draw, targets = random.Random(0), [(1,), (0,), (0, 1)]
    numbers = [signal.SIGTERM, signal.SIGUSR1] * TRIALS or [
        signal.SIGTERM,
        signal.SIGUSR1,
        signal.SIGINT,
    ]
    resuming = [*line("broken", 10_000), "--ckpt_path=last"]
    for index, number in enumerate(numbers):
        delay = draw.uniform(0, 0.4)
        status, said = interrupted(resuming, tmp_path / "broken", number, targets[index % 3], delay)
        assert status == 128 + number, said
        assert f"after epoch {epochs_saved(tmp_path / 'broken')}\n" in said
        assert said.count("resume with:") == 1
    in_new_process(line("whole", epochs_saved(tmp_path / "broken")))
    torch.testing.assert_close(
        weights(tmp_path / "broken"), weights(tmp_path / "whole"), rtol=0, atol=0
    )


@pytest.mark.slow
def test_slurm_requeues_once_the_epoch_is_saved(tmp_path):
    (stub := tmp_path / "scontrol").write_text(f'#!/bin/sh\necho "$@" >> {tmp_path}/calls\n')
    stub.chmod(0o755)
    slurm = {
        "JOB_ID": "71",
        "NTASKS": "1",
        "JOB_NAME": "fit",
        "ARRAY_JOB_ID": "70",
        "ARRAY_TASK_ID": "1",
    }
    environment = {f"SLURM_{name}": value for name, value in slurm.items()}
    environment["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    line = arguments(tmp_path, "sd2_10x5", epochs=10_000)
    assert interrupted(line, tmp_path, signal.SIGUSR1, [0], environment=environment)[0] == 138
    environment["SLURM_RESTART_COUNT"] = "1"
    assert interrupted(line, tmp_path, signal.SIGTERM, [0], environment=environment)[0] == 143
    assert (tmp_path / "calls").read_text() == "requeue 70_1\n"
    assert len(list((tmp_path / "sd2_10x5").iterdir())) == 1


@pytest.mark.slow
def test_an_epoch_that_outlasts_the_patience_is_given_up(tmp_path):
    more = ["--trainer.callbacks+=tests.training.spy.Stall", "--trainer.devices=2"]
    more += ["--trainer.callbacks+=StopOnSignal", "--trainer.callbacks.patience=1"]
    line = [*arguments(tmp_path, "sd2_10x5", epochs=9), *more]
    status, said = interrupted(line, tmp_path, signal.SIGTERM, [0], delay=1)
    assert (status, epochs_saved(tmp_path)) == (143, 1) and "given up" in said


@pytest.mark.slow
def test_spawned_ranks_get_the_signal_from_their_launcher(tmp_path):
    more = ["--trainer.devices=2", "--trainer.strategy=ddp_spawn"]
    line = [*arguments(tmp_path, "sd2_10x5", epochs=10_000), *more]
    status, said = interrupted(line, tmp_path, signal.SIGTERM, [0])
    assert status == 143 and f"after epoch {epochs_saved(tmp_path)}\n" in said


def test_a_checkpoint_is_replaced_from_within_its_own_folder(tmp_path, monkeypatch):
    """A move from another file system is a copy, which a kill can cut short."""
    moves, replace = [], os.replace

    def noting(source, target):
        moves.append((Path(source), Path(target)))
        replace(source, target)

    monkeypatch.setattr(os, "replace", noting)
    monkeypatch.setattr(os, "rename", noting)
    main(arguments(tmp_path, "sd2_10x5"))
    moves = [(source, target) for source, target in moves if target.suffix == ".ckpt"]
    assert [target.stem for _, target in moves] == ["last", "best", "last"]
    assert all(source.parent == target.parent for source, target in moves)


@pytest.mark.slow
def test_ranks_share_an_own_loader_and_the_benchmark_without_repeats(tmp_path):
    command = [sys.executable, "-m", "tests.training.on_two_ranks", tmp_path]
    subprocess.run(
        command, cwd=ROOT, check=True, timeout=300, env={**os.environ, "PYTHONPATH": str(ROOT)}
    )
    first, second = (torch.load(tmp_path / f"rank{rank}.pt") for rank in (0, 1))
    assert first["makespan"] == second["makespan"] == (1 + 2 + 30) / 3
    assert (first["benchmarked"], second["benchmarked"]) == ({"001", "003"}, {"002"})


@pytest.mark.slow
def test_training_resuming_and_every_learned_method_run_on_another_device(tmp_path):
    command = [sys.executable, "-m", "tests.training.on_stand_in", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, timeout=900)
    assert only(tmp_path / "beside", "best.safetensors").is_file()
