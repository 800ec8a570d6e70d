"""Instances and schedules as padded tensors."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray

from mistar.env.modelled import require_modelled
from mistar.kernels.batch.arrays import NUM_VISIT_SLOTS, Shops, State
from mistar.kernels.shop import NEVER, PackedShop
from mistar.problem.instance import Integers
from mistar.problem.schedule import Schedule

_LONG_AGO = -(10**9)


def padded(arrays: Sequence[NDArray], device: torch.device) -> torch.Tensor:
    """Stack arrays of one rank and different sizes, padding with zeros."""
    shape = np.max([array.shape for array in arrays], axis=0)
    stacked = np.zeros((len(arrays), *shape), dtype=arrays[0].dtype)
    for target, array in zip(stacked, arrays, strict=True):
        target[tuple(map(slice, array.shape))] = array
    return torch.tensor(stacked, device=device)


def stack_shops(packed_shops: Sequence[PackedShop], device: torch.device) -> Shops:
    instances = [packed.instance for packed in packed_shops]
    require_modelled(instances, "the environment")
    matrices = [packed.duration_matrix() for packed in packed_shops]
    shortest = [np.where(matrix > 0, matrix, NEVER).min(axis=1) for matrix in matrices]
    fixed_features, traits = [], []
    for packed, matrix, least in zip(packed_shops, matrices, shortest, strict=True):
        count = (matrix > 0).sum(axis=1)
        times = np.stack([least, matrix.sum(axis=1) / count, matrix.max(axis=1) - least], axis=1)
        features = np.column_stack([times / packed.scale, count / matrix.shape[1]])
        fixed_features.append(features.astype(np.float32))
        traits.append(np.array([features[:, 1].mean() - 1, 1 - 1 / count.mean()], dtype=np.float32))
    durations = padded(matrices, device)
    offsets = padded([instance.job_offsets for instance in instances], device)
    return Shops(
        durations=durations,
        job=padded([instance.operation_jobs for instance in instances], device),
        job_offsets=offsets.cummax(dim=1).values,
        shortest=padded(shortest, device),
        capacity=(durations > 0).sum(dim=1),
        num_operations=torch.tensor([each.num_operations for each in instances], device=device),
        num_machines=torch.tensor([each.num_machines for each in instances], device=device),
        num_jobs=torch.tensor([each.num_jobs for each in instances], device=device),
        scale=torch.tensor(
            [each.scale for each in packed_shops], dtype=torch.float64, device=device
        ),
        fixed_features=padded(fixed_features, device),
        traits=padded(traits, device),
        arc_keys=torch.tensor(_arc_keys(*durations.shape[1:]), device=device),
    )


def _arc_keys(num_operations: int, num_machines: int) -> Integers:
    """Keys that depend on an operation's or machine's number, and not on the padding."""
    sources, targets, fronts = (
        np.random.default_rng(seed).integers(1, 2**22, size)
        for seed, size in enumerate([num_operations, num_operations, num_machines])
    )
    return np.block([[sources, fronts], [targets, np.zeros_like(fronts)]])


def initial_state(shops: Shops, starts: Sequence[Schedule]) -> State:
    device = shops.durations.device
    batch, num_operations, num_machines = shops.durations.shape
    positions = [np.zeros_like(start.machines) for start in starts]
    for position, start in zip(positions, starts, strict=True):
        for queue in start.queues():
            position[queue] = np.arange(len(queue))

    def filled(value: int, *shape: int) -> torch.Tensor:
        return torch.full((batch, *shape), value, device=device)

    return State(
        machine=padded([start.machines for start in starts], device),
        position=padded(positions, device),
        best=filled(NEVER),
        best_at=filled(0),
        moved_at=filled(_LONG_AGO, num_operations + num_machines),
        times_moved=filled(0, num_operations),
        left_at=filled(_LONG_AGO, num_operations, num_machines),
        visited=filled(0, NUM_VISIT_SLOTS),
        visited_at=filled(_LONG_AGO, NUM_VISIT_SLOTS),
        broken_at=filled(_LONG_AGO, NUM_VISIT_SLOTS),
    )


def leading_mask(counts: torch.Tensor, size: int) -> torch.Tensor:
    """A (batch, size) mask of the first `counts` places of each row."""
    return torch.arange(size, device=counts.device) < counts.unsqueeze(1)


def job_neighbours(shops: Shops) -> tuple[torch.Tensor, torch.Tensor]:
    """Each operation's predecessor and successor in its job, or the first token for none."""
    nothing = shops.job.shape[1]
    operations = torch.arange(nothing, device=shops.job.device)
    opens = operations == shops.job_offsets.gather(1, shops.job)
    closes = operations + 1 >= shops.job_offsets.gather(1, shops.job + 1)
    return torch.where(opens, nothing, operations - 1), torch.where(closes, nothing, operations + 1)
