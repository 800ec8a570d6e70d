"""What the modules that train a torch network by PPO share."""

import math
import os
import shutil
from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

from mistar.problem.errors import InputError
from mistar.training.base import SchedulingModule
from mistar.training.ppo import PpoSettings
from mistar.training.ranks import from_all_ranks


class PpoModule(SchedulingModule):
    """Subclasses also save the hyperparameters `ppo` and `compile`."""

    ppo: PpoSettings

    def check_settings(self, declaring: type) -> dict[str, Any]:
        settings = super().check_settings(declaring)
        self.ppo, backend = settings["ppo"], settings["compile"]
        if not isinstance(backend, bool) and backend not in torch.compiler.list_backends(()):
            known = ", ".join(torch.compiler.list_backends())
            raise InputError(
                f"model.compile must be true, false or one of {known}, not {backend!r}"
            )
        return settings

    def setup(self, stage: str) -> None:
        super().setup(stage)
        if backend := self.hparams["compile"]:
            backend = "inductor" if backend is True else backend
            compilers = filter(None, (os.environ.get("CXX"), "g++", "clang++", "cl"))
            if backend == "inductor" and not any(map(shutil.which, compilers)):
                raise InputError("model.compile needs a C++ compiler, such as g++, and found none")
            # In place, so that names stay. The number of moves changes with every step.
            for network in (self.network, self.average):
                network.compile(dynamic=True, backend=backend)

    def optimise(
        self, samples: Sequence[Any], loss_of: Callable[..., tuple[Tensor, dict[str, Tensor]]]
    ) -> None:
        """Run PPO's rounds over `samples`: tensors, or named tuples of them, with steps first."""
        # Ranks can have unequal numbers of steps, but must make equally many backward passes.
        size = min(from_all_ranks(len(samples[-1])))
        count = math.ceil(size / (self.ppo.minibatch_size or size))
        with self.section("update"):
            for _ in range(self.ppo.rounds):
                for index in range(count):
                    loss, figures = loss_of(*(_part(each, index, count) for each in samples))
                    self.descend(loss, self.ppo.max_gradient_norm)
                    self.note(**figures)
        self.require_finite()


def _part(values: Any, index: int, count: int) -> Any:
    if isinstance(values, Tensor):
        return values.tensor_split(count)[index]
    return type(values)(*(_part(each, index, count) for each in values))
