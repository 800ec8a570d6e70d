"""Miniature training runs."""

import os
import subprocess
import sys

import pytest
import torch
from lightning import Trainer
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from mistar.training.command import main
from mistar.training.improvement import ImprovementModule
from tests.support import ROOT

SMALL_DATA = [
    "--data.batch_size=3",
    "--data.validation_size=3",
    "--trainer.check_val_every_n_epoch=2",
]
SHORT = [
    "--model.episode_steps=6",
    "--model.update_every=3",
    "--model.validation_steps=4",
    "--model.validation_samples=2",
]
OWN_SETTINGS = {
    "daniel": [],
    "hgnn": [],
    "search": ["--model.walk_iterations=50"],
    "guide": [
        "--model.pairs=2",
        "--model.sweeps=30",
        "--model.validation_sweeps=30",
        "--data.kinds=[sd2_12x5+due,tight_10x8]",
    ],
    "dispatch": ["--model.pairs=2", "--data.kinds=[sd2_6x3,plant_8x6+due+shifts]"],
}


def arguments(folder, *configs, epochs=2, accelerator="cpu"):
    return [
        "fit",
        *(f"--config={ROOT / 'configs' / name}.yaml" for name in configs),
        *SMALL_DATA,
        *OWN_SETTINGS.get(configs[0].split("_")[0], SHORT),
        f"--trainer.accelerator={accelerator}",
        f"--trainer.default_root_dir={folder}",
        f"--trainer.max_epochs={epochs}",
    ]


def in_new_process(line):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    command = [sys.executable, ROOT / "train.py", *line]
    subprocess.run(command, check=True, timeout=300, env=environment)


def refusal(line, capsys):
    """The one line with which `train.py` refuses these arguments."""
    capsys.readouterr()
    with pytest.raises(SystemExit) as stop:
        main(line)
    [message] = capsys.readouterr().err.splitlines()
    assert stop.value.code == 2
    return message


def small_module(**settings):
    usual = {"policy": {"width": 4, "num_layers": 1, "scorer": True}, "init": "greedy"}
    usual |= {"episode_steps": 4, "validation_steps": 3, "validation_samples": 2}
    return ImprovementModule(**usual | settings)


def plain_trainer(folder, **flags):
    usual = {"accelerator": "cpu", "max_epochs": 2, "enable_progress_bar": False}
    return Trainer(default_root_dir=folder, enable_model_summary=False, **usual | flags)


def events(folder):
    return EventAccumulator(str(only(folder, "config.yaml").parent)).Reload()


def scalars(folder, name):
    return [(event.step, event.value) for event in events(folder).Scalars(name)]


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def only(folder, name):
    [path] = folder.rglob(name)
    return path


def weights(folder):
    return torch.load(only(folder, "last.ckpt"), weights_only=True)["state_dict"]
