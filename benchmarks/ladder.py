"""Train and test each rung from the published method to `graph`: python -m benchmarks.ladder"""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from benchmarks.processes import ROOT
from mistar.evaluation.experiment import Experiment
from mistar.evaluation.results import ResultFile
from mistar.evaluation.runner import run_experiment
from mistar.evaluation.tables import grouped, markdown, mean_of
from mistar.training.command import main as train

SEEDS = (0, 1, 2)
CONFIGS = ROOT / "configs"


def trained(configs: list[Path], seed: int, folder: Path) -> Path:
    """The weights of a run, which is made unless it is there."""
    if not any(folder.rglob("best.safetensors")):
        options = [f"--model.seed={seed}", f"--trainer.default_root_dir={folder}"]
        train(["fit", *(f"--config={each}" for each in configs), *options])
    return next(folder.rglob("best.safetensors"))


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/ladder"), help="resumes from there")
    out, rungs = parser.parse_args().out, sorted((CONFIGS / "ladder").glob("*.yaml"))
    methods: list[Any] = ["uniform"]
    for height, rung in enumerate(rungs, start=1):
        configs = [CONFIGS / "sd2_10x5.yaml", CONFIGS / "paper.yaml", *rungs[:height]]
        for seed in SEEDS:
            weights = trained(configs, seed, out / rung.stem / str(seed))
            methods.append(
                {"method": "mistar", "label": f"{rung.stem} {seed}", "checkpoint": weights}
            )
    experiment = Experiment(["sd2_10x5"], methods, {"iterations": 400, "threads": 1})
    rows = run_experiment(experiment, None, ResultFile(out / "results.csv"))
    means = {label: mean_of(each, "makespan") for (label,), each in grouped(rows, "label").items()}
    table = [["rung", *(f"seed {seed}" for seed in SEEDS), "mean", "against uniform"]]
    for rung in rungs:
        own = [means[f"{rung.stem} {seed}"] for seed in SEEDS]
        mean = sum(own) / len(own)
        shown = (f"{each:.1f}" for each in (*own, mean))
        table.append([rung.stem, *shown, f"{mean / means['uniform'] - 1:+.1%}"])
    print(markdown(table), f"uniform: {means['uniform']:.1f}", sep="\n")


if __name__ == "__main__":
    main()
