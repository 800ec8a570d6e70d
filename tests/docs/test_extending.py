"""The worked examples of docs/development.md, run as they stand."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from types import ModuleType

import pytest

import mistar
from mistar.models.loading import NETWORKS
from mistar.solvers.methods import METHODS, Method
from mistar.training.command import main as train
from tests.support import ROOT, python_examples


def example(index, name):
    module = ModuleType(name)
    exec(python_examples("development.md")[index], vars(module))
    return module


def test_the_example_method_solves(monkeypatch):
    name = "mistar.solvers.restarts"
    monkeypatch.setitem(sys.modules, name, example(0, name))
    monkeypatch.setitem(METHODS, "restarts", Method("restarts", takes_init=False))
    shop = mistar.generate("sd2", 8, 4)
    result = mistar.solve(shop, "restarts", iterations=30)
    assert result.makespan == mistar.solve(shop, "greedy", samples=30).makespan


def test_the_example_network_trains_and_solves(monkeypatch, tmp_path):
    monkeypatch.setitem(NETWORKS, "tiny", example(1, "tiny").Tiny)
    monkeypatch.setitem(METHODS, "tiny", replace(METHODS["daniel"], weights="tiny"))
    for module in ("training.construction", "solvers.starts"):
        monkeypatch.setattr(f"mistar.{module}.LEARNED_CONSTRUCTORS", ("tiny",))
    monkeypatch.setattr(sys, "argv", ["train.py"])
    train(
        [
            *("fit", f"--config={ROOT / 'configs' / 'daniel_sd2.yaml'}", "--model.network=tiny"),
            *("--trainer.max_epochs=1", "--trainer.check_val_every_n_epoch=1"),
            *("--data.validation_size=2", f"--trainer.default_root_dir={tmp_path}"),
        ]
    )
    [weights] = tmp_path.rglob("best.safetensors")
    shop = mistar.generate("sd2", 8, 4)
    assert mistar.check(shop, mistar.solve(shop, "tiny", checkpoint=weights).schedule) == []


def edited(text, diff):
    for hunk in diff.split("@@\n"):
        lines = hunk.splitlines(keepends=True)
        old, new = ("".join(each[1:] for each in lines if each[0] != sign) for sign in "+-")
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


@pytest.mark.slow
def test_the_example_constraint_works_in_every_layer(tmp_path):
    page = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
    steps = re.findall(r"```(python|diff) (mistar/\S+)\n(.*?)```", page, re.DOTALL)
    assert len({path for _, path, _ in steps}) == 8
    for name in ("mistar", "checkpoints"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path)}
    for stage, batch in (("refused", steps[:5]), ("planned", steps[5:])):
        for language, name, text in batch:
            path = tmp_path / name
            new = edited(path.read_text(encoding="utf-8"), text) if language == "diff" else text
            path.write_text(new, encoding="utf-8")
        command = [sys.executable, ROOT / "tests" / "docs" / "with_grinding.py", stage]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
