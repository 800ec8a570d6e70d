"""The constructor `dispatch`, and `greedy` wherever the plain kernels cannot time a shop."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mistar.kernels.engine.dispatching import dispatch
from mistar.kernels.engine.draft import new_solution
from mistar.kernels.engine.floor import DispatchSettings, new_floor
from mistar.kernels.engine.outlook import Outlook, prepared
from mistar.kernels.engine.plant_outlook import PlantOutlook
from mistar.kernels.engine.retiming import earliest_schedule
from mistar.kernels.randomness import Stream, new_stream
from mistar.kernels.shop import Solution
from mistar.models.evolved_rules import DISPATCHER, Rule
from mistar.models.plant_weights import DispatchWeights
from mistar.problem.instance import Instance
from mistar.problem.objective import Score
from mistar.problem.schedule import Schedule
from mistar.solvers import thresholds
from mistar.solvers.pinning import made_fit

_BATCH = 4
_SPREAD = 0.2  # of the log of each constant, from one sample to the next
_NOISE = 4.0  # over the square root of the operations, in mean durations


Built = tuple[Score, Solution]


@contextmanager
def mapping(instance: Instance, threads: int) -> Iterator[Callable[..., Iterator[Built]]]:
    """A `map` for dispatching this shop. What has not begun when the block ends is dropped."""
    pool = ThreadPoolExecutor(threads)
    try:
        yield (
            pool.map
            if threads > 1 and instance.num_operations >= thresholds.DISPATCHED_ON_THREADS
            else map
        )
    finally:
        pool.shutdown(cancel_futures=True)


def rule_from(
    instance: Instance, weights: DispatchWeights, plant: PlantOutlook | None = None
) -> Rule:
    arrays = weights.arrays
    rule = DISPATCHER.rule(instance.objective.name, arrays)
    if not weights.machines:
        return rule
    plant = plant or PlantOutlook(instance, weights.machines)
    return rule._replace(outlook=plant(arrays["machines"], arrays["due"]))


def named_rule(
    instance: Instance,
    name: object,
    checkpoint: str | Path | None,
    learned: DispatchWeights | None = None,
) -> Rule:
    """The learned rule for the constructor "dispatch", and the hand-written one for any other."""
    if name != "dispatch":
        return DISPATCHER.rule(instance.objective.name)
    is_own = learned is not None and not learned.is_foreign
    return rule_from(
        instance, learned if learned and is_own else DispatchWeights.load(checkpoint or name)
    )


class Dispatcher:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.shop, self.outlook = prepared(instance)

    def build(self, rule: Rule, noise: float, stream: Stream) -> Built:
        solution = new_solution(self.shop)
        return self._complete(
            rule, rule.outlook or self.outlook, noise, stream, solution, 0
        ), solution

    def rebuild(self, rule: Rule, outlook: Outlook, old: Solution, num_kept: int) -> Built:
        """Keep the first operations of a solution, and dispatch the others with this outlook."""
        solution, stream = new_solution(self.shop), np.zeros(1, np.uint64)
        solution.machine[: len(old.machine)], solution.order[:] = old
        return self._complete(rule, outlook, 0.0, stream, solution, num_kept), solution

    def _complete(
        self,
        rule: Rule,
        outlook: Outlook,
        noise: float,
        stream: Stream,
        solution: Solution,
        num_kept: int,
    ) -> Score:
        floor = new_floor(self.shop, outlook, DISPATCHER.num_inputs)
        deciding = DispatchSettings(*rule.constants.tolist()), rule.network, noise, stream
        score = Score(*dispatch(self.shop, outlook, floor, *deciding, solution, num_kept))
        if not score.is_fit or self.instance.has_flow:
            fitted = made_fit(self.instance, solution, is_loose=True)
            score, (solution.machine[:], solution.order[:]) = fitted
        return score

    def samples(
        self,
        rule: Rule,
        count: int,
        seed: int,
        *,
        threads: int = 1,
        exact_first: bool = True,
        rival: Rule | None = None,
    ) -> Iterator[Built]:
        """Each batch varies the constants of the best so far, which fits them to the shop.

        With a `rival`, whichever rule is behind gets the second sample of each batch. The samples
        do not depend on the number of threads.
        """
        random, size = np.random.default_rng(seed), self.instance.num_operations
        leaders = [rule, rival] if rival else [rule]
        bests: dict[int, Score] = {}  # by leader
        with mapping(self.instance, threads) as run:
            for first in range(0, count, _BATCH):
                numbers = np.arange(first, min(first + _BATCH, count))
                ahead = min(bests, key=bests.__getitem__, default=0)
                sides = ((ahead + (numbers == first + 1)) % len(leaders)).tolist()
                varied = numbers >= exact_first * len(leaders)
                draws = random.standard_normal((len(numbers), len(rule.constants)))
                rules = [
                    leaders[side]._replace(constants=factors * leaders[side].constants)
                    for side, factors in zip(
                        sides, np.exp(_SPREAD * varied[:, None] * draws), strict=True
                    )
                ]
                noises = (_NOISE / size**0.5 * varied * random.random(len(numbers))).tolist()
                streams = [new_stream(seed, each) for each in numbers.tolist()]
                for side, own, (score, solution) in zip(
                    sides, rules, run(self.build, rules, noises, streams), strict=True
                ):
                    if side not in bests or score < bests[side]:
                        bests[side], leaders[side] = score, own
                    yield score, solution

    def best(self, rule: Rule, count: int, seed: int, *, exact_first: bool = True) -> Built:
        return min(self.samples(rule, count, seed, exact_first=exact_first), key=lambda run: run[0])

    def schedule(self, solution: Solution) -> Schedule:
        return earliest_schedule(self.instance, self.shop, solution)
