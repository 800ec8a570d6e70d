"""What a policy step asks of a GPU, counted on any device."""

from typing import Any
from unittest.mock import patch

import torch
from torch.utils._python_dispatch import TorchDispatchMode

from mistar.env.improvement import ImprovementEnv
from mistar.models.policy import Policy
from mistar.problem.schedule import Schedule
from mistar.solvers.learned.policy_search import walk

# Each makes the host wait for a value, or for the size of a result.
_READS = {"_local_scalar_dense", "nonzero", "masked_select", "equal", "_unique2", "bincount"}


class _Counter(TorchDispatchMode):
    """Views are left out, because they launch nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.operations = self.reads = 0

    def __torch_dispatch__(
        self, function: Any, types: Any, arguments: Any = (), options: Any = None
    ) -> Any:
        with self:  # In inference mode, torch leaves composite operators whole.
            if (parts := function.decompose(*arguments, **options or {})) is not NotImplemented:
                return parts
        name = function.overloadpacket.__name__
        masked = name.startswith("index") and isinstance(arguments[1], list | tuple)
        masked = masked and any(getattr(each, "dtype", 0) == torch.bool for each in arguments[1])
        self.operations += not function.is_view
        self.reads += name in _READS or masked
        return function(*arguments, **options or {})


def count_step(starts: list[Schedule], policy: Policy, steps: int = 20) -> tuple[float, float]:
    """The mean tensor operations and reads to the host of a step on the torch back end."""
    generator = torch.Generator().manual_seed(0)
    env = ImprovementEnv(
        starts, generator, "cpu", policy.memory, backend="torch", inputs=policy.inputs
    )
    walking = walk(env, policy, 50)
    next(walking)
    with patch("mistar.models.policy.skips_padding", lambda _: False), _Counter() as counter:
        for _ in range(steps):
            next(walking)
    return counter.operations / steps, counter.reads / steps
