"""`promise`: by when new orders could be made."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime

from mistar.advice.comparing import ShiftedOrder
from mistar.advice.enquiries import Enquiry, linked, stated_orders, with_orders
from mistar.advice.plans import Answer, Time, clock_of, verdict
from mistar.io.cells.dates import moment_of
from mistar.io.notices import listing, notice
from mistar.io.schedules.reading import PlanSource, rows_of
from mistar.io.schedules.replan import counted
from mistar.io.schedules.summary import length_in_words
from mistar.problem.changes import job_ends
from mistar.problem.constraints.progress import Reports
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance, require_instance
from mistar.problem.schedule import Schedule
from mistar.problem.times import Exact, Number, exact, plain
from mistar.solvers.api import solve
from mistar.solvers.cores import available_cores

# Iterations: for all orders, for one at least and at most, and at most per operation.
_IN_ALL, _LEAST, _MOST, _PER_OPERATION = 1_600_000, 30_000, 700_000, 4000
_MOST_NAMED = 5


@dataclass(frozen=True)
class PromisedOrder:
    job: str
    due: Time | None
    safe_end: Time  # makes no other order late, or later than it is late already
    rush_end: Time  # if it goes first
    paid_by: list[ShiftedOrder]  # those that the rush makes late or later, the worst first


@dataclass(frozen=True)
class Promise(Answer):
    """Each order is taken by itself, as if the others of the enquiry did not come."""

    now: Time
    orders: list[PromisedOrder]


def promise(
    shop: Instance, plan: PlanSource, enquiry: Enquiry, now: Number | str | datetime | None = None
) -> Promise:
    """The earliest ends of new orders, each from a checked plan. It prints in words.

    Parameters
    ----------
    enquiry
        A table of orders, which is read with the shop's own files; a file of new jobs with their
        operations; or a `Model` or `Instance` of which the jobs that the shop lacks count.
    now
        Default: the moment at which the plan was made.
    """
    return promised(shop, plan, enquiry, now)[0]


def promised(
    shop: Instance, plan: PlanSource, enquiry: Enquiry, now: object
) -> tuple[Promise, list[tuple[Schedule, Schedule]]]:
    """With each order's safe plan and its rushed one."""
    require_instance(shop, "promise")
    from mistar.advice.offers import Offers

    rows, (stated, jobs) = rows_of(shop, plan), stated_orders(shop, enquiry)
    if now is None and rows.now is None and Reports.LABEL in shop.constraints:
        raise InputError(
            "the shop reports work that has begun, so it needs the time now: give --now"
        )
    moment = rows.now or 0 if now is None else moment_of(now, shop, "the time now")
    mended = solve(
        shop, previous=rows, now=moment, iterations=0, change_cost=math.inf
    ).schedule.rows(exactly=True)
    planned = job_ends(rows)
    if unplanned := [job for job in shop.job_names if job not in planned]:
        notice(f"the plan lacks {listing(unplanned)}, which go in first; replan for better dates")
    ends = {
        job: max(exact(end), exact(planned.get(job, end))) for job, end in job_ends(mended).items()
    }
    iterations = min(
        max(_IN_ALL // len(jobs), _LEAST), _MOST, _PER_OPERATION * len(mended) + _LEAST
    )

    def offered(job: str) -> tuple[Schedule, Schedule]:
        fuller = with_orders(shop, stated, linked(stated, jobs, job))
        return Offers(fuller, job, mended, moment, ends).plans(iterations)

    pool = ThreadPoolExecutor(available_cores())
    try:
        plans = list(pool.map(offered, jobs))
    finally:
        pool.shutdown(cancel_futures=True)
    orders = [_order(job, *pair, ends) for job, pair in zip(jobs, plans, strict=True)]
    answer = Promise(*clock_of(shop), plain(moment), orders)
    lines = (_in_words(safe.instance, each) for each, (safe, _) in zip(orders, plans, strict=True))
    answer.told([line for each in lines for line in each])
    return answer, plans


def _order(job: str, safe: Schedule, rushed: Schedule, ends: dict[str, Exact]) -> PromisedOrder:
    shop, objective, index = safe.instance, safe.instance.objective, safe.instance.job_index[job]
    pays = objective.lateness(rushed.job_ends) > 0 if objective.has_due.any() else None
    delayed = [
        ShiftedOrder(name, plain(ends[name]), shop.time(end))
        for other, (name, end) in enumerate(zip(shop.job_names, rushed.job_ends, strict=True))
        if name in ends and shop.exact_time(end) > ends[name] and (pays is None or pays[other])
    ]
    return PromisedOrder(
        job,
        shop.time(objective.due[index]) if objective.has_due[index] else None,
        shop.time(safe.job_ends[index]),
        shop.time(rushed.job_ends[index]),
        sorted(delayed, key=lambda each: each.old_end - each.new_end),
    )


def _in_words(shop: Instance, order: PromisedOrder) -> list[str]:
    def dated(end: Time) -> str:
        return shop.when(end) + verdict(shop, order.job, end)

    lines = [f"{order.job}: can end {dated(order.safe_end)}, and make no other order late or later"]
    if order.rush_end == order.safe_end:
        return [*lines, "  going first would gain nothing"]
    count = len(order.paid_by)
    payers = f"{counted(count, 'order')} would pay" + ":" * (count > 0)
    lines.append(f"  if it goes first: {dated(order.rush_end)}; {payers}")
    for each in order.paid_by[:_MOST_NAMED]:
        delay = length_in_words(shop, each.new_end - each.old_end)
        lines.append(f"    {each.job} ends {delay} later{verdict(shop, each.job, each.new_end)}")
    return lines + [f"    and {count - _MOST_NAMED:,} more"] * (count > _MOST_NAMED)
