"""Tabu search on the critical path, in slices, so that the caller keeps control of the clock."""

import numpy as np

from mistar.kernels.compiling import inner, kernel, signed
from mistar.kernels.delays import set_deadline
from mistar.kernels.plan import Draft, load, makespan_of, move, retime, store
from mistar.kernels.randomness import uniform
from mistar.kernels.search.learned_rule import choose
from mistar.kernels.search.pricing import price_moves, trace_critical_path
from mistar.kernels.search.walk import (
    BEST,
    BEST_AT,
    DURATION,
    MACHINE,
    MAKESPAN,
    MAX_SHORTLIST,
    NOW,
    OPERATION,
    SHORTLIST_SIZE,
    SLOT,
    TabuSettings,
    Walk,
    order_slot,
)
from mistar.kernels.shop import NEVER, Shop, Solution


@inner
def _keep_as_best(draft: Draft, walk: Walk) -> None:
    walk.counters[BEST], walk.counters[BEST_AT] = walk.counters[MAKESPAN], walk.counters[NOW]
    store(draft, walk.best)
    if set_deadline(draft.delays, walk.counters[BEST] - 1):
        retime(draft, len(draft.order), len(draft.order) - 1)


@kernel
def begin(draft: Draft, shop: Shop, walk: Walk, solution: Solution) -> None:
    """Put a new walk at its first solution."""
    walk.counters[MAKESPAN] = load(draft, shop, solution)
    _keep_as_best(draft, walk)
    for operation in range(len(draft.order)):
        walk.load[draft.machine[operation]] += draft.duration[operation]


@inner
def _execute(
    draft: Draft, shop: Shop, walk: Walk, settings: TabuSettings, place: int, length: int
) -> None:
    """Make a shortlisted move, and forbid its undoing."""
    operation, machine = walk.shortlist[place, OPERATION], walk.shortlist[place, MACHINE]
    slot, duration = walk.shortlist[place, SLOT], walk.shortlist[place, DURATION]
    now, home, home_slot = (
        walk.counters[NOW],
        draft.machine[operation],
        signed(draft.slot[operation]),
    )
    spell = (length + 15) * (1 + uniform(walk.stream))
    walk.rests_until[operation] = now + 1 + int(spell * settings.rest_tenure)
    walk.moved_at[operation] = now
    walk.heat[operation] += 1
    if machine == home:
        until = now + 2 + int(spell * settings.order_tenure)
        for passed in range(home_slot + 1, slot + 1):
            walk.ordered_until[order_slot(draft.queue[passed], operation)] = until
        for passed in range(slot, home_slot):
            walk.ordered_until[order_slot(operation, draft.queue[passed])] = until
    else:
        option = shop.option_offsets[operation]
        while shop.option_machine[option] != home:
            option += 1
        walk.barred_until[option] = now + 2 + int(spell * settings.return_tenure)
        walk.load[home] -= draft.duration[operation]
        walk.load[machine] += duration
    move(draft, operation, machine, slot, duration)


@kernel
def advance(
    draft: Draft,
    shop: Shop,
    walk: Walk,
    settings: TabuSettings,
    until: int,
    patience: int,
    target: int,
) -> bool:
    """Walk on to iteration `until`, and return whether the walk has ended before that.

    It ends at a makespan of `target`, after `patience` iterations without a new best, or when
    there is no move.
    """
    counters = walk.counters
    while counters[NOW] < until:
        if counters[BEST] <= target or counters[NOW] - counters[BEST_AT] >= patience:
            return True
        learned = settings.learned_share > 0 and uniform(walk.stream) < settings.learned_share
        counters[SHORTLIST_SIZE] = MAX_SHORTLIST if learned else 1
        length = trace_critical_path(draft, walk)
        # If every move is tabu, the second pass takes one at random.
        for attempt in range(2):
            now = NEVER if attempt else counters[NOW]
            noise = 4 * settings.scale if attempt else settings.noise
            price_moves(draft, shop, walk, settings, length, now, noise)
            if walk.prices[0] < np.inf:
                break
        counters[NOW] += 1
        if walk.prices[0] == np.inf:
            return True
        place = choose(draft, walk, settings, length) if learned else 0
        _execute(draft, shop, walk, settings, place, length)
        counters[MAKESPAN] = makespan_of(draft)
        if counters[MAKESPAN] < counters[BEST]:
            _keep_as_best(draft, walk)
        if counters[NOW] % 64 == 0:
            for operation in range(len(walk.heat)):
                walk.heat[operation] = walk.heat[operation] * 0.8 + 1e-9
    return False
