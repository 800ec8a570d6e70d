"""The options that every method receives."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Annotated

from mistar.models.plant_weights import DispatchWeights
from mistar.problem.errors import InputError
from mistar.problem.objective import OBJECTIVES
from mistar.problem.ranges import Draws, Range, Samples, Seed, check_fields
from mistar.problem.schedule import Schedule
from mistar.solvers.cores import available_cores

DEFAULT_TIME_LIMIT = 10.0
COLD = "none"  # the init of a run that gets no initial schedule
USUAL = "usual"  # the init that a method takes unless it is given one
RULES = ("hand", "learned", "mixed")


@dataclass(frozen=True)
class Options:
    """See `mistar.solve`. The method is not among them."""

    time_limit: float | None = None
    iterations: Annotated[int, Range(0, 2**62)] | None = None
    parallel: Draws = 50
    init: str | tuple[Schedule, ...] = USUAL  # a constructor, or schedules with the best first
    starts: Annotated[int, Range(1, 10_000)] = 1
    samples: Samples = 100
    checkpoint: str | Path | None = None
    init_checkpoint: str | Path | None = None
    rule: str | None = None
    seed: Seed = 0
    threads: Annotated[int, Range(1, 1024)] | None = None
    device: str = "auto"
    environment_device: str | None = None
    objective: str | None = None
    trust: tuple[str, ...] = ()  # modules that weights may import
    learned: str | Path | DispatchWeights | None = None  # a run opens a file first

    def __post_init__(self) -> None:
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 <= limit < math.inf):
            raise InputError(
                f"the time limit must be a number of seconds, 0 or more, not {limit!r}"
            )
        check_fields(self)
        trust = [self.trust] if isinstance(self.trust, str) else self.trust or ()
        if not isinstance(trust, Iterable) or not all(isinstance(each, str) for each in trust):
            raise InputError(f"trust must list the names of modules, not {self.trust!r}")
        object.__setattr__(self, "trust", tuple(trust))
        if self.objective not in (None, *OBJECTIVES):
            raise InputError(
                f"unknown objective {self.objective!r}; choose from {', '.join(OBJECTIVES)}"
            )
        if not isinstance(self.learned, str | Path | DispatchWeights | None):
            raise InputError(f"learned must be a file, or what learn returns, not {self.learned!r}")
        if self.rule not in (None, *RULES):
            raise InputError(f"unknown rule {self.rule!r}; choose from {', '.join(RULES)}")

    @property
    def plant(self) -> DispatchWeights | None:
        assert not isinstance(self.learned, str | Path), "`with_learned` opens them"
        return self.learned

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
