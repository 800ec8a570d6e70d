"""The state of the shop floor while the dispatcher builds a schedule."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.compiling import inner
from mistar.kernels.forward.outlook import Outlook
from mistar.kernels.forward.plant import Plant
from mistar.kernels.forward.trial import Floats
from mistar.kernels.shop import Indices
from mistar.problem.instance import Integers

SHORTLIST = 8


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
def slack_at(outlook: Outlook, operation: int, lead: float, time: float) -> float:
    """In open time."""
    return (
        outlook.due[operation] - time - outlook.wait_left[operation]
    ) / outlook.stretch - lead * outlook.work_left[operation]
