"""A start for shops whose jobs each take nearly the whole makespan.

There an operation's place in its route all but fixes its time. One wrong order delays two jobs for
good, so dispatchers end far off, and moves need long to undo that.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mistar.kernels.fitting import Clouds, refit
from mistar.kernels.shop import Floats, Solution
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import MAKESPAN
from mistar.problem.schedule import Schedule
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget
from mistar.solvers.starts import earliest

_SUPPORTED = {"release times", "waits"}
_MOST_SLACK = 0.15  # of the bound, for half of the operations
_MOST_CHANCES = 3_000_000
_CELLS = 8  # per mean duration
_COLDNESS = 4.0, 25.0  # in the first and the last round, per mean duration of overlap
_GAIN, _LEAST_MULTIPLIER = 0.2, -0.5
_MOST_ROUNDS, _PACE = 200, 3e7  # a rough guess of the chances weighed per second


def _heads_and_slacks(instance: Instance, durations: Integers, end: int) -> tuple[Floats, Floats]:
    """By operation and by job, in mean durations."""
    jobs, steps = instance.operation_jobs, durations + instance.waits
    before = np.cumsum(steps) - steps
    heads = before - before[instance.job_offsets[jobs]] + instance.releases[jobs]
    slacks = np.maximum(end - (heads + durations)[instance.job_offsets[1:] - 1], 0)
    scale = max(float(durations.mean()), 1.0)
    return heads / scale, slacks / scale


def has_tight_routes(instance: Instance, bound: int) -> bool:
    if (
        instance.objective.name != MAKESPAN
        or instance.num_operations < thresholds.FITTED
        or not _SUPPORTED.issuperset(instance.constraints)
        or instance.has_flow
    ):
        return False
    durations = instance.shortest_durations
    slacks = _heads_and_slacks(instance, durations, bound)[1][instance.operation_jobs]
    is_tight = np.median(slacks) <= _MOST_SLACK * bound / max(durations.mean(), 1)
    return bool(is_tight and _CELLS * slacks.sum() <= _MOST_CHANCES)


def _clouds(start: Schedule, end: int) -> Clouds:
    instance, durations = start.instance, start.durations
    heads, slacks = (_CELLS * each for each in _heads_and_slacks(instance, durations, end))
    lengths, num_delays = (
        durations * _CELLS / max(durations.mean(), 1),
        (slacks + 1.5).astype(np.int64),
    )
    counts = num_delays[instance.operation_jobs]
    num_cells = int((heads + lengths + counts).max()) + 3
    load, multiplier = np.zeros((2, instance.num_machines, num_cells))
    chances, weights = np.zeros((2, counts.sum()))
    return Clouds(
        *(instance.job_offsets, num_delays, start.machines.astype(np.int64), heads, lengths),
        *(np.cumsum(counts) - counts, chances, load, multiplier, weights),
        *np.zeros((2, num_cells)),
    )


def fitted(start: Schedule, budget: Budget, threads: int, seed: int) -> Schedule:
    """Fit the jobs into the lower bound, on the machines that `start` gives them."""
    instance, size = start.instance, len(_clouds(start, budget.lower_bound).chances)
    affordable = min(
        budget.iterations_left / instance.num_operations,
        (budget.seconds - budget.elapsed) * _PACE / size,
    )
    rounds = int(np.clip(affordable, 0, _MOST_ROUNDS))

    def run(thread: int) -> Schedule:
        clouds, random = _clouds(start, budget.lower_bound), np.random.default_rng([seed, thread])
        for coldness in [0.0, *np.geomspace(*_COLDNESS, rounds) / _CELLS]:
            refit(clouds, random.permutation(instance.num_jobs), float(coldness))
            raised = clouds.multiplier + _GAIN * (clouds.load - 1)
            np.maximum(raised, _LEAST_MULTIPLIER, out=clouds.multiplier)
            if budget.out_of_time:
                break
        counts = clouds.num_delays[instance.operation_jobs]
        delays = np.arange(size) - np.repeat(clouds.first_chance, counts)
        mean_delays = np.add.reduceat(clouds.chances * delays, clouds.first_chance)
        middles = clouds.head + mean_delays + clouds.duration / 2
        # Rounding must not take a step past the next of its job.
        by_job = np.lexsort((middles, instance.operation_jobs))
        return earliest(
            instance, Solution(clouds.machine, np.argsort(middles[by_job], kind="stable"))
        )

    budget.iterations += rounds * instance.num_operations
    with ThreadPoolExecutor(threads) as pool:
        return min(pool.map(run, range(threads)), key=lambda each: each.score)
