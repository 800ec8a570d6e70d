"""Training of the dispatcher, by evolution strategies (Salimans et al. 2017) in the real kernel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import nn

from mistar.kernels.randomness import new_stream
from mistar.models.dispatch_rule import (
    NETWORK,
    NETWORKS_SHAPE,
    Arrays,
    hand_arrays,
    load_dispatch_arrays,
    rule_for,
)
from mistar.problem.instance import Instance
from mistar.problem.objective import FLOW_TIME, LATE_JOBS, MAKESPAN, OBJECTIVES, TARDINESS
from mistar.problem.schedule import Schedule
from mistar.solvers.dispatcher import Dispatcher
from mistar.training.base import SchedulingModule

# Shops with due dates take turns at these.
_AIMS = (TARDINESS,) * 5 + (LATE_JOBS, FLOW_TIME)
_CONSTANTS_SPREAD = 2.0  # their logs are perturbed this much more than the network's weights


class _Rule(nn.Module):
    """Starts as the hand-written rule."""

    def __init__(self, learned: bool) -> None:
        super().__init__()
        arrays = hand_arrays()
        self.register_buffer("base", torch.tensor(arrays["base"]))
        self.factors = nn.Parameter(torch.tensor(arrays["factors"]))
        if learned:
            self.networks = nn.Parameter(0.3 * torch.randn(NETWORKS_SHAPE))
            self.networks.data[:, -1] = 0


def _arrays(rule: nn.Module) -> Arrays:
    return {name: each.cpu().numpy() for name, each in rule.state_dict().items()}


class DispatchModule(SchedulingModule):
    """One epoch is one gradient step. The control is the hand-written rule, with equal samples.

    Shops without due dates train the makespan. The others train the three other objectives.
    Validation reports each cost in percent of the control's.

    Parameters
    ----------
    learned
        Train the network too. Without it, this tunes the hand-written rule's constants.
    pairs
        Opposite pairs of perturbed rules that dispatch each instance.
    perturbation
        The deviation of the perturbations.
    validation_samples
        A validation schedule is the best of so many.
    warm_start
        Weights to begin with.
    learning_rate
        Adam's step size.
    final_learning_rate
        Where the step size ends after a linear decay. Default: no decay.
    average_decay
        Per epoch, for the running average of the weights that is validated and saved.
    seed
        The seed of the weights, the instances and the draws.
    """

    def __init__(
        self,
        learned: bool = True,
        pairs: int = 8,
        perturbation: float = 0.08,
        validation_samples: int = 5,
        warm_start: str | None = None,
        learning_rate: float = 0.03,
        final_learning_rate: float | None = None,
        average_decay: float = 0.9,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.build(lambda: _Rule(learned))
        if warm_start:
            state = {
                name: torch.tensor(each) for name, each in load_dispatch_arrays(warm_start).items()
            }
            for network in (self.network, self.average):
                network.load_state_dict(state, strict=False)

    def network_description(self) -> tuple[str, dict[str, Any]]:
        return NETWORK, {}

    def train_on(self, instances: Sequence[Instance]) -> int:
        random, centre = np.random.default_rng(self.epoch_seed), _arrays(self.network)
        gradients = {name: np.zeros(each.shape) for name, each in self.network.named_parameters()}
        for instance in instances:
            if instance.objective.name != MAKESPAN:
                instance = instance.aiming_at(_AIMS[random.integers(len(_AIMS))])
            aim, dispatcher = instance.objective.name, Dispatcher(instance)
            # Only the rows that this objective reads are perturbed.
            rows = {"factors": OBJECTIVES.index(aim), "networks": int(aim != MAKESPAN)}
            shifts = {
                name: np.zeros((self.hparams["pairs"], *each.shape))
                for name, each in gradients.items()
            }
            for name, shift in shifts.items():
                spread = self.hparams["perturbation"] * (
                    _CONSTANTS_SPREAD if name == "factors" else 1
                )
                shift[:, rows[name]] = spread * random.standard_normal(shift[:, 0].shape)
            costs = np.zeros((self.hparams["pairs"], 2))
            for pair, side in np.ndindex(costs.shape):
                moved = {
                    name: centre[name] + (1 - 2 * side) * shift[pair]
                    for name, shift in shifts.items()
                }
                score, _ = dispatcher.build(rule_for(aim, centre | moved), 0.0, new_stream(0))
                costs[pair, side] = np.log(score.cost + 1)
            # Each instance has an equal say, however much its costs vary.
            slopes = (costs[:, 0] - costs[:, 1]) / (costs.std() + 1e-9)
            for name, shift in shifts.items():
                gradients[name] += np.tensordot(slopes, shift, 1)
        # A loss whose gradient is the estimate, so that DDP averages it over the ranks.
        terms = [
            (each * each.new_tensor(gradients[name])).sum()
            for name, each in self.network.named_parameters()
        ]
        self.descend(torch.stack(terms).sum())
        return 2 * self.hparams["pairs"] * sum(each.num_operations for each in instances)

    def validate_on(self, instances: Sequence[Instance], *, control: bool) -> list[Schedule]:
        arrays, schedules = hand_arrays() if control else _arrays(self.average), []
        for dispatcher in map(Dispatcher, instances):
            rule = rule_for(dispatcher.instance.objective.name, arrays)
            samples = dispatcher.samples(rule, self.hparams["validation_samples"], 0)
            _, best = min(samples, key=lambda run: run[0])
            schedules.append(dispatcher.schedule(best))
        return schedules

    def compared(
        self, costs: list[float], controls: list[float]
    ) -> tuple[list[float], list[float]]:
        """Costs differ a thousandfold between shops. One that can be 0 must not swamp the rest."""
        shares = [
            min(100 * (cost + 1) / (control + 1), 200)
            for cost, control in zip(costs, controls, strict=True)
        ]
        return shares, [100.0] * len(shares)
