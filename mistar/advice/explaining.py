"""`explain`: where an order's time goes."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

from mistar.advice import timeline
from mistar.advice.holders import TOOL, WORKER
from mistar.advice.plans import Answer, Time, checked_plan, clock_of, verdict
from mistar.io.notices import nearest
from mistar.io.schedules.reading import PlanSource
from mistar.io.schedules.summary import length_in_words
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance, require_instance

_NAMES = {
    timeline.WORK: "work",
    timeline.QUEUE: "queues",
    timeline.CLOSED: "closed time",
    timeline.CHANGEOVER: "changeovers",
    timeline.WAIT: "waits after a step",
    timeline.TRANSPORT: "transport",
    timeline.LOAD: "waiting for the other lots of its load",
    timeline.LONGEST_WAIT: "held back, so that the next step can follow in time",
    timeline.DOWNTIME: "downtime",
    timeline.MATERIAL: "waiting for material",
    timeline.PIN: "waiting for its pinned start",
    WORKER: "waiting for a worker",
    TOOL: "waiting for a tool",
    timeline.IDLE: "not started, though the machine was free",
}
_MOST_NAMED = 3


@dataclass(frozen=True)
class Part:
    """A stretch of the order's time, at one step of it or of a part that it waits for."""

    cause: str
    start: Time
    end: Time
    job: str
    operation: str
    machine: str
    behind: str | None  # the order that is in its way
    missing: str | None = None  # the worker or the tool that it waits for


@dataclass(frozen=True)
class Explanation(Answer):
    """The `parts` cover the time from `release` to `end` exactly."""

    job: str
    release: Time
    due: Time | None
    end: Time
    parts: list[Part]
    alone_end: Time  # with the shop to itself
    added_shift: str | None  # the resource on which one would help most
    added_shift_end: Time | None


def explain(shop: Instance, plan: PlanSource, job: Hashable) -> Explanation:
    """Split an order's time along the chain that holds it up. It prints in words."""
    require_instance(shop, "explain")
    if (index := shop.job_index.get(job := str(job))) is None:
        raise InputError(f"the shop has no order {job!r}{nearest(job, shop.job_names)}")
    from mistar.advice.what_if import best_added_shift, end_alone

    schedule = checked_plan(shop, plan)
    shop, line = schedule.instance, timeline.Timeline(schedule)
    time, objective, keys = shop.time, shop.objective, list(shop.operation_index)
    resource, sooner = best_added_shift(schedule, index, line.last_of(index)) or (None, None)
    answer = Explanation(
        *clock_of(shop),
        job=job,
        release=time(objective.entered[index]),
        due=time(objective.due[index]) if objective.has_due[index] else None,
        end=time(schedule.job_ends[index]),
        parts=[
            Part(
                *(each.cause, time(each.start), time(each.end), *keys[each.operation]),
                machine=shop.machine_names[schedule.machines[each.operation]],
                behind=keys[each.behind][0] if each.behind >= 0 else None,
                missing=each.missing,
            )
            for each in line.of(index)
        ],
        alone_end=time(end_alone(schedule, index)),
        added_shift=resource,
        added_shift_end=None if sooner is None else time(sooner),
    )
    answer.told(_in_words(shop, answer))
    return answer


def _summed(parts: list[Part], field: str) -> list[tuple[str, Time]]:
    totals = Counter[str]()
    for each in parts:
        totals[getattr(each, field)] += each.end - each.start  # type: ignore[assignment]
    return list(totals.most_common())


def _in_words(shop: Instance, answer: Explanation) -> list[str]:
    def largest(parts: list[Part], field: str) -> str:
        totals = _summed(parts, field)
        named = (f"{name} ({length_in_words(shop, time)})" for name, time in totals[:_MOST_NAMED])
        return ", ".join(named) + f" and {len(totals) - _MOST_NAMED} more" * (
            len(totals) > _MOST_NAMED
        )

    job, whole = answer.job, answer.end - answer.release
    due = "" if answer.due is None else f" (due {shop.when(answer.due)})"
    lines = [f"{job} ends {shop.when(answer.end)}{verdict(shop, job, answer.end)}{due}"]
    if answer.parts:
        since = f"from its release at {shop.when(answer.release)}"
        lines.append(f"{since}, {length_in_words(shop, whole)} go to:")
    for cause, time in _summed(answer.parts, "cause"):
        parts = [each for each in answer.parts if each.cause == cause]
        line = f"  {time / whole:4.0%}  {_NAMES[cause]}, {length_in_words(shop, time)}"
        if cause in (timeline.QUEUE, timeline.DOWNTIME, timeline.CHANGEOVER):
            line += f", at {largest(parts, 'machine')}"
        elif cause in (WORKER, TOOL):
            line += f": {largest(parts, 'missing')}"
        lines.append(line)
        if busy := [each for each in parts if each.behind is not None]:
            lines.append(f"        behind {largest(busy, 'behind')}")
        if away := [each for each in parts if cause == WORKER and each.behind is None]:
            lines.append(f"        off shift or absent: {largest(away, 'missing')}")
    if others := [each for each in answer.parts if each.job != job]:
        lines.append(f"of this time, it waits for its parts {largest(others, 'job')}")
    alone = f"{shop.when(answer.alone_end)}{verdict(shop, job, answer.alone_end)}"
    lines.append(f"with the shop to itself it would end {alone}")
    if answer.added_shift_end is not None:
        gain = length_in_words(shop, answer.end - answer.added_shift_end)
        lines.append(
            f"an added shift {'on' if answer.added_shift in shop.machine_index else 'for'} "
            f"{answer.added_shift} would help most: it would end {gain} sooner"
            + verdict(shop, job, answer.added_shift_end)
        )
    elif shop.calendars.kinds:
        whose = "on one machine" + " or for one worker" * bool(shop.workers)
        lines.append(f"no added shift {whose} would end it sooner in this order of work")
    return lines
