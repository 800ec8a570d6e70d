"""Simulated annealing in slices, so that the caller keeps the clock.

Most moves are dropped on an estimate. The others are tried, which times only the operations that
they reach, and is given up once the pulls foretell too great a loss.
"""

import math

from mistar.kernels.compiling import inner, kernel, unsigned, with_flow
from mistar.kernels.engine.changes import (
    Calm,
    further_changes,
    keep_changes,
    plan_return,
    recount,
    takes_the_lead,
)
from mistar.kernels.engine.draft import Draft, job_end, overdue, scored, sort_by_finish, store
from mistar.kernels.engine.estimating import estimate, renew_leeways
from mistar.kernels.engine.holding import store_staff
from mistar.kernels.engine.load_moves import plan_loading, with_labels
from mistar.kernels.engine.loads import store_loads
from mistar.kernels.engine.moves import propose
from mistar.kernels.engine.placing import settle_releases
from mistar.kernels.engine.promises import breaks_promise, promise
from mistar.kernels.engine.pulls import forget, job_energy, latest_job, mend
from mistar.kernels.engine.resources import open_between
from mistar.kernels.engine.restaffing import settle_staff
from mistar.kernels.engine.retiming import DONE, retime_next
from mistar.kernels.engine.shop import CLOSES_JOB, PINNED, Shop
from mistar.kernels.engine.trial import mark_steps, take_back, take_steps
from mistar.kernels.engine.walking import Energy, MoveShares, Walk
from mistar.kernels.randomness import uniform

# Work is counted in operations timed.
_WORK_PER_TRIAL = 8
_SORTING_EVERY, _LEEWAYS_EVERY = 100, 16  # times the free operations
_ALWAYS_STORED = 500  # operations. A larger shop's best is copied no more than it is timed.
_RETURNS = 0.15  # of the moves in a replan


@inner
def _note_delay(shop: Shop, draft: Draft, walk: Walk, index: int) -> None:
    old = draft.retimed[unsigned(index)]
    node, pull = draft.nodes[old.operation], walk.pulls[old.operation]
    if pull.total > 0:
        pull.delay = open_between(shop.resources, node.machine, old.finish, node.finish)


@inner
def _regret(draft: Draft, walk: Walk, index: int) -> float:
    """What is lost because an operation no longer follows its old cause as it did."""
    pull = walk.pulls[draft.retimed[unsigned(index)].operation]
    return pull.total * (pull.delay - walk.pulls[pull.cause].delay)


@with_flow(otherwise=False)
def _has_returned(shop: Shop, draft: Draft, operation: int) -> bool:
    """To earlier ranks, whose times are not final."""
    return draft.state[0].first_stale < draft.nodes[operation].rank


@inner
def _is_timed_through(shop: Shop, draft: Draft, walk: Walk, most_regret: float) -> bool:
    state = draft.state[0]
    touched, regret, num_noted, num_summed = (
        max(state.last_stale, walk.state[0].last_rank),
        0.0,
        0,
        0,
    )
    while True:
        outcome = retime_next(shop, draft)
        if outcome < 0:
            return outcome == DONE
        if walk.state[0].keeps_promises and breaks_promise(shop, draft, walk, unsigned(outcome)):
            return False
        while num_noted < state.num_retimed:
            _note_delay(shop, draft, walk, num_noted)
            num_noted += 1
        # An old cause may now come later, so the changed stretch is summed at its end.
        if state.first_stale >= touched:
            while num_summed < num_noted:
                regret, num_summed = regret + _regret(draft, walk, num_summed), num_summed + 1
            if regret > most_regret and not _has_returned(shop, draft, outcome):
                return False


@inner
def _change(shop: Shop, draft: Draft, walk: Walk, energy: Energy) -> float:
    """Of the energy, by a trial that is timed through."""
    state, change, has_fallen = walk.state[0], 0.0, False
    latest_end = state.latest_end
    for index in range(draft.state[0].num_retimed):
        node = draft.nodes[draft.retimed[index].operation]
        if node.traits & PINNED:
            old = draft.retimed[index]
            missed = overdue(shop, old.operation, node.start) - overdue(
                shop, old.operation, old.start
            )
            change += energy.pins * missed
        if node.traits & CLOSES_JOB and walk.jobs[node.job].trial != state.iterations:
            kept, end = walk.jobs[node.job], job_end(shop, draft, node.job)[0]
            change += job_energy(shop, energy, node.job, end)[0]
            change -= job_energy(shop, energy, node.job, kept.end)[0]
            kept.trial, latest_end = state.iterations, max(latest_end, end)
            has_fallen |= node.job == state.latest_job and end < kept.end
    if has_fallen:
        latest_end = latest_job(shop, draft, 0)[0]
    return change + energy.makespan * (latest_end - state.latest_end)


