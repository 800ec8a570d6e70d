"""`train.py fit`: one folder per run, with its loggers and callbacks pointed at it."""

import os
import shlex
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from lightning import Callback, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint, ProgressBar
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger

from mistar.io.console import show
from mistar.problem.errors import InputError, located
from mistar.training.base import SchedulingModule
from mistar.training.callbacks import BestWeights, LastCheckpoint
from mistar.training.checkpoints import CheckpointFiles, description_in, differences
from mistar.training.dashboard import Dashboard
from mistar.training.data import ShopData
from mistar.training.progress import EpochProgress
from mistar.training.runs import ConfigFile, find_run, run_of
from mistar.training.signals import StopOnSignal, Stopped

OPTIMISATION = ("optimizer", "lr_scheduler")  # the config's keys


def usual_callbacks(own: list[Callback], flags: Any) -> list[Callback]:
    """Those that `own` has no replacement for, and that the trainer's flags do not turn off."""
    quiet = flags.fast_dev_run or flags.barebones
    usual: list[tuple[type, type, bool]] = [
        (BestWeights, BestWeights, True),
        (StopOnSignal, StopOnSignal, True),
        (LastCheckpoint, LastCheckpoint, flags.enable_checkpointing is not False and not quiet),
        (
            EpochProgress,
            ProgressBar,
            flags.enable_progress_bar is not False and not flags.barebones,
        ),
    ]
    return [
        kind()
        for kind, role, wanted in usual
        if wanted and not any(isinstance(each, role) for each in own)
    ]


class Run:
    """If one of the user's loggers writes a folder, that is the run's folder too."""

    def __init__(self, trainer: Trainer, module: SchedulingModule, resumed: Path | None) -> None:
        self.trainer, self.module, self.resumed = trainer, module, resumed
        self.folder: Path | None = None

    def _callback(self, kind: type) -> Any:
        return next((each for each in self.trainer.callbacks if isinstance(each, kind)), None)  # type: ignore[attr-defined]

    def check_checkpoint(self) -> None:
        """Before anything is written."""
        if self.resumed:
            checkpoint = CheckpointFiles().load_checkpoint(self.resumed)
            with located(self.resumed):
                self.module.require_resumable(checkpoint)
            stored = description_in(checkpoint)
            both = stored.provenance.get("settings", {}), self.module.settings()
            if changes := differences(
                *({key: each.get(key, {}) for key in OPTIMISATION} for each in both)
            ):
                raise InputError(
                    f"{self.resumed}: its optimiser's state has {changes}; keep these, or begin "
                    "from its weights with model.warm_start"
                )
            self.module.note_changes(stored, self.resumed, "model", "data")

    def settle(self, config: str, logger_configs: list[Any], *, logs: bool) -> None:
        """Find or claim the folder. `logs` adds a TensorBoard log in it."""
        trainer, loggers = self.trainer, list(self.trainer.loggers)
        leading = next(filter(_writes_a_folder, loggers), None)
        parent, version = Path(trainer.default_root_dir), None
        arguments = {}
        if leading:
            arguments = logger_configs[loggers.index(leading)].as_dict().get("init_args", {})
            parent = Path(leading.save_dir or "") / (leading.name or "")
            if (given := arguments.get("version")) is not None:
                version = given if isinstance(given, str) else f"version_{given}"
        home = run_of(self.resumed)
        moves = leading and home and version is None and home.parent != parent.resolve()
        folder, resumed = find_run(
            parent,
            None if moves else self.resumed,
            self.module.settings(),
            claim=trainer.is_global_zero,  # only the first rank writes
            version=version,
        )
        if resumed not in (None, self.resumed):
            self.resumed = resumed
            self.check_checkpoint()
        self.folder = folder
        if leading:
            place = {"version": folder.name if version is None else version}
            loggers[loggers.index(leading)] = type(leading)(**arguments | place)
        elif logs:
            loggers = [TensorBoardLogger(folder.parent, "", folder.name, default_hp_metric=False)]
        trainer.loggers = loggers
        callbacks: list[Callback] = trainer.callbacks  # type: ignore[attr-defined]
        for each in callbacks:
            if isinstance(each, BestWeights | ModelCheckpoint) and each.dirpath is None:
                each.dirpath = os.path.realpath(folder / "checkpoints")
        callbacks[:0] = [ConfigFile(folder, config), Dashboard(config)]
        if trainer.is_global_zero and (table := folder / "metrics.csv").exists():
            # Lightning's CSV logger deletes the table that it finds.
            earlier = (folder / f"metrics_{number}.csv" for number in count(1))
            table.rename(next(path for path in earlier if not path.exists()))

    def fit(self, data: ShopData, command: str) -> None:
        """`command` is how the user would start `train.py` again."""
        trainer, folder = self.trainer, self.folder
        if folder:
            ranks = f" with {trainer.world_size} ranks" * (trainer.world_size > 1)
            self._say(f"training on {trainer.strategy.root_device.type}{ranks}, into {folder}")
            if any(isinstance(each, TensorBoardLogger) for each in trainer.loggers):
                self._say(f"watch it with: tensorboard --logdir {_quoted(folder.parent)}")
        try:
            with self._callback(StopOnSignal).listening(trainer):
                trainer.fit(self.module, datamodule=data, ckpt_path=self.resumed, weights_only=True)
        except Stopped:
            self._say_how_to_resume(command)
            raise
        if folder and (best := self._callback(BestWeights).path).is_file():
            trust = "".join(f" --trust {each}" for each in self.module.own_modules())
            self._say(
                f"the best weights are in {_near(best)}; test them beside their control with:"
            )
            if data.validation_shops:
                self._say("(this run has seen these shops; for a fair test, give --sets others)")
            line = f"--ckpt_path {_quoted(best)}{trust} --sets {shlex.join(data.test_sets)}"
            self._say(f"{command} test {line}")

    def _say_how_to_resume(self, command: str) -> None:
        saver = self._callback(LastCheckpoint)
        if self.folder and saver and (last := Path(saver.dirpath) / "last.ckpt").is_file():
            config = _quoted(self.folder / "config.yaml")
            self._say(f"resume with: {command} fit --config {config} --ckpt_path {_quoted(last)}")

    def _say(self, line: str) -> None:
        if self.trainer.is_global_zero:
            with suppress(BrokenPipeError):
                show([line])
                print(end="", flush=True)


def _writes_a_folder(logger: Logger) -> bool:
    return isinstance(logger, TensorBoardLogger | CSVLogger) and "://" not in str(logger.save_dir)


def _near(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _quoted(path: Path) -> str:
    return shlex.quote(str(_near(path)))
