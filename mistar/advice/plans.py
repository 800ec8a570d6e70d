"""What the answers share: a plan that was checked, and times as JSON holds them."""

import json
from dataclasses import asdict, dataclass, replace
from os import PathLike

from mistar.io.schedules.reading import PlanSource, rows_of
from mistar.io.schedules.summary import length_in_words
from mistar.problem.checker import check
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.past import at_moment
from mistar.problem.rows import Rows
from mistar.problem.schedule import Schedule

Time = int | float


@dataclass(frozen=True)
class Answer:
    """Its times count in `unit` from `origin`, where the shop has those."""

    unit: str | None
    origin: str | None

    def told(self, lines: list[str]) -> None:
        object.__setattr__(self, "_text", "\n".join(lines))

    def __str__(self) -> str:
        return getattr(self, "_text", repr(self))

    def json(self) -> str:
        return json.dumps(asdict(self), indent=1)


def clock_of(shop: Instance) -> tuple[str | None, str | None]:
    return shop.unit, shop.clock.origin.isoformat() if shop.clock else None


def checked_plan(shop: Instance, plan: PlanSource) -> Schedule:
    """With its `Started` work, even if that is none."""
    rows = rows_of(shop, plan)
    if violations := check(shop, rows):
        name = plan if isinstance(plan, str | PathLike) else "the plan"
        more = f" (and {len(violations) - 1} more)" * (len(violations) > 1)
        raise InputError(f"{name}: is not a feasible plan of this shop: {violations[0]}{more}")
    schedule = Schedule.from_rows(shop, rows)
    if schedule.instance.started:
        return schedule
    instance = at_moment(schedule.instance, Rows(), 0)
    return replace(schedule, instance=instance)


def verdict(shop: Instance, job: str, end: Time) -> str:
    """How an end stands to the job's due date, to follow it in a sentence."""
    index = shop.job_index.get(job)
    if index is None or not shop.objective.has_due[index]:
        return ""
    late = end - shop.time(shop.objective.due[index])
    return f", {length_in_words(shop, late)} late" if late > 0 else ", on time"
