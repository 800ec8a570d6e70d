"""Each machine's queue of ready operations, and their hand-written prices.

The price follows apparent tardiness cost (Vepsalainen and Morton 1987), in mean durations.
"""

import numpy as np

from mistar.kernels.compiling import inner, unsigned, with_flow, with_staff
from mistar.kernels.engine.appending import is_in_time_for, staffed
from mistar.kernels.engine.floor import (
    NUM_BEGUN,
    NUM_READY,
    DispatchSettings,
    Floor,
    free_at,
    slack_at,
)
from mistar.kernels.engine.holding import has_staff
from mistar.kernels.engine.loads import can_share, may_join
from mistar.kernels.engine.outlook import Outlook
from mistar.kernels.engine.passing import job_ready
from mistar.kernels.engine.placing import changeover, place
from mistar.kernels.engine.shop import MAKESPAN, Shop
from mistar.kernels.engine.working import work


def _span_alone(
    shop: Shop, floor: Floor, operation: int, option: int, ready: int
) -> tuple[int, int]:
    draft, machine = floor.draft, shop.option_machine[option]
    duration = shop.option_duration[option]
    return place(shop, draft, operation, machine, draft.last_on[machine], duration, ready)


@with_staff(otherwise=_span_alone)
def span_of(shop: Shop, floor: Floor, operation: int, option: int, ready: int) -> tuple[int, int]:
    """The start and end of an operation that is appended to the machine of this option.

    A worker who is slow or soon leaves makes it count as starting so much later.
    """
    draft, machine = floor.draft, shop.option_machine[option]
    ready, duration = staffed(shop, draft, operation, option, ready, floor.no_wishes, False)
    start, end = place(shop, draft, operation, machine, draft.last_on[machine], duration, ready)
    soonest = start + shop.option_duration[option]
    if end - start > duration:
        soonest = work(
            shop, draft, operation, machine, unsigned(0), start, shop.option_duration[option]
        )[1]
    return start + end - soonest, end


@with_flow(otherwise=-1)
def _joining_start(shop: Shop, floor: Floor, operation: int, option: int) -> int:
    """A lot that can join its oven's last load costs no time, so it counts from its arrival."""
    draft, ready = floor.draft, floor.ready_at[operation]
    mate = draft.last_on[shop.option_machine[option]]
    joins = may_join(shop, draft, operation, mate) and is_in_time_for(
        shop, draft, operation, mate, ready
    )
    return ready if joins and can_share(shop, draft, operation, option, mate) else -1


@with_flow(otherwise=False)
def _is_oven(shop: Shop, machine: int) -> bool:
    return shop.flow.capacity[machine] > 0


@inner
def due_price(
    shop: Shop, outlook: Outlook, settings: DispatchSettings, operation: int, time: float
) -> float:
    if shop.objective == MAKESPAN:
        return 0.0
    slack = max(slack_at(outlook, operation, settings.lead, time), 0.0)
    horizon = settings.horizon * outlook.job_work
    price = settings.slack * slack * horizon / (horizon + slack)
    if settings.giving_up and slack_at(outlook, operation, 1.0, time) < 0:
        price += settings.giving_up
    return price


@inner
def pair_price(
    shop: Shop, outlook: Outlook, floor: Floor, settings: DispatchSettings, option: int
) -> float:
    """Of an option that is in a queue."""
    operation, machine = outlook.owner[option], shop.option_machine[option]
    slot, per_scale = floor.place[option], 1 / outlook.scale
    ready = floor.ready_at[operation] if has_staff(shop) else floor.option_ready_at[slot]
    begins = _joining_start(shop, floor, operation, option)
    if begins < 0:
        begins = span_of(shop, floor, operation, option, ready)[0]
    ticks = changeover(shop, floor.draft, machine, floor.draft.last_on[machine], operation)
    if has_staff(shop) and not _is_oven(shop, machine):
        # People only get busier, so until others cost as much it can be skipped.
        floor.option_ready_at[slot] = begins - ticks
    start, setup = begins * per_scale, ticks * per_scale
    price = floor.option_base[slot] + start + settings.setup * setup
    return price + due_price(shop, outlook, settings, operation, start)


