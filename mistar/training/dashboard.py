"""What the loggers show beyond the curves: the settings, a joint chart and a Gantt chart."""

import io
import textwrap
from pathlib import Path
from typing import Any

import yaml
from lightning import Callback, Trainer
from lightning.pytorch.loggers import CSVLogger, TensorBoardLogger
from torch.utils.tensorboard.summary import hparams

from mistar.io.atomic import write_bytes
from mistar.plots.gantt import gantt_figure
from mistar.training.checkpoints import flattened


class Dashboard(Callback):
    """Every module adds one. Without `config`, the text shown is that of its own settings."""

    def __init__(self, config: str | None = None) -> None:
        self._config = config

    def on_fit_start(self, trainer: Trainer, pl_module: Any) -> None:
        """Before Lightning writes a logger's hparams.yaml, which it does only once."""
        tags = [f"^validation/{who}{pl_module.measure}$" for who in ("", "control_")]
        chart = {f"{pl_module.measure} beside the control": ["Multiline", tags]}
        for logger in trainer.loggers:
            if isinstance(logger, TensorBoardLogger):  # this also reopens the log for a second fit
                logger.experiment.add_custom_scalars({"validation": chart})
        if not (trainer.is_global_zero and trainer.enable_autolog_hparams):
            return
        values = flattened(pl_module.settings())
        values |= {"trainer.max_epochs": trainer.max_epochs, "trainer.ranks": trainer.world_size}
        for logger in trainer.loggers:
            if isinstance(logger, TensorBoardLogger):
                logger.hparams.update(pl_module.hparams)
                shown = {
                    key: value if isinstance(value, int | float) else str(value)
                    for key, value in values.items()
                }
                # The logger's own method would log a first value of each figure, and we have none.
                names = [f"validation/best_{name}" for name in (pl_module.measure, "gap")]
                for summary in hparams(shown, dict.fromkeys(names, 0)):
                    logger.experiment.file_writer.add_summary(summary)
            else:
                logger.log_hyperparams(
                    dict(pl_module.hparams) if isinstance(logger, CSVLogger) else values
                )

    def on_train_start(self, trainer: Trainer, pl_module: Any) -> None:
        text = self._config or yaml.safe_dump(pl_module.settings(), sort_keys=False)
        for logger in trainer.loggers if trainer.is_global_zero else ():
            if isinstance(logger, TensorBoardLogger):
                writer = logger.experiment
                writer.add_text("config", textwrap.indent(text, "    "), trainer.current_epoch)

    def on_validation_end(self, trainer: Trainer, pl_module: Any) -> None:
        schedule = pl_module.example
        if not (schedule and trainer.loggers and trainer.is_global_zero):
            return
        if trainer.sanity_checking or trainer.fast_dev_run:  # type: ignore[attr-defined]
            return
        figure = gantt_figure(schedule, f"{schedule.instance.objective.name} {schedule.cost}")
        tag, epoch = "validation/gantt", trainer.current_epoch
        for logger in trainer.loggers:
            if isinstance(logger, TensorBoardLogger):
                logger.experiment.add_figure(tag, figure, epoch)
            elif folder := logger.log_dir or logger.save_dir or trainer.default_root_dir:
                if "://" in str(folder) or not Path(folder).is_dir():
                    continue
                figure.savefig(content := io.BytesIO(), format="png")
                write_bytes(path := Path(folder) / "gantt.png", content.getvalue())
                if hasattr(logger, "log_image"):
                    logger.log_image(key=tag, images=[str(path)], step=epoch)
