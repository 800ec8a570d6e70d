"""Generated training and validation instances. Nothing is read from disk."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

from lightning import LightningDataModule

from mistar.env.sizes import ShopSize
from mistar.evaluation.sets import GENERATED_SEED
from mistar.problem import limits
from mistar.problem.errors import InputError, located
from mistar.problem.generators import generate, generate_kind, parse_kind
from mistar.problem.instance import Instance
from mistar.problem.ranges import Count, checked
from mistar.solvers.room import require_room
from mistar.training.ranks import rank_and_world_size

# The first number of a seed keeps the streams apart, and away from `mistar generate`.
_TRAINING, _VALIDATION = 7001, 7002


class Demand(NamedTuple):
    """What a batch asks of a module."""

    samples: list[Instance]  # small shops with all that its shops can have
    size: ShopSize
    num_shops: int
    trains: bool


class OneBatch:
    """A loader that draws when it is read: it is built before a resumed run knows its epoch."""

    def __init__(self, draw: Callable[[], list[Instance]]) -> None:
        self._draw = draw

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[list[Instance]]:
        yield self._draw()


def dealt(shops: list[Instance]) -> OneBatch:
    """Each rank's share, without repeats."""
    return OneBatch(partial(_share, shops))


def _share(shops: list[Instance]) -> list[Instance]:
    rank, world_size = rank_and_world_size()
    return shops[rank::world_size]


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
        Kinds to validate and test on. Default: the training kinds.
    validation_size
        Validation instances in all. They are the same in every run. A test has as many others.
    """

    def __init__(
        self,
        kinds: list[str],
        batch_size: Count = 20,
        redraw_every: Count = 20,
        validation_kinds: list[str] | None = None,
        validation_size: Count = 100,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.hparams.update(checked(GeneratedShops.__init__, self.hparams, "data."))
        if not kinds or isinstance(kinds, str):
            raise InputError("data.kinds must list at least one kind of shop, like [sd2_10x5]")
        self.kinds, self.validation_kinds = kinds, validation_kinds or kinds
        self.batch_size, self.redraw_every = batch_size, redraw_every
        self.validation_size = validation_size
        self._training = _demand(self.kinds, batch_size, trains=True)
        self._validation = _demand(self.validation_kinds, validation_size, trains=False)
        self._drawn: dict[tuple[int, ...], list[Instance]] = {}

    def demands(self, world_size: int) -> list[Demand]:
        share = -(-self.validation_size // world_size)
        return [self._training, self._validation._replace(num_shops=share)]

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

    def validation_batch(
        self, rank: int, world_size: int, stream: int = _VALIDATION
    ) -> list[Instance]:
        """This rank's share. Nothing is padded, so no instance counts twice."""
        kinds, key = self.validation_kinds, (rank, world_size, stream)
        if key not in self._drawn:
            self._drawn[key] = [
                generate_kind(kinds[index % len(kinds)], (stream, index))
                for index in range(rank, self.validation_size, world_size)
            ]
        return self._drawn[key]

    def train_dataloader(self) -> OneBatch:
        epochs = count()

        def draw() -> list[Instance]:
            rank, _ = rank_and_world_size()
            if trainer := self.trainer:
                seed = trainer.lightning_module.hparams["seed"]
                return self.training_batch(seed, trainer.current_epoch, rank)
            return self.training_batch(int(os.environ.get("PL_GLOBAL_SEED", 0)), next(epochs), rank)

        return OneBatch(draw)

    def _own_share(self, stream: int) -> list[Instance]:
        return self.validation_batch(*rank_and_world_size(), stream)

    def val_dataloader(self) -> OneBatch:
        return OneBatch(partial(self._own_share, _VALIDATION))

    def test_dataloader(self) -> OneBatch:
        """The shops of `test.py --sets generated:KIND`."""
        return OneBatch(partial(self._own_share, GENERATED_SEED))

    predict_dataloader = test_dataloader


def _demand(kinds: list[str], num_shops: int, *, trains: bool) -> Demand:
    samples, sizes = [], []
    for kind in dict.fromkeys(kinds):
        with located(f"data.{'kinds' if trains else 'validation_kinds'}"):
            sizes.append(size := ShopSize.of_kind(kind))
        distribution, num_jobs, num_machines, extras = parse_kind(kind)
        with located(kind):
            what, key = f"{num_shops:,} such shops", "batch_size" if trains else "validation_size"
            require_room(num_shops * size.instance_bytes, what, f"lower their size or data.{key}")
            limits.require_within(num_machines, limits.MAX_MACHINES, "machines")
            limits.require_within(int(size.num_operations), limits.MAX_OPERATIONS, "operations")
        samples.append(generate(distribution, min(num_jobs, 30), min(num_machines, 20), 0, extras))
        samples[-1].name = kind
    return Demand(samples, ShopSize.largest(*sizes), num_shops, trains)