@inner
def shortlist(floor: Floor, size: int, option: int, price: float) -> None:
    """Put an option in its place among the `size` cheapest. The dearest falls out."""
    row = size - 1
    if price < floor.prices[unsigned(row)]:
        while row > 0 and floor.prices[unsigned(row - 1)] > price:
            floor.prices[unsigned(row)] = floor.prices[unsigned(row - 1)]
            floor.shortlist[unsigned(row)] = floor.shortlist[unsigned(row - 1)]
            row -= 1
        floor.prices[unsigned(row)], floor.shortlist[unsigned(row)] = price, option


@inner
def _rank_queue(
    shop: Shop, outlook: Outlook, floor: Floor, settings: DispatchSettings, machine: int, size: int
) -> None:
    free, per_scale = free_at(floor, machine) * (not _is_oven(shop, machine)), 1 / outlook.scale
    for row in range(size):
        floor.prices[row] = np.inf
    for index in range(outlook.queue_offsets[machine], floor.queue_end[machine]):
        slot = unsigned(index)
        least = max(free, floor.option_ready_at[slot]) * per_scale + floor.option_base[slot]
        if least < floor.prices[unsigned(size - 1)]:
            option = floor.option[slot]
            shortlist(floor, size, option, pair_price(shop, outlook, floor, settings, option))
    floor.least_price[machine] = floor.prices[0]


@inner
def shortlist_cheapest(
    shop: Shop, outlook: Outlook, floor: Floor, settings: DispatchSettings, changed: int, size: int
) -> None:
    """Shortlist the cheapest pair of all, and its rivals for that machine.

    Prices can have fallen only on the machine that `changed`. The others' are checked when due.
    """
    machine, least, count = unsigned(changed), -np.inf, 1
    while True:
        _rank_queue(shop, outlook, floor, settings, machine, count)
        if floor.prices[0] <= least:
            return
        least, count = np.inf, size
        for other in range(len(floor.least_price)):
            if floor.least_price[other] < least:
                machine, least = unsigned(other), floor.least_price[other]


@inner
def admit(
    shop: Shop,
    outlook: Outlook,
    floor: Floor,
    settings: DispatchSettings,
    operation: int,
    noise: float,
) -> None:
    """Put an operation whose predecessors are all placed into its machines' queues."""
    ready = floor.ready_at[operation] = job_ready(shop, floor.draft, operation)[0]
    base = settings.duration * outlook.log_duration[operation] + outlook.shift[operation] + noise
    heavy = settings.heavy * outlook.heavy_left[operation]
    if shop.objective == MAKESPAN:
        left = outlook.work_left[operation] + outlook.wait_left[operation] / outlook.stretch
        base -= settings.work * left + heavy
    else:
        base += settings.work * outlook.log_work[operation] + heavy
        base -= settings.weight * outlook.log_weight[operation]
    begun, first = outlook.num_before[operation] > 0, shop.option_offsets[operation]
    floor.base[operation] = base
    floor.gauges[NUM_READY] += 1
    floor.gauges[NUM_BEGUN] += begun
    for index in range(first, shop.option_offsets[operation + 1]):
        option = unsigned(index)
        machine = shop.option_machine[option]
        slot = floor.place[option] = floor.queue_end[machine]
        extra = (shop.option_duration[option] - shop.option_duration[first]) / outlook.scale
        floor.option[slot], floor.option_ready_at[slot] = option, ready
        floor.option_base[slot] = base + settings.thrift * extra
        floor.queue_end[machine] += 1
        floor.queued[machine] += begun * outlook.expected[option]
        if ready / outlook.scale + floor.option_base[slot] < floor.least_price[machine]:
            price = pair_price(shop, outlook, floor, settings, option)
            floor.least_price[machine] = min(floor.least_price[machine], price)


@inner
def withdraw(shop: Shop, outlook: Outlook, floor: Floor, operation: int) -> None:
    """Take an operation out of all queues."""
    begun = outlook.num_before[operation] > 0
    floor.gauges[NUM_READY] -= 1
    floor.gauges[NUM_BEGUN] -= begun
    for index in range(shop.option_offsets[operation], shop.option_offsets[operation + 1]):
        option = unsigned(index)
        machine, slot = shop.option_machine[option], floor.place[option]
        last = floor.queue_end[machine] = unsigned(floor.queue_end[machine] - 1)
        floor.option[slot], floor.place[floor.option[last]] = floor.option[last], slot
        floor.option_ready_at[slot] = floor.option_ready_at[last]
        floor.option_base[slot] = floor.option_base[last]
        floor.queued[machine] -= begun * outlook.expected[option]
