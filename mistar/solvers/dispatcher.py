"""The constructor `dispatch`, and `greedy` wherever the plain kernels cannot time a shop."""

from collections.abc import Iterator
from pathlib import Path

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
        self._floor = new_floor(self.plant, self.outlook)

    def build(self, rule: DispatchRule, noise: float, stream: Stream) -> tuple[Score, Solution]:
        solution = Solution(*np.empty((2, self.instance.num_operations), dtype=np.int64))
        score = dispatch(self.plant, self.outlook, self._floor, *rule, noise, stream, solution)
        return Score(*score), solution

    def samples(
        self, rule: DispatchRule, *seed: int, exact_first: bool = True
    ) -> Iterator[tuple[Score, Solution]]:
        """Without end. Each varies the constants of the best so far, to fit them to the shop."""
        stream, random = new_stream(*seed), np.random.default_rng(seed)
        best, constants, varied = None, rule.constants, not exact_first
        while True:
            factors = np.exp(varied * _SPREAD * random.standard_normal(len(constants)))
            drawn = Constants(*(factors * constants).tolist())
            noise = varied * _NOISE * random.random() / self.instance.num_operations**0.5
            score, solution = self.build(rule._replace(constants=drawn), noise, stream)
            if best is None or score < best:
                best, constants = score, drawn
            varied = True
            yield score, solution

    def schedule(self, solution: Solution) -> Schedule:
        return earliest_schedule(self.instance, self.plant, solution)
