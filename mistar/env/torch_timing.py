"""Heads and tails as tensor operations.

Along a job or a queue, heads are a prefix sum and a running maximum. All jobs are laid end to end
on one axis, each lifted above the one before, so one running maximum serves them all; likewise the
queues. Tails are the heads of the mirror image, which takes the second half of that axis. Scans
along jobs and along queues alternate until nothing changes.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor

from mistar.env.shops import leading_mask
from mistar.kernels.batch.arrays import Shops, State
from mistar.problem.errors import InputError

_ABSENT = -(2**61)


def read_size(size: Tensor) -> int:
    """Fetch one number that sizes a tensor or ends a loop. Nothing else leaves the device."""
    return int(size)


def settled_size(sizes: Tensor, changing: Tensor) -> int | None:
    """The largest of `sizes`, or None while the times behind them change. One read tells both."""
    size = read_size(sizes.max().masked_fill(changing, -1))
    return None if size < 0 else size


class Queues(NamedTuple):
    """The queues of all machines, end to end."""

    order: Tensor  # (batch, operations) the operation at each place
    place: Tensor  # (batch, operations) the place of each operation
    first: Tensor  # (batch, machines) the place where a queue begins
    length: Tensor  # (batch, machines)
    # With the mirror image, as (batch, 1, 2 * operations):
    both_orders: Tensor
    both_places: Tensor
    lift: Tensor


class Timing:
    def __init__(self, shops: Shops) -> None:
        batch, num_operations, num_machines = shops.durations.shape
        self._shops, self._real = shops, leading_mask(shops.num_operations, num_operations)
        self._counted = self._real.long()
        self._operations = torch.arange(num_operations, device=shops.job.device).expand(batch, -1)
        work = read_size(shops.durations.amax(dim=2).sum(dim=1).max())
        # Padding forms one more job and one more queue.
        self._num_rows = max(shops.job_offsets.shape[1], num_machines + 1)
        self._height = 3 * work + 1
        if 2 * self._num_rows * self._height > -_ABSENT // 2:
            raise InputError("the shop's times are too large for a GPU; use --device cpu")
        self._job_lift = self._lift(shops.job)
        # Each attempt makes a GPU wait. Most schedules need fewer rounds than this.
        self._rounds = math.isqrt(num_operations) + 1

    def _lift(self, rows: Tensor) -> Tensor:
        rows = torch.where(self._real, rows, self._num_rows - 1)
        return _mirrored(rows, 2 * self._num_rows) * self._height

    def queues(self, state: State) -> Queues:
        length = torch.zeros_like(self._shops.capacity).scatter_add_(
            1, state.machine, self._counted
        )
        first = length.cumsum(dim=1) - length
        place = first.gather(1, state.machine) + state.position
        place = torch.where(self._real, place, self._operations)
        order, size = place.argsort(dim=1), 2 * place.shape[1]
        lift = self._lift(state.machine.gather(1, order))
        return Queues(
            order, place, first, length, _mirrored(order, size), _mirrored(place, size), lift
        )

    def attempts(
        self, durations: Tensor, queues: Queues
    ) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
        """Yield heads, tails and whether they still change, for `settled_size` to read.

        Durations, heads and tails are (batch, variants, operations).
        An operation with no duration is off its machine: it holds its job together, nothing else.
        """
        by_job = torch.cat([durations, durations.flip(2)], dim=2)
        order, place = (each.expand_as(by_job) for each in (queues.both_orders, queues.both_places))
        by_queue = by_job.gather(2, order)
        job_shift = self._job_lift - by_job.cumsum(dim=2) + by_job
        change = queues.lift - by_queue.cumsum(dim=2) + by_queue - job_shift.gather(2, order)
        to_queues = change.masked_fill(by_queue == 0, _ABSENT)
        to_jobs = change.gather(2, place).masked_fill(by_job == 0, -_ABSENT)
        times, rounds = job_shift, self._rounds
        while True:
            for _ in range(rounds):
                along_jobs = times.cummax(dim=2).values
                along_queues = (along_jobs.gather(2, order) + to_queues).cummax(dim=2).values
                times = torch.maximum(along_jobs, along_queues.gather(2, place) - to_jobs)
            heads, mirrored = (times - job_shift).chunk(2, dim=2)
            yield heads, mirrored.flip(2), (times != along_jobs).any()
            rounds = self._rounds // 2 + 1


def _mirrored(index: Tensor, size: int) -> Tensor:
    return torch.cat([index, size - 1 - index.flip(1)], dim=1).unsqueeze(1)
