"""Training of the improvement policy by n-step PPO with parallel greedy exploration."""

from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from statistics import fmean
from typing import Annotated, Any, Literal, NamedTuple

import torch
from torch import Tensor

from mistar.env.improvement import ImprovementEnv, Observation, concatenate
from mistar.env.modelled import MODELLED
from mistar.env.sizes import DESCRIBED_MOVE_BYTES, PRICED_MOVE_BYTES, ShopSize
from mistar.io.notices import notice
from mistar.kernels.plan import timed_schedule
from mistar.kernels.shop import PackedShop
from mistar.models.best_of import executed_log_likelihood, ranked_worse
from mistar.models.loading import load_network, resolve_device
from mistar.models.policy import Policy, uniform_policy
from mistar.models.settings import PolicySettings
from mistar.models.weight_files import load_weights
from mistar.problem.bounds import lower_bound
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.ranges import Count, Draws, Range, Samples, Seed, Weight
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.learned.decoding import sample_schedules
from mistar.solvers.learned.networks import seeded_generator
from mistar.solvers.learned.policy_search import Transition, environment_for, walk
from mistar.solvers.methods import (
    CONSTRUCTORS,
    LEARNED_CONSTRUCTORS,
    METHODS,
    WEIGHTED_CONSTRUCTORS,
)
from mistar.solvers.options import Options
from mistar.solvers.rules import best_solution
from mistar.solvers.starts import construct
from mistar.training.base import Decay, Rate
from mistar.training.ppo import PpoSettings, estimate_advantages, ppo_loss, standardised
from mistar.training.ppo_module import PpoModule

_GAP_REWARD = 4.0  # brings returns to about 1
_LEAST_GAP = 0.25  # in mean shortest durations: keeps the last step to the bound from dominating


class Moves(NamedTuple):
    """What the moves of an update did. All are (steps, batch), and times are in the shop's unit."""

    gain: Tensor  # over the best makespan so far, in the module's `gain_unit`
    similarity: Tensor  # of the new schedule to those in the memory, from 0 to 1
    makespan_before: Tensor
    makespan: Tensor
    best_makespan: Tensor  # with this move
    lower_bound: Tensor


