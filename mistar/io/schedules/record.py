"""A schedule with the facts of the run that found it: all that writers and charts need."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mistar.io.constraints.downtime import downtime_rows
from mistar.io.schedules.edits import seal_of
from mistar.io.schedules.replan import Replan
from mistar.io.shops.writing import clock_facts
from mistar.io.versions import plan_version
from mistar.problem.loads import staff_loads
from mistar.problem.schedule import Schedule
from mistar.problem.times import exact, plain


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
    now: int | float | None = None
    replan: Replan | None = field(default=None, repr=False)  # if there was an old plan

    @property
    def changes(self) -> int | None:
        return len(self.replan.changes) if self.replan else None

    @property
    def num_moved(self) -> int | None:
        return self.replan.num_moved if self.replan else None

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
            "format_version": plan_version(self.schedule),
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
        if self.now is not None:
            facts["now"] = self.now
        if replan := self.replan:
            facts |= {"moved": self.num_moved, "changes": self.changes}
            facts |= {"change_cost": replan.change_cost, "unchanged_cost": replan.unchanged_cost}
        return facts

    def rows(self) -> list[dict[str, Any]]:
        """One row per operation, by start. Setups and frozen work show only where there are any."""
        schedule = self.schedule
        operations = schedule.operations
        rows = [row._asdict() for row in operations]
        setups, started = schedule.setup_durations(), schedule.instance.started
        workers, tools = schedule.instance.workers, schedule.instance.tools
        held = ["workers", "tools", *["seats"] * bool(workers and workers.counts.max() > 1)]
        for row, own in zip(rows, operations, strict=True) if workers or tools else ():
            row |= {key: list(getattr(own, key)) for key in held}
        for row, operation in zip(rows, schedule.order.tolist(), strict=True):
            if schedule.instance.setups:
                row["setup"] = schedule.instance.time(setups[operation])
            if started:
                row["frozen"] = is_frozen = bool(started.has_begun[operation])
                row["left"] = schedule.instance.time(started.left[operation]) if is_frozen else None
        return rows

    def load_rows(self) -> list[dict[str, Any]]:
        """In a shop with workers or tools: of each skill, worker and tool."""
        time = self.schedule.instance.time
        return [
            each._asdict() | {"work": time(each.work), "share": round(each.share, 4)}
            for each in staff_loads(self.schedule)
        ]

    def oven_rows(self) -> list[dict[str, Any]]:
        """Each load, with its lots and how full it is."""
        schedule, shop, rows = self.schedule, self.schedule.instance, []
        for load in schedule.oven_loads():
            assert shop.ovens is not None
            first, machine = load[0], schedule.machines[load[0]]
            size, capacity = sum(map(shop.ovens.size, load)), shop.ovens.capacity(machine)
            row: dict[str, Any] = {"machine": shop.machine_names[machine]}
            row |= {
                "start": shop.time(schedule.starts[first]),
                "end": shop.time(schedule.ends[first]),
            }
            row |= {
                "family": shop.ovens.family(first),
                "lots": [shop.job_names[each] for each in shop.operation_jobs[load]],
            }
            fill = round(float(size / capacity), 4)
            rows.append(
                row | {"size": plain(exact(size)), "capacity": plain(capacity), "fill": fill}
            )
        return rows

    def change_rows(self) -> list[dict[str, Any]]:
        is_staffed = bool(self.schedule.instance.workers)
        return [
            {key: own for key, own in each._asdict().items() if is_staffed or "workers" not in key}
            | {key: plain(exact(getattr(each, key))) for key in ("old_start", "start")}
            for each in (self.replan.changes if self.replan else ())
        ]

    def order_rows(self) -> list[dict[str, Any]]:
        """After a replan, also where there are no due dates, and with their old ends."""
        rows = [each._asdict() for each in orders_of(self.schedule, is_wanted=bool(self.replan))]
        for row in rows if self.replan else ():
            assert self.replan is not None
            old_end = self.replan.old_ends.get(row["job"])
            row["old_end"] = None if old_end is None else plain(exact(old_end))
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
            "orders": self.order_rows(),
            "changed": self.change_rows(),
            "downtime": downtime_rows(instance),
            "loads": self.load_rows(),
            "oven_loads": self.oven_rows(),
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


def orders_of(schedule: Schedule, *, is_wanted: bool = False) -> list[Order]:
    """Each job, the latest first. Empty if the shop has no due dates, unless it is wanted."""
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
        for job in np.lexsort((ends, -late)).tolist() * (is_wanted or bool(objective.has_due.any()))
    ]
