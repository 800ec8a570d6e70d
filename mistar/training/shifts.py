"""Training of the MHGNN that chooses large moves."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import torch

from mistar.kernels.forward.trial import Floats
from mistar.models.evolved_rules import DISPATCHER
from mistar.models.loading import load_network
from mistar.models.shift_network import ShiftNetwork
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.dispatcher import Dispatcher
from mistar.solvers.rebuilding import Proposal, Rebuilder, improved, lateness_shifts
from mistar.training.base import RelativeCosts

Signal = Literal["best", "advantage", "gain"]
_START_SAMPLES = 4
_MAX_GRADIENT_NORM = 1.0


def _credits(signal: Signal, costs: Floats, current: float) -> Floats:
    """(P,) how much likelier each rebuild's shifts should become."""
    logs = np.log(costs + 1)
    merits = {
        "best": 1.0 * (logs == logs.min()),
        "advantage": -logs,
        "gain": np.maximum(np.log(current + 1) - logs, 0),
    }[signal]
    return (merits - merits.mean()) / (merits.std() + 1e-9)


class ShiftModule(RelativeCosts):
    """The control is the hand-written shifts, with equal rebuilds from the same start.

    Parameters
    ----------
    signal
        What makes shifts likelier. "best": being the best of the P, which is self-labelling
        (Corsini et al. 2024). "advantage": a cost below their mean. "gain": a cost below the
        current schedule's.
    width
        The hidden size.
    num_layers
        Layers of each encoder.
    parallel
        Rebuilds per step (P).
    steps
        Steps on each instance. Each is one gradient step over the batch.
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
        signal: Signal = "advantage",
        width: int = 24,
        num_layers: int = 2,
        parallel: int = 8,
        steps: int = 10,
        warm_start: str | None = None,
        learning_rate: float = 0.001,
        final_learning_rate: float | None = None,
        average_decay: float = 0.9,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.build(
            lambda: (
                load_network(warm_start, "shifts", torch.device("cpu")).train()
                if warm_start
                else ShiftNetwork(width, num_layers)
            )
        )
        self._dispatching = DISPATCHER.load()

    def network_description(self) -> tuple[str, dict[str, Any]]:
        return "shifts", {name: self.hparams[name] for name in ("width", "num_layers")}

    def _begin(self, instance: Instance) -> Rebuilder:
        dispatcher = Dispatcher(instance)
        rule = DISPATCHER.rule(instance.objective.name, self._dispatching)
        return Rebuilder(dispatcher, rule, dispatcher.best(rule, _START_SAMPLES, 0)[1])

    def train_on(self, instances: Sequence[Instance]) -> int:
        random, states = np.random.default_rng(self.epoch_seed), list(map(self._begin, instances))
        steps, count = self.hparams["steps"], self.hparams["parallel"]
        for step in range(steps):
            losses = []
            for state in states:
                state.advance_to(step / steps)
                mean, spread = self.network.distribution(state)
                proposal = Proposal(*(each.detach().cpu().numpy() for each in (mean, spread)))
                changes, current = proposal.draw(count, random), state.score.cost
                costs = np.array([score.cost for score in state.step(changes)], dtype=float)
                credits = mean.new_tensor(_credits(self.hparams["signal"], costs, current))
                likelihoods = torch.distributions.Normal(mean, spread).log_prob(
                    mean.new_tensor(changes)
                )
                losses.append(-(credits @ likelihoods.sum(dim=(1, 2))) / changes[..., 0].size)
                self.note(spread=spread.detach().mean(), shift=mean.detach().abs().mean())
            self.descend(torch.stack(losses).mean(), _MAX_GRADIENT_NORM)
        return steps * count * len(states)

    def validate_on(self, instances: Sequence[Instance], *, control: bool) -> list[Schedule]:
        propose = lateness_shifts if control else self.average.propose
        search = (propose, self.hparams["steps"], self.hparams["parallel"])
        states = (
            improved(self._begin(each), *search, np.random.default_rng(0)) for each in instances
        )
        return [state.dispatcher.schedule(state.solution) for state in states]
