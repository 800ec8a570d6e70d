"""What the ranks of a run tell each other."""

import atexit
import gc
from functools import cache
from typing import Any, TypeVar

from torch import distributed

Value = TypeVar("Value")


def rank_and_world_size() -> tuple[int, int]:
    if distributed.is_available() and distributed.is_initialized():
        return distributed.get_rank(), distributed.get_world_size()
    return 0, 1


def from_all_ranks(value: Value) -> list[Value]:
    """Every rank must call this at the same point. Each gets all values, in the ranks' order."""
    _, world_size = rank_and_world_size()
    values: list[Any] = [value] * world_size
    if world_size > 1:
        distributed.all_gather_object(values, value)
    return values


@cache
def part_at_exit() -> None:
    """A thread of gloo that frees its last tensor while Python shuts down aborts the process."""

    def part() -> None:
        if distributed.is_initialized():
            distributed.destroy_process_group()
        gc.collect()  # The threads end with the last reference to their group.

    atexit.register(part)
