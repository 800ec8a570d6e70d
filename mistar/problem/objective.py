"""What makes a schedule good: due dates, weights, and the objective that adds them up."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mistar.problem.constraints.base import Constraint, Integers, Mask, Past, as_ticks
from mistar.problem.entries import Entries
from mistar.problem.errors import InputError
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import exact, plain

MAKESPAN, TARDINESS, LATE_JOBS, FLOW_TIME = OBJECTIVES = (
    "makespan",
    "tardiness",
    "late-jobs",
    "flow-time",
)
UNFIT = 2**62  # A schedule that misses a pin costs this, and the ticks by which it does.


class Score(NamedTuple):
    """Schedules compare by these, in this order. All are whole ticks of time and of weight."""

    cost: int
    tardiness: int  # 0 under the makespan objective, which ignores due dates
    makespan: int

    @classmethod
    def of_makespan(cls, makespan: int) -> Score:
        return cls(int(makespan), 0, int(makespan))

    @property
    def is_fit(self) -> bool:
        return self.cost < UNFIT


@dataclass(frozen=True, eq=False)
class Objective(Constraint):
    name: str
    has_due: Mask  # (jobs,)
    due: Integers  # (jobs,) 0 where there is none
    weights: Integers  # (jobs,)
    ticks_per_weight: int
    entered: Integers  # (jobs,) the release, from which flow time counts
    # After a replanning: when each job's frozen work ends, and what finished jobs have cost.
    least_ends: Integers
    settled: Score = Score(0, 0, 0)  # noqa: RUF009
    TIMES = ("due", "entered", "least_ends")

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Objective:
        count, jobs = shop.num_jobs, shop.job_names
        has_due = np.array([job in stated.due for job in jobs])
        times = [table.get(job) or 0 for table in (stated.due, stated.releases) for job in jobs]
        prices = [stated.weights.get(job, 1) for job in jobs]
        scale, ticks = as_ticks(times)
        try:
            weight_scale, whole = as_ticks(prices)
        except InputError:
            raise InputError(
                "the weights are too large or too finely divided; round them"
            ) from None
        name = TARDINESS if has_due.any() else MAKESPAN
        return cls(
            scale, name, has_due, ticks[:count], whole, weight_scale, ticks[count:], 0 * whole
        )

    def restate(self, shop: Routing, stated: Statement) -> None:
        for index, job in enumerate(shop.job_names):
            stated.weights[job] = exact(Fraction(int(self.weights[index]), self.ticks_per_weight))
            if self.has_due[index]:
                stated.due[job] = shop.exact_time(self.due[index])

    @property
    def label(self) -> None:
        return None  # every method can honour it, if only by ignoring it

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        return iter(())

    def named(self, name: str) -> Objective:
        if name not in OBJECTIVES:
            raise InputError(f"unknown objective {name!r}; choose from {', '.join(OBJECTIVES)}")
        if name in (TARDINESS, LATE_JOBS) and not self.has_due.any():
            raise InputError(f"the objective {name} needs due dates, and no job has one")
        return replace(self, name=name)

    def lateness(self, ends: Integers) -> Integers:
        """How late jobs are that end at these times."""
        return np.maximum(np.maximum(ends, self.least_ends) - self.due, 0) * self.has_due

    def score(self, ends: Integers, jobs: Mask | slice = slice(None)) -> Score:
        """The score of these ends (jobs,), counting only some of the jobs if asked."""
        ends, late = np.maximum(ends, self.least_ends), self.lateness(ends)
        makespan = max(int(ends[jobs].max(initial=0)), self.settled.makespan)
        if self.name == MAKESPAN:
            return Score.of_makespan(makespan)
        counted = {TARDINESS: late, LATE_JOBS: late > 0, FLOW_TIME: ends - self.entered}[self.name]
        cost, tardiness = (
            int(self.weights[jobs].astype(object) @ each[jobs].astype(object))
            for each in (counted, late)
        )
        return Score(self.settled.cost + cost, self.settled.tardiness + tardiness, makespan)

    @property
    def ticks_per_cost(self) -> int:
        time = 1 if self.name == LATE_JOBS else self.ticks_per_unit
        return time * (1 if self.name == MAKESPAN else self.ticks_per_weight)

    def value(self, cost: int) -> int | float:
        """A cost in the input's units."""
        return plain(exact(Fraction(int(cost), self.ticks_per_cost)))

    def weight(self, job: int) -> int | float:
        return plain(exact(Fraction(int(self.weights[job]), self.ticks_per_weight)))

    def after(self, past: Past) -> Objective:
        kept = {
            name: getattr(self, name)[past.open_jobs]
            for name in ("has_due", "due", "weights", "entered")
        }
        settled = self.score(past.job_ends, ~past.open_jobs)._replace(
            makespan=max(int(past.job_ends.max()), 0)
        )
        return replace(self, least_ends=past.job_ends[past.open_jobs], settled=settled, **kept)

    def require_summable(self, horizon: int) -> None:
        """The compiled search adds costs up in 64 bits."""
        latest = horizon + int(np.abs(self.due).max())
        if self.name != MAKESPAN and sum(self.weights.tolist()) * latest >= 2**62:
            raise InputError(
                "weights times durations are too large or too finely divided; round them"
            )
