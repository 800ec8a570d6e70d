"""`compare`: what a new plan changes."""

from collections import Counter
from dataclasses import dataclass

from mistar.advice.plans import Answer, Time, clock_of, verdict
from mistar.io.notices import listing
from mistar.io.schedules.reading import PlanSource, rows_of
from mistar.io.schedules.replan import changes_in_words, counted
from mistar.io.schedules.summary import length_in_words
from mistar.problem.changes import MACHINE, WORKER, Change, changes_between, job_ends
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance, require_instance
from mistar.problem.rows import Rows
from mistar.problem.times import exact, plain

_MOST_ORDERS, _MOST_CHANGES = 15, 8  # in words: of each kind, and on each machine


@dataclass(frozen=True)
class ShiftedOrder:
    job: str
    old_end: Time
    new_end: Time


@dataclass(frozen=True)
class ChangedOperation:
    job: str
    operation: str
    kind: str  # "machine", "worker" or "order"
    old_machine: str
    machine: str
    old_start: Time
    start: Time
    old_workers: tuple[str, ...]
    workers: tuple[str, ...]


@dataclass(frozen=True)
class Comparison(Answer):
    """`orders` are those that end later or sooner, the most delayed first."""

    changes: int
    orders: list[ShiftedOrder]
    changed: list[ChangedOperation]
    machines: dict[str, int]  # the changes, by the machine that they are on now
    added: list[str]
    gone: list[str]


def compare(shop: Instance, old: PlanSource, new: PlanSource) -> Comparison:
    """The orders that end later or sooner in the new plan, and its changes. It prints in words."""
    require_instance(shop, "compare")
    before, after = rows_of(shop, old), rows_of(shop, new)
    for name, rows in (("old", before), ("new", after)):
        _require_plan(shop, rows, name)
    changes, was, will = changes_between(before, after), job_ends(before), job_ends(after)
    shifts = {job: exact(end) - exact(was[job]) for job, end in will.items() if job in was}
    answer = Comparison(
        *clock_of(shop),
        changes=len(changes),
        orders=[
            ShiftedOrder(job, plain(exact(was[job])), plain(exact(will[job])))
            for job in sorted(filter(shifts.get, shifts), key=lambda job: -shifts[job])
        ],
        changed=[
            ChangedOperation(
                *each[:5], plain(exact(each.old_start)), plain(exact(each.start)), *each[7:]
            )
            for each in changes
        ],
        machines=dict(Counter(each.machine for each in changes).most_common()),
        added=[job for job in will if job not in was],
        gone=[job for job in was if job not in will],
    )
    answer.told(_in_words(shop, answer, changes))
    return answer


def _require_plan(shop: Instance, rows: Rows, name: str) -> None:
    if len({row[:2] for row in rows}) < len(rows):
        raise InputError(f"the {name} plan lists an operation twice")
    if name == "new" and not any(row[:2] in shop.operation_index for row in rows):
        raise InputError("the new plan has no operation of this shop")


def _in_words(shop: Instance, answer: Comparison, changes: list[Change]) -> list[str]:
    lines = [changes_in_words(changes)]
    later = [each for each in answer.orders if each.new_end > each.old_end]
    for word, orders in (("later", later), ("sooner", answer.orders[len(later) :][::-1])):
        head = f"{counted(len(orders), 'order')} end{'s' * (len(orders) == 1)} {word}:"
        lines.append(head if orders else f"no order ends {word}")
        for each in orders[:_MOST_ORDERS]:
            shift = length_in_words(shop, abs(each.new_end - each.old_end))
            standing = verdict(shop, each.job, each.new_end)
            lines.append(f"  {each.job}: {shift} {word}, at {shop.when(each.new_end)}{standing}")
        lines += [f"  and {len(orders) - _MOST_ORDERS:,} more"] * (len(orders) > _MOST_ORDERS)
    lines += [
        f"{word}: {listing(jobs, 10)}"
        for word, jobs in (("new", answer.added), ("gone", answer.gone))
        if jobs
    ]
    for machine, count in answer.machines.items():
        lines.append(f"{machine}: {counted(count, 'change')}")
        for change in [each for each in answer.changed if each.machine == machine][:_MOST_CHANGES]:
            how = (
                f"comes from {change.old_machine}"
                if change.kind == MACHINE
                else f"goes from {' and '.join(change.old_workers)} to "
                + (" and ".join(change.workers) or "nobody")
                if change.kind == WORKER
                else "has another place"
            )
            lines.append(
                f"  {change.job} {change.operation} {how}, and starts {shop.when(change.start)} "
                f"(was {shop.when(change.old_start)})"
            )
        lines += [f"  and {count - _MOST_CHANGES:,} more"] * (count > _MOST_CHANGES)
    return lines
