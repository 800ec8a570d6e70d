"""A dispatcher for any objective and constraint. It appends one operation at a time.

A hand-written price, in the manner of apparent tardiness cost (Vepsalainen and Morton 1987), picks
the cheapest pairs of ready operation and machine. A small network may then correct their prices.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.compiling import inner, kernel, signed, unsigned
from mistar.kernels.forward.correction import choose
from mistar.kernels.forward.draft import first_machine_source, score_of
from mistar.kernels.forward.floor import (
    SHORTLIST,
    Floor,
    slack_at,
)
from mistar.kernels.forward.outlook import Outlook
from mistar.kernels.forward.plant import MAKESPAN, Plant, Rules
from mistar.kernels.forward.timing import changeover, job_ready, machine_ready, run
from mistar.kernels.randomness import Stream, uniform
from mistar.kernels.shop import Solution

# So many jobs compete at a time. The others wait their turn, the most pressing first.
_MAX_READY = 400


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
            slack = max(slack_at(outlook, operation, constants.lead, time), 0.0)
            price += constants.slack * slack * horizon / (horizon + slack)
            if constants.giving_up and slack_at(outlook, operation, 1.0, time) < 0:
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
            choose(plant, outlook, floor, network, num_ready, rank / nothing)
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
