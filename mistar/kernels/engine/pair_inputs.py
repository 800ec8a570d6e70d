"""What the dispatcher's network sees of a pair of ready operation and machine."""

import math
from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import inner, unsigned
from mistar.kernels.engine.floor import (
    BUSIEST,
    LEVEL,
    LONGEST,
    NUM_BEGUN,
    NUM_READY,
    SURVEYED_AT,
    DispatchSettings,
    Floor,
    free_at,
    slack_at,
)
from mistar.kernels.engine.outlook import Outlook
from mistar.kernels.engine.placing import changeover
from mistar.kernels.engine.queues import due_price, span_of
from mistar.kernels.engine.shop import MAKESPAN, Shop

_FAR = 4.0  # mean durations, for a machine that does not exist


class PairInputs(NamedTuple):
    """What the network sees of a pair. "Next" is the job's next operation, on its best machine.

    Urgency is the part of the price that belongs to the job, with the sign turned.
    """

    progress: int
    crowding: int
    jobs_begun: int
    flexibility: int
    hand_price: int
    price_over_machines_least: int
    start_over_rival: int
    delay_to_rival: int
    urgency_over_rival: int
    urgency_over_level: int
    idle_caused: int
    job_waited: int
    duration: int
    paused: int
    extra_work: int
    other_machine_ends_later: int
    machine_total: int
    machine_queue: int
    is_first: int
    is_last: int
    work_left: int
    work_left_over_largest: int
    job_end_over_expected: int
    heavy_work_left: int
    slack: int
    slack_per_work: int
    weight: int
    weight_per_work: int
    next_delay: int
    next_queue: int
    next_backlog: int
    next_total: int
    next_duration: int
    next_price_over_machines_least: int
    second_next_backlog: int
    third_next_backlog: int


OF_PAIR = PairInputs(*range(len(PairInputs._fields)))


class Bid(NamedTuple):
    """A pair as the hand-written rule sees it. Times are in ticks."""

    option: int
    price: float
    start: int
    end: int
    urgency: float


@inner
def bid_of(shop: Shop, outlook: Outlook, floor: Floor, settings: DispatchSettings, row: int) -> Bid:
    option = floor.shortlist[unsigned(row)]
    operation = outlook.owner[option]
    start, end = span_of(shop, floor, operation, option, floor.ready_at[operation])
    own = floor.base[operation] + due_price(
        shop, outlook, settings, operation, start / outlook.scale
    )
    return Bid(option, floor.prices[unsigned(row)], start, end, -own)


@inner
def _open_time(outlook: Outlook, floor: Floor, machine: int, time: int) -> float:
    """How long after `time` a machine is done with what it has been given."""
    return (free_at(floor, machine) - time) / (outlook.scale * outlook.stretch)


@inner
def _total(outlook: Outlook, floor: Floor, machine: int) -> float:
    """When a machine is expected to be done with everything, against the busiest one."""
    total = (
        max(_open_time(outlook, floor, machine, int(floor.gauges[SURVEYED_AT])), 0)
        + floor.load[machine]
    )
    return 8 * (total - floor.gauges[BUSIEST]) / (floor.gauges[BUSIEST] + 5) + 1


@inner
def survey(
    shop: Shop,
    outlook: Outlook,
    floor: Floor,
    settings: DispatchSettings,
    progress: float,
    first: bool,
) -> None:
    """Renew what changes slowly, and would cost too much at each step."""
    bid, gauges, inputs = (
        bid_of(shop, outlook, floor, settings, 0),
        floor.gauges,
        floor.perceptron.inputs,
    )
    gauges[LONGEST] = gauges[BUSIEST] = 0.0
    gauges[SURVEYED_AT] = bid.start
    for machine in range(len(floor.load)):
        total = max(_open_time(outlook, floor, machine, bid.start), 0) + floor.load[machine]
        gauges[BUSIEST] = max(gauges[BUSIEST], total)
        for place in range(outlook.queue_offsets[machine], floor.queue_end[machine]):
            work = outlook.work_left[outlook.owner[floor.option[unsigned(place)]]]
            gauges[LONGEST] = max(gauges[LONGEST], work)
    if first:
        gauges[LEVEL] = bid.urgency
    inputs[OF_PAIR.progress] = 3 * progress - 1.5
    inputs[OF_PAIR.crowding] = math.log(gauges[NUM_READY] / len(floor.load)) - 0.5
    inputs[OF_PAIR.jobs_begun] = 1.5 * gauges[NUM_BEGUN] / len(floor.load) - 2
    inputs[OF_PAIR.flexibility] = 3 * math.log(outlook.flexibility) - 1


@inner
def _describe_job(shop: Shop, outlook: Outlook, floor: Floor, operation: int, start: int) -> None:
    inputs, work, gauges = floor.perceptron.inputs, outlook.work_left[operation], floor.gauges
    slack, per_job = slack_at(outlook, operation, 1.0, start / outlook.scale), 1 / outlook.job_work
    slack *= shop.objective != MAKESPAN
    inputs[OF_PAIR.is_first] = 2 * (outlook.num_before[operation] == 0)
    inputs[OF_PAIR.is_last] = 2 * (floor.draft.nodes[operation].job_after == len(shop.job))
    inputs[OF_PAIR.work_left] = 3 * work * per_job - 1.5
    inputs[OF_PAIR.work_left_over_largest] = (work - gauges[LONGEST]) / 3
    inputs[OF_PAIR.job_end_over_expected] = 2 * (1.3 * work - gauges[BUSIEST]) * per_job
    inputs[OF_PAIR.heavy_work_left] = 4 * outlook.heavy_left[operation] * per_job - 1
    inputs[OF_PAIR.slack] = 2 * slack * per_job
    inputs[OF_PAIR.slack_per_work] = slack / (work + 0.5)
    inputs[OF_PAIR.weight] = 1.5 * outlook.log_weight[operation]
    inputs[OF_PAIR.weight_per_work] = (
        outlook.log_weight[operation] - outlook.log_work[operation] + 1.5
    )