class ImprovementModule(PpoModule):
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
        The seed of the weights, the instances and the draws. Default: `seed_everything`'s, or 0.
    environment_device
        Where the environment runs. Default: with the network. "cpu" puts the compiled environment
        beside a network on a GPU.
    compile
        Run the network under `torch.compile`: true, or the name of a back end.
    """

    modelled = MODELLED["ImprovementModule"]

    def __init__(
        self,
        policy: PolicySettings = PolicySettings(),  # noqa: B008
        ppo: PpoSettings = PpoSettings(),  # noqa: B008
        episode_steps: Count = 100,
        update_every: Count = 10,
        parallel: Draws = 50,
        exact_likelihood: bool = False,
        penalty_weight: Weight = 10.0,
        gain_unit: Literal["time", "gap"] = "time",
        init: str = "daniel",
        init_checkpoint: str | None = None,
        init_samples: Samples = 1,
        validation_samples: Samples = 100,
        validation_parallel: Draws | None = None,
        validation_steps: Annotated[int, Range(0, 10**9)] = 100,
        warm_start: str | list[str] | None = None,
        learning_rate: Rate = 5e-4,
        final_learning_rate: Rate | None = None,
        average_decay: Decay = 0.0,
        seed: Seed | None = None,
        sharpened_training: bool = True,
        environment_device: str | None = None,
        compile: bool | str = False,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        policy = self.check_settings(ImprovementModule)["policy"]
        if init not in CONSTRUCTORS:
            raise InputError(f"model.init must be one of {', '.join(CONSTRUCTORS)}, not {init!r}")
        if init_checkpoint and init not in WEIGHTED_CONSTRUCTORS:
            learned = " or ".join(WEIGHTED_CONSTRUCTORS)
            raise InputError(f"model.init_checkpoint needs model.init {learned}")
        if source := init_checkpoint or METHODS[init].weights:
            load_weights(source, init)
        if environment_device:
            resolve_device(environment_device)
        self.build(lambda: Policy(policy), weigh=not policy.inputs.plain)
        if policy.encoder:
            from mistar.models.own_parts import draws_at_random

            with torch.random.fork_rng(devices=[]):
                is_random = draws_at_random(
                    self.network.graph.encoder, self.network.graph.node_inputs
                )
            if is_random:
                notice(
                    "the encoder draws at random in training, as dropout does; PPO takes that for "
                    "a change of the policy and clips it, so watch train/clip_fraction"
                )

    def network_description(self) -> tuple[str, dict[str, Any]]:
        return "policy", self.network.settings.stored()

    def bytes_needed(self, size: ShopSize, count: int, *, training: bool) -> float:
        policy, settings = self.network.settings, self.hparams
        move_bytes = DESCRIBED_MOVE_BYTES if policy.scorer else PRICED_MOVE_BYTES
        ring = policy.memory * policy.memory_size * (8 * size.num_operations + 40)
        draws = 40 * max(settings["parallel"], settings["validation_parallel"] or 0)
        needed = count * (size.step_bytes(move_bytes) + ring + draws)
        layer = policy.graph * 4 * size.num_operations * policy.num_heads
        layer *= 12 * policy.width + 3 * size.num_machines
        if not training:
            return needed + count * layer
        # An update holds its steps twice, and one minibatch's activations.
        layer += 200 * size.num_options * bool(policy.encoder)
        steps = count * min(settings["update_every"], settings["episode_steps"])
        stored = size.num_moves * (60 + 160 * policy.scorer) + 100 * size.num_operations
        stored += 4 * size.num_operations * size.num_machines * policy.inputs.plain
        activations = (policy.num_layers + 1) * layer
        activations += size.num_moves * (40 + policy.scorer * (300 + 12 * policy.scorer_width))
        return (
            needed + 2 * steps * stored + min(self.ppo.minibatch_size or steps, steps) * activations
        )

    @cached_property
    def _constructor(self) -> Any:
        name = self.hparams["init"]
        source: Any = self.hparams["init_checkpoint"] or METHODS[name].weights
        with torch.inference_mode(False):
            return load_network(source, name, self.device)

    def _starts(self, instances: Sequence[Instance], samples: int, *seed: int) -> list[Schedule]:
        if self.hparams["init"] == "dispatch":
            source, options = self.hparams["init_checkpoint"], Options(samples=samples, threads=1)
            return [construct(each, "dispatch", source, options, Budget())[0] for each in instances]
        if self.hparams["init"] in LEARNED_CONSTRUCTORS:
            generator = seeded_generator(self.device, *seed, 1)
            sampled = sample_schedules(
                instances, self._constructor.to(self.device), samples, generator
            )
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

    def spare_weights(self) -> list[Tensor]:
        own = self.network.graph.parameters() if self.network.inputs.plain else ()
        return [each for each in own if each.requires_grad]

    def _exploring(self, seen: Observation, parallel: int) -> tuple[Tensor, Tensor]:
        return self.network(seen, parallel if self.hparams["sharpened_training"] else 1)

    def train_on(self, instances: Sequence[Instance]) -> int:
        with self.section("starts"):
            starts = self._starts(instances, self.hparams["init_samples"], *self.epoch_seed)
            env = self._environment(self.network, starts, *self.epoch_seed)
        bounds = env.shops.scale.new_tensor(
            [each.latest_parts(lower_bound(each.instance)) for each in env.packed]
        )
        steps = walk(env, self._exploring, self.hparams["parallel"], self.device, self.section)
        length = self.hparams["episode_steps"]
        while env.num_steps < length:
            count = min(self.hparams["update_every"], length - env.num_steps)
            transitions = list(islice(steps, count))
            with torch.no_grad():
                last_values = self.network(env.observe().to(self.device))[1]
            # Without a discount the return is finite only because the episode ends.
            if env.num_steps == length and self.ppo.discount == 1:
                last_values = torch.zeros_like(last_values)
            self._update(transitions, self._rewards(transitions, env, bounds), last_values)
        self.note(makespan=fmean(map(Instance.time, instances, env.best_makespans())))
        return length * len(instances)

    def reward(self, moves: Moves) -> Tensor:
        """The reward (steps, batch) of each move. Override this for one of your own."""
        return moves.gain - self.hparams["penalty_weight"] * moves.similarity

    def _rewards(
        self, transitions: list[Transition], env: ImprovementEnv, bounds: Tensor
    ) -> Tensor:
        gains, similarities, befores, afters = (
            torch.stack([getattr(each, name) for each in transitions])
            for name in ("gain", "similarity", "makespan_before", "makespan")
        )
        bests = env.state.best + gains.sum(dim=0) - gains.cumsum(dim=0)
        times = [
            env.in_units(each.T).T for each in (befores, afters, bests, bounds.expand_as(gains))
        ]
        if self.hparams["gain_unit"] == "time":
            gains = env.in_units((bests + gains).T).T - times[2]
        else:
            gaps = (bests - bounds).clamp(min=0) + _LEAST_GAP * env.shops.scale
            gains = _GAP_REWARD * (gains / gaps).log1p()
        moves = Moves(*(each.float().to(self.device) for each in (gains, similarities, *times)))
        rewards = self.reward(moves)
        if not isinstance(rewards, Tensor) or rewards.shape != gains.shape:
            raise InputError(f"reward must return a tensor of {tuple(gains.shape)}: steps by batch")
        if not rewards.isfinite().all():
            raise InputError(
                f"reward returned values that are not finite in epoch {self.current_epoch + 1}"
            )
        self.note(
            reward=rewards.float().mean(),
            reward_gain=moves.gain.mean(),
            reward_penalty=self.hparams["penalty_weight"] * moves.similarity.mean(),
        )
        return rewards.detach().float()

    def _update(self, transitions: list[Transition], rewards: Tensor, last_values: Tensor) -> None:
        values = torch.stack([each.values for each in transitions])
        advantages = estimate_advantages(rewards, values, last_values, self.ppo)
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
        self.optimise(samples, self._loss)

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
        samples = self.hparams["validation_samples"]
        starts = self.remembered(
            "starts", instances, lambda: self._starts(instances, samples, self.global_rank)
        )
        policy = uniform_policy if control else self.average
        env = self._environment(policy, starts, self.global_rank)
        parallel = self.hparams["validation_parallel"] or self.hparams["parallel"]
        for _ in islice(walk(env, policy, parallel, self.device), self.hparams["validation_steps"]):
            pass
        return env.best_schedules()
