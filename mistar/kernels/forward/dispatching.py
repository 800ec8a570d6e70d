"""A dispatcher for any objective and constraint. It appends one operation at a time.

A hand-written price, in the manner of apparent tardiness cost (Vepsalainen and Morton 1987), picks
the cheapest pairs of ready operation and machine. A small network may then correct their prices.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.compiling import inner, kernel, signed, unsigned
from mistar.kernels.forward.draft import first_machine_source, score_of
from mistar.kernels.forward.outlook import Outlook
from mistar.kernels.forward.plant import MAKESPAN, Plant, Rules
from mistar.kernels.forward.timing import changeover, job_ready, machine_ready, run
from mistar.kernels.forward.trial import Floats
from mistar.kernels.randomness import Stream, uniform
from mistar.kernels.shop import Indices, Solution
from mistar.problem.instance import Integers

SHORTLIST = 8
_MAX_READY = (
    400  # jobs that compete at a time. The others wait their turn, the most pressing first.
)


class Constants(NamedTuple):
    """A pair's price is its start plus these, each times what it names."""

    thrift: float  # its duration over the shortest
    setup: float
    duration: float  # the log of the shortest
    work: float  # the log of the work left; for the makespan, minus the work left
    weight: float  # minus the log of the job's weight
    slack: float  # the time to spare until its due date ...
    lead: float  # ... if the work left takes so many times as long,
    horizon: float  # levelling off at this many times a job's work
    heavy: float  # the work left on busy machines; for the makespan, minus that
    giving_up: float  # a job that can no longer be on time


class PairFeatures(NamedTuple):
    """What the network sees of a pair. "Next" is the job's next operation, on its best machine."""

    start_over_earliest: int
    idle_caused: int
    job_waited: int
    duration: int
    extra_work: int
    other_machine_ends_later: int
    work_left: int
    work_left_over_largest: int
    job_end_over_expected: int
    machine_total: int
    machine_queue: int
    next_delay: int
    next_queue: int
    next_total: int
    next_duration: int
    is_last: int
    progress: int
    crowding: int
    hand_price: int
    slack: int
    weight: int
    weight_per_work: int
    slack_per_work: int
    heavy_work_left: int


OF_PAIR = PairFeatures(*range(len(PairFeatures._fields)))
NUM_FEATURES, NUM_UNITS = len(OF_PAIR), 16


class Floor(NamedTuple):
    """The state of the shop floor while a schedule is built."""

    finish: Integers  # (nodes,)
    last_on: Indices  # (machines,)
    load: Floats  # (machines,) expected and not yet dispatched
    queued: Floats  # (machines,) the part of it that is ready
    num_waiting: Integers  # (operations,) predecessors not yet dispatched
    ready: Indices  # the operations that compete
    ready_at: Integers  # by place in `ready`
    base: Floats  # by place in `ready`: the part of the price that time does not change
    shortlist: Integers  # (SHORTLIST, 4) place, option, start, end
    prices: Floats
    features: NDArray[np.float32]
    units: NDArray[np.float32]


def new_floor(plant: Plant, outlook: Outlook) -> Floor:
    size, num_machines = len(plant.job), len(outlook.load)
    finish = np.concatenate([np.zeros(size + 1, dtype=np.int64), plant.source_finish])
    return Floor(
        finish,
        np.zeros(num_machines, dtype=np.uint32),
        np.zeros(num_machines),
        np.zeros(num_machines),
        np.zeros(size, dtype=np.int64),
        np.zeros(size, dtype=np.uint32),
        np.zeros(size, dtype=np.int64),
        np.zeros(size),
        np.zeros((SHORTLIST, 4), dtype=np.int64),
        np.zeros(SHORTLIST),
        np.zeros(NUM_FEATURES, dtype=np.float32),
        np.zeros(NUM_UNITS, dtype=np.float32),
    )


@inner
def _slack(outlook: Outlook, operation: int, lead: float, time: float) -> float:
    """In open time."""
    return (
        outlook.due[operation] - time - outlook.wait_left[operation]
    ) / outlook.stretch - lead * outlook.work_left[operation]


@inner
def _admit(
    plant: Plant,
    outlook: Outlook,
    floor: Floor,
    constants: Constants,
    noise: float,
    place: int,
    operation: int,
) -> None:
    floor.ready[place], floor.ready_at[place] = (
        operation,
        job_ready(plant, plant.rules, floor.finish, operation)[0],
    )
    base = constants.duration * outlook.log_duration[operation] + noise
    if plant.objective == MAKESPAN:
        base -= (
            constants.work * outlook.work_left[operation]
            + constants.heavy * outlook.heavy_left[operation]
        )
        base -= constants.work * outlook.wait_left[operation] / outlook.stretch
    else:
        base += (
            constants.work * outlook.log_work[operation]
            - constants.weight * outlook.log_weight[operation]
        )
        base += constants.heavy * outlook.heavy_left[operation]
    floor.base[place] = base
    for option in range(plant.option_offsets[operation], plant.option_offsets[operation + 1]):
        floor.queued[plant.option_machine[option]] += outlook.expected[option]


