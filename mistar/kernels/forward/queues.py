"""Each machine's queue of ready operations, and their hand-written prices.

The price follows apparent tardiness cost (Vepsalainen and Morton 1987), in mean durations.
"""

import numpy as np

from mistar.kernels.compiling import inner, unsigned
from mistar.kernels.forward.floor import NUM_BEGUN, NUM_READY, Constants, Floor, slack_at
from mistar.kernels.forward.outlook import Outlook
from mistar.kernels.forward.plant import MAKESPAN, Plant
from mistar.kernels.forward.timing import changeover, job_ready, machine_ready, run


@inner
def span_of(plant: Plant, floor: Floor, operation: int, option: int, ready: int) -> tuple[int, int]:
    """The start and end of an operation that is appended to the machine of this option."""
    machine = plant.option_machine[option]
    free = machine_ready(plant.rules, floor.finish, machine, floor.last_on[machine], operation)
    return run(plant.rules, operation, machine, max(ready, free), plant.option_duration[option])


@inner
def due_price(
    plant: Plant, outlook: Outlook, constants: Constants, operation: int, time: float
) -> float:
    if plant.objective == MAKESPAN:
        return 0.0
    slack = max(slack_at(outlook, operation, constants.lead, time), 0.0)
    horizon = constants.horizon * outlook.job_work
    price = constants.slack * slack * horizon / (horizon + slack)
    if constants.giving_up and slack_at(outlook, operation, 1.0, time) < 0:
        price += constants.giving_up
    return price


@inner
def pair_price(
    plant: Plant, outlook: Outlook, floor: Floor, constants: Constants, option: int
) -> float:
    """Of an option that is in a queue."""
    operation, machine = outlook.owner[option], plant.option_machine[option]
    place, per_scale = floor.place[option], 1 / outlook.scale
    start = span_of(plant, floor, operation, option, floor.option_ready_at[place])[0] * per_scale
    setup = changeover(plant.rules, machine, floor.last_on[machine], operation) * per_scale
    price = floor.option_base[place] + start + constants.setup * setup
    return price + due_price(plant, outlook, constants, operation, start)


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
    plant: Plant, outlook: Outlook, floor: Floor, constants: Constants, machine: int, size: int
) -> None:
    free, per_scale = floor.finish[floor.last_on[machine]], 1 / outlook.scale
    for row in range(size):
        floor.prices[row] = np.inf
    for index in range(outlook.queue_offsets[machine], floor.queue_end[machine]):
        place = unsigned(index)
        least = max(free, floor.option_ready_at[place]) * per_scale + floor.option_base[place]
        if least < floor.prices[unsigned(size - 1)]:
            option = floor.option[place]
            shortlist(floor, size, option, pair_price(plant, outlook, floor, constants, option))
    floor.least_price[machine] = floor.prices[0]


@inner
def shortlist_cheapest(
    plant: Plant, outlook: Outlook, floor: Floor, constants: Constants, changed: int, size: int
) -> None:
    """Shortlist the cheapest pair of all, and its rivals for that machine.

    Prices can have fallen only on the machine that `changed`. The others' are checked when due.
    """
    machine, least, count = unsigned(changed), -np.inf, 1
    while True:
        _rank_queue(plant, outlook, floor, constants, machine, count)
        if floor.prices[0] <= least:
            return
        least, count = np.inf, size
        for other in range(len(floor.least_price)):
            if floor.least_price[other] < least:
                machine, least = unsigned(other), floor.least_price[other]


@inner
def admit(
    plant: Plant, outlook: Outlook, floor: Floor, constants: Constants, operation: int, noise: float
) -> None:
    """Put an operation whose predecessors are all placed into its machines' queues."""
    ready = floor.ready_at[operation] = job_ready(plant, plant.rules, floor.finish, operation)[0]
    base = constants.duration * outlook.log_duration[operation] + outlook.shift[operation] + noise
    heavy = constants.heavy * outlook.heavy_left[operation]
    if plant.objective == MAKESPAN:
        left = outlook.work_left[operation] + outlook.wait_left[operation] / outlook.stretch
        base -= constants.work * left + heavy
    else:
        base += constants.work * outlook.log_work[operation] + heavy
        base -= constants.weight * outlook.log_weight[operation]
    begun, first = outlook.num_before[operation] > 0, plant.option_offsets[operation]
    floor.base[operation] = base
    floor.gauges[NUM_READY] += 1
    floor.gauges[NUM_BEGUN] += begun
    for index in range(first, plant.option_offsets[operation + 1]):
        option = unsigned(index)
        machine = plant.option_machine[option]
        place = floor.place[option] = floor.queue_end[machine]
        extra = (plant.option_duration[option] - plant.option_duration[first]) / outlook.scale
        floor.option[place], floor.option_ready_at[place] = option, ready
        floor.option_base[place] = base + constants.thrift * extra
        floor.queue_end[machine] += 1
        floor.queued[machine] += begun * outlook.expected[option]
        if ready / outlook.scale + floor.option_base[place] < floor.least_price[machine]:
            price = pair_price(plant, outlook, floor, constants, option)
            floor.least_price[machine] = min(floor.least_price[machine], price)


@inner
def withdraw(plant: Plant, outlook: Outlook, floor: Floor, operation: int) -> None:
    """Take an operation out of all queues."""
    begun = outlook.num_before[operation] > 0
    floor.gauges[NUM_READY] -= 1
    floor.gauges[NUM_BEGUN] -= begun
    for index in range(plant.option_offsets[operation], plant.option_offsets[operation + 1]):
        option = unsigned(index)
        machine, place = plant.option_machine[option], floor.place[option]
        last = floor.queue_end[machine] = unsigned(floor.queue_end[machine] - 1)
        floor.option[place], floor.place[floor.option[last]] = floor.option[last], place
        floor.option_ready_at[place] = floor.option_ready_at[last]
        floor.option_base[place] = floor.option_base[last]
        floor.queued[machine] -= begun * outlook.expected[option]