@inner
def _is_accepted(
    shop: Shop,
    draft: Draft,
    walk: Walk,
    energy: Energy,
    count: int,
    temperature: float,
    calm: Calm | None,
) -> bool:
    """Estimate the planned move, and if it may pass, try it. Unless it passes, take it back."""
    state, luck = walk.state[0], -temperature * math.log(1 - uniform(walk.stream))
    for is_tried in (False, True):
        passes = take_steps(shop, draft, walk, count, is_tried)
        allowance = luck - energy.thrift * state.extra_work
        doubt = energy.doubt * (abs(allowance) + temperature)
        if passes and is_tried:
            mark_steps(shop, draft, walk)
            passes = _is_timed_through(shop, draft, walk, (allowance + doubt) / energy.stretch)
            for index in range(draft.state[0].num_retimed):
                walk.pulls[draft.retimed[index].operation].delay = 0
            passes = passes and _change(shop, draft, walk, energy) <= allowance
        elif passes:
            room = allowance + energy.margin * temperature - estimate(shop, draft, walk, energy)
            if calm is None:
                passes = room >= 0
            else:
                price = calm.state[0].energy
                for is_exact in (False, True):
                    passes = (
                        passes
                        and price * further_changes(shop, draft, walk, calm, is_exact) <= room
                    )
                luck -= price * calm.state[0].tried
        state.work += draft.state[0].num_retimed + max(state.last_rank - state.first_rank, 0) // 4
        if not (passes and is_tried):
            take_back(shop, draft, walk)
        if not passes:
            return False
    settle_releases(shop, draft, False)
    settle_staff(shop, draft, walk, False)
    return True


@kernel
def advance(
    shop: Shop,
    draft: Draft,
    walk: Walk,
    energy: Energy,
    shares: MoveShares,
    temperature: float,
    cooling: float,
    until: int,
    work: int,
    calm: Calm | None,
) -> None:
    """Anneal on from a loaded draft, to iteration `until` or for about `work` operations timed.

    Each iteration multiplies the temperature by `cooling`. With `calm`, changes from an old plan
    cost too. The kernel is compiled apart for that, so other searches pay nothing for it.
    """
    state, size, best = walk.state[0], len(draft.order), walk.best_score
    num_free, last_work = state.end_free - state.first_free, state.work + work
    sorting_due = leeways_due = storing_due = state.work
    accepted = True
    forget(shop, draft, walk)
    if calm is not None:
        recount(shop, draft, calm)
        state.loyalty = calm.state[0].energy
    if state.keeps_promises:
        promise(shop, draft, walk)
    while True:
        if accepted:
            if state.work >= sorting_due:
                sort_by_finish(shop, draft, state.first_free, state.end_free)
                sorting_due = state.work + _SORTING_EVERY * num_free
                state.first_rank, state.last_rank = state.first_free, state.end_free - 1
            for rank in range(state.first_rank, state.last_rank + 1):
                walk.order[unsigned(rank)] = draft.order[unsigned(rank)]
            mend(shop, draft, walk, energy)
            state.work += draft.state[0].num_retimed
            if state.work >= leeways_due:
                renew_leeways(
                    shop, draft, walk, energy, (1 + energy.margin) * temperature / energy.stretch
                )
                leeways_due = state.work + _LEEWAYS_EVERY * num_free
        is_over = state.iterations >= until or state.work >= last_work
        if is_over or (accepted and state.work >= storing_due):
            score = scored(shop, draft, state.cost, state.tardiness, state.latest_end)
            if calm is None:
                is_best = score < (best[0], best[1], best[2])
            else:
                is_best = takes_the_lead(shop, draft, walk, calm, score)
            if is_best:
                best[0], best[1], best[2] = score
                store(draft, walk.best)
                store_staff(shop, draft, walk.best)
                store_loads(shop, draft, walk.best)
                storing_due = state.work + size * (size > _ALWAYS_STORED)
        if is_over:
            return
        state.iterations += 1
        state.work += _WORK_PER_TRIAL
        temperature *= cooling
        state.temperature = temperature
        count = 0
        if calm is not None:
            count = plan_return(shop, draft, walk, calm) if uniform(walk.stream) < _RETURNS else 0
        if count == 0:
            count = plan_loading(shop, draft, walk, shares)
        if count == 0:
            count = propose(shop, draft, walk, shares, energy.scale)
        count = with_labels(shop, draft, walk, count)
        accepted = count > 0 and _is_accepted(shop, draft, walk, energy, count, temperature, calm)
        state.num_accepted += accepted
        if calm is not None:  # noqa: SIM102 (numba prunes only a plain test)
            if accepted:
                keep_changes(walk, calm)
