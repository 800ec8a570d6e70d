"""Telling a caller how a search is doing."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache

from mistar.problem.objective import Objective
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget

_EVERY, _LOOK_EVERY = 0.2, 0.02  # seconds


@dataclass(frozen=True)
class Progress:
    """What `on_progress` gets. Costs are in the input's units."""

    seconds: float
    cost: int | float
    cost_bound: int | float
    _make: Callable[[], Schedule] = field(repr=False, compare=False)

    @property
    def schedule(self) -> Schedule:
        """The best so far, which has this cost. It is built when it is first asked for."""
        return self._make()


@contextmanager
def reporting(
    on_progress: Callable[[Progress], object] | None,
    budget: Budget,
    objective: Objective,
    completed: Callable[[Schedule], Schedule],
) -> Iterator[None]:
    """Call it from a thread of its own. What it raises stops the search, and is raised here."""
    if on_progress is None:
        yield
        return
    budget.keep_schedules()
    ended, failures = threading.Event(), []

    def report() -> bool:
        if not (kept := budget.kept):
            return False
        owner, score, make = kept
        schedule = cache(lambda: completed(make()).aiming_at(objective.name))
        # Another budget's score is the makespan, for a method that knows no other objective.
        cost = objective.value(score.cost) if owner is budget else schedule().cost
        on_progress(Progress(budget.elapsed, cost, objective.value(budget.bound.cost), schedule))
        return True

    def watch() -> None:
        try:
            while not report():
                if ended.wait(_LOOK_EVERY):
                    report()
                    return
            pause = _EVERY
            while not ended.wait(pause):
                began = time.monotonic()
                report()
                pause = max(_EVERY - (time.monotonic() - began), _EVERY / 2)
        except BaseException as error:
            failures.append(error)
            budget.interrupted = True

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()
    if failures:
        raise failures[0]
