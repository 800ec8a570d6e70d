"""How far a run is: a bar on a terminal, and a line per epoch in a pipe."""

import time
from contextlib import ExitStack
from datetime import timedelta
from typing import Any

from lightning import Trainer
from lightning.pytorch.callbacks import ProgressBar
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from mistar.solvers.watching import on_first_compilation
from mistar.training.decay import share_done
from mistar.training.figures import in_words

_COMPILING = "compiling the kernels for this machine; later runs find them in the cache"


class EpochProgress(ProgressBar):
    def __init__(self) -> None:
        super().__init__()
        self._enabled = True
        # These hold locks, so they are made in the process that trains, and never pickled.
        self._bar: Progress | None = None
        self._running: ExitStack | None = None
        self._started = 0.0
        self._first: tuple[float, float] | None = None  # the time and share after the first epoch

    def disable(self) -> None:
        self._enabled = False

    def enable(self) -> None:
        self._enabled = True

    def on_train_start(self, trainer: Trainer, pl_module: Any) -> None:
        if not self._enabled:
            return
        self._started, self._first, self._running = time.monotonic(), None, ExitStack()
        console = Console(highlight=False, markup=False, soft_wrap=True)
        bar = self._bar = Progress(BarColumn(16), TextColumn("{task.description}"), console=console)
        opening = f"{_epoch(trainer)} is under way"
        task = bar.add_task(opening, total=1)
        bar.update(task, completed=share_done(trainer, trainer.current_epoch))
        if console.is_terminal:
            self._running.enter_context(bar)
        else:
            console.print(opening)
        self._running.enter_context(on_first_compilation(lambda: console.print(_COMPILING)))
        if pl_module.hparams.get("compile"):
            console.print("torch compiles the network during the first epoch, which takes minutes")

    def on_train_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        if not (bar := self._bar):
            return
        now, share = time.monotonic(), share_done(trainer, trainer.current_epoch + 1)
        text = f"{_epoch(trainer)}, {_clock(now - self._started)}"
        # The first epoch is left out of the pace, because it loads or compiles the kernels.
        since, before = self._first = self._first or (now, share)
        if before < share < 1:
            text += f", {_clock((now - since) * (1 - share) / (share - before))} left"
        bar.update(bar.task_ids[0], completed=share, description=text)
        if pl_module.figures and pl_module.validated_epochs == pl_module.num_epochs:
            is_best = pl_module.figures is pl_module.best
            figures = in_words(pl_module.figures, pl_module.measure)
            bar.console.print(f"{text}: {figures}{', the best so far' * is_best}")
        elif not bar.console.is_terminal:
            bar.console.print(text)

    def on_train_end(self, *_: Any) -> None:
        if self._running:
            self._running.close()
        self._bar = self._running = None

    def on_exception(self, *_: Any) -> None:
        self.on_train_end()


def _epoch(trainer: Trainer) -> str:
    total = trainer.max_epochs or 0
    return f"epoch {trainer.current_epoch + 1}" + f"/{total}" * (total > 0)


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
