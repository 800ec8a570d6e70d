"""The improvement policy: logit = MHGNN pair score + move score, and a critic."""

import math
from functools import partial

import torch
from torch import Tensor, nn

from mistar.env.graph_inputs import Inputs, squash
from mistar.env.improvement import Observation
from mistar.env.memory import MemorySettings
from mistar.kernels.batch.features import NUM_MOVE_FEATURES, NUM_PROGRESS_FEATURES
from mistar.models.layers import IMPOSSIBLE, SCORE_GAIN, flat_index, perceptron, rows_of, spread
from mistar.models.mhgnn import MHGNN
from mistar.models.settings import PolicySettings

# Beside the scorer the graph network starts quiet, and only has to learn what the scorer misses.
_FIRST_PAIR_GAIN = 0.1


class Policy(nn.Module):
    def __init__(self, settings: PolicySettings) -> None:
        super().__init__()
        self.settings = settings
        self.graph: nn.Module | None = None
        self.scorer: nn.Module | None = None
        self.progress_critic: nn.Module | None = None
        hidden = [settings.width] * (settings.critic_layers - 1)
        if settings.graph:
            self.graph = graph = MHGNN(settings)
            self.graph_critic = perceptron([graph.summary_width, *hidden, 1], nn.Tanh)
        if settings.scorer:
            width = settings.scorer_width
            self.scorer = perceptron(
                [NUM_MOVE_FEATURES, width, width, 1], partial(nn.ReLU, inplace=True)
            )
        if settings.scorer or settings.slacks:
            width = settings.scorer_width
            self.progress_critic = perceptron([NUM_PROGRESS_FEATURES, width, width, 1], nn.Tanh)
        if settings.graph and settings.scorer:
            self.pair_gain = nn.Parameter(torch.tensor(_FIRST_PAIR_GAIN))
            nn.init.zeros_(self.graph_critic[-1].weight)  # type: ignore[arg-type]

    @property
    def memory(self) -> MemorySettings | None:
        """The memory that this policy's environment must keep."""
        settings = self.settings
        if not settings.memory:
            return None
        return MemorySettings(
            settings.memory_size, settings.memory_nearest, settings.similarity, settings.vote_age
        )

    @property
    def inputs(self) -> Inputs:
        """What its environment must compute."""
        return self.settings.inputs

    def forward(self, observation: Observation, parallel: int = 1) -> tuple[Tensor, Tensor]:
        """Return the log probabilities of the moves (batch, moves) and the values (batch,)."""
        mask = observation.move_mask
        logits = observation.move_features.new_zeros(mask.shape)
        values = logits.new_zeros(len(mask), 1)
        if self.graph is not None:
            logits, summary = self.graph(observation)
            values = self.graph_critic(summary)
            if self.scorer is not None:
                logits = self.pair_gain * logits
        if self.scorer is not None:
            logits = logits + SCORE_GAIN * _scores(self.scorer, observation.move_features, mask)
        if self.progress_critic is not None:
            values = values + self.progress_critic(observation.progress_features)
        logits = logits.float() * (1 + self.settings.sharpening * math.log(parallel))
        return logits.masked_fill(~mask, IMPOSSIBLE).log_softmax(dim=1), values.float().squeeze(1)


def skips_padding(device: torch.device) -> bool:
    """That saves a processor work. It would make a GPU wait, and break a compiled graph."""
    return device.type == "cpu" and not torch.compiler.is_compiling()


def _scores(scorer: nn.Module, features: Tensor, mask: Tensor) -> Tensor:
    """(batch, moves, features) to (batch, moves)."""
    if not skips_padding(mask.device):
        return scorer(squash(torch.where(mask.unsqueeze(2), features, 0))).squeeze(2)
    index = flat_index(mask)
    return spread(scorer(squash(rows_of(features, index))).squeeze(1), index, mask)


def uniform_policy(observation: Observation, parallel: int) -> tuple[Tensor, Tensor]:
    """The control: every move is as likely as any other."""
    logits = torch.where(observation.move_mask, 0.0, IMPOSSIBLE)
    return logits.log_softmax(dim=1), logits.new_zeros(len(logits))
