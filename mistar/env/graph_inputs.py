"""What the graph network sees beyond the paper's features: votes, slacks and edges.

These are a few tensor operations on whole numbers that both back ends deliver, so one
implementation serves both.
"""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from mistar.env.shops import job_neighbours
from mistar.kernels.batch.arrays import Analysis, Shops, State
from mistar.kernels.batch.feature_names import OF_PROGRESS
from mistar.kernels.batch.features import NUM_MACHINE_FEATURES, NUM_OPERATION_FEATURES

OPERATION_VOTES = ("moved", "was the successor")
MACHINE_VOTES = ("was the target", "was left")
OPERATION_SLACKS = (
    *("slack", "wait for the machine", "wait for the job"),
    *("lead of the machine's tail", "lead of the job's tail", "duration over the shortest"),
)
MACHINE_SLACKS = ("idle time", "load over the mean")
EDGE_DURATIONS = ("duration", "over the current one", "over the shortest", "is the current one")
PLAIN_TIMES = ("start", "duration", "latest_start")
# The progress features that the actor sees too.
SITUATION = (
    OF_PROGRESS.excess,
    OF_PROGRESS.idle,
    OF_PROGRESS.speed_spread,
    OF_PROGRESS.flexibility,
)
_SHARPNESS = 16


@dataclass(frozen=True)
class Inputs:
    """What an environment computes for its policy. By default, all that the scorer needs."""

    moves: bool = True  # the scorer's features
    num_votes: int = 0  # weightings of the memory's vote on the graph: plain, and by age
    durations: bool = False
    slacks: bool = False
    plain: bool = False  # times in the shop's unit, for the graph of PyTorch Geometric


def input_sizes(inputs: Inputs) -> tuple[int, int, int]:
    """The numbers of operation, machine and edge features."""
    votes, slacks = inputs.num_votes, inputs.slacks
    return (
        NUM_OPERATION_FEATURES + votes * len(OPERATION_VOTES) + slacks * len(OPERATION_SLACKS),
        NUM_MACHINE_FEATURES + votes * len(MACHINE_VOTES) + slacks * len(MACHINE_SLACKS),
        len(EDGE_DURATIONS) + votes,
    )


def squash(values: Tensor) -> Tensor:
    """Keep small differences visible and large ones tame."""
    return torch.rsub(values.abs(), 1, alpha=-_SHARPNESS).log_().mul_(0.5).copysign_(values)


class GraphInputs:
    """Times are in mean shortest durations, so they mean the same in shops of any size."""

    def __init__(self, shops: Shops) -> None:
        self._shops = shops
        self._per_scale = shops.scale.reciprocal().view(-1, 1, 1)
        self._num_machines = shops.durations.shape[2]
        self._machines = torch.arange(self._num_machines, device=shops.job.device)
        self._job_neighbours = torch.stack(job_neighbours(shops))

    def _scaled(self, columns: list[Tensor]) -> Tensor:
        return squash((torch.stack(columns, dim=2) * self._per_scale).float())

    def slacks(self, state: State, analysis: Analysis) -> tuple[Tensor, Tensor]:
        """Features of the operations and of the machines."""
        shops, head, tail = self._shops, analysis.head, analysis.tail
        duration = shops.durations.gather(2, state.machine.unsqueeze(2)).squeeze(2)
        times = torch.stack([head, tail])
        lengths = pad(times + duration, (0, self._num_machines))  # finishes, and what remains
        by_job = times - lengths.gather(2, self._job_neighbours)
        by_machine = times - lengths.gather(2, torch.stack([analysis.before, analysis.after]))
        makespan = analysis.makespan.unsqueeze(1)
        operations = [
            makespan - head - duration - tail,
            *(waits.select(0, side) for side in range(2) for waits in (by_job, by_machine)),
            duration - shops.shortest,
        ]
        load = torch.zeros_like(shops.capacity).scatter_add_(1, state.machine, duration)
        mean = load.sum(dim=1, keepdim=True) // shops.num_machines.unsqueeze(1)
        return self._scaled(operations), self._scaled([makespan - load, load - mean])

    def edges(self, state: State, path: Tensor) -> list[Tensor]:
        """Features, in parts (batch, critical, machines, features) of the path's operations."""
        shops, rows = self._shops, path.unsqueeze(2)
        durations = shops.durations.gather(1, rows.expand(-1, -1, self._num_machines))
        home = state.machine.gather(1, path).unsqueeze(2)
        times = [
            durations,
            durations - durations.gather(2, home),
            durations - shops.shortest.gather(1, path).unsqueeze(2),
        ]
        scaled = squash((torch.stack(times, dim=3) * self._per_scale.unsqueeze(3)).float())
        at_home = self._machines == home
        return [scaled, at_home.unsqueeze(3)]
