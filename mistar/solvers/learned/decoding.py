"""The learned constructors, `daniel` and `hgnn`, by sampling or greedily."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import torch
from torch import Tensor

from mistar.env.construction import ConstructionEnv
from mistar.models.best_of import draw, require_finite_scores
from mistar.models.constructor import Constructor
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule

# Operations per batch. A CPU is fastest while a layer's output stays in its cache.
_BATCH_OPERATIONS = {"cpu": 6_000, "cuda": 200_000}


@torch.no_grad()
def decode(
    env: ConstructionEnv, network: Constructor, generator: torch.Generator | None
) -> Iterator[tuple[Any, Tensor, Tensor, Tensor]]:
    """Build the schedules, greedily when there is no generator.

    After each step, yield its observation, action, log probabilities and values.
    """
    for _ in range(env.num_steps):
        observation = network.observe(env)
        log_probabilities, values = network(observation)
        require_finite_scores(log_probabilities)
        if generator is None:
            action = log_probabilities.argmax(dim=1)
        else:
            shape, device = (len(values), 1), values.device
            noise = torch.rand(shape, generator=generator, dtype=torch.float64, device=device)
            action = draw(log_probabilities, noise).squeeze(1)
        env.step(action)
        yield observation, action, log_probabilities, values


def sample_schedules(
    instances: Sequence[Instance],
    network: Constructor,
    samples: int,
    generator: torch.Generator | None,
    should_stop: Callable[[], bool] = lambda: False,
) -> list[list[Schedule]]:
    """Return `samples` schedules per instance, or as many as are done when told to stop."""
    device = next(network.parameters()).device
    size = max(instance.num_operations for instance in instances)
    room = max(_BATCH_OPERATIONS.get(device.type, 200_000) // size, 1)
    group = max(room // samples, 1)
    schedules: list[list[Schedule]] = [[] for _ in instances]
    for first in range(0, len(instances), group):
        for done in range(0, samples, room):
            env = ConstructionEnv(
                instances[first : first + group], min(room, samples - done), device
            )
            for _ in decode(env, network, generator):
                if should_stop():
                    if schedules[first]:
                        return schedules
                    # Nothing is finished yet, so one schedule is completed whatever it costs.
                    if samples > 1:
                        return sample_schedules(instances, network, 1, generator)
            for index, built in enumerate(env.schedules(), start=first):
                schedules[index] += built
    return schedules
