"""Bad input gets one line and exit status 2, before anything is written."""

import inspect
import shutil
import subprocess
import sys
from dataclasses import fields, is_dataclass
from typing import get_args, get_type_hints

import pytest
import torch

import mistar
from mistar.training.construction import ConstructionModule
from mistar.training.data import GeneratedShops
from mistar.training.dispatch import DispatchModule
from mistar.training.guide import GuideModule
from mistar.training.improvement import ImprovementModule
from mistar.training.search_rule import SearchRuleModule
from tests.support import ROOT
from tests.training.runs import arguments, files_in, only, refusal, small_module

MODULES = {
    "sd2_10x5": ImprovementModule,
    "daniel_sd1": ConstructionModule,
    "search_rule": SearchRuleModule,
    "dispatch": DispatchModule,
    "guide": GuideModule,
}


def numeric_settings(kind, prefix):
    """Found by their types, so that a new one without a range fails the test."""
    names = (
        [each.name for each in fields(kind)]
        if is_dataclass(kind)
        else inspect.signature(kind).parameters
    )
    hints = get_type_hints(kind if is_dataclass(kind) else kind.__init__)
    for name in names:
        if is_dataclass(hints[name]):
            yield from numeric_settings(hints[name], f"{prefix}{name}.")
        for number in {int, float} & {hints[name], *get_args(hints[name])}:
            yield f"{prefix}{name}", number


@pytest.mark.parametrize("config", MODULES)
def test_every_numeric_setting_has_a_range(tmp_path, capsys, config):
    settings = list(numeric_settings(MODULES[config], "model."))
    settings += numeric_settings(GeneratedShops, "data.") if config == "guide" else []
    assert len(settings) >= 7
    for index, (name, number) in enumerate(settings):
        too_large = (10**19, [".nan", ".inf", 1e30][index % 3])[number is float]
        for value in (-3, too_large):
            message = refusal([*arguments(tmp_path, config), f"--{name}={value}"], capsys)
            assert name.removeprefix("model.") in message and " from " in message
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("model.learning_rate=1e6", "from 0 to 10"),
        ("model.policy.memory_nearest=0", "policy.memory_nearest"),
        ("model.ppo.rounds=0", "ppo.rounds"),
        ("model.ppo.discount=97", "from 0 to 1"),
        ("model.average_decay=1", "other than 1"),
        ("model.parallel=many", "parallel"),
        ("model.no_such_key=1", "no_such_key"),
        ("model.init=nothing", "greedy"),
        ("model.init_checkpoint=default", "model.init"),
        ("model.warm_start=paper", "width 64, not 32"),
        ("model.environment_device=nowhere", "nowhere"),
        ("model.compile=quickly", "inductor"),
        ("seed_everything=-1", "seed_everything"),
        ("config=sd2_10x6", "sd2_10x5"),
        ("data.kinds=[]", "data.kinds"),
        ("data.kinds=[sd2_500x100]", "GB"),
        ("data.kinds=[sd2_10x9000]", "sd2_10x9000"),
        ("data.validation_kinds=[sd2_900x100]", "GB"),
        ("data.batch_size=100000000", "GB"),
        ("data.validation_size=100000000", "GB"),
        ('model.policy={"width": 4096, "num_layers": 64, "num_heads": 64}', "GB"),
        ("trainer.gradient_clip_val=1", "model.ppo.max_gradient_norm"),
        ("trainer.accumulate_grad_batches=2", "data.batch_size"),
        ("trainer.limit_val_batches=0.5", "data.validation_size"),
        ("trainer.limit_train_batches=0.5", "data.batch_size"),
        ("trainer.overfit_batches=1", "data.redraw_every"),
        ("trainer.val_check_interval=3", "check_val_every_n_epoch"),
        ("trainer.check_val_every_n_epoch=0", "check_val_every_n_epoch"),
        ("trainer.accelerator=tpu", "xla"),
        ("trainer.strategy=nothing", "strategy"),
        ("trainer.devices=0", "devices"),
        ("trainer.max_epochs=-7", "max_epochs"),
        *[("trainer.accelerator=cuda", "cuda")] * (not torch.cuda.is_available()),
    ],
)
def test_a_bad_flag_is_named(tmp_path, capsys, flag, words):
    line = [
        *arguments(tmp_path, "sd2_10x5"),
        "--model.episode_steps=100",
        "--model.update_every=50",
    ]
    line += ["--data.batch_size=20", "--data.validation_size=100"]
    assert words in refusal([*line, f"--{flag}"], capsys)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "flags",
    [
        "--trainer.callbacks+=EarlyStopping --trainer.callbacks.monitor=val_loss",
        "--trainer.callbacks+=ModelCheckpoint --trainer.callbacks.monitor=val_loss",
        "--lr_scheduler=OneCycleLR --lr_scheduler.max_lr=0.01 --lr_scheduler.total_steps=1",
    ],
)
def test_what_shows_only_in_training_gets_one_line_too(tmp_path, capsys, flags):
    message = refusal([*arguments(tmp_path, "sd2_10x5", epochs=4), *flags.split()], capsys)
    assert "val_loss" in message or "OneCycleLR" in message