@inner
def _best_option(
    shop: Shop, outlook: Outlook, floor: Floor, operation: int, ready: int
) -> tuple[int, float]:
    """The likeliest machine for an operation to come, and its cost in delay and extra work."""
    first = shop.option_offsets[operation]
    best, least = first, np.inf
    for index in range(first, shop.option_offsets[operation + 1]):
        option = unsigned(index)
        extra = 2 * (shop.option_duration[option] - shop.option_duration[first])
        if extra - outlook.scale >= least:
            break
        free = free_at(floor, shop.option_machine[option])
        if max(free - ready, -outlook.scale) + extra < least:
            best, least = option, max(free - ready, -outlook.scale) + extra
    return best, least


@inner
def _describe_route(shop: Shop, outlook: Outlook, floor: Floor, bid: Bid) -> None:
    """What the job's next three operations would meet."""
    inputs, per_scale = floor.perceptron.inputs, 1 / outlook.scale
    for index in range(OF_PAIR.next_delay, len(OF_PAIR)):
        inputs[index] = 0
    operation, ready = outlook.owner[bid.option], bid.end
    for step in range(3):
        operation = floor.draft.nodes[operation].job_after
        if operation == len(shop.job):
            return
        ready += floor.draft.nodes[operation].lag
        option, cost = _best_option(shop, outlook, floor, operation, ready)
        machine = shop.option_machine[option]
        start, end = span_of(shop, floor, operation, option, ready)
        backlog = _open_time(outlook, floor, machine, ready) + floor.queued[machine]
        if step == 0:
            price = start * per_scale - bid.urgency - floor.least_price[machine]
            pause = end - shop.option_duration[option] - max(ready, free_at(floor, machine))
            inputs[OF_PAIR.next_delay] = (cost + pause) * per_scale
            inputs[OF_PAIR.next_queue] = floor.queued[machine] - 1
            inputs[OF_PAIR.next_backlog] = 0.7 * backlog - 0.5
            inputs[OF_PAIR.next_total] = _total(outlook, floor, machine)
            inputs[OF_PAIR.next_duration] = shop.option_duration[option] * per_scale - 1
            inputs[OF_PAIR.next_price_over_machines_least] = max(price, -_FAR) - 0.5
        else:
            inputs[OF_PAIR.second_next_backlog + step - 1] = 0.5 * (backlog + step - 1)
        ready = end


@inner
def _describe_pair(
    shop: Shop, outlook: Outlook, floor: Floor, bid: Bid, rival: Bid, least: float
) -> None:
    inputs, per_scale, option = floor.perceptron.inputs, 1 / outlook.scale, bid.option
    operation, machine = outlook.owner[option], shop.option_machine[option]
    duration, first = shop.option_duration[option], shop.option_offsets[operation]
    before, ready = floor.draft.last_on[machine], floor.ready_at[operation]
    elsewhere = bid.start + duration + _FAR * outlook.scale
    for index in range(first, shop.option_offsets[operation + 1]):
        other = unsigned(index)
        if ready + shop.option_duration[other] >= elsewhere:
            break
        if other != option:
            free = free_at(floor, shop.option_machine[other])
            elsewhere = min(elsewhere, max(ready, free) + shop.option_duration[other])
    setup = changeover(shop, floor.draft, machine, before, operation)
    contested = rival.option != option and shop.option_machine[rival.option] == machine
    inputs[OF_PAIR.hand_price] = 2 * (bid.price - least)
    inputs[OF_PAIR.price_over_machines_least] = 2 * (bid.price - floor.least_price[machine])
    inputs[OF_PAIR.start_over_rival] = 2 * (bid.start - rival.start) * per_scale
    inputs[OF_PAIR.delay_to_rival] = contested * 1.5 * max(bid.end - rival.start, 0) * per_scale - 1
    inputs[OF_PAIR.urgency_over_rival] = 3 * (bid.urgency - rival.urgency)
    inputs[OF_PAIR.urgency_over_level] = 3 * (bid.urgency - floor.gauges[LEVEL])
    inputs[OF_PAIR.idle_caused] = 2 * (bid.start - free_at(floor, machine)) * per_scale
    inputs[OF_PAIR.job_waited] = (bid.start - ready) * per_scale / 2
    inputs[OF_PAIR.duration] = 2 * (duration * per_scale - 1)
    inputs[OF_PAIR.paused] = (bid.end - bid.start - duration) * per_scale
    inputs[OF_PAIR.extra_work] = 3 * (duration - shop.option_duration[first] + setup) * per_scale
    inputs[OF_PAIR.other_machine_ends_later] = (elsewhere - bid.start - duration) * per_scale
    inputs[OF_PAIR.machine_total] = _total(outlook, floor, machine)
    inputs[OF_PAIR.machine_queue] = floor.queued[machine] / 2 - 1


@inner
def describe(
    shop: Shop, outlook: Outlook, floor: Floor, bid: Bid, rival: Bid, least: float
) -> None:
    """Fill the inputs that `survey` does not. `least` is the hand price of the cheapest pair."""
    _describe_pair(shop, outlook, floor, bid, rival, least)
    _describe_job(shop, outlook, floor, outlook.owner[bid.option], bid.start)
    _describe_route(shop, outlook, floor, bid)
