"""What the learned constructors have in common."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from mistar.env.construction import ConstructionEnv
from mistar.models.layers import IMPOSSIBLE, perceptron

WIDTH = 8


class Constructor(nn.Module):
    """A network that observes a ConstructionEnv and scores its allowed (job, machine) pairs."""

    def __init__(self, num_pair_features: int) -> None:
        super().__init__()
        self.actor = perceptron([4 * WIDTH + num_pair_features, 64, 64, 1], nn.Tanh)
        self.critic = perceptron([2 * WIDTH, 64, 64, 1], nn.Tanh)

    def observe(self, env: ConstructionEnv) -> Any:
        """Return a named tuple of tensors, each with the batch first."""
        raise NotImplementedError

    def estimated_makespan(self, env: ConstructionEnv) -> Tensor:
        """The estimate (batch,) whose decrease is the reward."""
        raise NotImplementedError

    def decide(
        self, observation: Any, operations: Tensor, machines: Tensor, summary: Tensor, pairs: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Return log probabilities (batch, jobs * machines) and values (batch,).

        `pairs` is (batch, jobs, machines, features). Only allowed pairs go through the actor.
        """
        item, job, machine = observation.allowed.nonzero(as_tuple=True)
        operation = observation.candidate[item, job]
        inputs = [
            operations.flatten(0, 1).index_select(0, item * operations.shape[1] + operation),
            machines.flatten(0, 1).index_select(0, item * machines.shape[1] + machine),
            summary.index_select(0, item),
            pairs[item, job, machine],
        ]
        logits = summary.new_full(observation.allowed.shape, IMPOSSIBLE)
        logits = logits.index_put((item, job, machine), self.actor(torch.cat(inputs, 1)).squeeze(1))
        return logits.flatten(1).log_softmax(dim=1), self.critic(summary).squeeze(1)


def standardise(columns: list[Tensor], mask: Tensor, correction: int, epsilon: float) -> Tensor:
    """Stack features (batch, nodes) and z-score each over the masked nodes. Others become zero."""
    features = torch.stack([column.float() for column in columns], dim=1)
    weights = mask.unsqueeze(1).float()
    count = weights.sum(dim=2, keepdim=True)
    centred = (features - (features * weights).sum(2, keepdim=True) / count.clamp(min=1)) * weights
    variance = centred.square().sum(2, keepdim=True) / (count - correction).clamp(min=1)
    return (centred / (variance.sqrt() + epsilon)).transpose(1, 2).contiguous()


def shifted(values: Tensor, by: int) -> Tensor:
    """Give each operation the value of the one before it (1) or after it (-1), or zero."""
    return pad(values, (0, 0) * (values.dim() - 2) + (by, -by))
