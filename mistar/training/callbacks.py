"""Callbacks: the best weights, and the progress bar."""

from pathlib import Path

from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import ProgressBar
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from mistar.io.atomic import make_folder
from mistar.models.weight_files import load_weights, save_weights
from mistar.training.base import SchedulingModule


def validation_figures(trainer: Trainer) -> dict[str, float]:
    return {
        name.removeprefix("validation/"): round(float(value), 4)
        for name, value in trainer.callback_metrics.items()
        if name.startswith("validation/")
    }


class BestWeights(Callback):
    """Export the weights, and a checkpoint beside them, whenever validation reaches a new best.

    The score to beat is that of the file in this run's own folder, so it never outlives the file.
    """

    def __init__(self, checkpointing: bool) -> None:
        self.path = Path()  # set once the run has its folder
        self.figures: dict[str, float] = {}
        self._checkpointing = checkpointing

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, SchedulingModule)
        if trainer.is_global_zero and self.path.is_file():
            stored = load_weights(self.path, pl_module.network_description()[0])
            self.figures = stored.provenance.get("validation", {})
        self.figures = trainer.strategy.broadcast(self.figures)

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.state.fn != "fit" or trainer.sanity_checking:
            return
        figures = validation_figures(trainer)
        # Another world size or validation setting gives other starts, and the control shows it.
        comparable = self.figures.get("control_makespan") == figures["control_makespan"]
        if not comparable or figures["makespan"] < self.figures["makespan"]:
            self.figures = figures
            self._export(trainer, pl_module)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not self.figures and not trainer.fast_dev_run:  # type: ignore[attr-defined]
            self._export(trainer, pl_module)  # never validated, so the last are all there is

    def _export(self, trainer: Trainer, module: LightningModule) -> None:
        assert isinstance(module, SchedulingModule)
        if trainer.is_global_zero:
            weights = module.weights()
            weights.provenance["validation"] = self.figures
            make_folder(self.path.parent)
            save_weights(weights, self.path)
        if self._checkpointing:
            trainer.save_checkpoint(self.path.with_suffix(".ckpt"), weights_only=False)


class EpochProgress(ProgressBar):
    """One bar over all epochs, with the best validation figure. A log file gets plain lines."""

    def __init__(self, best: BestWeights) -> None:
        super().__init__()
        self._best, self._enabled = best, True
        # It holds locks, so it is made in the process that trains, and never pickled.
        self._bar: Progress | None = None

    def disable(self) -> None:
        self._enabled = False

    def enable(self) -> None:
        self._enabled = True

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not self._enabled:
            return
        columns = [BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()]
        self._bar = Progress(*columns, TextColumn("{task.description}"), console=Console())
        total = max(trainer.max_epochs or 0, 0) or None
        self._bar.add_task("", total=total, completed=trainer.current_epoch)
        if self._bar.console.is_terminal:
            self._bar.start()

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if bar := self._bar:
            text = f"best {_summary(self._best.figures)}" if self._best.figures else ""
            bar.update(bar.task_ids[0], completed=trainer.current_epoch + 1, description=text)

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._bar and not self._bar.console.is_terminal:
            seconds = self._bar.tasks[0].elapsed or 0
            summary = _summary(validation_figures(trainer))
            print(f"epoch {trainer.current_epoch + 1}, {seconds:.0f} s: {summary}", flush=True)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._close()

    def on_exception(
        self, trainer: Trainer, pl_module: LightningModule, exception: BaseException
    ) -> None:
        self._close()

    def _close(self) -> None:
        if self._bar:
            self._bar.live.stop()
        self._bar = None


def _summary(figures: dict[str, float]) -> str:
    return (
        f"validation makespan {figures['makespan']:.2f}, "
        f"control {figures['control_makespan']:.2f} ({figures['gap']:+.2f}%)"
    )
