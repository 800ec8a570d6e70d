"""The search loop of the learned policy. Training, validation and `solve` all use it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor

from mistar.env.graph_inputs import Inputs
from mistar.env.improvement import ImprovementEnv, Observation
from mistar.env.sizes import DESCRIBED_MOVE_BYTES, PRICED_MOVE_BYTES, ShopSize
from mistar.io.notices import notice
from mistar.models.best_of import best_drawn, draw, require_finite_scores
from mistar.models.loading import memory_of, resolve_device
from mistar.models.policy import uniform_policy
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.learned.networks import seeded_generator, torch_network
from mistar.solvers.methods import METHODS
from mistar.solvers.options import Options
from mistar.solvers.room import require_room
from mistar.solvers.starts import initial_schedules

AnyPolicy = Callable[[Observation, int], tuple[Tensor, Tensor]]
_CHECK_EVERY = 64  # steps. Each check makes a GPU wait.


class Transition(NamedTuple):
    observation: Observation
    log_probabilities: Tensor  # (batch, moves)
    values: Tensor  # (batch,)
    choice: Tensor  # (batch,)
    tie_keys: Tensor  # (batch, moves)
    gain: Tensor  # (batch,) on the environment's device, like those below
    similarity: Tensor  # (batch,)
    makespan_before: Tensor  # (batch,)
    makespan: Tensor  # (batch,)
    drawn: Tensor  # (batch, draws) on the policy's device


def environment_for(
    policy: AnyPolicy, starts: Sequence[Schedule], generator: torch.Generator
) -> ImprovementEnv:
    """An environment on the generator's device that computes just what the policy reads."""
    # By attribute and not by class: a policy may be wrapped, as by `torch.compile`.
    memory, inputs = getattr(policy, "memory", None), getattr(policy, "inputs", Inputs(moves=False))
    return ImprovementEnv(starts, generator, generator.device, memory, inputs=inputs)


@torch.inference_mode()
def walk(
    env: ImprovementEnv,
    policy: AnyPolicy,
    parallel: int,
    device: torch.device | None = None,
    section: Callable[[str], AbstractContextManager] = nullcontext,
) -> Iterator[Transition]:
    """Without end: draw `parallel` moves from the policy, execute the best, and yield the step.

    `device` is the policy's, if that is not the environment's. `section` is a profiler's.
    """
    device = device or env.device
    while True:
        with section("observe"):
            observation = env.observe().to(device)
        with section("policy"):
            log_probabilities, values = policy(observation, parallel)
            if env.num_steps % _CHECK_EVERY == 0:
                require_finite_scores(log_probabilities)
            drawn = draw(log_probabilities, env.random(len(values), parallel).to(device))
            # Between checks, scores that are not finite must not let padding reach the kernels.
            drawn = drawn * observation.move_mask.gather(1, drawn)
            tie_keys = env.random(*log_probabilities.shape).to(device)
            choice = best_drawn(drawn, observation.move_makespan, tie_keys)
        with section("move"):
            before = env.analysis.makespan
            outcome = *env.step(choice.to(env.device)), before, env.analysis.makespan
        yield Transition(observation, log_probabilities, values, choice, tie_keys, *outcome, drawn)


def _has_time_for_a_step(
    starts: Sequence[Schedule], policy: AnyPolicy, budget: Budget, device: torch.device
) -> bool:
    """A step prices all moves, and cannot be cut short. One too large for memory is refused."""
    size = ShopSize.of(*(start.instance for start in starts))
    move_bytes = PRICED_MOVE_BYTES if policy is uniform_policy else DESCRIBED_MOVE_BYTES
    step = f"one step, with about {len(starts) * size.num_moves:,.0f} moves,"
    seconds = len(starts) * size.step_seconds(move_bytes)
    if device.type == "cpu" and seconds > max(budget.seconds - budget.elapsed, 1):
        notice(
            f"{step} would take about {seconds:,.0f} s, which is more than the time left, so the "
            "start is kept; the method auto suits a shop of this size"
        )
        return False
    needed = len(starts) * size.step_bytes(move_bytes)
    require_room(needed, step, "use the method auto", memory_of(device))
    return True


def improve(
    starts: Sequence[Schedule], budgets: Sequence[Budget], options: Options, *, learned: bool
) -> list[Schedule]:
    """Search from all starts as one batch, until each one's budget is exhausted."""
    source = (options.checkpoint or METHODS["mistar"].weights) if learned else None
    size = sum(start.instance.num_operations for start in starts)
    with torch_network(source, "policy", options, budgets[0], size) as (policy, device):
        home = resolve_device(options.environment_device) if options.environment_device else device
        if not _has_time_for_a_step(starts, policy, budgets[0], home):
            return list(starts)
        env = environment_for(policy, starts, seeded_generator(home, options.seed))
        steps = walk(env, policy, options.parallel, device)
        while not all(budget.exhausted for budget in budgets):
            next(steps)
            for item, makespan in enumerate(env.best_makespans()):
                budgets[item].iterations = env.num_steps
                budgets[item].record(makespan, schedule=partial(_best_schedule, env, item))
        return env.best_schedules()


def _best_schedule(env: ImprovementEnv, item: int) -> Schedule:
    return env.best_schedules()[item]


def search(instance: Instance, options: Options, budget: Budget, method: str) -> Schedule:
    """The methods `mistar` and `uniform`."""
    starts = initial_schedules(instance, options, budget)
    found = improve(starts, [budget] * len(starts), options, learned=method == "mistar")
    return min(found, key=lambda schedule: schedule.makespan_ticks)
