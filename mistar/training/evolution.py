"""Training of a rule in its real kernel, by evolution strategies (Salimans et al. 2017)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
import torch
from torch import nn

from mistar.models.evolved_rules import Arrays, RuleKind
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

    def __init__(
        self, kind: RuleKind, learned: bool, further: Mapping[str, tuple[int, ...]]
    ) -> None:
        super().__init__()
        arrays = kind.hand_arrays()
        self.register_buffer("base", torch.tensor(arrays["base"]))
        self.factors = nn.Parameter(torch.tensor(arrays["factors"]))
        if learned:
            self.networks = nn.Parameter(0.3 * torch.randn(kind.networks_shape))
            self.networks.data[:, -kind.num_outputs :] = 0
        for name, shape in further.items():
            self.register_parameter(name, nn.Parameter(torch.zeros(shape)))


def arrays_of(parameters: nn.Module) -> Arrays:
    return {name: each.cpu().numpy() for name, each in parameters.state_dict().items()}


class Trial(NamedTuple):
    """One shop, as a judge of weights."""

    cost_of: Callable[[Arrays], float]
    num_steps: int  # that one judgement takes
    # By parameter: the part that is read on this shop, and how widely it is perturbed.
    parts: dict[str, tuple[Any, float]]


class EvolutionModule(SchedulingModule):
    """One epoch is one gradient step.

    Subclasses also save the hyperparameters `pairs` and `perturbation`.
    """

    def trial(self, instance: Instance, index: int) -> Trial:
        raise NotImplementedError

    def solve(self, instance: Instance, arrays: Arrays | None) -> Schedule:
        """For validation. None stands for the hand-written rule."""
        raise NotImplementedError

    def is_cut_short(self) -> bool:
        """A caller may replace it, to drop a step that is under way."""
        return False

    def _perturbations(self, trial: Trial, centre: Arrays) -> Arrays:
        """(pairs, ...) for each parameter. Only the parts that the trial reads are not 0."""
        shifts = {}
        for name, _ in self.network.named_parameters():
            part, spread = trial.parts.get(name, (slice(0), 0))
            shift = shifts[name] = np.zeros((self.hparams["pairs"], *centre[name].shape))
            draws = self.random.standard_normal(shift[:, part].shape)
            shift[:, part] = spread * self.hparams["perturbation"] * draws
        return shifts

    def _begun(
        self, instance: Instance, index: int, centre: Arrays, run: Callable[..., Iterator[float]]
    ) -> tuple[Trial, Arrays, Iterator[float]]:
        """A trial, its perturbations, and the costs to come of each pair's two sides."""
        with self.section("starts"):
            trial = self.trial(instance, index)
        shifts = self._perturbations(trial, centre)

        def cost_of(place: tuple[int, ...]) -> float:
            pair, side = place
            moved = {
                name: centre[name] + (1 - 2 * side) * each[pair] for name, each in shifts.items()
            }
            return 0.0 if self.is_cut_short() else trial.cost_of(centre | moved)

        return trial, shifts, run(cost_of, np.ndindex(self.hparams["pairs"], 2))

    def train_on(self, instances: Sequence[Instance]) -> int:
        self.random, threads = (
            np.random.default_rng(self.epoch_seed),
            self.hparams.get("threads", 1),
        )
        centre, num_steps = arrays_of(self.network), 0
        gradients = {name: np.zeros(each.shape) for name, each in self.network.named_parameters()}
        with ThreadPoolExecutor(threads) as pool:
            run = pool.map if threads > 1 else map
            begun = (self._begun(each, index, centre, run) for index, each in enumerate(instances))
            for trial, shifts, coming in list(begun) if threads > 1 else begun:
                with self.section("rollout"):
                    costs = np.fromiter(coming, float).reshape(-1, 2)
                # Each instance has an equal say, however much its costs vary.
                slopes = (costs[:, 0] - costs[:, 1]) / (costs.std() + 1e-9)
                for name, shift in shifts.items():
                    gradients[name] += np.tensordot(slopes, shift, 1)
                num_steps += trial.num_steps * costs.size
        if self.is_cut_short():
            return num_steps
        # A loss whose gradient is the estimate, so that DDP averages it over the ranks.
        terms = [
            (each * each.new_tensor(gradients[name])).sum()
            for name, each in self.network.named_parameters()
        ]
        with self.section("update"):
            self.descend(torch.stack(terms).sum())
        return num_steps

    def validate_on(self, instances: Sequence[Instance], *, control: bool) -> list[Schedule]:
        arrays = None if control else arrays_of(self.average)
        return [self.solve(each, arrays) for each in instances]


class RuleModule(EvolutionModule):
    """A rule with constants and a network per objective. Subclasses also save `learned`."""

    kind: ClassVar[RuleKind]
    measure = COST_PERCENT

    def begin(self, further: Mapping[str, tuple[int, ...]] | None = None) -> None:
        """`further` has the shapes of more parameters, which start at 0."""
        if source := self.hparams["warm_start"]:
            self.require_fitting_start(source)
        self.build(lambda: _Parameters(self.kind, self.hparams["learned"], further or {}))

    def require_fitting_start(self, source: str) -> None:
        self.kind.load(source)

    def network_description(self) -> tuple[str, dict[str, Any]]:
        return self.kind.name, {}

    def judged_by(self, objective: str, cost_of: Callable[[Arrays], int], num_steps: int) -> Trial:
        parts = {
            "factors": (OBJECTIVES.index(objective), _CONSTANTS_SPREAD),
            "networks": (self.kind.network_of[objective], 1),
        }
        return Trial(lambda arrays: np.log(cost_of(arrays) + 1), num_steps, parts)

    def require_finite(self) -> None:
        super().require_finite()
        for objective in OBJECTIVES:
            self.kind.rule(objective, arrays_of(self.network))  # refuses constants that overflow
