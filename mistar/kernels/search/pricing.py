"""Cheap prices for the moves of critical operations, from the current times alone.

A move's estimate is the longest path through the operations that it touches. Its price adds the
work that it creates, and how often its operation moved lately. The cheapest moves that are not tabu
go on the walk's shortlist. A tabu move qualifies if it promises a new best.
"""

import numpy as np

from mistar.kernels.compiling import inner, signed, unsigned
from mistar.kernels.delays import any_delays, remaining_before, setup_time
from mistar.kernels.plan import Draft, finish_between, insertion_slots, tail_between
from mistar.kernels.randomness import below
from mistar.kernels.search.walk import (
    BEST,
    MAKESPAN,
    TabuSettings,
    Walk,
    ceiling,
    offer,
    order_slot,
)
from mistar.kernels.shop import NEVER, Shop

# Looking further along a queue rarely pays, and would make an iteration quadratic.
_MAX_SHIFT = 24
# Of a longer critical path only a random stretch is priced, for the same reason.
_MAX_PRICED = 100
# With setups or downtime, a slot this far outside the usual range may still be the best.
_EXTRA_SLOTS = 2


@inner
def trace_critical_path(draft: Draft, walk: Walk) -> int:
    """Store a random longest path, last operation first, and return its length."""
    nothing, finish = len(draft.order), draft.finish
    operation, ties = unsigned(nothing), 0
    for machine in range(len(draft.queue_end)):
        last = draft.queue[draft.queue_end[machine] - 1]
        if finish[last] == walk.counters[MAKESPAN] and last < nothing:
            ties += 1
            if ties == 1 or below(walk.stream, ties) == 0:
                operation = last
    length, coins = 0, below(walk.stream, 1 << 30)
    while operation < nothing:
        walk.path[length] = operation
        length += 1
        by_job, by_machine = draft.job_predecessor[operation], draft.machine_predecessor[operation]
        setup = setup_time(draft.delays, draft.machine[operation], by_machine, operation)
        coin = (coins >> (length & 15)) & 1
        operation = by_job if finish[by_job] + coin > finish[by_machine] + setup else by_machine
    return length


@inner
def _may_lead(draft: Draft, first: int, second: int) -> bool:
    """False only if no path leads from one node to the other, so that their order is free."""
    return first == second or (
        draft.remaining[second] <= draft.remaining[first] - draft.duration[first]
        and draft.finish[first] <= draft.finish[second] - draft.duration[second]
        and draft.rank[first] < draft.rank[second]
    )


@inner
def _detour(draft: Draft, machine: int, before: int, operation: int, after: int) -> int:
    """The setup time that an operation adds between two others."""
    return (
        setup_time(draft.delays, machine, before, operation)
        + setup_time(draft.delays, machine, operation, after)
        - setup_time(draft.delays, machine, before, after)
    )


@inner
def _price_of_leaving(draft: Draft, walk: Walk, settings: TabuSettings, operation: int) -> float:
    price = settings.fatigue * walk.heat[operation]
    if any_delays(draft.delays):
        before, after = draft.machine_predecessor[operation], draft.machine_successor[operation]
        price -= settings.thrift * _detour(
            draft, draft.machine[operation], before, operation, after
        )
    return price


@inner
def _price_between(
    draft: Draft,
    settings: TabuSettings,
    estimate: int,
    machine: int,
    before: int,
    operation: int,
    after: int,
) -> float:
    if any_delays(draft.delays):
        return estimate + settings.thrift * _detour(draft, machine, before, operation, after)
    return float(estimate)


@inner
def _transfer_slots(
    draft: Draft, operation: int, machine: int, head: int, tail: int
) -> tuple[int, int]:
    first, last = insertion_slots(draft, machine, head, tail)
    for _ in range(_EXTRA_SLOTS if any_delays(draft.delays) else 0):
        earlier, later = draft.queue[first - 1], draft.queue[last]
        if earlier < len(draft.order) and not _may_lead(
            draft, earlier, draft.job_predecessor[operation]
        ):
            first -= 1
        if later < len(draft.order) and not _may_lead(draft, draft.job_successor[operation], later):
            last += 1
    return first, min(last, first + _MAX_SHIFT)


