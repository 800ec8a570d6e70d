"""Cheap prices for the moves of critical operations, from the current times alone.

A move's estimate is the longest path through the operations that it touches. The cheapest moves
that are not tabu go on the walk's shortlist. A tabu move qualifies if it promises a new best.
"""

import numpy as np

from mistar.kernels.compiling import inner
from mistar.kernels.plan import Plan, insertion_slots
from mistar.kernels.randomness import below, uniform
from mistar.kernels.shop import NEVER, Shop
from mistar.kernels.walk import (
    BEST,
    DURATION,
    ESTIMATE,
    MACHINE,
    MAKESPAN,
    OPERATION,
    SHORTLIST_SIZE,
    SLOT,
    Tactics,
    Walk,
    order_slot,
)

# Looking further along a queue rarely pays, and would make an iteration quadratic.
_MAX_SHIFT = 24


@inner
def trace_critical_path(plan: Plan, walk: Walk) -> int:
    """Store a random longest path, last operation first, and return its length."""
    nothing, finish = len(plan.order), plan.finish
    operation, ties = np.uint32(0), 0
    for machine in range(len(plan.queue_end)):
        last = plan.queue[plan.queue_end[machine] - 1]
        if finish[last] == walk.counters[MAKESPAN] and last < nothing:
            ties += 1
            if ties == 1 or below(walk.stream, ties) == 0:
                operation = last
    if ties == 0:
        return 0
    length, coins = 0, below(walk.stream, 1 << 30)
    while operation < nothing:
        walk.path[length] = operation
        length += 1
        by_job, by_machine = plan.job_predecessor[operation], plan.machine_predecessor[operation]
        coin = (coins >> (length & 15)) & 1
        operation = by_job if finish[by_job] + coin > finish[by_machine] else by_machine
    return length


@inner
def _ceiling(walk: Walk) -> float:
    """The price that a move must stay under to enter the shortlist."""
    return walk.prices[np.uint32(walk.counters[SHORTLIST_SIZE] - 1)]


@inner
def _offer(
    walk: Walk,
    noise: float,
    price: float,
    operation: int,
    machine: int,
    slot: int,
    duration: int,
    estimate: int,
) -> None:
    if price >= _ceiling(walk):
        return
    price += noise * uniform(walk.stream)
    if price >= _ceiling(walk):
        return
    place = walk.counters[SHORTLIST_SIZE] - 1
    while place > 0 and walk.prices[place - 1] > price:
        walk.prices[place] = walk.prices[place - 1]
        for column in range(5):
            walk.shortlist[place, column] = walk.shortlist[place - 1, column]
        place -= 1
    walk.prices[place] = price
    walk.shortlist[place, OPERATION] = operation
    walk.shortlist[place, MACHINE] = machine
    walk.shortlist[place, SLOT] = slot
    walk.shortlist[place, DURATION] = duration
    walk.shortlist[place, ESTIMATE] = estimate


@inner
def _price_transfers(
    plan: Plan, shop: Shop, walk: Walk, tactics: Tactics, operation: int, now: int, noise: float
) -> None:
    """Offer the best slot on each other machine."""
    first_option, stop = shop.option_offsets[operation], shop.option_offsets[operation + 1]
    if stop - first_option == 1:
        return
    finish, remaining = plan.finish, plan.remaining
    head = finish[plan.job_predecessor[operation]]
    tail = remaining[plan.job_successor[operation]]
    resting = walk.rests_until[operation] > now
    for signed_option in range(first_option, stop):
        option = np.uint32(signed_option)
        machine, duration = shop.option_machine[option], shop.option_duration[option]
        surcharge = (
            tactics.thrift * (duration - plan.duration[operation])
            + tactics.fatigue * walk.heat[operation]
        )
        if head + duration + tail + surcharge >= _ceiling(walk):
            break
        limit = walk.counters[BEST] if resting or walk.barred_until[option] > now else NEVER
        if machine == plan.machine[operation] or head + duration + tail >= limit:
            continue
        first, last = insertion_slots(plan, machine, head, tail)
        estimate, chosen = NEVER, first
        for slot in range(first, min(last, first + _MAX_SHIFT) + 1):
            before, after = plan.queue[np.uint32(slot - 1)], plan.queue[np.uint32(slot)]
            through = max(head, finish[before]) + duration + max(tail, remaining[after])
            chosen = slot if through < estimate else chosen
            estimate = min(through, estimate)
        if estimate < limit:
            _offer(
                walk, noise, estimate + surcharge, operation, machine, chosen, duration, estimate
            )


