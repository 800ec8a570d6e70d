"""Train, resume and solve on the stand-in device: python -m tests.training.on_stand_in FOLDER"""

import sys
from pathlib import Path

from tests.training import stand_in  # isort: skip

import torch

import mistar
from mistar.evaluation.command import main as compare
from mistar.training.command import main
from tests.training.runs import arguments, only, weights


def on_device(work, *given, **named):
    before = stand_in.calls[0]
    result = work(*given, **named)
    assert stand_in.calls[0] > before + 20, "the work stayed on the processor"
    return result


def train(folder, config, *more, epochs):
    line = arguments(folder, *config.split(), epochs=epochs)
    accelerator = '--trainer.accelerator={"class_path": "tests.training.stand_in.Accelerator"}'
    strategy = [
        "--trainer.strategy=SingleDeviceStrategy",
        f"--trainer.strategy.device={stand_in.DEVICE}",
    ]
    on_device(main, [*line, accelerator, *strategy, *more])


def check_strictness():
    for mistake in (lambda there: there + torch.ones(2), lambda there: there.numpy()):
        try:
            mistake(torch.ones(2, device=stand_in.DEVICE))
        except (RuntimeError, TypeError):
            continue
        raise AssertionError("the device let a mistake pass")


def check_training(root):
    configs = [
        "sd2_10x5",
        "sd2_10x5 paper",
        "daniel_sd1",
        "hgnn_sd2",
        "search_rule",
        "dispatch",
        "guide",
    ]
    for number, config in enumerate(configs):
        steady = ["--model.final_learning_rate=null", "--data.batch_size=2"]
        steady += ["--data.kinds=[sd2_4x3,sd1_3x3]"] * (number < 4)
        whole, parts = root / f"whole{number}", root / f"parts{number}"
        train(whole, config, *steady, epochs=2)
        train(parts, config, *steady, epochs=1)
        train(parts, config, *steady, f"--ckpt_path={only(parts, 'last.ckpt')}", epochs=2)
        torch.testing.assert_close(weights(whole), weights(parts), rtol=0, atol=0)
    train(root / "beside", "sd2_10x5", "--model.environment_device=cpu", epochs=1)


def check_solving(root):
    shop, options = mistar.generate("sd2", 5, 4), {"iterations": 5, "samples": 3}
    for method, more in [
        *(("mistar", {"checkpoint": name}) for name in ("default", "paper", "scorer", "graph")),
        ("mistar", {"init": "daniel", "starts": 2, "environment_device": "cpu"}),
        ("uniform", {}),
        ("daniel", {}),
        ("hgnn", {}),
    ]:
        there = on_device(mistar.solve, shop, method, device=stand_in.NAME, **options, **more)
        here = mistar.solve(shop, method, device="cpu", **options, **more)
        assert there.schedule.operations == here.schedule.operations, (method, more)
    line = ["--sets=generated:sd2_4x3", "--methods", "mistar", "daniel", "--iterations=3"]
    on_device(
        compare, [*line, "--limit=2", f"--device={stand_in.NAME}", f"--out={root}/results.csv"]
    )


if __name__ == "__main__":
    check_strictness()
    check_solving(Path(sys.argv[1]))
    check_training(Path(sys.argv[1]))
