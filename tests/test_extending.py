"""The worked examples of docs/development.md, run as they stand."""

import sys
from dataclasses import replace
from types import ModuleType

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
