"""A schedule under change: linked queues, an order of all operations, and their times."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.compiling import (
    Records,
    inner,
    records,
    signed,
    unsigned,
    with_flow,
    with_staff,
)
from mistar.kernels.engine.flow import LOT
from mistar.kernels.engine.shop import (
    FLOW_TIME,
    INTO,
    LATE_JOBS,
    LINKED_INTO,
    LINKED_OUT_OF,
    MAKESPAN,
    OUT_OF,
    Shop,
)
from mistar.kernels.engine.staff import ATTENDANCE, new_hints
from mistar.kernels.reordering import reordering
from mistar.kernels.shop import Indices, Solution
from mistar.problem.objective import UNFIT

_STATE = records(
    wide="first_stale last_stale num_retimed most_rounds latest_end last_label", narrow="trial"
)
_OLD_TIMES = records(wide="start finish release", narrow="operation")


class Draft(NamedTuple):
    """A machine's queue begins with its source."""

    nodes: Records
    links: Records
    needs: Records
    order: Indices  # (operations,) topological
    last_on: Indices  # (resources,) while operations are appended
    last_need: Indices  # (resources,)
    attendance: Records  # (nodes,) or empty without staff
    hints: Indices
    lots: Records  # (nodes,) or empty without flow
    # For retiming:
    state: Records  # (1,)
    stale: NDArray[np.uint64]  # a bit per rank
    retimed: Records  # the times before the trial
    marked: Indices  # scratch by node, zero between calls
    deferred: Indices  # scratch


