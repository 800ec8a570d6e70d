"""How busy a plan keeps machines, skills, workers and tools, until it ends."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mistar.problem.constraints.calendars import Calendar
from mistar.problem.constraints.joint_time import joint
from mistar.problem.constraints.workers import Workers
from mistar.problem.schedule import Schedule
from mistar.problem.staffing import work_of


class Load(NamedTuple):
    kind: str  # "machine", "skill", "worker" or "tool"
    name: str
    work: int  # in ticks
    share: float  # of its open time


def _share(end: int, work: float, calendars: Iterable[Calendar | None]) -> float:
    return float(work / max(sum(int(each.worked(end)) if each else end for each in calendars), 1))


def machine_loads(schedule: Schedule) -> list[Load]:
    instance, end = schedule.instance, schedule.makespan_ticks
    work = np.bincount(
        schedule.machines, schedule.durations * schedule.is_leader, instance.num_machines
    )
    return [
        Load("machine", name, int(own), _share(end, own, [instance.calendars.on(machine)]))
        for machine, (name, own) in enumerate(zip(instance.machine_names, work, strict=True))
    ]


def staff_loads(schedule: Schedule) -> list[Load]:
    """Work without a skill's name counts for none. A skill's time is that of all who have it."""
    return [*_worker_loads(schedule), *_tool_loads(schedule)]


def _worker_loads(schedule: Schedule) -> Iterable[Load]:
    instance, seats = schedule.instance, schedule.seats
    if not (workers := instance.workers) or seats is None:
        return
    held = np.minimum(work_of(instance, schedule.machines, seats).attended, schedule.durations)
    held = held * schedule.is_leader
    groups: dict[tuple[str, str], set[int]] = defaultdict(set)
    work: dict[tuple[str, str], int] = defaultdict(int)
    for operation, skill in enumerate(workers.skills):
        if skill:
            groups["skill", skill] |= set(workers.able(instance, operation).tolist())
            work["skill", skill] += int(held[operation] * (seats[operation] >= 0).sum())
    users, slots = np.nonzero(seats >= 0)
    totals = np.bincount(workers.seat_workers[seats[users, slots]], held[users], len(workers.names))
    for worker, name in enumerate(workers.names):
        groups["worker", name], work["worker", name] = {worker}, int(totals[worker])
    hours, end = _usable_hours(schedule, workers), schedule.makespan_ticks
    for key, members in groups.items():
        own = (hours[at] for at in np.flatnonzero(np.isin(workers.seat_workers, [*members])))
        yield Load(*key, work[key], _share(end, work[key], own))


def _usable_hours(schedule: Schedule, workers: Workers) -> list[Calendar | None]:
    """By seat. Its hours count as far as the best of its machines is open too."""
    instance, end, found = schedule.instance, schedule.makespan_ticks, []
    machines = instance.option_machines[workers.pair_options]
    for worker, own in zip(workers.seat_workers.tolist(), workers.hours, strict=True):
        able = np.unique(machines[workers.pair_workers == worker]).tolist()
        shared = {joint([own, instance.calendars.on(each)]) for each in able} or {own}
        found.append(max(shared, key=lambda each: each.worked(end) if each else end))
    return found


def _tool_loads(schedule: Schedule) -> Iterable[Load]:
    """A tool is held through pauses too."""
    if tools := schedule.instance.tools:
        (users, used), end = tools.uses.T, schedule.makespan_ticks
        work = np.bincount(used, (schedule.ends - schedule.starts)[users], len(tools.names))
        for name, own, count in zip(tools.names, work, tools.counts.tolist(), strict=True):
            yield Load("tool", name, int(own), _share(end, own, [None] * count))


def tightest(schedule: Schedule) -> Load:
    """A skill's people are at least as busy as it is, so it is never the one."""
    loads = (each for each in staff_loads(schedule) if each.kind != "skill")
    return max([*loads, *machine_loads(schedule)], key=lambda each: each.share)