@inner
def _price_delays(
    plan: Plan,
    walk: Walk,
    tactics: Tactics,
    operation: int,
    nearest: int,
    farthest: int,
    now: int,
    noise: float,
) -> None:
    """Offer putting an operation behind each of the slots `nearest` to `farthest` of its queue."""
    finish, remaining, duration = plan.finish, plan.remaining, plan.duration
    successor = plan.job_successor[operation]
    head, tail = finish[plan.job_predecessor[operation]], remaining[successor]
    ready, longest = finish[plan.machine_predecessor[operation]], 0
    tabu = walk.rests_until[operation] > now
    surcharge = tactics.fatigue * walk.heat[operation]
    for slot in range(plan.slot[operation] + 1, farthest + 1):
        passed = plan.queue[np.uint32(slot)]
        # All three hold if a path leads from the job successor to it, and passing would be a cycle.
        if passed == successor or (
            remaining[passed] <= tail - duration[successor]
            and finish[successor] <= finish[passed] - duration[passed]
            and plan.rank[successor] < plan.rank[passed]
        ):
            break
        ready = max(ready, finish[plan.job_predecessor[passed]]) + duration[passed]
        longest = max(longest, ready + remaining[plan.job_successor[passed]])
        end = max(ready, head) + duration[operation]
        floor = max(longest, end + tail)
        tabu |= walk.ordered_until[order_slot(operation, passed)] > now
        if floor + surcharge >= _ceiling(walk) or (tabu and floor >= walk.counters[BEST]):
            break
        if slot >= nearest:
            estimate = max(floor, end + remaining[plan.machine_successor[passed]])
            if not tabu or estimate < walk.counters[BEST]:
                machine = plan.machine[operation]
                _offer(
                    walk,
                    noise,
                    estimate + surcharge,
                    operation,
                    machine,
                    slot,
                    duration[operation],
                    estimate,
                )


@inner
def _price_advances(
    plan: Plan,
    walk: Walk,
    tactics: Tactics,
    operation: int,
    nearest: int,
    farthest: int,
    now: int,
    noise: float,
) -> None:
    """The mirror image of `_price_delays`: put the operation in front of earlier slots."""
    finish, remaining, duration = plan.finish, plan.remaining, plan.duration
    predecessor = plan.job_predecessor[operation]
    head, tail = finish[predecessor], remaining[plan.job_successor[operation]]
    behind, longest = remaining[plan.machine_successor[operation]], 0
    tabu = walk.rests_until[operation] > now
    surcharge = tactics.fatigue * walk.heat[operation]
    for slot in range(plan.slot[operation] - 1, farthest - 1, -1):
        passed = plan.queue[np.uint32(slot)]
        if passed == predecessor or (
            finish[passed] <= head - duration[predecessor]
            and remaining[predecessor] <= remaining[passed] - duration[passed]
            and plan.rank[passed] < plan.rank[predecessor]
        ):
            break
        behind = max(behind, remaining[plan.job_successor[passed]]) + duration[passed]
        longest = max(longest, behind + finish[plan.job_predecessor[passed]])
        rest = max(behind, tail) + duration[operation]
        floor = max(longest, head + rest)
        tabu |= walk.ordered_until[order_slot(passed, operation)] > now
        if floor + surcharge >= _ceiling(walk) or (tabu and floor >= walk.counters[BEST]):
            break
        if slot <= nearest:
            estimate = max(floor, finish[plan.machine_predecessor[passed]] + rest)
            if not tabu or estimate < walk.counters[BEST]:
                machine = plan.machine[operation]
                _offer(
                    walk,
                    noise,
                    estimate + surcharge,
                    operation,
                    machine,
                    slot,
                    duration[operation],
                    estimate,
                )


@inner
def price_moves(
    plan: Plan, shop: Shop, walk: Walk, tactics: Tactics, length: int, now: int, noise: float
) -> None:
    """Fill the shortlist from the traced path.

    A block is a run of the path on one machine. Reordering it can only help if that changes its
    first or its last operation, and not even then at the two ends of the path.
    """
    for place in range(len(walk.prices)):
        walk.prices[place] = np.inf
    index = 0
    while index < length:
        machine, block_start = plan.machine[walk.path[index]], index
        while index + 1 < length and plan.machine[walk.path[index + 1]] == machine:
            index += 1
        back, front = (
            np.int64(plan.slot[walk.path[block_start]]),
            np.int64(plan.slot[walk.path[index]]),
        )
        first = walk.path[index]
        front_matters = (
            plan.finish[first] - plan.duration[first]
            > plan.finish[plan.queue[plan.queue_front[machine]]]
        )
        back_matters = block_start > 0
        for member in range(block_start, index + 1):
            operation = walk.path[member]
            _price_transfers(plan, shop, walk, tactics, operation, now, noise)
            slot = np.int64(plan.slot[operation])
            if slot < back:
                nearest = (
                    slot + 1 if slot == front and front_matters else back if back_matters else NEVER
                )
                farthest = min(back, plan.queue_end[machine] - 1, slot + _MAX_SHIFT)
                if nearest <= farthest:
                    _price_delays(plan, walk, tactics, operation, nearest, farthest, now, noise)
            if slot > front:
                nearest = (
                    slot - 1 if slot == back and back_matters else front if front_matters else -1
                )
                farthest = max(front, plan.queue_front[machine] + 1, slot - _MAX_SHIFT)
                if nearest >= farthest:
                    _price_advances(plan, walk, tactics, operation, nearest, farthest, now, noise)
        index += 1
