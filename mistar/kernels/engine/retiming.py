"""Timing again only what a change reaches, and pushing what a longest lag holds too early."""

import numpy as np

from mistar.kernels.compiling import inner, kernel, signed, trailing_zeros, unsigned
from mistar.kernels.engine.appending import append
from mistar.kernels.engine.demands import NEVER
from mistar.kernels.engine.draft import (
    Draft,
    links_of,
    new_draft,
    new_solution,
    option_on,
    score_of,
    source_of,
)
from mistar.kernels.engine.holding import empty_queues
from mistar.kernels.engine.placing import all_ready, note_release, place, settle_releases
from mistar.kernels.engine.shop import INTO, LINKED_OUT_OF, OUT_OF, PUSHES, Shop
from mistar.kernels.engine.staff import UNMET
from mistar.kernels.shop import Solution
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule

DONE, CONTRADICTED = -1, -2


@inner
def begin_trial(draft: Draft) -> None:
    state = draft.state[0]
    state.first_stale, state.last_stale = len(draft.order), 0
    state.num_retimed = state.num_pushes = 0
    state.trial += 1


@inner
def _mark_later(draft: Draft, node: int) -> None:
    rank = draft.nodes[node].rank  # 0 for all but operations
    draft.stale[rank >> 6] |= np.uint64(node < len(draft.order)) << np.uint64(rank & 63)
    draft.state[0].last_stale = max(draft.state[0].last_stale, signed(rank))


@inner
def mark_stale(draft: Draft, node: int) -> None:
    if node < len(draft.order):
        _mark_later(draft, node)
        draft.state[0].first_stale = min(draft.state[0].first_stale, signed(draft.nodes[node].rank))


@inner
def keep_times(draft: Draft, operation: int) -> None:
    """Note an operation's times before the trial first touches them."""
    state, node = draft.state[0], draft.nodes[operation]
    if node.trial != state.trial:
        old = draft.retimed[unsigned(state.num_retimed)]
        old.operation, old.start = operation, node.start
        old.finish, old.release = node.finish, node.release
        node.trial, state.num_retimed = state.trial, state.num_retimed + 1


@inner
def _push(shop: Shop, draft: Draft, operation: int, least_finish: int) -> None:
    """Release an operation just late enough to finish by then at the earliest."""
    node = draft.nodes[operation]
    early, late = node.start, least_finish - node.duration
    ready = late - 1  # which settles it at once, unless the work pauses
    while late - early > 1:
        _, end = place(
            shop, draft, operation, node.machine, node.machine_before, node.duration, ready
        )
        early, late = (early, ready) if end >= least_finish else (ready, late)
        ready = (early + late) >> 1
    keep_times(draft, operation)
    node.release = max(node.release, late)
    mark_stale(draft, operation)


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
    operation = draft.order[unsigned(rank)]
    keep_times(draft, operation)
    node, ready = draft.nodes[operation], all_ready(shop, draft, operation)[0]
    node.start, finish = place(
        shop, draft, operation, node.machine, node.machine_before, node.duration, ready
    )
    if note_release(shop, draft, operation, node.start, finish) or finish != node.finish:
        node.finish = finish
        _mark_later(draft, node.job_after)
        _mark_later(draft, node.machine_after)
        if node.traits & LINKED_OUT_OF:
            for index in range(*links_of(shop, OUT_OF, operation)):
                _mark_later(draft, draft.links[index].node)
    if node.traits & PUSHES:
        for index in range(*links_of(shop, INTO, operation)):
            arc = draft.links[index]
            if node.start - arc.longest > draft.nodes[arc.node].finish:
                state.num_pushes += 1
                if state.num_pushes > shop.most_pushes:
                    return CONTRADICTED
                _push(shop, draft, arc.node, node.start - arc.longest)
    return signed(operation)


@inner
def restore_times(draft: Draft) -> None:
    state = draft.state[0]
    for word in range(state.first_stale >> 6, (state.last_stale >> 6) + 1):
        draft.stale[unsigned(word)] = 0
    for index in range(state.num_retimed):
        old = draft.retimed[index]
        node = draft.nodes[old.operation]
        node.start, node.finish, node.release = old.start, old.finish, old.release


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
def _push_all(shop: Shop, draft: Draft) -> tuple[int, int, int]:
    begin_trial(draft)
    for operation in range(len(draft.order)):
        if draft.nodes[operation].traits & PUSHES:
            mark_stale(draft, operation)
    while True:
        outcome = retime_next(shop, draft)
        if outcome < 0:
            settle_releases(shop, draft, outcome == CONTRADICTED)
        if outcome == DONE:
            return score_of(shop, draft)
        if outcome == CONTRADICTED:
            restore_times(draft)
            return NEVER, NEVER, NEVER


def load(shop: Shop, draft: Draft, solution: Solution) -> tuple[int, int, int]:
    """Make the draft that of a solution. Its score is NEVER if a longest lag cannot be kept."""
    score = _append_all(shop, draft, solution)
    return _push_all(shop, draft) if shop.most_pushes else score


def held_by(shop: Shop, draft: Draft) -> Solution:
    """The draft's solution."""
    solution, size = new_solution(shop), len(shop.job)
    needs = draft.needs[: len(solution.machine) - size]
    solution.machine[:size], solution.order[:] = draft.nodes["machine"][:size], draft.order
    solution.machine[needs["place"]] = needs["resource"]
    return solution


def earliest_schedule(instance: Instance, shop: Shop, solution: Solution) -> Schedule:
    """The schedule that starts each operation of a solution as early as it can."""
    load(shop, draft := new_draft(shop), solution)
    operations = draft.nodes[: len(shop.job)]
    starts, ranks = operations["start"].copy(), operations["rank"].astype(np.int64)
    seats, held = None, held_by(shop, draft).machine
    if workers := instance.workers:
        seats, own = np.full(workers.slots.shape, -1), held[len(starts) :][: workers.needed.sum()]
        seats[workers.slots] = np.where(own == UNMET, -1, own - instance.num_machines)
    return Schedule.from_times(instance, held[: len(starts)], starts, ranks, seats)
