"""The learned part of the dispatcher: one hidden layer that corrects the shortlisted prices."""

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.compiling import inner
from mistar.kernels.forward.floor import (
    NUM_FEATURES,
    NUM_UNITS,
    OF_PAIR,
    SHORTLIST,
    Floor,
    slack_at,
)
from mistar.kernels.forward.outlook import Outlook
from mistar.kernels.forward.plant import MAKESPAN, Plant
from mistar.kernels.forward.timing import changeover


@inner
def _total(outlook: Outlook, floor: Floor, machine: int, now: int) -> float:
    """When a machine is expected to be done, in open time from now."""
    return (
        max(floor.finish[floor.last_on[machine]] - now, 0) / (outlook.scale * outlook.stretch)
        + floor.load[machine]
    )


@inner
def _describe(
    plant: Plant, outlook: Outlook, floor: Floor, row: int, now: int, longest: float, busiest: float
) -> None:
    place, option, start, end = (
        floor.shortlist[row, 0],
        floor.shortlist[row, 1],
        floor.shortlist[row, 2],
        floor.shortlist[row, 3],
    )
    operation, machine, duration = (
        floor.ready[place],
        plant.option_machine[option],
        plant.option_duration[option],
    )
    per_scale, first, before = (
        1 / outlook.scale,
        plant.option_offsets[operation],
        floor.last_on[machine],
    )
    work, features, ready = outlook.work_left[operation], floor.features, floor.ready_at[place]
    elsewhere = end + 4 * outlook.scale
    for other in range(first, plant.option_offsets[operation + 1]):
        if other != option:
            free = floor.finish[floor.last_on[plant.option_machine[other]]]
            elsewhere = min(
                elsewhere,
                max(ready, free, now) + plant.option_duration[other] + (end - start - duration),
            )
    following, delay, target, next_duration = plant.job_after[operation], 0.0, machine, 0
    if following < len(plant.job):
        delay = np.inf
        for other in range(plant.option_offsets[following], plant.option_offsets[following + 1]):
            free = floor.finish[floor.last_on[plant.option_machine[other]]]
            cost = max(free - end, -outlook.scale) + 2 * (
                plant.option_duration[other]
                - plant.option_duration[plant.option_offsets[following]]
            )
            if cost < delay:
                delay, target, next_duration = (
                    cost,
                    plant.option_machine[other],
                    plant.option_duration[other],
                )
    is_last = following == len(plant.job)
    slack = (
        0.0 if plant.objective == MAKESPAN else slack_at(outlook, operation, 1.0, start * per_scale)
    )
    features[OF_PAIR.start_over_earliest] = 2 * (start - now) * per_scale
    features[OF_PAIR.idle_caused] = 2 * (start - floor.finish[before]) * per_scale
    features[OF_PAIR.job_waited] = (start - ready) * per_scale / 2
    features[OF_PAIR.duration] = 2 * (duration * per_scale - 1)
    features[OF_PAIR.extra_work] = (
        3
        * (
            duration
            - plant.option_duration[first]
            + changeover(plant.rules, machine, before, operation)
        )
        * per_scale
    )
    features[OF_PAIR.other_machine_ends_later] = (elsewhere - end) * per_scale
    features[OF_PAIR.work_left] = 3 * work / outlook.job_work - 1.5
    features[OF_PAIR.work_left_over_largest] = (work - longest) / 3
    features[OF_PAIR.job_end_over_expected] = 2 * (1.3 * work - busiest) / outlook.job_work
    features[OF_PAIR.machine_total] = (
        8 * (_total(outlook, floor, machine, now) - busiest) / (busiest + 5) + 1
    )
    features[OF_PAIR.machine_queue] = floor.queued[machine] / 2 - 1
    features[OF_PAIR.next_delay] = delay * per_scale
    features[OF_PAIR.next_queue] = 0 if is_last else floor.queued[target] / 2 - 1
    features[OF_PAIR.next_total] = (
        0 if is_last else 8 * (_total(outlook, floor, target, now) - busiest) / (busiest + 5) + 1
    )
    features[OF_PAIR.next_duration] = 0 if is_last else next_duration * per_scale - 1
    features[OF_PAIR.is_last] = 2 * is_last
    features[OF_PAIR.hand_price] = 2 * (floor.prices[row] - floor.prices[0])
    features[OF_PAIR.slack] = 2 * slack / outlook.job_work
    features[OF_PAIR.weight] = 1.5 * outlook.log_weight[operation]
    features[OF_PAIR.weight_per_work] = (
        outlook.log_weight[operation] - outlook.log_work[operation] + 1.5
    )
    features[OF_PAIR.slack_per_work] = slack / (work + 0.5)
    features[OF_PAIR.heavy_work_left] = 4 * outlook.heavy_left[operation] / outlook.job_work - 1


@inner
def _correction(floor: Floor, network: NDArray[np.float32]) -> float:
    """`network` is (features + 2, units): the inputs, the bias and the output."""
    units, one = floor.units, np.float32(1)
    for unit in range(NUM_UNITS):
        units[unit] = network[NUM_FEATURES, unit]
    for index in range(NUM_FEATURES):
        value = floor.features[index] / (one + abs(floor.features[index]))
        for unit in range(NUM_UNITS):
            units[unit] += value * network[index, unit]
    total = np.float32(0)
    for unit in range(NUM_UNITS):
        total += max(units[unit], np.float32(0)) * network[NUM_FEATURES + 1, unit]
    return float(total)


@inner
def choose(
    plant: Plant,
    outlook: Outlook,
    floor: Floor,
    network: NDArray[np.float32],
    num_ready: int,
    progress: float,
) -> tuple[int, int]:
    """The row of the shortlist whose corrected price is least, and the earliest start on it."""
    now, size = floor.shortlist[0, 2], 0
    while size < SHORTLIST and floor.prices[size] < np.inf:
        now, size = min(now, floor.shortlist[size, 2]), size + 1
    longest = busiest = 0.0
    for place in range(num_ready):
        longest = max(longest, outlook.work_left[floor.ready[place]])
    for machine in range(len(floor.load)):
        busiest = max(busiest, _total(outlook, floor, machine, now))
    floor.features[OF_PAIR.progress] = 3 * progress - 1.5
    floor.features[OF_PAIR.crowding] = num_ready / len(floor.load) / 2 - 1
    least, chosen = np.inf, 0
    for row in range(size):
        _describe(plant, outlook, floor, row, now, longest, busiest)
        price = floor.prices[row] + _correction(floor, network)
        if price < least:
            least, chosen = price, row
    return chosen, now
