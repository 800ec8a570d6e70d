"""Results on benchmark sets, during and after training."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from lightning import Callback, Trainer

from mistar.evaluation.experiment import Experiment
from mistar.evaluation.results import ResultFile
from mistar.evaluation.runner import run_experiment
from mistar.evaluation.sets import load_set
from mistar.evaluation.tables import grouped, markdown, mean_of, summarise
from mistar.models.weight_files import Weights, save_weights
from mistar.problem.errors import InputError, located
from mistar.problem.ranges import Count, Range, checked
from mistar.solvers.methods import LEARNED_CONSTRUCTORS, require_suitable
from mistar.solvers.options import Options
from mistar.training.base import SchedulingModule
from mistar.training.ranks import from_all_ranks, rank_and_world_size

# For each network, the method that uses it and its control.
_CONTENDERS: dict[str, tuple[dict[str, str], str]] = {
    "policy": ({"method": "mistar"}, "uniform"),
    **{name: ({"method": name}, "spt") for name in LEARNED_CONSTRUCTORS},
    "dispatch": ({"method": "dispatch"}, "greedy"),
    "search_rule": ({"method": "auto", "rule": "learned"}, "tabu"),
    "guide": ({"method": "tabu", "rule": "learned", "label": "guided"}, "tabu"),
}


class BenchmarkEvaluation(Callback):
    """Report the current weights on benchmark sets, beside their control.

    The figures go to the logger and not to the trainer, so no checkpoint can be picked by them.

    Parameters
    ----------
    sets
        As for `test.py --sets`.
    every_n_epochs
        Default: only at the end of training.
    iterations
        Of each search.
    limit
        Only the first so many instances of each set.
    data
        The sets' folder. Default: $MISTAR_DATA, then the cache of `mistar download`.
    """

    def __init__(
        self,
        sets: list[str],
        every_n_epochs: Count | None = None,
        iterations: Annotated[int, Range(0, 10**9)] = 100,
        limit: Count | None = None,
        data: str | None = None,
    ) -> None:
        given = {"every_n_epochs": every_n_epochs, "iterations": iterations, "limit": limit}
        self.settings = checked(BenchmarkEvaluation.__init__, {"sets": sets, "data": data, **given})
        self.sets, self.every_n_epochs, self.iterations = sets, every_n_epochs, iterations
        self.limit, self.data = limit, Path(data) if data else None
        if not sets:
            raise InputError("sets must name at least one set")
        for name in sets:
            load_set(name, self.data, 1)  # a missing set should fail now, not hours later

    def setup(self, trainer: Trainer, pl_module: Any, stage: str) -> None:
        learned, _ = _CONTENDERS[pl_module.network_description()[0]]
        for name in self.sets:
            [first] = load_set(name, self.data, 1)
            with located(name):
                require_suitable(learned["method"], Options(), first.instance.constraints)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        epochs = trainer.current_epoch + 1
        if self.every_n_epochs and epochs % self.every_n_epochs == 0:
            self._log(trainer, pl_module, epochs)

    def on_train_end(self, trainer: Trainer, pl_module: Any) -> None:
        if not self.every_n_epochs or trainer.current_epoch % self.every_n_epochs:
            self._log(trainer, pl_module, trainer.current_epoch)

    def _log(self, trainer: Trainer, module: SchedulingModule, epochs: int) -> None:
        if not trainer.fast_dev_run:  # type: ignore[attr-defined]
            figures = self.report(module.weights(), str(module.device), module.own_modules())
            for logger in trainer.loggers:
                logger.log_metrics(figures, epochs - 1)

    def report(self, weights: Weights, device: str, trust: Sequence[str] = ()) -> dict[str, float]:
        """Print the table, and return its means. Each rank solves a share of the instances."""
        (learned, control), (rank, world_size) = _CONTENDERS[weights.network], rank_and_world_size()
        options = {"iterations": self.iterations, "device": device, "trust": list(trust)}
        with tempfile.TemporaryDirectory() as folder:
            save_weights(weights, path := Path(folder) / "current.safetensors")
            experiment = Experiment(
                sets=self.sets,
                methods=[{**learned, "checkpoint": path}, control],
                options=options,
                limit=self.limit,
            )
            share = slice(rank, None, world_size)
            own = run_experiment(experiment, self.data, ResultFile(None), share)
        rows = [row for some in from_all_ranks(own) for row in some]
        if rank == 0:
            print(markdown(summarise(rows, control)), flush=True)
        return {
            f"benchmark/{name}/{label}": mean_of(members, "cost")
            for (name, label), members in grouped(rows, "set", "label").items()
        }
