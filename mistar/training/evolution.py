"""Training of a rule in its real kernel, by evolution strategies (Salimans et al. 2017)."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, ClassVar

import numpy as np
import torch
from torch import nn

from mistar.models.evolved_rules import Arrays, Rule, RuleKind
from mistar.problem.instance import Instance
from mistar.problem.objective import OBJECTIVES
from mistar.problem.ranges import Range
from mistar.problem.schedule import Schedule
from mistar.training.base import SchedulingModule
from mistar.training.figures import COST_PERCENT

Pairs = Annotated[int, Range(1, 10_000)]
Perturbation = Annotated[float, Range(0, 5, excludes=0)]
_CONSTANTS_SPREAD = 2.0  # their logs are perturbed this much more than the network's weights


class _Parameters(nn.Module):
    """Starts as the hand-written rule."""

    def __init__(self, kind: RuleKind, learned: bool) -> None:
        super().__init__()
        arrays = kind.hand_arrays()
        self.register_buffer("base", torch.tensor(arrays["base"]))
        self.factors = nn.Parameter(torch.tensor(arrays["factors"]))
        if learned:
            self.networks = nn.Parameter(0.3 * torch.randn(kind.networks_shape))
            self.networks.data[:, -kind.num_outputs :] = 0


def _arrays(parameters: nn.Module) -> Arrays:
    return {name: each.cpu().numpy() for name, each in parameters.state_dict().items()}


class EvolutionModule(SchedulingModule):
    """One epoch is one gradient step. Validation gives each cost in percent of the control's.

    Subclasses also save the hyperparameters `learned`, `pairs`, `perturbation` and `warm_start`.
    """

    kind: ClassVar[RuleKind]
    measure = COST_PERCENT

    def begin(self) -> None:
        if source := self.hparams["warm_start"]:
            self.kind.load(source)  # for its checks
        self.build(lambda: _Parameters(self.kind, self.hparams["learned"]))

    def trial(self, instance: Instance) -> tuple[str, Callable[[Rule], int], int]:
        """The objective to train on this shop, what a rule costs there, and the steps it takes."""
        raise NotImplementedError

    def solve(self, instance: Instance, rule: Rule) -> Schedule:
        """For validation."""
        raise NotImplementedError

    def network_description(self) -> tuple[str, dict[str, Any]]:
        return self.kind.name, {}

    def _perturbations(self, objective: str, centre: Arrays) -> Arrays:
        """(pairs, ...) for each parameter. Only the rows that this objective reads are not 0."""
        rows = {
            "factors": (OBJECTIVES.index(objective), _CONSTANTS_SPREAD),
            "networks": (self.kind.network_of[objective], 1),
        }
        shifts = {}
        for name, _ in self.network.named_parameters():
            row, spread = rows[name]
            shift = shifts[name] = np.zeros((self.hparams["pairs"], *centre[name].shape))
            draws = self.random.standard_normal(shift[:, row].shape)
            shift[:, row] = spread * self.hparams["perturbation"] * draws
        return shifts

    def train_on(self, instances: Sequence[Instance]) -> int:
        self.random = np.random.default_rng(self.epoch_seed)
        centre, num_steps = _arrays(self.network), 0
        gradients = {name: np.zeros(each.shape) for name, each in self.network.named_parameters()}
        for instance in instances:
            with self.section("starts"):
                objective, cost_of, steps = self.trial(instance)
            shifts = self._perturbations(objective, centre)
            costs = np.zeros((self.hparams["pairs"], 2))
            for pair, side in np.ndindex(costs.shape):
                moved = {
                    name: centre[name] + (1 - 2 * side) * shift[pair]
                    for name, shift in shifts.items()
                }
                with self.section("rollout"):
                    cost = cost_of(self.kind.rule(objective, centre | moved))
                costs[pair, side] = np.log(cost + 1)
            # Each instance has an equal say, however much its costs vary.
            slopes = (costs[:, 0] - costs[:, 1]) / (costs.std() + 1e-9)
            for name, shift in shifts.items():
                gradients[name] += np.tensordot(slopes, shift, 1)
            num_steps += steps * costs.size
        # A loss whose gradient is the estimate, so that DDP averages it over the ranks.
        terms = [
            (each * each.new_tensor(gradients[name])).sum()
            for name, each in self.network.named_parameters()
        ]
        with self.section("update"):
            self.descend(torch.stack(terms).sum())
        self.require_finite()
        for objective in OBJECTIVES:
            self.kind.rule(objective, _arrays(self.network))  # refuses diverged constants
        return num_steps

    def validate_on(self, instances: Sequence[Instance], *, control: bool) -> list[Schedule]:
        arrays = None if control else _arrays(self.average)
        return [self.solve(each, self.kind.rule(each.objective.name, arrays)) for each in instances]
