"""When to stop, and the record of progress. Every method works against one Budget."""

import copy
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

from mistar.problem.objective import Score
from mistar.problem.schedule import Schedule

_NO_BOUND = Score(0, 0, 0)
Kept = tuple["Budget", Score, Callable[[], Schedule]]


class _Clock:
    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._paused_at: float | None = None
        self._num_pauses = 0
        self.counted_pauses = 0.0  # the seconds of pauses that still count
        self.interrupted = False
        self.stop = threading.Event()
        self.keeps_schedules = False
        self.kept: Kept | None = None
        self._lock = threading.Lock()

    @property
    def elapsed(self) -> float:
        with self._lock:
            return (self._paused_at or time.perf_counter()) - self._started

    @property
    def is_paused(self) -> bool:
        return self._num_pauses > 0

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            self._num_pauses += 1
            self._paused_at = self._paused_at or time.perf_counter()
        try:
            yield
        finally:
            with self._lock:
                self._num_pauses -= 1
                if self._paused_at and not self._num_pauses:
                    pause = time.perf_counter() - self._paused_at
                    self._started += max(pause - self.counted_pauses, 0)
                    self.counted_pauses = max(self.counted_pauses - pause, 0)
                    self._paused_at = None


class Budget:
    """A time limit, an iteration limit, a lower bound and Ctrl-C, whichever comes first.

    Scores and bounds are in ticks. Any thread may call `record` and `raise_bound`.
    """

    def __init__(
        self, seconds: float = math.inf, max_iterations: int | None = None, bound: Score = _NO_BOUND
    ) -> None:
        self.seconds, self.max_iterations = seconds, max_iterations
        self.bound = bound  # no schedule has a lesser score
        self.lower_bound = bound.makespan  # nor a shorter makespan, whatever its cost
        self.iterations = 0
        self.is_shown = True  # to `on_progress`
        self.trace: list[tuple[float, int, Score]] = []  # seconds, iterations and each new best
        self._began = 0.0, 0  # the seconds and iterations before the present phase
        self._clock = _Clock()
        self._lock = threading.Lock()

    @property
    def elapsed(self) -> float:
        return self._clock.elapsed

    @property
    def interrupted(self) -> bool:
        return self._clock.interrupted or self._clock.stop.is_set()

    @interrupted.setter
    def interrupted(self, value: bool) -> None:
        self._clock.interrupted = value

    @property
    def best(self) -> Score | None:
        return self.trace[-1][2] if self.trace else None

    @property
    def out_of_time(self) -> bool:
        return self.interrupted or self.elapsed >= self.seconds

    @property
    def solved(self) -> bool:
        return self.best is not None and self.best <= self.bound

    @property
    def exhausted(self) -> bool:
        spent = self.max_iterations is not None and self.iterations >= self.max_iterations
        return spent or self.solved or self.out_of_time

    @property
    def iterations_left(self) -> int:
        return 2**62 if self.max_iterations is None else self.max_iterations - self.iterations

    @property
    def progress(self) -> float:
        """The share used so far. An iteration limit takes precedence, to keep runs repeatable."""
        seconds, iterations = self._began
        if self.max_iterations is not None:
            return (self.iterations - iterations) / max(self.max_iterations - iterations, 1)
        return min((self.elapsed - seconds) / max(self.seconds - seconds, 1e-9), 1.0)

    @contextmanager
    def phase(self, share: float) -> Iterator[None]:
        """Within this, the budget is a share of what is left, and its progress starts from 0."""
        outer = self.seconds, self.max_iterations, self._began
        self._began = seconds, iterations = self.elapsed, self.iterations
        self.seconds = min(seconds + share * (self.seconds - seconds), self.seconds)
        if self.max_iterations is not None:
            self.max_iterations = iterations + int(share * self.iterations_left)
        try:
            yield
        finally:
            self.seconds, self.max_iterations, self._began = outer

    def record(
        self,
        reached: int | Score,
        iterations: int | None = None,
        schedule: Callable[..., Schedule] | None = None,
        solution: Any = None,
        *,
        is_preferred: bool = False,
    ) -> None:
        """Note a score, or under the makespan objective a makespan, if it is the best so far.

        For `on_progress`, `schedule` builds what has that score: later from a copy of `solution`,
        or without one at once. A replan may prefer a score to a lower one, for its fewer changes.
        """
        score = reached if isinstance(reached, Score) else Score.of_makespan(reached)
        with self._lock:
            if not score.is_fit or (not is_preferred and self.best and score >= self.best):
                return
            count = self.iterations if iterations is None else iterations
            earlier = [each for each in self.trace if each[2] > score] if is_preferred else None
            if earlier is None:
                self.trace.append((self.elapsed, count, score))
            else:
                self.trace = [*earlier, (self.elapsed, count, score)]
            if schedule and self._clock.keeps_schedules and self.is_shown:
                if solution is None:
                    built = schedule()
                    self._clock.kept = self, score, lambda: built
                else:
                    self._clock.kept = self, score, partial(schedule, copy.deepcopy(solution))

    def stop_on(self, event: threading.Event) -> None:
        self._clock.stop = event

    def keep_schedules(self) -> None:
        self._clock.keeps_schedules = True

    @property
    def kept(self) -> Kept | None:
        """The latest best of any budget on this clock."""
        return self._clock.kept

    def raise_bound(self, bound: Score, *, on_makespan: bool) -> None:
        """`on_makespan` says that its makespan holds for all schedules, not just the cheapest."""
        with self._lock:
            self.bound = max(self.bound, bound)
            self.lower_bound = max(self.lower_bound, bound.makespan * on_makespan)

    def paused(self) -> AbstractContextManager[None]:
        """Stop the clock, for one-off work such as compiling."""
        return self._clock.paused()

    @property
    def is_paused(self) -> bool:
        return self._clock.is_paused

    def count_pauses(self, share: float) -> None:
        """Let pauses take up to a share of the time limit, so that a command ends nearer to it."""
        self._clock.counted_pauses = share * self.seconds if self.seconds < math.inf else 0.0

    def sharing_clock(self, max_iterations: int | None, bound: Score) -> "Budget":
        """A budget on the same clock, such as for another instance of a batch."""
        budget = Budget(self.seconds, max_iterations, bound)
        budget._clock = self._clock
        return budget
