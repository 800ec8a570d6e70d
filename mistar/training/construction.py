"""Training of the learned constructors, DANIEL and HGNN, by PPO on whole episodes."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import torch
from torch import Tensor

from mistar.env.construction import ConstructionEnv
from mistar.models.loading import NETWORKS
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.learned.decoding import decode, sample_schedules
from mistar.solvers.methods import LEARNED_CONSTRUCTORS
from mistar.solvers.options import Options
from mistar.solvers.starts import construct
from mistar.training.base import SchedulingModule
from mistar.training.ppo import PpoSettings, estimate_advantages, ppo_loss, standardised


class ConstructionModule(SchedulingModule):
    """One epoch builds one schedule per instance, then updates.

    Validation decodes greedily. Its control is one run of the SPT rule.

    Parameters
    ----------
    network
        Which constructor to train: daniel or hgnn.
    ppo
        The update.
    standardise
        What is z-scored per episode: the advantages (DANIEL) or the returns (HGNN).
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
        network: str = "daniel",
        ppo: PpoSettings = PpoSettings(),  # noqa: B008
        standardise: Literal["advantages", "returns"] = "advantages",
        learning_rate: float = 3e-4,
        final_learning_rate: float | None = None,
        average_decay: float = 0.0,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(ignore=["ppo"], logger=False)
        if network not in LEARNED_CONSTRUCTORS:
            raise InputError(
                f"unknown network {network!r}; choose from {', '.join(LEARNED_CONSTRUCTORS)}"
            )
        self.ppo = ppo
        self.build(NETWORKS[network])

    def network_description(self) -> tuple[str, dict[str, Any]]:
        return self.hparams["network"], {}

    def train_on(self, instances: Sequence[Instance]) -> int:
        env = ConstructionEnv(instances, 1, self.device)
        estimates, observations, steps = [self.network.estimated_makespan(env)], [], []
        for seen, action, log_probabilities, values in decode(
            env, self.network, self.epoch_generator()
        ):
            estimates.append(self.network.estimated_makespan(env))
            observations.append(seen)
            steps.append((action, log_probabilities.gather(1, action[:, None])[:, 0], values))
        actions, old, values = map(torch.stack, zip(*steps, strict=True))  # (steps, batch)
        seen = type(seen)(*map(torch.cat, zip(*observations, strict=True)))
        acted = seen.allowed.flatten(1).any(dim=1).view_as(values)
        rewards, values = -torch.stack(estimates).diff(dim=0), values * acted
        advantages = estimate_advantages(rewards, values, torch.zeros_like(values[0]), self.ppo)
        returns = advantages + values
        if self.hparams["standardise"] == "returns":
            returns = standardised(returns, acted)
            advantages = returns - values
        else:
            advantages = standardised(advantages, acted)

        samples = [seen, *(each.flatten() for each in (actions, old, advantages, returns, acted))]
        # Episodes differ in length between ranks, and the number of backward passes must not.
        size = int(self.all_gather(torch.tensor(acted.numel())).min())  # type: ignore[union-attr]
        self.optimise(
            samples, self._loss, self.ppo, math.ceil(size / (self.ppo.minibatch_size or size))
        )
        self.note(reward_gain=rewards.mean(), makespan=env.end.amax(dim=1).float().mean())
        return int(acted.sum())

    def _loss(
        self,
        seen: Any,
        actions: Tensor,
        old: Tensor,
        advantages: Tensor,
        returns: Tensor,
        acted: Tensor,
    ) -> tuple[Tensor, dict[str, Tensor]]:
        log_probabilities, values = self.network(seen)
        log_ratios = log_probabilities.gather(1, actions[:, None])[:, 0] - old
        return ppo_loss(log_ratios, log_probabilities, values, advantages, returns, acted, self.ppo)

    def validate_on(self, instances: Sequence[Instance], *, control: bool) -> list[Schedule]:
        if control:
            once = Options(samples=1)
            return [construct(each, "spt", None, once, Budget())[0] for each in instances]
        return [schedule for [schedule] in sample_schedules(instances, self.average, 1, None)]