@inner
def _fill_shortlist(
    plant: Plant,
    outlook: Outlook,
    floor: Floor,
    constants: Constants,
    num_ready: int,
    size: int,
    now: int,
) -> None:
    per_scale, prices, last = 1 / outlook.scale, floor.prices, unsigned(size - 1)
    horizon = constants.horizon * outlook.job_work
    for place in range(size):
        prices[place] = np.inf
    for place in range(num_ready):
        operation, ready, price = floor.ready[place], floor.ready_at[place], floor.base[place]
        if plant.objective != MAKESPAN:
            time = max(ready, now) * per_scale
            slack = max(_slack(outlook, operation, constants.lead, time), 0.0)
            price += constants.slack * slack * horizon / (horizon + slack)
            if constants.giving_up and _slack(outlook, operation, 1.0, time) < 0:
                price += constants.giving_up
        first = plant.option_offsets[operation]
        for signed_option in range(first, plant.option_offsets[operation + 1]):
            option = unsigned(signed_option)
            machine, duration = plant.option_machine[option], plant.option_duration[option]
            extra = price + constants.thrift * (duration - plant.option_duration[first]) * per_scale
            if ready * per_scale + extra >= prices[last]:
                break
            before = floor.last_on[machine]
            if floor.finish[before] * per_scale + extra >= prices[last]:
                continue
            free = machine_ready(plant.rules, floor.finish, machine, before, operation)
            start, end = run(plant.rules, operation, machine, max(ready, free), duration)
            extra += (
                start + constants.setup * changeover(plant.rules, machine, before, operation)
            ) * per_scale
            if extra >= prices[last]:
                continue
            row = size - 1
            while row > 0 and prices[row - 1] > extra:
                prices[row] = prices[row - 1]
                for column in range(4):
                    floor.shortlist[row, column] = floor.shortlist[row - 1, column]
                row -= 1
            entry = floor.shortlist[row]
            prices[row], entry[0], entry[1], entry[2], entry[3] = (
                extra,
                place,
                signed(option),
                start,
                end,
            )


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
        0.0 if plant.objective == MAKESPAN else _slack(outlook, operation, 1.0, start * per_scale)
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
def _choose(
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


@inner
def _num_successors(rules: Rules | None, operation: int) -> int:
    if rules is None:
        return 1
    return (
        1
        + signed(rules.more_after.offsets[operation + 1])
        - signed(rules.more_after.offsets[operation])
    )


@inner
def _successor(plant: Plant, rules: Rules | None, operation: int, index: int) -> int:
    if rules is not None:  # noqa: SIM102 (numba drops only a bare test for None)
        if index > 0:
            return rules.more_after.members[rules.more_after.offsets[operation] + index - 1]
    return plant.job_after[operation]


@kernel
def dispatch(
    plant: Plant,
    outlook: Outlook,
    floor: Floor,
    constants: Constants,
    network: NDArray[np.float32],
    noise: float,
    stream: Stream,
    solution: Solution,
) -> tuple[int, int, int]:
    """Build a solution and return its score. An empty network leaves the hand prices alone."""
    nothing, learned = len(plant.job), len(network) > 0
    for machine in range(len(floor.load)):
        floor.last_on[machine] = first_machine_source(plant) + machine
        floor.load[machine], floor.queued[machine] = outlook.load[machine], 0.0
    for operation in range(nothing):
        floor.num_waiting[operation] = outlook.num_before[operation]
    num_ready = num_arrived = now = 0
    for rank in range(nothing):
        while num_ready < _MAX_READY and num_arrived < len(outlook.arrivals):
            _admit(
                plant,
                outlook,
                floor,
                constants,
                noise * uniform(stream),
                num_ready,
                unsigned(outlook.arrivals[num_arrived]),
            )
            num_ready, num_arrived = num_ready + 1, num_arrived + 1
        _fill_shortlist(
            plant, outlook, floor, constants, num_ready, SHORTLIST if learned else 1, now
        )
        row, now = (
            _choose(plant, outlook, floor, network, num_ready, rank / nothing)
            if learned
            else (0, floor.shortlist[0, 2])
        )
        place, machine = floor.shortlist[row, 0], plant.option_machine[floor.shortlist[row, 1]]
        operation = floor.ready[place]
        floor.finish[operation], floor.last_on[machine] = floor.shortlist[row, 3], operation
        solution.order[rank], solution.machine[operation] = operation, machine
        for option in range(plant.option_offsets[operation], plant.option_offsets[operation + 1]):
            floor.load[plant.option_machine[option]] -= outlook.expected[option]
            floor.queued[plant.option_machine[option]] -= outlook.expected[option]
        num_ready -= 1
        floor.ready[place], floor.ready_at[place], floor.base[place] = (
            floor.ready[num_ready],
            floor.ready_at[num_ready],
            floor.base[num_ready],
        )
        for index in range(_num_successors(plant.rules, operation)):
            following = _successor(plant, plant.rules, operation, index)
            if following < nothing:
                floor.num_waiting[following] -= 1
                if floor.num_waiting[following] == 0:
                    _admit(
                        plant,
                        outlook,
                        floor,
                        constants,
                        noise * uniform(stream),
                        num_ready,
                        following,
                    )
                    num_ready += 1
    return score_of(plant, plant.rules, floor.finish)
