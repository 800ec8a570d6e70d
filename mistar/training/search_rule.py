"""Training of the rule inside the compiled search.

The rule is judged by whole tabu walks in the real kernel, so it learns on exactly the features,
shortlists and horizons that it meets later.
"""

from typing import Any

import numpy as np
import torch
from torch import nn

from mistar.env.modelled import MODELLED
from mistar.kernels.plan import draft_for, timed_schedule
from mistar.kernels.randomness import new_stream
from mistar.kernels.search.tabu import advance, begin
from mistar.kernels.search.walk import BEST, Walk, new_walk
from mistar.kernels.shop import PackedShop, Solution
from mistar.models.evolved_rules import Arrays
from mistar.models.search_rule import NETWORK, SHAPE
from mistar.problem.instance import Instance
from mistar.problem.ranges import Count, Seed
from mistar.problem.schedule import Schedule
from mistar.solvers.rules import best_solution
from mistar.solvers.search.tabu_settings import usual_settings
from mistar.training.base import Decay, Rate
from mistar.training.evolution import EvolutionModule, Pairs, Perturbation, Trial

_START_SAMPLES = 5
_LOOKS = 10  # at the best makespan during a walk: their mean is less noisy than the last


class _Rule(nn.Module):
    """Starts with no output, which is the hand-written rule."""

    def __init__(self) -> None:
        super().__init__()
        self.weight = nn.Parameter(0.3 * torch.randn(SHAPE))
        self.weight.data[:, -1] = 0


class SearchRuleModule(EvolutionModule):
    """One epoch is one gradient step. The control is the hand-written rule, with equal iterations.

    Parameters
    ----------
    walk_iterations
        The length of a walk.
    pairs
        Opposite pairs of perturbed rules that walk on each instance.
    perturbation
        The deviation of the perturbations.
    learning_rate
        Adam's step size.
    final_learning_rate
        Where the step size ends after a linear decay. Default: no decay.
    average_decay
        Per epoch, for the running average of the weights that is validated and saved.
    seed
        The seed of the weights, the instances and the draws. Default: `seed_everything`'s, or 0.
    warm_start
        Weights to begin with.
    """

    modelled = MODELLED["SearchRuleModule"]

    def __init__(
        self,
        walk_iterations: Count = 2000,
        pairs: Pairs = 4,
        perturbation: Perturbation = 0.1,
        learning_rate: Rate = 0.02,
        final_learning_rate: Rate | None = None,
        average_decay: Decay = 0.9,
        seed: Seed | None = None,
        warm_start: str | None = None,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.check_settings(SearchRuleModule)
        self.build(_Rule)

    def network_description(self) -> tuple[str, dict[str, Any]]:
        return NETWORK, {}

    def _walk(
        self, packed: PackedShop, start: Solution, arrays: Arrays | None, *seed: int
    ) -> tuple[Walk, float]:
        weights = None if arrays is None else arrays["weight"].astype(np.float32)
        draft, walk = draft_for(packed.shop), new_walk(packed.shop, new_stream(*seed), weights)
        begin(draft, packed.shop, walk, start)
        settings = usual_settings(
            packed, "hand" if weights is None else "learned", walk.counters[BEST]
        )
        total = 0
        for look in range(1, _LOOKS + 1):
            until = self.hparams["walk_iterations"] * look // _LOOKS
            advance(draft, packed.shop, walk, settings, until, until, 0)
            total += look * int(walk.counters[BEST])
        return walk, total

    def trial(self, instance: Instance, index: int) -> Trial:
        start = _start(packed := PackedShop(instance), *self.epoch_seed, index)
        return Trial(
            lambda arrays: self._walk(packed, start, arrays, *self.epoch_seed)[1],
            self.hparams["walk_iterations"],
            {"weight": (slice(None), 1)},
        )

    def solve(self, instance: Instance, arrays: Arrays | None) -> Schedule:
        packed = PackedShop(instance)
        return timed_schedule(packed, self._walk(packed, _start(packed, 0), arrays, 0)[0].best)


def _start(packed: PackedShop, *seed: int) -> Solution:
    return best_solution(packed, "greedy", _START_SAMPLES, *seed)
