"""Setting torch up for one run of a method."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch

from mistar.models.loading import load_network, resolve_device
from mistar.models.policy import uniform_policy
from mistar.solvers import cores
from mistar.solvers.budget import Budget
from mistar.solvers.options import Options


def seeded_generator(device: torch.device, *seed: int) -> torch.Generator:
    return torch.Generator(device).manual_seed(
        int(np.random.SeedSequence(seed).generate_state(1)[0])
    )


@contextmanager
def torch_network(
    source: str | Path | None, network: str, options: Options, budget: Budget, num_operations: int
) -> Iterator[tuple[Any, torch.device]]:
    """Yield a network, or the uniform control for no source, with the run's threads in force."""
    device, threads = resolve_device(options.device, num_operations), torch.get_num_threads()
    torch.set_num_threads(1 if cores.forked_after_torch() else options.num_workers)
    try:
        with budget.paused():
            model = (
                uniform_policy
                if source is None
                else load_network(source, network, device, options.trust)
            )
        yield model, device
    finally:
        torch.set_num_threads(threads)
