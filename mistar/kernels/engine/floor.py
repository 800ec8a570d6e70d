"""The state of the shop floor while the dispatcher builds a schedule."""

from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import inner
from mistar.kernels.engine.draft import Draft, new_draft
from mistar.kernels.engine.outlook import Outlook
from mistar.kernels.engine.shop import Shop
from mistar.kernels.perceptron import Perceptron, new_perceptron
from mistar.kernels.shop import Floats, Indices, Solution, empty_solution
from mistar.problem.instance import Integers

# The network sees so many operations for a machine, then so many other machines for the winner.
NUM_RIVALS, NUM_OTHER_MACHINES = 6, 2
PLACED = -1  # in `Floor.num_waiting`
# Entries of `Floor.gauges`. The level is a running mean of the urgency of what is dispatched.
NUM_READY, NUM_BEGUN, LEVEL, LONGEST, BUSIEST, SURVEYED_AT = range(6)


class DispatchSettings(NamedTuple):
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


class Floor(NamedTuple):
    draft: Draft
    gauges: Floats
    freed: Indices  # operations that have become ready, and are in no queue yet
    # By operation:
    num_waiting: Integers  # predecessors not yet dispatched
    ready_at: Integers
    base: Floats  # the part of its price that neither time nor machine changes
    # By machine:
    load: Floats  # expected and not yet dispatched
    queued: Floats  # the part of it that is ready, of jobs that have begun
    queue_end: Indices  # its queue begins at `Outlook.queue_offsets`
    least_price: Floats  # no pair in its queue is cheaper
    # By place in the queues of ready options:
    option: Indices
    option_ready_at: Integers
    option_base: Floats  # with the price of its extra work
    place: Indices  # (options,)
    # The cheapest options found, in order:
    shortlist: Indices
    prices: Floats
    perceptron: Perceptron
    no_wishes: Solution


def new_floor(shop: Shop, outlook: Outlook, num_inputs: int) -> Floor:
    size, num_machines, num_options = len(shop.job), len(outlook.load), len(outlook.expected)
    return Floor(
        draft=new_draft(shop),
        gauges=np.zeros(6),
        freed=np.empty(size, dtype=np.uint32),
        num_waiting=outlook.num_before.copy(),
        ready_at=np.empty(size, dtype=np.int64),
        base=np.empty(size),
        load=outlook.load.copy(),
        queued=np.zeros(num_machines),
        queue_end=outlook.queue_offsets.copy(),
        least_price=np.full(num_machines, np.inf),
        option=np.empty(num_options, dtype=np.uint32),
        option_ready_at=np.empty(num_options, dtype=np.int64),
        option_base=np.empty(num_options),
        place=np.empty(num_options, dtype=np.uint32),
        shortlist=np.zeros(NUM_RIVALS, dtype=np.uint32),
        prices=np.zeros(NUM_RIVALS),
        perceptron=new_perceptron(num_inputs),
        no_wishes=empty_solution(0),
    )


@inner
def free_at(floor: Floor, machine: int) -> int:
    return floor.draft.nodes[floor.draft.last_on[machine]].finish


@inner
def slack_at(outlook: Outlook, operation: int, lead: float, time: float) -> float:
    """In open time."""
    return (
        outlook.due[operation] - time - outlook.wait_left[operation]
    ) / outlook.stretch - lead * outlook.work_left[operation]
