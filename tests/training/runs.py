"""Miniature training runs."""

import os
import subprocess
import sys

import torch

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


def only(folder, name):
    [path] = folder.rglob(name)
    return path


def weights(folder):
    return torch.load(only(folder, "last.ckpt"), weights_only=True)["state_dict"]
