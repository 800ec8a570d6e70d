"""Small pieces that the networks share."""

from collections.abc import Callable
from itertools import pairwise

import torch
from torch import Tensor, nn

# Stands for the log of probability 0. Minus infinity would turn gradients into NaN.
IMPOSSIBLE = -1e9
# Best-of-P selection only changes when a probability changes manyfold, so scores need range.
SCORE_GAIN = 4.0


def perceptron(sizes: list[int], activation: Callable[[], nn.Module]) -> nn.Sequential:
    """Linear layers through these sizes, with the activation between them."""
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(sizes):
        layers += [nn.Linear(inputs, outputs), activation()]
    return nn.Sequential(*layers[:-1])


def probabilities(log_probabilities: Tensor) -> Tensor:
    """Exponentiate, short of the underflow that is many times slower on a CPU."""
    return log_probabilities.clamp(min=-70).exp()


def masked_mean(values: Tensor, mask: Tensor) -> Tensor:
    """Average (batch, items, features) over the items that `mask` (batch, items) selects."""
    weights = mask / mask.sum(dim=1, keepdim=True).clamp(min=1)
    return torch.bmm(weights.unsqueeze(1), values).squeeze(1)


def rows_of(values: Tensor, index: Tensor) -> Tensor:
    """Pick rows of (batch, items, features) by their place in the flattened (batch, items)."""
    return values.flatten(0, 1).index_select(0, index)


def flat_index(mask: Tensor) -> Tensor:
    return mask.flatten().nonzero().squeeze(1)


def spread(rows: Tensor, index: Tensor, mask: Tensor) -> Tensor:
    """Undo `rows_of`: put rows back where `mask` holds, with zeros elsewhere."""
    if len(index) < mask.numel():
        rows = rows.new_zeros(mask.numel(), *rows.shape[1:]).index_copy(0, index, rows)
    return rows.unflatten(0, mask.shape)