def new_draft(shop: Shop) -> Draft:
    size, num_resources = len(shop.job), len(shop.resources.each)
    order, marked, deferred = np.zeros((3, len(shop.nodes)), dtype=np.uint32)
    is_staffed = shop.staff is not None
    return Draft(
        nodes=_copied(shop.nodes),
        links=_copied(shop.links),
        needs=_copied(shop.needs),
        order=order[:size],
        last_on=np.arange(size + 1, len(shop.nodes), dtype=np.uint32),
        last_need=np.arange(len(shop.needs) - num_resources, len(shop.needs), dtype=np.uint32),
        attendance=np.zeros(len(shop.nodes) * is_staffed, ATTENDANCE),
        hints=new_hints(num_resources * is_staffed, size),
        lots=np.zeros(len(shop.nodes) * (shop.flow is not None), LOT),
        state=np.zeros(1, _STATE),
        stale=np.zeros(size // 64 + 1, dtype=np.uint64),
        retimed=np.empty(size, _OLD_TIMES),
        marked=marked,
        deferred=deferred,
    )


def new_solution(shop: Shop) -> Solution:
    """For a kernel to fill. After the machines it has room for each need's resource, and labels."""
    size = len(shop.job)
    width = size * (1 + (shop.flow is not None)) + num_needs(shop)
    return Solution(np.full(width, -1), np.zeros(size, dtype=np.int64))


def num_needs(shop: Shop) -> int:
    return len(shop.needs) - 1 - len(shop.resources.each)


def _copied(rows: Records) -> Records:
    """Numpy would copy field by field."""
    return rows.view(np.uint8).copy().view(rows.dtype)


@inner
def source_of(draft: Draft, resource: int) -> int:
    return unsigned(len(draft.order) + 1 + resource)


@inner
def links_of(shop: Shop, way: int, operation: int) -> tuple[int, int]:
    return shop.link_offsets[way, operation], shop.link_offsets[way, operation + unsigned(1)]


@inner
def option_on(shop: Shop, operation: int, machine: int) -> int:
    """An operation's option for a machine, or -1."""
    for option in range(shop.option_offsets[operation], shop.option_offsets[operation + 1]):
        if shop.option_machine[option] == machine:
            return signed(option)
    return -1


@inner
def link(draft: Draft, operation: int, machine: int, before: int, duration: int) -> None:
    """Put an operation that is in no queue behind `before`."""
    nodes = draft.nodes
    node, after = nodes[operation], nodes[before].machine_after
    node.machine_before, node.machine_after = before, after
    nodes[before].machine_after = nodes[after].machine_before = operation
    node.machine, node.duration = machine, duration


@inner
def unlink(draft: Draft, operation: int) -> None:
    nodes = draft.nodes
    before, after = nodes[operation].machine_before, nodes[operation].machine_after
    nodes[before].machine_after, nodes[after].machine_before = after, before


@inner
def _hangs_on_marked(shop: Shop, draft: Draft, operation: int, step: int) -> int:
    node, marked = draft.nodes[operation], draft.marked
    if step > 0:
        hangs = signed(marked[node.job_before] | marked[node.machine_before])
    else:
        hangs = signed(marked[node.job_after] | marked[node.machine_after])
    if node.traits & (LINKED_INTO if step > 0 else LINKED_OUT_OF):
        for index in range(*links_of(shop, INTO if step > 0 else OUT_OF, operation)):
            hangs |= signed(marked[draft.links[index].node])
    return hangs


@inner
def _set_rank(draft: Draft, operation: int, rank: int) -> None:
    draft.nodes[operation].rank = rank


reorder = reordering(_hangs_on_marked, _set_rank)


def _finish(shop: Shop, draft: Draft, operation: int) -> int:
    return draft.nodes[operation].finish


@with_staff(otherwise=_finish)
def _release(shop: Shop, draft: Draft, operation: int) -> int:
    """A setter's next operation may finish before this one does."""
    return draft.attendance[operation].release


@with_flow(otherwise=_release)
def _turn(shop: Shop, draft: Draft, operation: int) -> int:
    """With an overlap, only starts keep the order of the arcs."""
    return draft.nodes[operation].start


@inner
def sort_by_finish(shop: Shop, draft: Draft, first: int, end: int) -> None:
    """Sort a nearly sorted stretch of ranks. The sort is stable, so the order stays topological."""
    order, nodes = draft.order, draft.nodes
    for rank in range(first + 1, end):
        operation, place = order[unsigned(rank)], rank
        time = _turn(shop, draft, operation)
        while place > first and _turn(shop, draft, order[unsigned(place - 1)]) > time:
            order[unsigned(place)] = order[unsigned(place - 1)]
            place -= 1
        order[unsigned(place)] = operation
    for rank in range(first, end):
        nodes[order[unsigned(rank)]].rank = rank


@inner
def job_end(shop: Shop, draft: Draft, job: int) -> tuple[int, int]:
    """When a job ends, and with which operation."""
    last, nodes = shop.last[job], draft.nodes
    if len(shop.closers) > len(shop.last):
        for index in range(shop.closer_offsets[job], shop.closer_offsets[job + 1]):
            if nodes[shop.closers[index]].finish > nodes[last].finish:
                last = shop.closers[index]
    return max(nodes[last].finish, shop.least_end[job]), last


@inner
def job_costs(shop: Shop, job: int, end: int) -> tuple[int, int]:
    """What a job adds to the cost, unless that is the makespan, and to the tardiness."""
    late, weight = max(end - shop.due[job], 0), shop.weight[job]
    if shop.objective == LATE_JOBS:
        return weight * (late > 0), weight * late
    if shop.objective == FLOW_TIME:
        return weight * (end - shop.entered[job]), weight * late
    return weight * late, weight * late


def _after_pin(shop: Shop, operation: int, start: int) -> int:
    return start - shop.nodes[operation].release


@with_flow(otherwise=_after_pin)
def overdue(shop: Shop, operation: int, start: int) -> int:
    """By how much an operation that has a latest start would miss it."""
    return max(start - shop.flow.steps[operation].latest, 0)


@inner
def scored(
    shop: Shop, draft: Draft, cost: int, tardiness: int, latest_end: int
) -> tuple[int, int, int]:
    """The sums over the jobs as a `mistar.problem.objective.Score`."""
    makespan, breach = max(latest_end, shop.settled[2]), 0
    for operation in shop.pinned:
        breach += overdue(shop, operation, draft.nodes[operation].start)
    if breach:
        return UNFIT + breach, 0, 0
    if shop.objective == MAKESPAN:
        return makespan, 0, makespan
    return shop.settled[0] + cost, shop.settled[1] + tardiness, makespan


@inner
def score_of(shop: Shop, draft: Draft) -> tuple[int, int, int]:
    cost = tardiness = latest_end = 0
    for job in range(len(shop.last)):
        end = job_end(shop, draft, job)[0]
        own, late = job_costs(shop, job, end)
        cost, tardiness, latest_end = cost + own, tardiness + late, max(latest_end, end)
    return scored(shop, draft, cost, tardiness, latest_end)


@inner
def store(draft: Draft, solution: Solution) -> None:
    for index in range(len(draft.order)):
        solution.machine[index] = draft.nodes[index].machine
        solution.order[index] = draft.order[index]
