"""Validation metrics. They keep sums, so ranks with unequal shares still combine correctly."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torchmetrics import Metric


class MakespanMetrics(Metric):
    """Mean makespan, that of the control from the same starts, and the gap between them.

    As in the paper, the gap is a ratio of means, in percent. Below zero beats the control.
    """

    full_state_update = False
    totals: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.add_state("totals", torch.zeros(3, dtype=torch.float64), dist_reduce_fx="sum")

    def update(self, makespans: Sequence[float], controls: Sequence[float]) -> None:
        self.totals += self.totals.new_tensor([sum(makespans), sum(controls), len(makespans)])

    def compute(self) -> dict[str, Tensor]:
        total, control, count = self.totals
        return {
            "makespan": total / count,
            "control_makespan": control / count,
            "gap": 100 * (total / control - 1),
        }
