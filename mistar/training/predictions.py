"""What `train.py predict` does with its schedules."""

import re
from pathlib import Path
from typing import Any

from lightning import Trainer
from lightning.pytorch.callbacks import BasePredictionWriter

from mistar.io.console import show
from mistar.problem.bounds import score_bound
from mistar.solvers.api import checked_result
from mistar.solvers.budget import Budget
from mistar.solvers.options import Options

_UNSAFE = re.compile(r'[/\\:*?"<>|]')  # in a file's name


class ScheduleWriter(BasePredictionWriter):
    """Print each cost, and write each schedule into `folder`. Shops are dealt out to the ranks."""

    def __init__(self, folder: Path | None, names: list[str]) -> None:
        super().__init__("batch")
        self._folder, self._names, self._num_written = folder, names, 0

    def write_on_batch_end(
        self, trainer: Trainer, pl_module: Any, prediction: Any, *_: Any
    ) -> None:  # type: ignore[override]
        for schedule in prediction:
            name = self._names[trainer.global_rank + self._num_written * trainer.world_size]
            self._num_written += 1
            line = f"{name}: {schedule.instance.objective.name} {schedule.cost}"
            if self._folder:
                budget = Budget(bound=score_bound(schedule.instance))
                result = checked_result(schedule, "predict", Options(), budget, 0.0)
                result.save(path := self._folder / f"{_UNSAFE.sub('_', name)}.json")
                line += f", wrote {path}"
            show([line])
