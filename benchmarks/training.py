"""What `model.compile` and `gpu.yaml` do to training: python -m benchmarks.training PART"""

import tempfile
from argparse import ArgumentParser
from pathlib import Path
from statistics import median

from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from benchmarks.processes import measure
from mistar.evaluation.tables import markdown

EPISODES = (400, 1000, 2000, 4000)


def fit(*options: str) -> tuple[float, EventAccumulator]:
    """The seconds and the log of a run of sd2_10x5, in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        line = ["fit", "--config=sd2_10x5", *options, f"--trainer.default_root_dir={folder}"]
        seconds, _ = measure("train.py", *line)
        return seconds, EventAccumulator(str(next(Path(folder).glob("*/version_0")))).Reload()


def compiling() -> list[list[str]]:
    """The two take turns, so that a machine whose speed drifts treats them alike."""
    table = [["model.compile", "whole run of 20 epochs (s)", "steps per second in the last 10"]]
    for value in ("false", "true") * 2:
        short = ["--trainer.max_epochs=20", "--trainer.limit_val_batches=0"]
        seconds, log = fit(f"--model.compile={value}", *short)
        speed = median(each.value for each in log.Scalars("train/steps_per_second")[10:])
        table.append([value, f"{seconds:.0f}", f"{speed:.0f}"])
    return table


def batches(seeds: list[int], more: list[str]) -> list[list[str]]:
    """The gap to the uniform control on validation, in percent, by the episodes trained on."""
    table = [["config", "seed", *(f"{count:,} episodes" for count in EPISODES)]]
    for seed in seeds:
        for name, size, options in (("default", 20, []), ("gpu", 200, ["--config=gpu", *more])):
            _, log = fit(*options, f"--model.seed={seed}")
            gaps = {(each.step + 1) * size: each.value for each in log.Scalars("validation/gap")}
            table.append([name, str(seed), *(f"{gaps[count]:+.2f}" for count in EPISODES)])
    return table


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["compile", "batch"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    given, more = parser.parse_known_args()
    print(markdown(compiling() if given.part == "compile" else batches(given.seeds, more)))


if __name__ == "__main__":
    main()
