"""What the MHGNN sees when it chooses a large move: the current schedule and its memory."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from mistar.kernels.forward.trial import Floats
from mistar.problem.objective import MAKESPAN
from mistar.solvers.rebuilding import Rebuilder

NUM_OPERATION_INPUTS, NUM_MACHINE_INPUTS, NUM_JOB_INPUTS = 8, 3, 19
_REMEMBERED = 8  # steps


class ShiftInputs(NamedTuple):
    operations: Tensor  # (operations, features) with those of its job
    machines: Tensor  # (machines, features)
    jobs: Tensor  # (jobs, features)
    job: Tensor  # (operations,)
    machine: Tensor  # (operations,)
    before: Tensor  # (operations,) on its machine, or a number beyond the operations
    free: Tensor  # (operations,) whether it will be dispatched again


def _votes(state: Rebuilder) -> Floats:
    """(jobs, 3) the change of lateness since the most similar schedules, and their best shifts."""
    if not state.memory:
        return np.zeros((len(state.lateness), 3))
    lateness, changes = map(np.array, zip(*state.memory[-_REMEMBERED:], strict=True))
    differences = np.tanh(state.lateness) - np.tanh(lateness)
    weights = np.exp(-10 * np.abs(differences).mean(axis=1))
    votes = np.dstack([3 * differences, changes * (20, 5)])
    return np.tensordot(weights / weights.sum(), votes, 1)


def shift_inputs(state: Rebuilder, device: torch.device) -> ShiftInputs:
    instance, plant, outlook = state.instance, state.dispatcher.plant, state.dispatcher.outlook
    size, firsts, job = len(state.starts), instance.job_offsets[:-1], instance.operation_jobs
    clock, machine = outlook.scale * outlook.stretch, state.solution.machine
    finish, start = state.draft.finish / clock, state.starts / clock
    before, duration = (
        state.draft.machine_before[:size],
        state.draft.duration[:size] / outlook.scale,
    )
    free = np.zeros(size, dtype=bool)
    free[state.solution.order[state.num_kept :]] = True
    now, horizon = start[free].min(), max(finish[:size].max(), 1e-9)
    ends, begins = state.ends / outlook.stretch, np.minimum.reduceat(start, firsts)
    work, left, heavy = (
        np.add.reduceat(duration, firsts) + 0.05,
        np.add.reduceat(duration * free, firsts) + 0.05,
        outlook.heavy_left[firsts] + 0.05,
    )
    weight, per_job = outlook.log_weight[plant.last], 1 / outlook.job_work
    busy = np.bincount(machine, duration * free, instance.num_machines)
    late_weight = np.exp(weight) * (state.lateness > 0)
    shop = (
        3 * state.num_kept / size - 1,
        2 * np.log(instance.num_jobs / instance.num_machines) - 2.5,
        3 * np.log(outlook.flexibility) - 1,
        2 * (instance.objective.name == MAKESPAN),
    )
    jobs = np.column_stack(
        [
            *(state.lateness, 4 * state.lateness, 1.5 * weight),
            *(weight - np.log(left * per_job), 2 * np.log(work * per_job), 2 * left / work - 1),
            *(4 * heavy / work - 2, 3 * (ends - now) / (horizon - now + 1e-9) - 1.5),
            *((begins - now) * per_job, (ends - begins) / work - 2),
            *(state.shifts * (10, 3)).T,
            *_votes(state).T,
            *np.outer(shop, np.ones(len(work))),
        ]
    )
    operations = np.column_stack(
        [
            *(2 * (duration - 1), 3 * (duration - instance.shortest_durations / outlook.scale)),
            *(start - finish[plant.job_before] - 0.5, 3 * (start - finish[before])),
            *((start - now) * per_job, 3 * start / horizon - 1.5, 2 * free - 1),
            8 * (busy[machine] / (busy.max() + 1e-9) - 1) + 1,
            *jobs[job].T,
        ]
    )
    waiting = np.bincount(machine, late_weight[job] * free, instance.num_machines)
    machines = np.column_stack(
        [
            8 * (busy / (busy.max() + 1e-9) - 1) + 1,
            4 * busy / (horizon - now + 1e-9) - 3,
            2 * (waiting / (waiting.mean() + 1e-9) - 1),
        ]
    )
    return ShiftInputs(
        *(
            torch.tensor(each / (1 + np.abs(each)), dtype=torch.float32, device=device)
            for each in (operations, machines, jobs)
        ),
        *(torch.tensor(each.astype(np.int64), device=device) for each in (job, machine, before)),
        torch.tensor(free, device=device),
    )
