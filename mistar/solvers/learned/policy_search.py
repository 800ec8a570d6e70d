"""The search loop of the learned policy. Training, validation and `solve` all use it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from mistar.env.graph_inputs import Inputs
from mistar.env.improvement import ImprovementEnv, Observation
from mistar.models.best_of import best_drawn, draw
from mistar.models.loading import resolve_device
from mistar.models.policy import Policy
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.learned.networks import seeded_generator, torch_network
from mistar.solvers.methods import METHODS
from mistar.solvers.options import Options
from mistar.solvers.starts import initial_schedules

AnyPolicy = Callable[[Observation, int], tuple[Tensor, Tensor]]


class Transition(NamedTuple):
    observation: Observation
    log_probabilities: Tensor  # (batch, moves)
    values: Tensor  # (batch,)
    choice: Tensor  # (batch,)
    tie_keys: Tensor  # (batch, moves)
    gain: Tensor  # (batch,) on the environment's device, like the next
    similarity: Tensor  # (batch,)


def environment_for(
    policy: AnyPolicy, starts: Sequence[Schedule], generator: torch.Generator
) -> ImprovementEnv:
    """An environment on the generator's device that computes just what the policy reads."""
    memory, inputs = None, Inputs(moves=False)
    if isinstance(policy, Policy):
        memory, inputs = policy.memory, policy.inputs
    return ImprovementEnv(starts, generator, generator.device, memory, inputs=inputs)


@torch.no_grad()
def walk(
    env: ImprovementEnv, policy: AnyPolicy, parallel: int, device: torch.device | None = None
) -> Iterator[Transition]:
    """Without end: draw `parallel` moves from the policy, execute the best, and yield the step.

    `device` is the policy's, if that is not the environment's.
    """
    device = device or env.device
    while True:
        observation = env.observe().to(device)
        log_probabilities, values = policy(observation, parallel)
        drawn = draw(log_probabilities, env.random(len(values), parallel).to(device))
        tie_keys = env.random(*log_probabilities.shape).to(device)
        choice = best_drawn(drawn, observation.move_makespan, tie_keys)
        rewards = env.step(choice.to(env.device))
        yield Transition(observation, log_probabilities, values, choice, tie_keys, *rewards)


def improve(
    starts: Sequence[Schedule], budgets: Sequence[Budget], options: Options, *, learned: bool
) -> list[Schedule]:
    """Search from all starts as one batch, until each one's budget is exhausted."""
    source = (options.checkpoint or METHODS["mistar"].weights) if learned else None
    size = sum(start.instance.num_operations for start in starts)
    with torch_network(source, "policy", options, budgets[0], size) as (policy, device):
        home = resolve_device(options.environment_device) if options.environment_device else device
        env = environment_for(policy, starts, seeded_generator(home, options.seed))
        steps = walk(env, policy, options.parallel, device)
        while not all(budget.exhausted for budget in budgets):
            next(steps)
            for budget, makespan in zip(budgets, env.best_makespans(), strict=True):
                budget.iterations = env.num_steps
                budget.record(makespan)
        return env.best_schedules()


def search(instance: Instance, options: Options, budget: Budget, method: str) -> Schedule:
    """The methods `mistar` and `uniform`."""
    starts = initial_schedules(instance, options, budget)
    found = improve(starts, [budget] * len(starts), options, learned=method == "mistar")
    return min(found, key=lambda schedule: schedule.makespan_ticks)
