"""Batches of shops, from any loader."""

from collections.abc import Sequence
from typing import Any

from lightning.pytorch.utilities import CombinedLoader
from torch.utils.data import DistributedSampler
from torch.utils.data._utils.collate import default_collate_fn_map

from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule

# Torch's documented way to let a plain `DataLoader` batch a type of one's own.
default_collate_fn_map[Instance] = lambda batch, **_: list(batch)


class Schedules(list[Schedule]):
    """Lightning moves predictions to the processor, and would take a plain list's apart for it."""

    def to(self, *_: Any, **__: Any) -> "Schedules":
        return self


def shops_in(batch: Any) -> list[Instance]:
    shops = list(batch) if isinstance(batch, Sequence) else [batch]
    for each in shops:
        if not isinstance(each, Instance):
            raise InputError(
                f"a batch must be a mistar.Instance or a list of them, not {type(each).__name__}"
            )
    return shops


def own_shops(batch: Any, loaders: Any, batch_idx: int, dataloader_idx: int) -> list[Instance]:
    """Without the repeats that Lightning's sampler adds to give all ranks an equal share."""
    shops, loader = shops_in(batch), CombinedLoader(loaders).flattened[dataloader_idx]
    sampler = getattr(loader, "sampler", None)
    if not isinstance(sampler, DistributedSampler):
        return shops
    num_own = len(range(sampler.rank, len(loader.dataset), sampler.num_replicas))
    if loader.batch_size is None:
        return shops if batch_idx < num_own else []
    return shops[: max(num_own - batch_idx * loader.batch_size, 0)]
