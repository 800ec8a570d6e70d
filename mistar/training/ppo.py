"""The arithmetic of PPO (Schulman et al. 2017), for the improvement policy and the constructors."""

from dataclasses import dataclass
from typing import Annotated

import torch
from torch import Tensor

from mistar.models.layers import probabilities
from mistar.problem.ranges import Count, Range, Share, Weight, check_fields


@dataclass
class PpoSettings:
    """The defaults are those of the MIStar paper.

    Parameters
    ----------
    discount
        The discount factor (gamma).
    gae_lambda
        The decay of generalised advantage estimation.
    clip
        How far the probability ratio may leave 1.
    policy_weight
        The weight of the clipped objective.
    value_weight
        The weight of the squared value error.
    entropy_weight
        The weight of the entropy bonus.
    rounds
        Passes over the data in one update (R).
    minibatch_size
        Steps per gradient step. Default: all of an update's.
    max_gradient_norm
        The norm that gradients are clipped to. Default: no clipping.
    """

    discount: Share = 1.0
    gae_lambda: Share = 0.95
    clip: Annotated[float, Range(0, 10, excludes=0)] = 0.2
    policy_weight: Weight = 1.0
    value_weight: Weight = 0.5
    entropy_weight: Weight = 0.01
    rounds: Annotated[int, Range(1, 1000)] = 3
    minibatch_size: Count | None = None
    max_gradient_norm: Annotated[float, Range(0, 10**6, excludes=0)] | None = None

    def __post_init__(self) -> None:
        check_fields(self, "ppo.")


def estimate_advantages(
    rewards: Tensor, values: Tensor, last_values: Tensor, settings: PpoSettings
) -> Tensor:
    """Generalised advantages (steps, batch). `last_values` (batch,) follow the last step."""
    errors = rewards + settings.discount * torch.cat([values[1:], last_values[None]]) - values
    advantages = errors.clone()
    for step in range(len(rewards) - 2, -1, -1):
        advantages[step] += settings.discount * settings.gae_lambda * advantages[step + 1]
    return advantages


def standardised(values: Tensor, mask: Tensor) -> Tensor:
    """Z-score along the first axis, over the entries that `mask` selects."""
    count = mask.sum(dim=0).clamp(min=1)
    centred = (values - (values * mask).sum(dim=0) / count) * mask
    return centred / ((centred.square().sum(dim=0) / count).sqrt() + 1e-8)


def ppo_loss(
    log_ratios: Tensor,
    log_probabilities: Tensor,
    values: Tensor,
    advantages: Tensor,
    returns: Tensor,
    mask: Tensor,
    settings: PpoSettings,
) -> tuple[Tensor, dict[str, Tensor]]:
    """Return the loss and the figures worth logging. Steps outside `mask` had no choice."""

    def mean(terms: Tensor) -> Tensor:
        return (terms * mask).sum() / mask.sum().clamp(min=1)

    # A rare move can become manyfold likelier in one step; the cap keeps its gradient finite.
    log_ratios = log_ratios.clamp(max=5)
    ratios = log_ratios.exp()
    clipped = ratios.clamp(1 - settings.clip, 1 + settings.clip)
    policy_loss = -mean(torch.minimum(ratios * advantages, clipped * advantages))
    value_loss = mean((values - returns).square())
    entropy = -mean((probabilities(log_probabilities) * log_probabilities).sum(dim=1))
    loss = (
        settings.policy_weight * policy_loss
        + settings.value_weight * value_loss
        - settings.entropy_weight * entropy
    )
    with torch.no_grad():
        errors = returns - values
        unexplained = mean((errors - mean(errors)).square())
        figures = {
            "loss": loss.detach(),
            "policy_loss": policy_loss.detach(),
            "value_loss": value_loss.detach(),
            "entropy": entropy.detach(),
            "kl": mean(ratios - 1 - log_ratios),
            "clip_fraction": mean(ratios != clipped),
            "explained_variance": 1
            - unexplained / (mean((returns - mean(returns)).square()) + 1e-8),
        }
    return loss, figures
