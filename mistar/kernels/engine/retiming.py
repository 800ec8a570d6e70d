"""Timing again only what a change reaches, and pushing what a longest lag holds too early."""

import numpy as np

from mistar.kernels.compiling import inner, kernel, signed, trailing_zeros, unsigned, with_flow
from mistar.kernels.engine.appending import append
from mistar.kernels.engine.draft import (
    Draft,
    links_of,
    new_draft,
    new_solution,
    num_needs,
    option_on,
    score_of,
    source_of,
)
from mistar.kernels.engine.holding import empty_queues
from mistar.kernels.engine.loads import is_joined, leader_of, load_ready, lot_ready, store_loads
from mistar.kernels.engine.placing import all_ready, note_release, place, settle_releases
from mistar.kernels.engine.pushing import push_predecessors, relax
from mistar.kernels.engine.shop import LINKED_OUT_OF, OUT_OF, PUSHES, Shop
from mistar.kernels.engine.staff import UNMET
from mistar.kernels.engine.stale import (
    begin_trial,
    keep_times,
    mark_later,
    mark_stale,
    may_return_to,
    restore_times,
)
from mistar.kernels.shop import Solution
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule


class Contradiction(Exception):
    """No times keep a solution's queues, its loads and the longest waits."""


DONE, CONTRADICTED = -1, -2
IMPOSSIBLE = 2**63 - 1  # a cost that is more unfit than any
_ROUNDS_OF_A_WHOLE = 3000


def _retime_alone(shop: Shop, draft: Draft, operation: int) -> int:
    keep_times(draft, operation)
    node, ready = draft.nodes[operation], all_ready(shop, draft, operation)[0]
    node.start, finish = place(
        shop, draft, operation, node.machine, node.machine_before, node.duration, ready
    )
    if note_release(shop, draft, operation, node.start, finish) or finish != node.finish:
        node.finish = finish
        mark_later(draft, node.job_after)
        mark_later(draft, node.machine_after)
        if node.traits & LINKED_OUT_OF:
            for index in range(*links_of(shop, OUT_OF, operation)):
                mark_later(draft, draft.links[index].node)
    return signed(operation)


@with_flow(otherwise=_retime_alone)
def _retime(shop: Shop, draft: Draft, operation: int) -> int:
    """With all its load. What that reaches, and what a longest lag pushes, may come earlier."""
    nodes = draft.nodes
    if shop.flow.is_limited and nodes[operation].trial != draft.state[0].trial:
        relax(shop, draft, operation)
    leader = member = leader_of(shop, draft, operation)
    first, (ready, _, strictest) = nodes[leader], load_ready(shop, draft, leader)
    start, finish = place(
        shop, draft, strictest, first.machine, first.machine_before, first.duration, ready
    )
    room, has_changed = shop.flow.capacity[first.machine], False
    while True:
        node = nodes[member]
        keep_times(draft, member)
        draft.stale[node.rank >> 6] &= ~(np.uint64(1) << np.uint64(node.rank & 63))
        is_changed = start != node.start or finish != node.finish
        is_changed |= note_release(shop, draft, member, start, finish)
        node.start, node.finish, has_changed = start, finish, has_changed or is_changed
        if is_changed:
            mark_stale(draft, node.job_after)
            mark_stale(draft, node.machine_after)
            if node.traits & LINKED_OUT_OF:
                for index in range(*links_of(shop, OUT_OF, member)):
                    mark_stale(draft, draft.links[index].node)
        if node.traits & PUSHES and not push_predecessors(shop, draft, member):
            return CONTRADICTED
        room -= shop.flow.steps[member].size
        if not is_joined(shop, draft, node.machine_after):
            break
        member = node.machine_after
        if has_changed and lot_ready(shop, draft, member)[0] > start:
            return CONTRADICTED  # It waits for a lot of its own.
    if member != leader and (room < 0 or (has_changed and not may_return_to(draft, leader))):
        return CONTRADICTED  # It is too full, or it waits for itself through other work.
    return signed(operation)


@inner
def retime_next(shop: Shop, draft: Draft) -> int:
    """Time the first stale operation and return it, or else `DONE` or `CONTRADICTED`."""
    state, stale = draft.state[0], draft.stale
    word = unsigned(state.first_stale >> 6)
    while stale[word] == 0:
        if word >= state.last_stale >> 6:
            return DONE
        word = unsigned(word + 1)
    state.first_stale = rank = signed(word) * 64 + signed(trailing_zeros(stale[word]))
    stale[word] &= stale[word] - np.uint64(1)
    return _retime(shop, draft, draft.order[unsigned(rank)])


@kernel
def _append_all(shop: Shop, draft: Draft, solution: Solution) -> tuple[int, int, int]:
    for resource in range(len(draft.last_on)):
        draft.last_on[resource] = source_of(draft, resource)
        draft.nodes[draft.last_on[resource]].machine_after = len(draft.order)
    empty_queues(shop, draft)
    for rank in range(len(draft.order)):
        operation = unsigned(solution.order[rank])
        draft.nodes[operation].release = shop.nodes[operation].release
        option = option_on(shop, operation, solution.machine[operation])
        append(shop, draft, rank, operation, unsigned(option), solution, True)
    return score_of(shop, draft)


@kernel
def _settle_all(shop: Shop, draft: Draft) -> tuple[int, int, int]:
    begin_trial(draft)
    draft.state[0].most_rounds = _ROUNDS_OF_A_WHOLE
    for operation in range(len(draft.order)):
        keep_times(draft, operation)
        if draft.nodes[operation].traits & PUSHES or draft.lots[operation].label:
            mark_stale(draft, operation)
    while True:
        outcome = retime_next(shop, draft)
        if outcome < 0:
            settle_releases(shop, draft, outcome == CONTRADICTED)
        if outcome == DONE:
            return score_of(shop, draft)
        if outcome == CONTRADICTED:
            restore_times(draft)
            return IMPOSSIBLE, IMPOSSIBLE, IMPOSSIBLE


def load(shop: Shop, draft: Draft, solution: Solution) -> tuple[int, int, int]:
    """Make the draft that of a solution. Its score is IMPOSSIBLE if a load or a lag cannot hold."""
    score = _append_all(shop, draft, solution)
    return score if shop.flow is None else _settle_all(shop, draft)


@kernel
def _store_loads(shop: Shop, draft: Draft, solution: Solution) -> None:
    store_loads(shop, draft, solution)


def held_by(shop: Shop, draft: Draft) -> Solution:
    """The draft's solution."""
    solution, size = new_solution(shop), len(shop.job)
    needs = draft.needs[: num_needs(shop)]
    solution.machine[:size], solution.order[:] = draft.nodes["machine"][:size], draft.order
    solution.machine[needs["place"]] = needs["resource"]
    if shop.flow is not None:
        _store_loads(shop, draft, solution)
    return solution


def earliest_schedule(instance: Instance, shop: Shop, solution: Solution) -> Schedule:
    """The schedule that starts each operation of a solution as early as it can."""
    if load(shop, draft := new_draft(shop), solution)[0] == IMPOSSIBLE:
        raise Contradiction
    operations = draft.nodes[: len(shop.job)]
    starts, ranks = operations["start"].copy(), operations["rank"].astype(np.int64)
    seats, held = None, held_by(shop, draft).machine
    if workers := instance.workers:
        seats, own = np.full(workers.slots.shape, -1), held[len(starts) :][: workers.needed.sum()]
        seats[workers.slots] = np.where(own == UNMET, -1, own - instance.num_machines)
    return Schedule.from_times(instance, held[: len(starts)], starts, ranks, seats)
