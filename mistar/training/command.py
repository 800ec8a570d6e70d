"""The command line of `train.py`."""

import os
import subprocess
import warnings
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.cli import LightningCLI
from lightning.pytorch.loggers import TensorBoardLogger

from mistar.env.allocator import keep_freed_memory
from mistar.io.atomic import write_bytes
from mistar.io.console import reporting_errors
from mistar.models.weight_files import load_weights
from mistar.problem.errors import InputError
from mistar.solvers.cores import available_cores
from mistar.training.base import SchedulingModule
from mistar.training.callbacks import BestWeights, EpochProgress
from mistar.training.data import GeneratedShops
from mistar.training.reporting import BenchmarkEvaluation, GanttImage
from mistar.training.runs import find_run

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
_PRECISIONS = ("None", "32", "32-true", "bf16", "bf16-mixed")


class TrainingCommand(LightningCLI):
    """Only `fit` writes anything, and all of it into the run's own folder."""

    @staticmethod
    def subcommands() -> dict[str, set[str]]:
        return {
            name: each for name, each in LightningCLI.subcommands().items() if name != "predict"
        }

    def _prepare_subcommand_parser(self, klass: type, subcommand: str, **kwargs: Any) -> Any:
        parser = super()._prepare_subcommand_parser(klass, subcommand, **kwargs)
        if subcommand == "test":
            add = parser.add_argument
            add("--sets", nargs="+", type=str, help="As for test.py. Default: brandimarte.")
            add("--iterations", type=int | None, help="Of each search. Default: 100.")
            add("--limit", type=int | None, help="Only so many instances of each set.")
        return parser

    def _parse_ckpt_path(self) -> None:
        """Settings come from the configs alone: checkpoints hold only the primitive ones."""

    def instantiate_trainer(self, **kwargs: Any) -> Trainer:
        config = self.config[self.subcommand]
        if (
            (resumed := config.get("ckpt_path"))
            and self.subcommand != "test"
            and not Path(resumed).is_file()
        ):
            raise InputError(f"{resumed}: no such checkpoint")
        if str(config.trainer.precision) not in _PRECISIONS:
            raise InputError(
                f"the precision {config.trainer.precision} is not supported; use 32-true, or "
                "bf16-mixed, which has the range that masked scores and clipped gradients need"
            )
        kwargs["accelerator"] = _accelerator(config.trainer.accelerator)
        own_logger = config.trainer.logger in (None, True)
        if own_logger or self.subcommand != "fit":
            kwargs["logger"] = False
        if self.subcommand != "fit":
            kwargs |= {"enable_checkpointing": False, "enable_progress_bar": False}
            trainer = super().instantiate_trainer(**kwargs)
            _keep_requeue_files_in(trainer, Path(os.devnull))
            return trainer

        checkpointing = config.trainer.enable_checkpointing is not False
        best = BestWeights(checkpointing)
        last = ModelCheckpoint(
            filename="last", save_on_train_epoch_end=True, enable_version_counter=False
        )
        callbacks: list[Callback] = [best, GanttImage(), *[last] * checkpointing]
        if config.trainer.enable_progress_bar is not False:
            callbacks.append(EpochProgress(best))
        self.trainer_defaults = {**self.trainer_defaults, "callbacks": callbacks}
        trainer = super().instantiate_trainer(**kwargs)

        configs = [Path(str(path)) for path in config.get("config") or []]
        settings = {"model": config.model.as_dict(), "data": config.data.as_dict()}
        self.model.provenance = {
            "config": [path.name for path in configs],
            "settings": settings,
            "commit": _commit(),
        }
        name = "+".join(path.stem for path in configs) or "run"
        # Only the first rank writes, so only it claims a folder.
        folder, self._resumed = find_run(
            Path(trainer.default_root_dir) / name,
            Path(resumed) if resumed else None,
            settings,
            claim=trainer.is_global_zero,
        )
        _keep_requeue_files_in(trainer, folder)
        best.path = folder / "checkpoints" / "best.safetensors"
        last.dirpath = os.path.realpath(folder / "checkpoints")
        if own_logger:
            trainer.logger = TensorBoardLogger(
                folder.parent, "", folder.name, default_hp_metric=False
            )
        if trainer.is_global_zero:
            text = self._parser(self.subcommand).dump(config, skip_none=False)
            write_bytes(folder / "config.yaml", text.encode())
        return trainer

    def fit(self, **kwargs: Any) -> None:
        self.trainer.fit(**{**kwargs, "ckpt_path": self._resumed, "weights_only": True})

    def validate(self, **kwargs: Any) -> None:
        self.trainer.validate(**{**kwargs, "weights_only": True})

    def test(self, ckpt_path: str | None, **kwargs: Any) -> None:
        """Report a checkpoint on benchmark sets. Defaults come from the config's own evaluation."""
        if ckpt_path is None:
            raise InputError(
                "test needs --ckpt_path: a checkpoint, a weight file or a shipped name"
            )
        weights = load_weights(ckpt_path, self.model.network_description()[0])
        callbacks = self.trainer.callbacks  # type: ignore[attr-defined]
        usual = next((each for each in callbacks if isinstance(each, BenchmarkEvaluation)), None)
        chosen = {"sets": ["brandimarte"]} if usual is None else dict(vars(usual))
        names = ("sets", "iterations", "limit")
        chosen |= {
            name: value for name in names if (value := self.config["test"][name]) is not None
        }
        BenchmarkEvaluation(**chosen).report(weights, str(self.trainer.strategy.root_device))  # type: ignore[arg-type]


def _accelerator(asked: Any) -> Any:
    """Lightning would take Apple's MPS, which lacks the float64 that draws and metrics need."""
    if asked == "mps" or (asked == "gpu" and not torch.cuda.is_available()):
        raise InputError(f"the accelerator {asked} is not usable here; training needs cuda or cpu")
    if asked == "auto":
        return "cuda" if torch.cuda.is_available() else "cpu"
    return asked


def _keep_requeue_files_in(trainer: Trainer, folder: Path) -> None:
    """Under SLURM, Lightning writes to its root folder, and resumes from what it finds there."""
    trainer._default_root_dir = str(folder)  # type: ignore[attr-defined]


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
    torch.set_num_threads(min(torch.get_num_threads(), available_cores()))
    harmless = (
        "does not have many workers|exists and is not empty|LeafSpec|callbacks used to create"
    )
    warnings.filterwarnings("ignore", f".*({harmless}).*")
    with reporting_errors():
        TrainingCommand(
            SchedulingModule,
            GeneratedShops,
            subclass_mode_model=True,
            trainer_defaults=_TRAINER_DEFAULTS,
            seed_everything_default=False,
            auto_configure_optimizers=False,
            save_config_callback=None,
            args=arguments,
        )
