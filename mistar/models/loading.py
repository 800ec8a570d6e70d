"""Torch networks from their weight files."""

import threading
from collections.abc import Callable, Iterable
from pathlib import Path

import torch
from torch import nn

from mistar.models.daniel import Daniel
from mistar.models.hgnn import Hgnn
from mistar.models.plugins import require_trusted
from mistar.models.policy import Policy
from mistar.models.settings import PolicySettings
from mistar.models.weight_files import load_weights
from mistar.problem.errors import InputError, located

# Operations in a batch. Below this, a GPU's cost per call outweighs the work. An estimate:
# `benchmarks.environment` measures it on a given machine.
_LEAST_FOR_GPU = 2_000
_BUILDING = threading.Lock()
NETWORKS: dict[str, Callable[..., nn.Module]] = {
    "policy": lambda **settings: Policy(PolicySettings(**settings)),
    "daniel": Daniel,
    "hgnn": Hgnn,
}


def load_network(
    source: str | Path, network: str, device: torch.device, trust: Iterable[str] = ()
) -> nn.Module:
    weights = load_weights(source, network)
    with located(source):
        require_trusted(weights.settings, trust)
    try:
        # Building a network draws initial weights, which must not disturb the caller's stream.
        with located(source), _BUILDING, torch.random.fork_rng(devices=[]):
            model = NETWORKS[network](**weights.settings)
        model.load_state_dict({name: torch.tensor(each) for name, each in weights.arrays.items()})
    except (TypeError, RuntimeError):
        raise InputError(
            f"{source}: the weights do not fit the settings stored with them"
        ) from None
    return model.to(device).eval()


def resolve_device(name: str, num_operations: int = _LEAST_FOR_GPU) -> torch.device:
    """The device of this name. "auto" is a GPU if there is one and the work is large enough."""
    if name == "auto":
        worthwhile = num_operations >= _LEAST_FOR_GPU and torch.cuda.is_available()
        return torch.device("cuda" if worthwhile else "cpu")
    try:
        device = torch.device(name)
        torch.zeros(1, dtype=torch.float64, device=device).cpu()
    except (RuntimeError, AssertionError, TypeError, ImportError):
        raise InputError(f"the device {name!r} is not available; try cpu or cuda") from None
    return device


def memory_of(device: torch.device) -> int | None:
    """In bytes, for a device that has its own."""
    return torch.cuda.get_device_properties(device).total_memory if device.type == "cuda" else None
