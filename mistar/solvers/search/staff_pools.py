"""People as an auction sells them: each machine draws on one pool of their time."""

from typing import NamedTuple

import numpy as np

from mistar.kernels.engine.outlook import prepared
from mistar.kernels.shop import Floats
from mistar.problem.instance import Integers
from mistar.problem.schedule import Schedule
from mistar.problem.staffing import work_of


class Pools(NamedTuple):
    of_option: Integers  # by the engine's options
    work: Floats  # that each option draws, in ticks
    capacity: Floats  # (pools, moments) the open time so far
    attended: Floats  # (machines, moments - 1) the most of each interval that someone is there


def pools_of(start: Schedule, moments: Integers) -> Pools:
    """Machines share a pool if one worker does most at each. Seats give what they do in `start`."""
    instance, workers = start.instance, start.instance.workers
    if not (workers and workers.label) or start.seats is None:
        none = np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros((0, len(moments)))
        return Pools(*none, np.diff(moments)[None].astype(float))
    shop, (users, slots) = prepared(instance)[0], np.nonzero(start.seats >= 0)
    seats, held = start.seats[users, slots], work_of(instance, start.machines, start.seats).attended
    by_worker = np.zeros((instance.num_machines, len(workers.names)))
    np.add.at(by_worker, (start.machines[users], workers.seat_workers[seats]), held[users])
    leaders, of_machine = np.unique(by_worker.argmax(axis=1), return_inverse=True)
    given = np.full((len(leaders), len(workers.hours)), 1e-9)
    np.add.at(given, (of_machine[start.machines[users]], seats), held[users])
    times = np.maximum(moments, workers.free_from[:, None])
    worked = np.array(
        [
            hours.worked(own) if hours else own
            for hours, own in zip(workers.hours, times, strict=True)
        ]
    )
    firsts = shop.staff.choice_offsets.astype(np.int64)
    quickest = np.append(shop.staff.choices["held"], 0)[firsts[:-1]] * (np.diff(firsts) > 0)
    work = quickest * workers.needed[instance.option_operations]
    capacity = given / given.sum(axis=0) @ (worked - worked[:, :1])
    present, attended = np.diff(worked), np.tile(np.diff(moments), (instance.num_machines, 1))
    whole = np.bincount(start.machines, start.durations, instance.num_machines)
    for machine in np.flatnonzero(2 * by_worker.sum(axis=1) > whole):  # which hardly run alone
        attended[machine] = present[np.unique(seats[start.machines[users] == machine])].max(axis=0)
    return Pools(
        of_machine[shop.option_machine], work.astype(float), capacity, attended.astype(float)
    )
