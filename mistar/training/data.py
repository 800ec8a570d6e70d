"""The shops of a run, and their loaders."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path

from lightning import LightningDataModule

from mistar.evaluation.sets import GENERATED, GENERATED_SEED
from mistar.io.shop_sets import read_shops
from mistar.problem.errors import InputError, located
from mistar.problem.generators import generate_kind
from mistar.problem.instance import Instance
from mistar.problem.ranges import Count, checked
from mistar.training.ranks import rank_and_world_size
from mistar.training.sources import Demand, Shops, held_out, in_turn, note_overlap

# The first number of a seed keeps the streams apart, and away from `mistar generate`.
_TRAINING, _VALIDATION = 7001, 7002


class Batches:
    """A loader that draws when it is read: it is built before a resumed run knows its epoch."""

    def __init__(self, draw: Callable[[int], list[Instance]], num_batches: int = 1) -> None:
        self._draw, self._num_batches = draw, num_batches

    def __len__(self) -> int:
        return self._num_batches

    def __iter__(self) -> Iterator[list[Instance]]:
        return (self._draw(index) for index in range(self._num_batches))


def dealt(shops: list[Instance], batch_size: int) -> Batches:
    """Each rank's share, without repeats. All get equally many batches, if only empty ones."""
    return Batches(partial(_share, shops, batch_size), -(-len(shops) // batch_size))


def _share(shops: list[Instance], batch_size: int, index: int) -> list[Instance]:
    (rank, world_size), first = rank_and_world_size(), index * batch_size
    return shops[first + (rank - first) % world_size : first + batch_size : world_size]


class ShopData(LightningDataModule):
    """One batch of instances per epoch and rank, generated or from files.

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
        Generated validation instances in all. They are the same in every run, and a test has as
        many others. Files are all validated, so many at a time.
    files
        Files, folders or patterns to train on, in place of `kinds`.
    validation_files
        The same to validate on, in place of `validation_kinds`. Default: a fifth of `files`.
    """

    def __init__(
        self,
        kinds: list[str] | None = None,
        batch_size: Count = 20,
        redraw_every: Count = 20,
        validation_kinds: list[str] | None = None,
        validation_size: Count = 100,
        files: list[str] | str | None = None,
        validation_files: list[str] | str | None = None,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.hparams.update(checked(ShopData.__init__, self.hparams, "data."))
        if not files and (not kinds or isinstance(kinds, str)):
            raise InputError("data needs data.kinds, a list like [sd2_10x5], or data.files")
        self.kinds, self.validation_kinds = kinds or [], validation_kinds or kinds or []
        self.batch_size, self.redraw_every = batch_size, redraw_every
        self.validation_size = validation_size
        self.shops, self.validation_shops = self._read("files"), self._read("validation_files")
        if self.shops and self.validation_shops:
            note_overlap(self.shops, self.validation_shops)
        elif self.shops:
            self.shops, self.validation_shops = held_out(self.shops)
        self._demands = [
            Demand.of_shops(self.shops, batch_size, trains=True)
            if self.shops
            else Demand.of_kinds(self.kinds, batch_size, trains=True),
            Demand.of_shops(shops, min(len(shops), validation_size), trains=False)
            if (shops := self.validation_shops)
            else Demand.of_kinds(self.validation_kinds, validation_size, trains=False),
        ]
        self._drawn: dict[tuple[int, ...], list[Instance]] = {}

    def _read(self, key: str) -> Shops:
        if not (given := self.hparams[key]):
            return {}
        self.hparams[key] = [
            str(each) for each in ([given] if isinstance(given, str | Path) else given)
        ]
        with located(f"data.{key}"):
            return read_shops(self.hparams[key])

    def demands(self, world_size: int) -> list[Demand]:
        training, validation = self._demands
        return [training, validation._replace(num_shops=-(-validation.num_shops // world_size))]

    @property
    def test_sets(self) -> list[str]:
        """Sets like the validation shops, for `test.py`."""
        if sources := self.hparams["validation_files"] or self.hparams["files"]:
            return [str(Path(each).absolute()) for each in sources]
        return [f"{GENERATED}{kind}" for kind in dict.fromkeys(self.validation_kinds)][:3]

    @property
    def test_names(self) -> list[str]:
        return list(self.validation_shops) or [
            f"{each + 1:03}" for each in range(self.validation_size)
        ]

    def training_batch(
        self, seed: int, epoch: int, rank: int, world_size: int = 1
    ) -> list[Instance]:
        """Derived from its arguments alone, so that a resumed run sees what a whole one would."""
        draw, size = epoch // self.redraw_every, self.batch_size
        if self.shops:
            first = (draw * world_size + rank) * size
            return in_turn(list(self.shops.values()), seed, range(first, first + size))
        return [
            generate_kind(
                self.kinds[(draw * size + index) % len(self.kinds)],
                (_TRAINING, seed, draw, rank, index),
            )
            for index in range(size)
        ]

    def validation_batch(
        self, rank: int, world_size: int, stream: int = _VALIDATION
    ) -> list[Instance]:
        """This rank's share of the generated ones. Nothing is padded, so none counts twice."""
        kinds, key = self.validation_kinds, (rank, world_size, stream)
        if key not in self._drawn:
            self._drawn[key] = [
                generate_kind(kinds[index % len(kinds)], (stream, index))
                for index in range(rank, self.validation_size, world_size)
            ]
        return self._drawn[key]

    def train_dataloader(self) -> Batches:
        epochs = count()

        def draw(_: int) -> list[Instance]:
            if trainer := self.trainer:
                seed, epoch = trainer.lightning_module.hparams["seed"], trainer.current_epoch
            else:
                seed, epoch = int(os.environ.get("PL_GLOBAL_SEED", 0)), next(epochs)
            return self.training_batch(seed, epoch, *rank_and_world_size())

        return Batches(draw)

    def _own_share(self, stream: int, _: int) -> list[Instance]:
        return self.validation_batch(*rank_and_world_size(), stream)

    def _loader(self, stream: int) -> Batches:
        if self.validation_shops:
            return dealt(list(self.validation_shops.values()), self.validation_size)
        return Batches(partial(self._own_share, stream))

    def val_dataloader(self) -> Batches:
        return self._loader(_VALIDATION)

    def test_dataloader(self) -> Batches:
        """The shops of `test.py --sets generated:KIND`, or else the validation files."""
        return self._loader(GENERATED_SEED)

    predict_dataloader = test_dataloader


GeneratedShops = ShopData
