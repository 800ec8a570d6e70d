"""The options that every method receives."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path

from mistar.problem.errors import InputError
from mistar.problem.objective import OBJECTIVES
from mistar.problem.schedule import Schedule
from mistar.solvers.cores import available_cores

DEFAULT_TIME_LIMIT = 10.0
COLD = "none"  # the init of a run that gets no initial schedule
USUAL = "usual"  # the init that a method takes unless it is given one
RULES = ("hand", "learned", "mixed")
_RANGES = {
    "iterations": (0, 2**62),
    "parallel": (1, 100_000),
    "starts": (1, 10_000),
    "samples": (1, 1_000_000),
    "seed": (0, 2**62),
    "threads": (1, 1024),
}


@dataclass(frozen=True)
class Options:
    """See `mistar.solve`. The method is not among them."""

    time_limit: float | None = None
    iterations: int | None = None
    parallel: int = 50
    init: str | tuple[Schedule, ...] = USUAL  # a constructor, or schedules with the best first
    starts: int = 1
    samples: int = 100
    checkpoint: str | Path | None = None
    init_checkpoint: str | Path | None = None
    rule: str | None = None
    seed: int = 0
    threads: int | None = None
    device: str = "auto"
    environment_device: str | None = None
    objective: str | None = None

    def __post_init__(self) -> None:
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 <= limit < math.inf):
            raise InputError(
                f"the time limit must be a number of seconds, 0 or more, not {limit!r}"
            )
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is None and name in ("iterations", "threads"):
                continue
            if not isinstance(value, Integral) or not least <= int(value) <= most:
                raise InputError(
                    f"{name} must be a whole number from {least} to {most:,}, not {value!r}"
                )
        if self.objective not in (None, *OBJECTIVES):
            raise InputError(
                f"unknown objective {self.objective!r}; choose from {', '.join(OBJECTIVES)}"
            )
        if self.rule not in (None, *RULES):
            raise InputError(f"unknown rule {self.rule!r}; choose from {', '.join(RULES)}")

    @property
    def seconds(self) -> float:
        """The time limit in force. An iteration budget alone means none."""
        if self.time_limit is not None:
            return self.time_limit
        return DEFAULT_TIME_LIMIT if self.iterations is None else math.inf

    @property
    def num_threads(self) -> int:
        return self.threads or available_cores()

    @property
    def num_workers(self) -> int:
        """The threads worth starting. Against the clock, more of them than cores only hurt."""
        timed = self.iterations is None
        return min(self.num_threads, available_cores()) if timed else self.num_threads
