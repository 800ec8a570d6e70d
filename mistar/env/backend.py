"""The interface that the numba and the torch back end share. They agree exactly."""

from typing import Protocol

from torch import Tensor

from mistar.kernels.batch.arrays import Analysis, State
from mistar.kernels.batch.features import Features
from mistar.kernels.batch.recall import Memory


class Backend(Protocol):
    """The work of one step on a batch of shops, which the back end gets when it is built."""

    def analyse(self, state: State, noise: Tensor) -> Analysis:
        """Time the schedules and list the moves. `noise` (batch, operations) picks the paths."""

    def describe(self, state: State, analysis: Analysis, step: int, moves: bool) -> Features:
        """Compute the networks' inputs. Without `moves`, the moves get no features."""

    def apply(self, state: State, analysis: Analysis, choice: Tensor, step: int) -> None:
        """Execute the moves `choice` (batch,) in place. A schedule with no move stays."""

    def recall(
        self, memory: Memory, now: int, num_entries: int, nearest: int, measure: int
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The top similarities to entry `now` and whose they are, both (batch, nearest), and the
        move that these vote for (batch, 3)."""