@inner
def _price_transfers(
    draft: Draft,
    shop: Shop,
    walk: Walk,
    settings: TabuSettings,
    operation: int,
    now: int,
    noise: float,
) -> None:
    """Offer the best slot on each other machine."""
    first_option, stop = shop.option_offsets[operation], shop.option_offsets[operation + 1]
    if stop - first_option == 1:
        return
    head = draft.finish[draft.job_predecessor[operation]]
    tail = draft.remaining[draft.job_successor[operation]]
    resting, leaving = (
        walk.rests_until[operation] > now,
        _price_of_leaving(draft, walk, settings, operation),
    )
    for signed_option in range(first_option, stop):
        option = unsigned(signed_option)
        machine, duration = shop.option_machine[option], shop.option_duration[option]
        surcharge = leaving + settings.thrift * (duration - draft.duration[operation])
        if head + duration + tail + surcharge >= ceiling(walk):
            break
        limit = walk.counters[BEST] if resting or walk.barred_until[option] > now else NEVER
        if machine == draft.machine[operation] or head + duration + tail >= limit:
            continue
        first, last = _transfer_slots(draft, operation, machine, head, tail)
        least, estimate, chosen = np.inf, NEVER, first
        for slot in range(first, last + 1):
            before, after = draft.queue[unsigned(slot - 1)], draft.queue[unsigned(slot)]
            through = finish_between(
                draft, operation, machine, duration, head, before, draft.finish[before]
            )
            through += tail_between(draft, operation, machine, tail, after, draft.remaining[after])
            price = _price_between(draft, settings, through, machine, before, operation, after)
            if price < least:
                least, estimate, chosen = price, through, slot
        if estimate < limit:
            offer(walk, least + surcharge, noise, (operation, machine, chosen, duration, estimate))


@inner
def _price_postponing(
    draft: Draft,
    walk: Walk,
    settings: TabuSettings,
    operation: int,
    slots: tuple[int, int],
    now: int,
    noise: float,
) -> None:
    """Offer putting an operation behind each slot in a range of its own queue."""
    machine, duration = draft.machine[operation], draft.duration[operation]
    successor, before = draft.job_successor[operation], draft.machine_predecessor[operation]
    head, tail = draft.finish[draft.job_predecessor[operation]], draft.remaining[successor]
    tabu, surcharge = (
        walk.rests_until[operation] > now,
        _price_of_leaving(draft, walk, settings, operation),
    )
    ready, longest = draft.finish[before], 0
    for slot in range(draft.slot[operation] + 1, slots[1] + 1):
        passed = draft.queue[unsigned(slot)]
        if _may_lead(draft, successor, passed):
            break
        job_ready = draft.finish[draft.job_predecessor[passed]]
        ready = finish_between(
            draft, passed, machine, draft.duration[passed], job_ready, before, ready
        )
        longest = max(longest, ready + draft.remaining[draft.job_successor[passed]])
        floor = max(longest, max(ready, head) + duration + tail)
        tabu |= walk.ordered_until[order_slot(operation, passed)] > now
        if floor + surcharge >= ceiling(walk) or (tabu and floor >= walk.counters[BEST]):
            break
        before = passed
        if slot >= slots[0]:
            after = draft.machine_successor[passed]
            through = finish_between(draft, operation, machine, duration, head, passed, ready)
            through += tail_between(draft, operation, machine, tail, after, draft.remaining[after])
            estimate = max(longest, through)
            if not tabu or estimate < walk.counters[BEST]:
                price = surcharge + _price_between(
                    draft, settings, estimate, machine, passed, operation, after
                )
                offer(walk, price, noise, (operation, machine, slot, duration, estimate))


