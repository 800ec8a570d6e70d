"""Initial schedules, from any constructor."""

import heapq
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path

from mistar.kernels.plan import timed_schedule
from mistar.kernels.shop import PackedShop, Solution
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.methods import LEARNED_CONSTRUCTORS, METHODS
from mistar.solvers.options import Options
from mistar.solvers.rules import sample_solutions

# A search keeps most of its time for itself, even if that means fewer samples.
_SHARE_FOR_STARTS = 0.3


def search(instance: Instance, options: Options, budget: Budget, method: str) -> Schedule:
    """A constructor as a method of its own."""
    return construct(instance, method, options.checkpoint, options, budget)[0]


def initial_schedules(instance: Instance, options: Options, budget: Budget) -> list[Schedule]:
    """The best `options.starts` schedules for a search to start from, best first."""
    if isinstance(options.init, tuple):
        budget.record(options.init[0].makespan_ticks)
        return list(islice(cycle(options.init), options.starts))
    return construct(
        instance, options.init, options.init_checkpoint, options, budget, _SHARE_FOR_STARTS
    )


def construct(
    instance: Instance,
    name: str,
    checkpoint: str | Path | None,
    options: Options,
    budget: Budget,
    share: float = 1.0,
) -> list[Schedule]:
    """The best `options.starts` of `options.samples` runs, within a share of the time limit."""
    samples = max(options.samples, options.starts)

    def should_stop() -> bool:
        return budget.interrupted or budget.solved or budget.elapsed >= share * budget.seconds

    if name in LEARNED_CONSTRUCTORS:
        with budget.paused():
            from mistar.solvers.learned.decoding import sample_schedules
            from mistar.solvers.learned.networks import seeded_generator, torch_network

        source = checkpoint or METHODS[name].weights
        with torch_network(source, name, options, budget, instance.num_operations) as (
            network,
            device,
        ):
            generator = seeded_generator(device, options.seed) if samples > 1 else None
            [built] = sample_schedules([instance], network, samples, generator, should_stop)
        schedules = heapq.nsmallest(options.starts, built, key=lambda each: each.makespan_ticks)
        budget.record(schedules[0].makespan_ticks)
        return schedules

    packed = PackedShop(instance)

    def runs() -> Iterator[tuple[int, Solution]]:
        for makespan, solution in islice(sample_solutions(packed, name, options.seed), samples):
            budget.record(packed.ticks(makespan))
            yield makespan, solution
            if should_stop():
                return

    best = heapq.nsmallest(options.starts, runs(), key=lambda run: run[0])
    return [timed_schedule(packed, solution) for _, solution in best]
