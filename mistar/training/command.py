"""The command line of `train.py`."""

import subprocess
import warnings
from pathlib import Path
from typing import Any

from lightning import Callback, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.cli import LightningCLI
from lightning.pytorch.loggers import TensorBoardLogger

from mistar.env.allocator import keep_freed_memory
from mistar.io.console import reporting_errors
from mistar.problem.errors import InputError
from mistar.training.base import SchedulingModule
from mistar.training.callbacks import BestWeights, EpochProgress
from mistar.training.data import GeneratedShops
from mistar.training.reporting import GanttImage

_TRAINER_DEFAULTS = {
    "default_root_dir": "runs",
    "devices": 1,
    "max_epochs": 1000,
    "check_val_every_n_epoch": 5,
    "num_sanity_val_steps": 0,
    "log_every_n_steps": 1,
    "enable_model_summary": False,
    # The data module deals instances out by rank. Lightning's sampler would pad with repeats.
    "use_distributed_sampler": False,
}


class TrainingCommand(LightningCLI):
    """Gives each run the folder <default_root_dir>/<configs' names>/version_<n>."""

    def _parse_ckpt_path(self) -> None:
        """Settings come from the configs alone: checkpoints hold only the primitive ones."""

    def instantiate_trainer(self, **kwargs: Any) -> Trainer:
        config = self.config[self.subcommand]
        configs = [Path(str(path)) for path in config.get("config") or []]
        name, root = "+".join(path.stem for path in configs), config.trainer.default_root_dir
        logger = TensorBoardLogger(root, name or "run", default_hp_metric=False)
        if resumed := config.get("ckpt_path"):
            if not Path(resumed).is_file():
                raise InputError(f"{resumed}: no such checkpoint")
            folder = Path(resumed).resolve().parent
            if folder.name == "checkpoints" and (folder.parent / "config.yaml").exists():
                run = folder.parent
                logger = TensorBoardLogger(run.parent, "", run.name, default_hp_metric=False)
        checkpoints = Path(logger.log_dir) / "checkpoints"
        best = BestWeights(checkpoints / "best.safetensors")
        callbacks: list[Callback] = [best, GanttImage()]
        if config.trainer.enable_checkpointing is not False:
            keep: dict[str, Any] = {"enable_version_counter": False}
            callbacks += [
                ModelCheckpoint(checkpoints, "best", monitor="validation/makespan", **keep),
                # Unmonitored, because `save_last` would only follow each new best.
                ModelCheckpoint(checkpoints, "last", save_on_train_epoch_end=True, **keep),
            ]
        if config.trainer.enable_progress_bar is not False:
            callbacks.append(EpochProgress(best))
        self.trainer_defaults = {**self.trainer_defaults, "callbacks": callbacks}
        self.model.provenance = {
            "config": [path.name for path in configs],
            "settings": {"model": config.model.as_dict(), "data": config.data.as_dict()},
            "commit": _commit(),
        }
        if config.trainer.logger in (None, True):
            kwargs["logger"] = logger
        return super().instantiate_trainer(**kwargs)

    def fit(self, **kwargs: Any) -> None:
        self.trainer.fit(**{**kwargs, "weights_only": True})


def _commit() -> str:
    try:
        command = ["git", "describe", "--always", "--dirty"]
        return subprocess.check_output(
            command, cwd=Path(__file__).parent, text=True, stderr=subprocess.DEVNULL
        ).strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def main(arguments: list[str] | None = None) -> None:
    keep_freed_memory()
    warnings.filterwarnings(
        "ignore", ".*(does not have many workers|exists and is not empty|LeafSpec).*"
    )
    with reporting_errors():
        TrainingCommand(
            SchedulingModule,
            GeneratedShops,
            subclass_mode_model=True,
            trainer_defaults=_TRAINER_DEFAULTS,
            seed_everything_default=False,
            auto_configure_optimizers=False,
            save_config_kwargs={"overwrite": True},
            args=arguments,
        )
