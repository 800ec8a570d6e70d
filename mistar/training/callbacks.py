"""Callbacks: the best weights, and the progress bar."""

from pathlib import Path
from typing import Any

from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import ProgressBar
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from mistar.models.weight_files import save_weights
from mistar.training.base import SchedulingModule


def validation_figures(trainer: Trainer) -> dict[str, float]:
    return {
        name.removeprefix("validation/"): round(float(value), 4)
        for name, value in trainer.callback_metrics.items()
        if name.startswith("validation/")
    }


class BestWeights(Callback):
    """Export the weights whenever validation reaches a new best."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.figures: dict[str, float] = {}

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, SchedulingModule)
        figures = validation_figures(trainer)
        if trainer.state.fn != "fit" or trainer.sanity_checking:
            return
        if not self.figures or figures["makespan"] < self.figures["makespan"]:
            self.figures = figures
            if trainer.is_global_zero:
                weights = pl_module.weights()
                weights.provenance["validation"] = figures
                self.path.parent.mkdir(parents=True, exist_ok=True)
                save_weights(weights, self.path)

    def state_dict(self) -> dict[str, Any]:
        return self.figures

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.figures = state_dict


class EpochProgress(ProgressBar):
    """One bar over all epochs, with the best validation figure. A log file gets plain lines."""

    def __init__(self, best: BestWeights) -> None:
        super().__init__()
        self._best, self._enabled = best, True
        columns = [BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()]
        self._bar = Progress(*columns, TextColumn("{task.description}"), console=Console())
        self._task = self._bar.add_task("")

    def disable(self) -> None:
        self._enabled = False

    def enable(self) -> None:
        self._enabled = True

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._bar.reset(self._task, total=trainer.max_epochs, completed=trainer.current_epoch)
        if self._enabled and self._bar.console.is_terminal:
            self._bar.start()

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        text = f"best {_summary(self._best.figures)}" if self._best.figures else ""
        self._bar.update(self._task, completed=trainer.current_epoch + 1, description=text)

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._enabled and not self._bar.console.is_terminal:
            seconds = self._bar.tasks[0].elapsed or 0
            summary = _summary(validation_figures(trainer))
            print(f"epoch {trainer.current_epoch + 1}, {seconds:.0f} s: {summary}", flush=True)

    def teardown(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        self._bar.live.stop()

    def on_exception(
        self, trainer: Trainer, pl_module: LightningModule, exception: BaseException
    ) -> None:
        self._bar.live.stop()


def _summary(figures: dict[str, float]) -> str:
    return (
        f"validation makespan {figures['makespan']:.2f}, "
        f"control {figures['control_makespan']:.2f} ({figures['gap']:+.2f}%)"
    )
