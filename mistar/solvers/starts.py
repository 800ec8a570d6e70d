"""Initial schedules, from any constructor."""

import heapq
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, islice
from pathlib import Path

from mistar.kernels.plan import timed_schedule
from mistar.kernels.shop import PackedShop, Solution
from mistar.problem.instance import Instance
from mistar.problem.objective import MAKESPAN, Score
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.methods import LEARNED_CONSTRUCTORS, METHODS, needs_engine
from mistar.solvers.options import Options
from mistar.solvers.rules import sample_solutions

# A search keeps most of its time for itself, even if that means fewer samples.
_SHARE_FOR_STARTS, _SHARE_FOR_DISPATCHING = 0.3, 0.12


def _dispatches(instance: Instance, name: str) -> bool:
    """`greedy` is the dispatcher's hand-written rule wherever the plain kernels cannot serve."""
    return name == "dispatch" or needs_engine(instance)


def search(instance: Instance, options: Options, budget: Budget, method: str) -> Schedule:
    """A constructor as a method of its own."""
    return construct(instance, method, options.checkpoint, options, budget)[0]


def initial_schedules(
    instance: Instance, options: Options, budget: Budget, share: float | None = None
) -> list[Schedule]:
    """The best `options.starts` schedules for a search to start from, best first."""
    if isinstance(options.init, tuple):
        given = options.init[0]
        budget.record(given.score, schedule=lambda: given)
        return list(islice(cycle(options.init), options.starts))
    usual = _SHARE_FOR_DISPATCHING if _dispatches(instance, options.init) else _SHARE_FOR_STARTS
    return construct(
        instance, options.init, options.init_checkpoint, options, budget, share or usual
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
    learned = options.plant if name == "dispatch" else None
    # The shipped rule has seen neither one plant, nor workers and tools. So each has a rival.
    is_unseen = name == "dispatch" and instance.is_staffed and share < 1
    least = 2 if learned or is_unseen else 1
    samples = max(options.samples, options.starts, least)

    def should_stop() -> bool:
        return budget.interrupted or budget.solved or budget.elapsed >= share * budget.seconds

    if instance.objective.name != MAKESPAN and not METHODS[name].honours_constraints:
        apart = budget.sharing_clock(None, Score.of_makespan(0))
        built = construct(instance.aiming_at(MAKESPAN), name, checkpoint, options, apart, share)
        schedules = sorted(
            (each.aiming_at(instance.objective.name) for each in built), key=lambda each: each.score
        )
        budget.record(schedules[0].score, schedule=lambda: schedules[0])
        return schedules

    if name in LEARNED_CONSTRUCTORS:
        with budget.paused():
            from mistar.solvers.learned.decoding import sample_schedules
            from mistar.solvers.learned.networks import seeded_generator, torch_network

        source = checkpoint or METHODS[name].weights
        size = samples * instance.num_operations
        with torch_network(source, name, options, budget, size) as (network, device):
            generator = seeded_generator(device, options.seed) if samples > 1 else None
            [built] = sample_schedules([instance], network, samples, generator, should_stop)
        schedules = heapq.nsmallest(options.starts, built, key=lambda each: each.makespan_ticks)
        budget.record(schedules[0].makespan_ticks, schedule=lambda: schedules[0])
        return schedules

    sampled: Iterator[tuple[Score, Solution]]
    timed: Callable[[Solution], Schedule]
    if _dispatches(instance, name):
        with budget.paused():
            from mistar.solvers.dispatcher import Dispatcher, named_rule, rule_from

            rule = named_rule(instance, name, checkpoint)
        dispatcher = Dispatcher(instance)
        rule, rival = (rule_from(instance, learned), rule) if learned else (rule, None)
        rival = rival or (named_rule(instance, "greedy", None) if is_unseen else None)
        sampled = dispatcher.samples(
            rule, samples, options.seed, threads=options.num_workers, rival=rival
        )
        timed = dispatcher.schedule
    else:
        packed = PackedShop(instance)
        solutions = sample_solutions(packed, name, options.seed)
        sampled = ((Score.of_makespan(packed.ticks(parts)), each) for parts, each in solutions)
        timed = partial(timed_schedule, packed)

    def runs() -> Iterator[tuple[Score, Solution]]:
        for count, (score, solution) in enumerate(islice(sampled, samples), start=1):
            budget.record(score, schedule=timed, solution=solution)
            yield score, solution
            if count >= least and should_stop():
                return

    return [
        timed(solution)
        for _, solution in heapq.nsmallest(options.starts, runs(), key=lambda run: run[0])
    ]


def earliest(instance: Instance, solution: Solution) -> Schedule:
    """The schedule that starts each operation of a solution as early as it can."""
    if needs_engine(instance):
        from mistar.kernels.engine.retiming import Contradiction, earliest_schedule
        from mistar.kernels.engine.shop import pack
        from mistar.solvers.pinning import made_fit

        try:
            return earliest_schedule(instance, shop := pack(instance), solution)
        except Contradiction:
            return earliest_schedule(instance, shop, made_fit(instance, solution)[1])
    return timed_schedule(PackedShop(instance), solution)
