"""The schedule of the learning rate."""

from typing import Any

from lightning import Trainer
from lightning.pytorch.callbacks import Timer
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler


def share_done(trainer: Trainer, epochs: float) -> float:
    """The share that is used of whichever limit is nearest: epochs, steps or time."""
    spans: list[tuple[float, float]] = [
        (epochs, trainer.max_epochs or 0),
        (trainer.global_step, trainer.max_steps),
    ]
    for timer in trainer.callbacks:  # type: ignore[attr-defined]
        if isinstance(timer, Timer) and (left := timer.time_remaining()) is not None:
            spans.append((timer.time_elapsed(), timer.time_elapsed() + left))
    return min(max((used / limit for used, limit in spans if limit > 0), default=0), 1)


class LinearDecay(LRScheduler):
    """From one rate to another, over the share of the run that is done.

    It stores nothing, so a resumed run follows the rates and limits that it is given.
    """

    def __init__(self, optimizer: Optimizer, first: float, last: float) -> None:
        self._first, self._last, self.share = first, last, 0.0
        super().__init__(optimizer)

    def get_lr(self) -> list[Any]:
        rate = self._first + (self._last - self._first) * self.share
        return [rate] * len(self.optimizer.param_groups)

    get_last_lr = get_lr

    def step(self, epoch: int | None = None) -> None:
        for group, rate in zip(self.optimizer.param_groups, self.get_lr(), strict=True):
            group["lr"] = rate

    def state_dict(self) -> dict[str, Any]:
        return {}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """There is none."""
