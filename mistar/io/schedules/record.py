"""A schedule with the facts of the run that found it: all that writers and charts need."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mistar.io.constraints.downtime import downtime_rows
from mistar.io.schedules.edits import seal_of
from mistar.io.shops.writing import clock_facts
from mistar.io.versions import version_for
from mistar.problem.schedule import Schedule


class _Point(NamedTuple):
    seconds: float
    iterations: int
    makespan: int | float


class TracePoint(_Point):
    """A new best schedule, and when it was found. It unpacks to three values; `cost` is extra."""

    cost: int | float

    def __new__(
        cls, seconds: float, iterations: int, makespan: int | float, cost: int | float | None = None
    ) -> "TracePoint":
        point = super().__new__(cls, seconds, iterations, makespan)
        point.cost = makespan if cost is None else cost
        return point


class Order(NamedTuple):
    """How a job fares. Times are in the input's unit."""

    job: str
    due: int | float | None
    end: int | float
    lateness: int | float
    weight: int | float


@dataclass(frozen=True)
class Record:
    schedule: Schedule
    lower_bound: int | float
    cost_bound: int | float
    status: str
    method: str
    seed: int
    seconds: float
    iterations: int
    trace: list[TracePoint] = field(default_factory=list, repr=False)
    interrupted: bool = False
    # When replanning: the present moment, and how many planned operations changed.
    now: int | float | None = None
    num_moved: int | None = None

    @property
    def makespan(self) -> int | float:
        return self.schedule.makespan

    @property
    def objective(self) -> str:
        return self.schedule.instance.objective.name

    @property
    def cost(self) -> int | float:
        return self.schedule.cost

    @property
    def gap(self) -> float:
        """The share of the cost that its bound leaves open."""
        return 1 - self.cost_bound / self.cost if self.cost else 0.0

    def facts(self) -> dict[str, Any]:
        facts = {
            "format_version": version_for(self.schedule.instance),
            **clock_facts(self.schedule.instance),
            "objective": self.objective,
            "cost": self.cost,
            "cost_bound": self.cost_bound,
            "makespan": self.makespan,
            "lower_bound": self.lower_bound,
            "status": self.status,
            "method": self.method,
            "seed": self.seed,
            "seconds": round(self.seconds, 3),
            "iterations": self.iterations,
        }
        return facts if self.now is None else {**facts, "now": self.now, "moved": self.num_moved}

    def rows(self) -> list[dict[str, Any]]:
        """One row per operation, by start. Setups and frozen work show only where there are any."""
        schedule = self.schedule
        rows = [row._asdict() for row in schedule.operations]
        for row, setup in zip(rows, schedule.setup_durations()[schedule.order], strict=True):
            if schedule.instance.setups:
                row["setup"] = schedule.instance.time(setup)
            if self.now is not None:
                row["frozen"] = row["start"] < self.now
        return rows

    def document(self) -> dict[str, Any]:
        """The schedule JSON."""
        instance, rows = self.schedule.instance, self.rows()
        for row in rows if instance.clock else ():
            assert instance.clock is not None
            row |= {
                f"{key}s_at": instance.clock.zoned(instance.clock.moment(row[key])).isoformat()
                for key in ("start", "end")
            }
            row["seal"] = seal_of(row["machine"], row["start"], row["end"])
        lists = {
            "orders": [each._asdict() for each in orders_of(self.schedule)],
            "downtime": downtime_rows(instance),
        }
        return {
            **self.facts(),
            "operations": rows,
            **{key: each for key, each in lists.items() if each},
            "trace": [
                {**point._asdict(), "seconds": round(point.seconds, 4), "cost": point.cost}
                for point in self.trace
            ],
        }


def orders_of(schedule: Schedule) -> list[Order]:
    """Each job, the latest first. Empty if the shop has no due dates."""
    instance, ends = schedule.instance, schedule.job_ends
    objective, time = instance.objective, instance.time
    late = objective.lateness(ends)
    return [
        Order(
            instance.job_names[job],
            time(objective.due[job]) if objective.has_due[job] else None,
            time(ends[job]),
            time(late[job]),
            objective.weight(job),
        )
        for job in np.lexsort((ends, -late)).tolist() * bool(objective.has_due.any())
    ]
