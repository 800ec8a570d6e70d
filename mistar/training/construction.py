"""Training of the learned constructors, DANIEL and HGNN, by PPO on whole episodes."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any, Literal

import torch
from torch import Tensor

from mistar.env.construction import ConstructionEnv
from mistar.env.modelled import MODELLED
from mistar.env.sizes import ShopSize
from mistar.models.loading import NETWORKS
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.ranges import Seed
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.learned.decoding import decode, sample_schedules
from mistar.solvers.methods import LEARNED_CONSTRUCTORS
from mistar.solvers.options import Options
from mistar.solvers.starts import construct
from mistar.training.base import Decay, Rate
from mistar.training.ppo import PpoSettings, estimate_advantages, ppo_loss, standardised
from mistar.training.ppo_module import PpoModule


class ConstructionModule(PpoModule):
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
        The seed of the weights, the instances and the draws. Default: `seed_everything`'s, or 0.
    warm_start
        Weights to begin with.
    compile
        Run the network under `torch.compile`: true, or the name of a back end.
    """

    modelled = MODELLED["ConstructionModule"]

    def __init__(
        self,
        network: str = "daniel",
        ppo: PpoSettings = PpoSettings(),  # noqa: B008
        standardise: Literal["advantages", "returns"] = "advantages",
        learning_rate: Rate = 3e-4,
        final_learning_rate: Rate | None = None,
        average_decay: Decay = 0.0,
        seed: Seed | None = None,
        warm_start: str | None = None,
        compile: bool | str = False,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.check_settings(ConstructionModule)
        if network not in LEARNED_CONSTRUCTORS:
            raise InputError(
                f"model.network must be one of {', '.join(LEARNED_CONSTRUCTORS)}, not {network!r}"
            )
        self.build(NETWORKS[network])

    def network_description(self) -> tuple[str, dict[str, Any]]:
        return self.hparams["network"], {}

    def bytes_needed(self, size: ShopSize, count: int, *, training: bool) -> float:
        pairs = size.num_machines * (size.num_jobs + size.num_machines)
        activations = 1_500 * (size.num_operations + pairs)
        if not training:  # the decoder takes the shops in small groups
            return size.environment_bytes + activations
        # An update holds every step of every episode twice, and one minibatch's activations.
        steps = count * size.num_operations
        stored = size.num_operations * (50 + 5 * size.num_machines) + 40 * pairs
        return 2 * steps * stored + min(self.ppo.minibatch_size or steps, steps) * activations

    def train_on(self, instances: Sequence[Instance]) -> int:
        env = ConstructionEnv(instances, 1, self.device)
        estimates, observations, steps = [self.network.estimated_makespan(env)], [], []
        with self.section("rollout"):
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
        self.optimise(samples, self._loss)
        makespan = fmean(schedule.makespan for [schedule] in env.schedules())
        self.note(reward_gain=rewards.mean(), makespan=makespan)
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
