"""When to stop, and the record of progress. Every method works against one Budget."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager


class _Clock:
    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._paused_at: float | None = None
        self._num_pauses = 0
        self._lock = threading.Lock()

    @property
    def elapsed(self) -> float:
        with self._lock:
            return (self._paused_at or time.perf_counter()) - self._started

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
                    self._started += time.perf_counter() - self._paused_at
                    self._paused_at = None


class Budget:
    """A time limit, an iteration limit, a lower bound and Ctrl-C, whichever comes first.

    Makespans and bounds are in ticks. Any thread may call `record`.
    """

    def __init__(
        self, seconds: float = math.inf, max_iterations: int | None = None, lower_bound: int = 0
    ) -> None:
        self.seconds, self.max_iterations, self.lower_bound = seconds, max_iterations, lower_bound
        self.iterations = 0
        self.interrupted = False
        self.trace: list[tuple[float, int, int]] = []  # seconds, iterations, makespan
        self._clock = _Clock()
        self._lock = threading.Lock()

    @property
    def elapsed(self) -> float:
        return self._clock.elapsed

    @property
    def best(self) -> int | None:
        return self.trace[-1][2] if self.trace else None

    @property
    def out_of_time(self) -> bool:
        return self.interrupted or self.elapsed >= self.seconds

    @property
    def solved(self) -> bool:
        return self.best is not None and self.best <= self.lower_bound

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
        if self.max_iterations is not None:
            return self.iterations / max(self.max_iterations, 1)
        return min(self.elapsed / max(self.seconds, 1e-9), 1.0)

    def record(self, makespan: int, iterations: int | None = None) -> None:
        """Note a makespan that was reached, if it is the best so far."""
        with self._lock:
            if self.best is None or makespan < self.best:
                count = self.iterations if iterations is None else iterations
                self.trace.append((self.elapsed, count, int(makespan)))

    def paused(self) -> AbstractContextManager[None]:
        """Stop the clock, for one-off work such as compiling."""
        return self._clock.paused()

    def sharing_clock(self, max_iterations: int | None, lower_bound: int) -> "Budget":
        """A budget for another instance of the same batch."""
        budget = Budget(self.seconds, max_iterations, lower_bound)
        budget._clock = self._clock
        return budget
