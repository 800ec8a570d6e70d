"""Training of the improvement policy by n-step PPO with parallel greedy exploration."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from itertools import islice
from typing import Any, Literal

import torch
from torch import Tensor

from mistar.env.improvement import ImprovementEnv, Observation, concatenate
from mistar.kernels.plan import timed_schedule
from mistar.kernels.shop import PackedShop
from mistar.models.best_of import executed_log_likelihood, ranked_worse
from mistar.models.loading import load_network, resolve_device
from mistar.models.policy import Policy, uniform_policy
from mistar.models.settings import PolicySettings
from mistar.problem.bounds import lower_bound
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.learned.decoding import sample_schedules
from mistar.solvers.learned.networks import seeded_generator
from mistar.solvers.learned.policy_search import Transition, environment_for, walk
from mistar.solvers.methods import CONSTRUCTORS, LEARNED_CONSTRUCTORS, METHODS
from mistar.solvers.rules import best_solution
from mistar.training.base import SchedulingModule
from mistar.training.ppo import PpoSettings, estimate_advantages, ppo_loss, standardised

_GAP_REWARD = 4.0  # brings returns to about 1
_LEAST_GAP = 0.25  # in mean shortest durations: keeps the last step to the bound from dominating


class ImprovementModule(SchedulingModule):
    """One epoch is one episode on each instance of a batch. The defaults are the paper's.

    Parameters
    ----------
    policy
        The network.
    ppo
        The update.
    episode_steps
        Moves per episode (T).
    update_every
        Moves between updates (n).
    parallel
        Moves drawn per step, of which the best is executed (P).
    exact_likelihood
        Use the probability that a move is executed, not that it is drawn.
    sharpened_training
        Apply the policy's sharpening in training too. Without, it explores more than it will later.
    penalty_weight
        The weight of the similarity penalty (lambda).
    gain_unit
        Count gains in the instance's time unit, or relative to what separates the best makespan
        from the lower bound, so that late gains and tight shops count as much as the rest.
    init
        The constructor of the starts.
    init_checkpoint
        Its weights, if it is a learned one.
    init_samples
        A training start is the best of so many.
    validation_samples
        A validation start is the best of so many.
    validation_parallel
        P on validation. Default: as in training.
    validation_steps
        Moves per validation search.
    warm_start
        Weights to begin with, or several, loaded in turn.
        Parts of the network that they lack start fresh.
    learning_rate
        Adam's step size.
    final_learning_rate
        Where the step size ends after a linear decay. Default: no decay.
    average_decay
        Per epoch, for the running average of the weights that is validated and saved.
    seed
        The seed of the weights, the instances and the draws.
    environment_device
        Where the environment runs. Default: with the network. "cpu" puts the compiled environment
        beside a network on a GPU.
    """

    def __init__(
        self,
        policy: PolicySettings = PolicySettings(),  # noqa: B008
        ppo: PpoSettings = PpoSettings(),  # noqa: B008
        episode_steps: int = 100,
        update_every: int = 10,
        parallel: int = 50,
        exact_likelihood: bool = False,
        penalty_weight: float = 10.0,
        gain_unit: Literal["time", "gap"] = "time",
        init: str = "daniel",
        init_checkpoint: str | None = None,
        init_samples: int = 1,
        validation_samples: int = 100,
        validation_parallel: int | None = None,
        validation_steps: int = 100,
        warm_start: str | list[str] | None = None,
        learning_rate: float = 5e-4,
        final_learning_rate: float | None = None,
        average_decay: float = 0.0,
        seed: int = 0,
        sharpened_training: bool = True,
        environment_device: str | None = None,
    ) -> None:
        super().__init__()
        # Dataclasses would keep a checkpoint from loading with weights_only.
        self.save_hyperparameters(ignore=["policy", "ppo"], logger=False)
        if init not in CONSTRUCTORS:
            raise InputError(f"unknown init {init!r}; choose from {', '.join(CONSTRUCTORS)}")
        if min(episode_steps, update_every, parallel, init_samples, validation_samples) < 1:
            raise InputError("the model's counts of steps, draws and samples must be at least 1")
        self.ppo = ppo
        self._validation_starts: list[Schedule] = []
        self.build(lambda: Policy(policy))
        for source in [warm_start] if isinstance(warm_start, str) else warm_start or ():
            state = load_network(source, "policy", torch.device("cpu")).state_dict()
            try:
                for network in (self.network, self.average):
                    network.load_state_dict(state, strict=False)
            except RuntimeError:
                raise InputError(
                    f"{source}: its layers have other sizes than the policy's"
                ) from None

    def network_description(self) -> tuple[str, dict[str, Any]]:
        return "policy", asdict(self.network.settings)

    @cached_property
    def _constructor(self) -> Any:
        name = self.hparams["init"]
        source: Any = self.hparams["init_checkpoint"] or METHODS[name].weights
        return load_network(source, name, self.device)

    def _starts(self, instances: Sequence[Instance], samples: int, *seed: int) -> list[Schedule]:
        if self.hparams["init"] in LEARNED_CONSTRUCTORS:
            generator = seeded_generator(self.device, *seed, 1)
            sampled = sample_schedules(instances, self._constructor, samples, generator)
            return [min(each, key=lambda schedule: schedule.makespan_ticks) for each in sampled]
        return [
            timed_schedule(
                packed, best_solution(packed, self.hparams["init"], samples, *seed, index)
            )
            for index, packed in enumerate(map(PackedShop, instances))
        ]

    def _environment(self, policy: Any, starts: list[Schedule], *seed: int) -> ImprovementEnv:
        name = self.hparams["environment_device"]
        device = resolve_device(name) if name else self.device
        return environment_for(policy, starts, seeded_generator(device, *seed))

    def _exploring(self, seen: Observation, parallel: int) -> tuple[Tensor, Tensor]:
        return self.network(seen, parallel if self.hparams["sharpened_training"] else 1)

    def train_on(self, instances: Sequence[Instance]) -> int:
        starts = self._starts(instances, self.hparams["init_samples"], *self.epoch_seed)
        env = self._environment(self.network, starts, *self.epoch_seed)
        bounds = env.shops.scale.new_tensor(
            [each.latest_parts(lower_bound(each.instance)) for each in env.packed]
        )
        steps = walk(env, self._exploring, self.hparams["parallel"], self.device)
        length = self.hparams["episode_steps"]
        while env.num_steps < length:
            count = min(self.hparams["update_every"], length - env.num_steps)
            transitions = list(islice(steps, count))
            with torch.no_grad():
                last_values = self.network(env.observe().to(self.device))[1]
            # Without a discount the return is finite only because the episode ends.
            if env.num_steps == length and self.ppo.discount == 1:
                last_values = torch.zeros_like(last_values)
            gains = torch.stack([each.gain for each in transitions])
            rewards = self._rescaled(gains, env, bounds).float().to(self.device)
            self._update(transitions, rewards, last_values)
        self.note(makespan=sum(env.best_makespans()) / len(instances))
        return length * len(instances)

    def _rescaled(self, gains: Tensor, env: ImprovementEnv, bounds: Tensor) -> Tensor:
        """Convert the latest gains (steps, batch) from kernel time to the reward's unit."""
        if self.hparams["gain_unit"] == "time":
            return gains * bounds.new_tensor(
                [each.ticks(each.grain) / each.grain for each in env.packed]
            )
        bests = env.state.best + gains.sum(dim=0) - gains.cumsum(dim=0)
        gaps = (bests - bounds).clamp(min=0) + _LEAST_GAP * env.shops.scale
        return _GAP_REWARD * (gains / gaps).log1p()

    def _update(self, transitions: list[Transition], gains: Tensor, last_values: Tensor) -> None:
        penalties = self.hparams["penalty_weight"] * torch.stack(
            [each.similarity for each in transitions]
        ).to(self.device)
        values = torch.stack([each.values for each in transitions])
        advantages = estimate_advantages(gains - penalties, values, last_values, self.ppo)
        self.note(reward_gain=gains.mean(), reward_penalty=penalties.mean())

        seen = Observation(
            *map(concatenate, zip(*(each.observation for each in transitions), strict=True))
        )
        choice = torch.cat([each.choice for each in transitions])
        worse = ranked_worse(
            choice, seen.move_makespan, concatenate([each.tie_keys for each in transitions])
        )
        worse &= seen.move_mask
        old = concatenate([each.log_probabilities for each in transitions])
        acted = seen.move_mask[:, 0]
        samples = [
            seen,
            choice,
            worse,
            self._log_likelihood(old, choice, worse),
            standardised(advantages.flatten(), acted),
            (advantages + values).flatten(),
            acted,
        ]
        num_minibatches = math.ceil(len(choice) / (self.ppo.minibatch_size or len(choice)))
        self.optimise(samples, self._loss, self.ppo, num_minibatches)

    def _log_likelihood(self, log_probabilities: Tensor, choice: Tensor, worse: Tensor) -> Tensor:
        if self.hparams["exact_likelihood"]:
            return executed_log_likelihood(
                log_probabilities, choice, worse, self.hparams["parallel"]
            )
        return log_probabilities.gather(1, choice[:, None]).squeeze(1)

    def _loss(
        self, seen: Observation, choice: Tensor, worse: Tensor, old: Tensor, *targets: Tensor
    ) -> tuple[Tensor, dict[str, Tensor]]:
        log_probabilities, values = self._exploring(seen, self.hparams["parallel"])
        log_ratios = self._log_likelihood(log_probabilities, choice, worse) - old
        advantages, returns, acted = targets
        return ppo_loss(log_ratios, log_probabilities, values, advantages, returns, acted, self.ppo)

    def validate_on(self, instances: Sequence[Instance], *, control: bool) -> list[Schedule]:
        if not self._validation_starts:
            samples = self.hparams["validation_samples"]
            self._validation_starts = self._starts(instances, samples, self.global_rank)
        policy = uniform_policy if control else self.average
        env = self._environment(policy, self._validation_starts, self.global_rank)
        parallel = self.hparams["validation_parallel"] or self.hparams["parallel"]
        for _ in islice(walk(env, policy, parallel, self.device), self.hparams["validation_steps"]):
            pass
        return env.best_schedules()
