"""The elite memory: good solutions that are kept apart from each other."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mistar.kernels.randomness import Stream
from mistar.kernels.search.relinking import distances
from mistar.kernels.shop import Solution


@dataclass(frozen=True, eq=False)
class Member:
    score: tuple[int, ...]
    solution: Solution
    settings: Any  # those of the walk that found it


class Task(NamedTuple):
    """One walk."""

    start: Solution
    settings: Any
    best: tuple[int, ...] | None  # the elite's best score when the walk was planned
    stream: Stream
    max_iterations: int


class Elite:
    def __init__(self, num_machines: int) -> None:
        self.members: list[Member] = []
        self._num_machines = num_machines
        self._distances = np.zeros((0, 0), dtype=np.int64)
        self._solutions = np.zeros(0, dtype=np.int64)  # (members, 2, operations)

    @property
    def spread(self) -> float:
        """The mean distance between two members."""
        count = len(self.members)
        return float(self._distances.sum()) / max(count * (count - 1), 1)

    def add(self, member: Member, capacity: int, least_distance: float) -> None:
        """Admit a member. Past `capacity`, the worse of two close ones goes, or the worst."""
        order = member.solution.order
        newest = np.array([(member.solution.machine[: len(order)], order)])  # without its staff
        others = self._solutions if self.members else newest[:0]
        row = distances(Solution(*newest[0]), others, self._num_machines)
        # The newest comes first, so that it wins ties and the memory drifts along plateaus.
        self.members.insert(0, member)
        table = np.zeros((len(self.members),) * 2, dtype=np.int64)
        table[1:, 1:] = self._distances
        table[0, 1:] = table[1:, 0] = row
        kept = np.array(
            sorted(range(len(self.members)), key=lambda index: self.members[index].score)
        )
        while len(kept) > capacity:
            among = table[np.ix_(kept, kept)]
            to_better = np.where(np.tri(len(kept), k=-1, dtype=bool), among, np.inf).min(axis=1)
            crowded = to_better.min() <= least_distance
            kept = np.delete(kept, to_better.argmin() if crowded else -1)
        self.members = [self.members[index] for index in kept]
        self._distances = table[np.ix_(kept, kept)]
        self._solutions = np.concatenate([newest, others])[kept]
