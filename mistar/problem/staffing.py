"""How long operations take with their workers, and when they end. All in ticks."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mistar.problem.constraints.calendars import Calendar
from mistar.problem.constraints.joint_time import joint
from mistar.problem.instance import Instance, Integers


class Work(NamedTuple):
    """Arrays by operation."""

    attended: Integers  # needs the machine and the workers
    alone: Integers  # follows on the machine's calendar


def work_of(instance: Instance, machines: Integers, seats: Integers | None) -> Work:
    """The slowest of a team sets its pace. On a machine that the routing lacks, work takes 0."""
    chosen = instance.option_machines == machines[instance.option_operations]
    firsts, workers = instance.option_offsets[:-1], instance.workers
    usual = np.add.reduceat(instance.option_durations * chosen, firsts)
    if seats is None or not workers or not len(workers.pair_workers):
        return Work(usual, 0 * usual)
    options = np.maximum.reduceat(np.where(chosen, np.arange(len(chosen)), -1), firsts)
    keys = workers.pair_options * len(workers.names) + workers.pair_workers
    wanted = options[:, None] * len(workers.names) + workers.seat_workers[seats]
    pairs = keys.searchsorted(wanted).clip(max=len(keys) - 1)
    is_known = (seats >= 0) & (keys[pairs] == wanted)
    held = (workers.pair_held[pairs] * is_known).max(axis=1)
    alone = ((workers.pair_durations - workers.pair_held)[pairs] * is_known).max(axis=1)
    return Work(np.where(is_known.any(axis=1), held, usual), alone)


def hours_of(instance: Instance, machine: int, seats: Integers | None) -> Calendar | None:
    """When a machine is open and these workers are there."""
    workers, own = instance.workers, instance.calendars.on(machine)
    if seats is None or not workers:
        return own
    return joint([own, *(workers.hours[each] for each in seats.tolist() if each >= 0)])


def releases_and_ends(
    instance: Instance, machines: Integers, starts: Integers, seats: Integers | None
) -> tuple[Integers, Integers]:
    """When each operation lets its workers go, and when it ends."""
    (attended, alone), calendars = work_of(instance, machines, seats), instance.calendars
    releases, workers = calendars.finishes(machines, starts, attended), instance.workers
    if seats is None or not workers:
        return releases, releases
    if any(workers.hours):
        kinds = {each: number for number, each in enumerate(dict.fromkeys([None, *workers.hours]))}
        own = np.array([*(kinds[each] for each in workers.hours), 0])[seats]
        groups = defaultdict(list)
        for operation, key in enumerate(
            np.column_stack([calendars.of_machine[machines], own]).tolist()
        ):
            groups[tuple(key)].append(operation)
        for operations in groups.values():
            if hours := hours_of(instance, machines[operations[0]], seats[operations[0]]):
                releases[operations] = hours.finish(starts[operations], attended[operations])
    return releases, calendars.finishes(machines, releases, alone)
