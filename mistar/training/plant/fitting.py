"""A Lightning run of `DispatchModule` that needs no config."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import count
from typing import Any

from lightning import Callback, Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.exceptions import SIGTERMException

from mistar.problem.errors import InputNotice
from mistar.solvers.budget import Budget
from mistar.training.data import Batches
from mistar.training.dispatch import DispatchModule
from mistar.training.exits import without_greetings
from mistar.training.plant.books import Books

SETTINGS = {"pairs": 4, "perturbation": 0.08, "learning_rate": 0.03, "final_learning_rate": 0.003}
_LEAST_BATCH = 4


class _Watcher(Callback):
    def __init__(self, budget: Budget, report: Callable[[DispatchModule], None]) -> None:
        self._budget, self._report = budget, report

    def on_train_batch_end(self, trainer: Trainer, pl_module: Any, *_: Any, **__: Any) -> None:
        trainer.should_stop |= self._budget.out_of_time
        self._report(pl_module)


@contextmanager
def _quietly() -> Iterator[None]:
    """Lightning's advice is for those who configure it."""
    with without_greetings(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", InputNotice)
        yield


def fit(
    module: DispatchModule,
    books: Books,
    budget: Budget,
    epochs: int | None,
    report: Callable[[DispatchModule], None],
) -> None:
    """Train for so many epochs, or until the budget ends."""
    if budget.out_of_time or epochs == 0:
        return
    seconds, numbers = budget.seconds - budget.elapsed, count()
    size = max(_LEAST_BATCH, math.ceil(module.hparams["threads"] / module.hparams["pairs"]))
    module.is_cut_short = lambda: budget.out_of_time  # type: ignore[method-assign]
    with _quietly():
        trainer = Trainer(
            accelerator="cpu",
            devices=1,
            plugins=[LightningEnvironment()],  # A cluster's variables are not meant for this run.
            max_epochs=epochs or -1,
            max_time=timedelta(seconds=min(seconds, 1e9)) if seconds < math.inf else None,
            callbacks=[_Watcher(budget, report)],
            limit_val_batches=0,
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
        )
        try:
            trainer.fit(module, Batches(lambda _: books.batch(next(numbers), size)))
        except SIGTERMException:
            budget.interrupted = True
