"""Parallel greedy exploration: draw P moves, execute the best, and know how likely that was."""

import math

import torch
from torch import Tensor

from mistar.kernels.shop import NEVER
from mistar.models.layers import IMPOSSIBLE, probabilities
from mistar.problem.errors import InputError


def require_finite_scores(log_probabilities: Tensor) -> None:
    """Weights that are finite can still be so large that their products are not."""
    if log_probabilities.isnan().any():
        raise InputError("the network's scores are not finite, so its training diverged")


def draw(log_probabilities: Tensor, noise: Tensor) -> Tensor:
    """Turn uniform `noise` (batch, draws) into indices drawn from (batch, choices)."""
    cumulative = probabilities(log_probabilities).double().cumsum(dim=1)
    drawn = torch.searchsorted(cumulative, noise * cumulative[:, -1:], right=True)
    return drawn.clamp(max=cumulative.shape[1] - 1)


def best_drawn(drawn: Tensor, makespans: Tensor, tie_keys: Tensor) -> Tensor:
    """The drawn move (batch,) with the least makespan, and among those the least tie key."""
    prices = makespans.gather(1, drawn)
    keys = tie_keys.gather(1, drawn).masked_fill(prices > prices.amin(dim=1, keepdim=True), NEVER)
    return drawn.gather(1, keys.argmin(dim=1, keepdim=True)).squeeze(1)


def ranked_worse(choice: Tensor, makespans: Tensor, tie_keys: Tensor) -> Tensor:
    """The moves (batch, moves) that would lose against the chosen one."""
    price, key = makespans.gather(1, choice[:, None]), tie_keys.gather(1, choice[:, None])
    return (makespans > price) | ((makespans == price) & (tie_keys > key))


def executed_log_likelihood(
    log_probabilities: Tensor, choice: Tensor, worse: Tensor, parallel: int
) -> Tensor:
    """The log of (W + p)^P - W^P, with p the chosen move's probability and W that of worse ones."""
    own = log_probabilities.gather(1, choice[:, None]).squeeze(1).double()
    others = log_probabilities.masked_fill(~worse, IMPOSSIBLE)
    peak = others.detach().amax(dim=1)
    rest = probabilities(others - peak[:, None]).sum(dim=1).log().double() + peak
    log_odds = own - rest
    # log(1 - (W / (W + p))^P). For tiny p it tends to log(P p / W), where the direct form fails.
    tiny = log_odds < -30
    exponent = parallel * torch.nn.functional.softplus(log_odds.clamp(min=-30))
    share = torch.where(tiny, math.log(parallel) + log_odds, (-torch.expm1(-exponent)).log())
    return (parallel * torch.logaddexp(own, rest) + share).float()