def test_python_gets_the_same_checks():
    with pytest.raises(mistar.InputError, match=r"ppo\.rounds"):
        small_module(ppo={"rounds": 0})
    with pytest.raises(mistar.InputError, match="no key 'round'"):
        small_module(ppo={"round": 1})


def damage(path, kind):
    checkpoint = torch.load(path, weights_only=True)
    if kind == "cut short":
        path.write_bytes(path.read_bytes()[:1000])
    elif kind == "empty":
        path.write_bytes(b"")
    elif kind == "foreign":
        torch.save({"state_dict": {}, "epoch": 3}, path)
    elif kind == "a tensor":
        torch.save(torch.ones(3), path)
    elif kind == "not finite":
        checkpoint["state_dict"]["network.pair_gain"].fill_(torch.nan)
        torch.save(checkpoint, path)


@pytest.mark.parametrize(
    ("kind", "config", "flag", "words"),
    [
        ("cut short", "sd2_10x5", "", "damaged"),
        ("empty", "sd2_10x5", "", "damaged"),
        ("foreign", "sd2_10x5", "", "not a mistar"),
        ("a tensor", "sd2_10x5", "", "not a mistar"),
        ("not finite", "sd2_10x5", "", "not finite"),
        ("whole", "sd2_10x5", "--model.policy.width=8", "width 32, not 8"),
        ("whole", "sd2_10x5", "--model.policy.gat=false", "gat True, not False"),
        ("whole", "dispatch", "", "policy network"),
    ],
)
def test_a_resume_that_fails_changes_nothing(finished, tmp_path, capsys, kind, config, flag, words):
    shutil.copytree(finished, folder := tmp_path / "runs")
    damage(last := only(folder, "last.ckpt"), kind)
    before = files_in(folder)
    line = [*arguments(folder, config, epochs=4), f"--ckpt_path={last}", *flag.split()]
    message = refusal(line, capsys)
    assert words in message and "last.ckpt" in message
    assert files_in(folder) == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
@pytest.mark.parametrize("room", [2_000, 200_000])
@pytest.mark.slow
def test_a_full_disk_gets_one_line_and_keeps_the_last_checkpoint(finished, tmp_path, room):
    """A limit on files' sizes fails the log's write, or a checkpoint's, as a full disk does."""
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    before = (last := only(tmp_path, "last.ckpt")).read_bytes()
    line = [*arguments(tmp_path, "sd2_10x5", epochs=4), f"--ckpt_path={last}"]
    program = "import resource, sys; from mistar.training.command import main; "
    program += f"resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room})); main()"
    run = subprocess.run(
        [sys.executable, "-B", "-c", program, *line],
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 2 and "Traceback" not in run.stderr
    assert "File too large" in run.stderr.splitlines()[-1]
    assert last.read_bytes() == before


def test_a_policy_keeps_the_start_when_one_step_would_outlast_its_time(monkeypatch):
    shop = mistar.generate("tight", 4000, 10)
    monkeypatch.delattr("mistar.env.improvement.ImprovementEnv.__init__")
    with pytest.warns(mistar.InputNotice, match="auto"):
        result = mistar.solve(shop, "mistar", time_limit=1, samples=1)
    assert result.iterations == 0
    monkeypatch.setattr("mistar.solvers.room.available_bytes", lambda: 1e8)
    with pytest.raises(mistar.InputError, match="GB"):
        mistar.solve(shop, "mistar", iterations=1, samples=1)
