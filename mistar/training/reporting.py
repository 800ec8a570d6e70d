"""Callbacks that only report: a Gantt chart in TensorBoard, and results on benchmark sets."""

import tempfile
from pathlib import Path

from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.loggers import TensorBoardLogger

from mistar.evaluation.experiment import Experiment
from mistar.evaluation.results import ResultFile
from mistar.evaluation.runner import run_experiment
from mistar.evaluation.sets import load_set
from mistar.evaluation.tables import grouped, markdown, mean_of, summarise
from mistar.models.weight_files import Weights, save_weights
from mistar.plots.gantt import gantt_figure
from mistar.solvers.methods import LEARNED_CONSTRUCTORS
from mistar.training.base import SchedulingModule

# For each network, the method that uses it and its control.
_CONTENDERS: dict[str, tuple[dict[str, str], str]] = {
    "policy": ({"method": "mistar"}, "uniform"),
    **{name: ({"method": name}, "spt") for name in LEARNED_CONSTRUCTORS},
    "dispatch": ({"method": "dispatch"}, "greedy"),
    "search_rule": ({"method": "auto", "rule": "learned"}, "tabu"),
    "guide": ({"method": "tabu", "rule": "learned", "label": "guided"}, "tabu"),
}


class GanttImage(Callback):
    """Draw the schedule of the first validation instance."""

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, SchedulingModule)
        schedule, logger = pl_module.example, trainer.logger
        if schedule and trainer.is_global_zero and isinstance(logger, TensorBoardLogger):
            figure = gantt_figure(schedule, f"makespan {schedule.makespan}")
            logger.experiment.add_figure("validation/gantt", figure, trainer.current_epoch)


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
        every_n_epochs: int | None = None,
        iterations: int = 100,
        limit: int | None = None,
        data: str | None = None,
    ) -> None:
        self.sets, self.every_n_epochs, self.iterations = sets, every_n_epochs, iterations
        self.limit, self.data = limit, Path(data) if data else None
        for name in sets:
            load_set(name, self.data, 1)  # a missing set should fail now, not hours later

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        epochs = trainer.current_epoch + 1
        if self.every_n_epochs and epochs % self.every_n_epochs == 0:
            self._log(trainer, pl_module, epochs)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not self.every_n_epochs or trainer.current_epoch % self.every_n_epochs:
            self._log(trainer, pl_module, trainer.current_epoch)

    def _log(self, trainer: Trainer, module: LightningModule, epochs: int) -> None:
        assert isinstance(module, SchedulingModule)
        if trainer.is_global_zero:
            figures = self.report(module.weights(), str(module.device))
            for logger in trainer.loggers:
                logger.log_metrics(figures, epochs - 1)

    def report(self, weights: Weights, device: str) -> dict[str, float]:
        """Print the table, and return its means."""
        learned, control = _CONTENDERS[weights.network]
        with tempfile.TemporaryDirectory() as folder:
            save_weights(weights, path := Path(folder) / "current.safetensors")
            experiment = Experiment(
                sets=self.sets,
                methods=[{**learned, "checkpoint": path}, control],
                options={"iterations": self.iterations, "device": device},
                limit=self.limit,
            )
            rows = run_experiment(experiment, self.data, ResultFile(None))
        print(markdown(summarise(rows, control)))
        return {
            f"benchmark/{name}/{label}": mean_of(members, "cost")
            for (name, label), members in grouped(rows, "set", "label").items()
        }
