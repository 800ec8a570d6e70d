"""A schedule with the facts of the run that found it: all that writers and charts need."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mistar.io.shops.writing import downtime_rows
from mistar.io.versions import FORMAT_VERSION
from mistar.problem.schedule import Schedule


class TracePoint(NamedTuple):
    """A new best makespan, and when it was found."""

    seconds: float
    iterations: int
    makespan: int | float


@dataclass(frozen=True)
class Record:
    schedule: Schedule
    lower_bound: int | float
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
    def gap(self) -> float:
        """The share of the makespan that the lower bound leaves open."""
        return 1 - self.lower_bound / self.makespan if self.makespan else 0.0

    def facts(self) -> dict[str, Any]:
        facts = {
            "format_version": FORMAT_VERSION,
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
        downtime = downtime_rows(self.schedule.instance)
        return {
            **self.facts(),
            "operations": self.rows(),
            **({"downtime": downtime} if downtime else {}),
            "trace": [
                point._replace(seconds=round(point.seconds, 4))._asdict() for point in self.trace
            ],
        }
