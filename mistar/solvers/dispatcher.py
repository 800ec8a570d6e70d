"""The constructor `dispatch`, and `greedy` wherever the plain kernels cannot time a shop."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from mistar.kernels.forward.dispatching import Constants, dispatch
from mistar.kernels.forward.draft import earliest_schedule
from mistar.kernels.forward.floor import new_floor
from mistar.kernels.forward.outlook import outlook_of
from mistar.kernels.forward.plant import pack
from mistar.kernels.randomness import Stream, new_stream
from mistar.kernels.shop import Solution
from mistar.models.dispatch_rule import DispatchRule, hand_arrays, load_dispatch_arrays, rule_for
from mistar.problem.instance import Instance
from mistar.problem.objective import Score
from mistar.problem.schedule import Schedule

_BATCH = 4
_LEAST_FOR_THREADS = 400  # operations
_SPREAD = 0.2  # of the log of each constant, from one sample to the next
_NOISE = 4.0  # over the square root of the operations, in mean durations


def named_rule(instance: Instance, name: object, checkpoint: str | Path | None) -> DispatchRule:
    """The learned rule for the constructor "dispatch", and the hand-written one for any other."""
    arrays = load_dispatch_arrays(checkpoint or "dispatch") if name == "dispatch" else hand_arrays()
    return rule_for(instance.objective.name, arrays)


class Dispatcher:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.plant = instance, pack(instance)
        self.outlook = outlook_of(instance, self.plant)

    def build(self, rule: DispatchRule, noise: float, stream: Stream) -> tuple[Score, Solution]:
        solution = Solution(*np.empty((2, self.instance.num_operations), dtype=np.int64))
        floor = new_floor(self.plant, self.outlook)
        score = dispatch(self.plant, self.outlook, floor, *rule, noise, stream, solution)
        return Score(*score), solution

    def samples(
        self,
        rule: DispatchRule,
        count: int,
        seed: int,
        *,
        threads: int = 1,
        exact_first: bool = True,
    ) -> Iterator[tuple[Score, Solution]]:
        """Each batch varies the constants of the best so far, which fits them to the shop.

        The samples do not depend on the number of threads.
        """
        random, best, size = np.random.default_rng(seed), None, self.instance.num_operations
        pool = ThreadPoolExecutor(threads)
        run: Any = pool.map if threads > 1 and size >= _LEAST_FOR_THREADS else map
        try:
            for first in range(0, count, _BATCH):
                numbers = np.arange(first, min(first + _BATCH, count))
                varied = numbers >= exact_first
                draws = random.standard_normal((len(numbers), len(rule.constants)))
                drawn = np.exp(_SPREAD * varied[:, None] * draws) * rule.constants
                rules = [rule._replace(constants=Constants(*each)) for each in drawn.tolist()]
                noises = (_NOISE / size**0.5 * varied * random.random(len(numbers))).tolist()
                streams = [new_stream(seed, each) for each in numbers.tolist()]
                for own, (score, solution) in zip(
                    rules, run(self.build, rules, noises, streams), strict=True
                ):
                    if best is None or score < best:
                        best, rule = score, own
                    yield score, solution
        finally:
            pool.shutdown(cancel_futures=True)

    def schedule(self, solution: Solution) -> Schedule:
        return earliest_schedule(self.instance, self.plant, solution)
