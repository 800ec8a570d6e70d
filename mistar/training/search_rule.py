"""Training of the rule inside the compiled search, by evolution strategies (Salimans et al. 2017).

The rule is judged by whole tabu walks in the real kernel, so it learns on exactly the features,
shortlists and horizons that it meets later.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from mistar.env.modelled import MODELLED
from mistar.kernels.plan import plan_for, timed_schedule
from mistar.kernels.randomness import new_stream
from mistar.kernels.search.tabu import advance, begin
from mistar.kernels.search.walk import BEST, Walk, new_walk
from mistar.kernels.shop import PackedShop, Solution
from mistar.models.search_rule import NETWORK, SHAPE
from mistar.problem.instance import Instance
from mistar.problem.ranges import Count, Seed
from mistar.problem.schedule import Schedule
from mistar.solvers.rules import best_solution
from mistar.solvers.search.tactics import usual_tactics
from mistar.training.base import Decay, Rate, SchedulingModule
from mistar.training.evolution import Pairs, Perturbation

_START_SAMPLES = 5
_LOOKS = 10  # at the best makespan during a walk: their mean is less noisy than the last


class _Rule(nn.Module):
    """Starts with no output, which is the hand-written rule."""

    def __init__(self) -> None:
        super().__init__()
        self.weight = nn.Parameter(0.3 * torch.randn(SHAPE))
        self.weight.data[:, -1] = 0


class SearchRuleModule(SchedulingModule):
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
        self, packed: PackedShop, start: Solution, weights: NDArray | None, *seed: int
    ) -> tuple[Walk, float]:
        plan, walk = plan_for(packed.shop), new_walk(packed.shop, new_stream(*seed), weights)
        begin(plan, packed.shop, walk, start)
        tactics = usual_tactics(
            packed, "hand" if weights is None else "learned", walk.counters[BEST]
        )
        total = 0
        for look in range(1, _LOOKS + 1):
            until = self.hparams["walk_iterations"] * look // _LOOKS
            with self.section("walk"):
                advance(plan, packed.shop, walk, tactics, until, until, 0)
            total += look * int(walk.counters[BEST])
        return walk, total

    def train_on(self, instances: Sequence[Instance]) -> int:
        random = np.random.default_rng(self.epoch_seed)
        centre = self.network.weight.detach().cpu().numpy()
        gradient = np.zeros(SHAPE)
        for index, packed in enumerate(map(PackedShop, instances)):
            start = _start(packed, *self.epoch_seed, index)
            shifts = self.hparams["perturbation"] * random.standard_normal(
                (self.hparams["pairs"], *SHAPE)
            )
            costs = np.array(
                [
                    [
                        self._walk(
                            packed, start, (centre + side).astype(np.float32), *self.epoch_seed
                        )[1]
                        for side in (shift, -shift)
                    ]
                    for shift in shifts
                ]
            )
            # Each instance has an equal say, however much its makespans vary.
            gradient += np.tensordot((costs[:, 0] - costs[:, 1]) / (costs.std() + 1e-9), shifts, 1)
        with self.section("update"):
            self.descend((self.network.weight * self.network.weight.new_tensor(gradient)).sum())
        return 2 * self.hparams["pairs"] * self.hparams["walk_iterations"] * len(instances)

    def validate_on(self, instances: Sequence[Instance], *, control: bool) -> list[Schedule]:
        weights = None if control else self.average.weight.cpu().numpy()
        return [
            timed_schedule(packed, self._walk(packed, _start(packed, 0), weights, 0)[0].best)
            for packed in map(PackedShop, instances)
        ]


def _start(packed: PackedShop, *seed: int) -> Solution:
    return best_solution(packed, "greedy", _START_SAMPLES, *seed)