@inner
def _price_advancing(
    draft: Draft,
    walk: Walk,
    settings: TabuSettings,
    operation: int,
    slots: tuple[int, int],
    now: int,
    noise: float,
) -> None:
    """The mirror image of `_price_postponing`: put the operation in front of earlier slots."""
    machine, duration = draft.machine[operation], draft.duration[operation]
    predecessor, after = draft.job_predecessor[operation], draft.machine_successor[operation]
    head, tail = draft.finish[predecessor], draft.remaining[draft.job_successor[operation]]
    tabu, surcharge = (
        walk.rests_until[operation] > now,
        _price_of_leaving(draft, walk, settings, operation),
    )
    behind, longest = draft.remaining[after], 0
    for slot in range(draft.slot[operation] - 1, slots[1] - 1, -1):
        passed = draft.queue[unsigned(slot)]
        if _may_lead(draft, passed, predecessor):
            break
        job_tail = draft.remaining[draft.job_successor[passed]]
        behind = tail_between(draft, passed, machine, job_tail, after, behind)
        behind = remaining_before(draft.delays, machine, behind, draft.duration[passed])
        longest = max(longest, behind + draft.finish[draft.job_predecessor[passed]])
        floor = max(longest, head + duration + max(behind, tail))
        tabu |= walk.ordered_until[order_slot(passed, operation)] > now
        if floor + surcharge >= ceiling(walk) or (tabu and floor >= walk.counters[BEST]):
            break
        after = passed
        if slot <= slots[0]:
            before = draft.machine_predecessor[passed]
            through = finish_between(
                draft, operation, machine, duration, head, before, draft.finish[before]
            )
            through += tail_between(draft, operation, machine, tail, passed, behind)
            estimate = max(longest, through)
            if not tabu or estimate < walk.counters[BEST]:
                price = surcharge + _price_between(
                    draft, settings, estimate, machine, before, operation, passed
                )
                offer(walk, price, noise, (operation, machine, slot, duration, estimate))


@inner
def price_moves(
    draft: Draft,
    shop: Shop,
    walk: Walk,
    settings: TabuSettings,
    length: int,
    now: int,
    noise: float,
) -> None:
    """Fill the shortlist from the traced path.

    A block is a run of the path on one machine. In a plain shop, reordering it can only help if
    that changes its first or its last operation, and not even then at the two ends of the path.
    With setups or downtime any reordering can.
    """
    for place in range(len(walk.prices)):
        walk.prices[place] = np.inf
    anywhere = any_delays(draft.delays)
    reach = _EXTRA_SLOTS if anywhere else 0
    offset = below(walk.stream, length) if length > _MAX_PRICED else 0
    start = 0
    while start < length:
        machine, stop = draft.machine[walk.path[start]], start + 1
        while stop < length and draft.machine[walk.path[stop]] == machine:
            stop += 1
        first, source = walk.path[stop - 1], draft.queue_front[machine]
        front, back = signed(draft.slot[first]), signed(draft.slot[walk.path[start]])
        front_matters = (
            draft.finish[first] - draft.duration[first] > draft.finish[draft.queue[source]]
        )
        back_matters = start > 0
        for member in range(start, stop):
            if member - offset + (length if member < offset else 0) >= _MAX_PRICED:
                continue
            operation = walk.path[member]
            _price_transfers(draft, shop, walk, settings, operation, now, noise)
            slot = signed(draft.slot[operation])
            nearest = back if back_matters else NEVER
            nearest = slot + 1 if anywhere or (slot == front and front_matters) else nearest
            farthest = min(back + reach, draft.queue_end[machine] - 1, slot + _MAX_SHIFT)
            if slot < nearest <= farthest:
                _price_postponing(draft, walk, settings, operation, (nearest, farthest), now, noise)
            nearest = front if front_matters else -1
            nearest = slot - 1 if anywhere or (slot == back and back_matters) else nearest
            farthest = max(front - reach, source + 1, slot - _MAX_SHIFT)
            if farthest <= nearest < slot:
                _price_advancing(draft, walk, settings, operation, (nearest, farthest), now, noise)
        start = stop
