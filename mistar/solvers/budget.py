"""When to stop, and the record of progress. Every method works against one Budget."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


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
        self._started = time.perf_counter()
        self._paused_at: float | None = None
        self._lock = threading.Lock()

    @property
    def elapsed(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._started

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

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock, for one-off work such as compiling."""
        if self._paused_at is not None:
            yield
            return
        self._paused_at = time.perf_counter()
        try:
            yield
        finally:
            self._started += time.perf_counter() - self._paused_at
            self._paused_at = None
