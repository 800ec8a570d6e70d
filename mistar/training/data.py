"""Generated training and validation instances. Nothing is read from disk."""

from collections.abc import Callable, Iterable
from typing import Any

from lightning import LightningDataModule
from torch.utils.data import DataLoader

from mistar.problem.errors import InputError
from mistar.problem.generators import generate_kind
from mistar.problem.instance import Instance

# The first number of a seed keeps the two streams apart, and away from `mistar generate`.
_TRAINING, _VALIDATION = 7001, 7002


class GeneratedShops(LightningDataModule):
    """One batch of instances per epoch and rank.

    Parameters
    ----------
    kinds
        Kinds of shop, like sd2_10x5. A batch takes them in turn.
    batch_size
        Instances per epoch and rank (B).
    redraw_every
        Epochs between fresh instances (d).
    validation_kinds
        Kinds to validate on. Default: the training kinds.
    validation_size
        Validation instances in all. They are the same in every run.
    """

    def __init__(
        self,
        kinds: list[str],
        batch_size: int = 20,
        redraw_every: int = 20,
        validation_kinds: list[str] | None = None,
        validation_size: int = 100,
    ) -> None:
        super().__init__()
        if not kinds or min(batch_size, redraw_every, validation_size) < 1:
            raise InputError("data needs a kind of shop, and its counts must be at least 1")
        self.kinds, self.validation_kinds = kinds, validation_kinds or kinds
        self.batch_size, self.redraw_every = batch_size, redraw_every
        self.validation_size = validation_size
        for kind in {*self.kinds, *self.validation_kinds}:
            generate_kind(kind, 0)

    def training_batch(self, seed: int, epoch: int, rank: int) -> list[Instance]:
        """Derived from its arguments alone, so that a resumed run sees what a whole one would."""
        draw = epoch // self.redraw_every
        return [
            generate_kind(
                self.kinds[(draw * self.batch_size + index) % len(self.kinds)],
                (_TRAINING, seed, draw, rank, index),
            )
            for index in range(self.batch_size)
        ]

    def validation_batch(self, rank: int, world_size: int) -> list[Instance]:
        """This rank's share. Nothing is padded, so no instance counts twice."""
        kinds = self.validation_kinds
        return [
            generate_kind(kinds[index % len(kinds)], (_VALIDATION, index))
            for index in range(rank, self.validation_size, world_size)
        ]

    def train_dataloader(self) -> Iterable[list[Instance]]:
        assert self.trainer is not None
        trainer, seed = self.trainer, self.trainer.lightning_module.hparams["seed"]
        # Drawn when the batch is fetched: a loader is built before a resumed run knows its epoch.
        return _single(
            lambda: self.training_batch(seed, trainer.current_epoch, trainer.global_rank)
        )

    def val_dataloader(self) -> Iterable[list[Instance]]:
        assert self.trainer is not None
        batch = self.validation_batch(self.trainer.global_rank, self.trainer.world_size)
        return _single(lambda: batch)

    def transfer_batch_to_device(self, batch: Any, device: Any, dataloader_idx: int) -> Any:
        """Instances are not tensors. Environments put what they need on the device."""
        return batch


def _single(draw: Callable[[], list[Instance]]) -> DataLoader:
    return DataLoader([0], collate_fn=lambda _: draw())  # type: ignore[arg-type]
