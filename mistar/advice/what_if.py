"""When an order would end with the shop to itself, or with longer hours for one resource."""

from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np

from mistar.kernels.engine.retiming import Contradiction, earliest_schedule
from mistar.kernels.engine.shop import pack
from mistar.kernels.shop import solution_of
from mistar.problem.clock import SECONDS
from mistar.problem.constraints.base import joined
from mistar.problem.constraints.calendars import Calendar
from mistar.problem.constraints.pins import Pins
from mistar.problem.instance import Instance
from mistar.problem.objective import FLOW_TIME, Score
from mistar.problem.passing import past_of
from mistar.problem.schedule import Schedule
from mistar.solvers.api import run
from mistar.solvers.options import Options

SHIFT_HOURS = 8
_MOST_TRIED = 20  # machines and workers
_ALONE = Options(iterations=20_000, samples=4, threads=1)


def end_alone(schedule: Schedule, job: int) -> int:
    """In ticks, with only the parts that it waits for beside it. What has begun stays."""
    shop, started, end = schedule.instance, schedule.instance.started, int(schedule.job_ends[job])
    assert started is not None
    is_own = shop.operation_jobs == job
    is_needed = shop.precedences.with_earlier(is_own)
    is_open = is_needed & ~started.has_begun
    if not (is_open & is_own).any():
        return end
    past = past_of(shop, replace(started, has_begun=started.has_begun & is_needed))
    open_jobs = np.logical_or.reduceat(is_open, shop.job_offsets[:-1])
    alone = shop.without(Pins).after(past._replace(open=is_open, open_jobs=open_jobs))
    weights = (np.flatnonzero(open_jobs) == job).astype(np.int64)
    aim = replace(alone.objective, name=FLOW_TIME, weights=weights, settled=Score(0, 0, 0))
    found = run(alone.having(aim), "tabu", _ALONE).schedule
    return min(max(int(found.job_ends[weights.argmax()]), int(past.job_ends[job])), end)


def _longer(rest: Instance, usual: Calendar, until: int) -> Calendar:
    """Each of its spans lasts a shift longer, or without a unit half as long again."""
    spans = usual.until(until).copy()
    if rest.unit:
        spans[:, 1] += -(-SHIFT_HOURS * 3600 * rest.ticks_per_unit // SECONDS[rest.unit])
    else:
        spans[:, 1] += -(-int(np.diff(spans).mean()) // 2)
    return Calendar(rest.ticks_per_unit, np.array(joined(spans.tolist())), 0 * usual.cycle)


def _with_added_shift(rest: Instance, name: str, is_worker: bool, until: int) -> Instance | None:
    """None if it is always there."""
    if is_worker and (workers := rest.workers):
        is_own = workers.seat_workers == workers.names.index(name)
        longer = {
            at: _longer(rest, each, until)
            for at, each in enumerate(workers.hours)
            if each and is_own[at]
        }
        hours = tuple(longer.get(at, each) for at, each in enumerate(workers.hours))
        return rest.having(replace(workers, hours=hours)) if longer else None
    calendars, machine = rest.calendars, rest.machine_index[name]
    if (usual := calendars.on(machine)) is None:
        return None
    kinds, of_machine = (*calendars.kinds, _longer(rest, usual, until)), calendars.of_machine.copy()
    of_machine[machine] = len(calendars.kinds)
    return rest.having(replace(calendars, kinds=kinds, of_machine=of_machine))


def _on_chain(schedule: Schedule, last: int) -> list[tuple[str, bool]]:
    """The machines and workers of the chain that holds an operation up, by their time on it."""
    shop, started, operation = schedule.instance, schedule.instance.started, last
    assert started is not None
    causes, spent = schedule.causes(), Counter[tuple[str, bool]]()
    for _ in causes:
        cause = causes[operation]
        time = int(schedule.ends[operation] - (schedule.ends[cause] if cause >= 0 else started.now))
        spent[shop.machine_names[schedule.machines[operation]], False] += time
        if shop.workers and schedule.seats is not None:
            for seat in (each for each in schedule.seats[operation] if each >= 0):
                spent[shop.workers.seat_name(seat)[0], True] += time
        if (operation := cause) < 0 or started.has_begun[operation]:
            break
    return [each for each, _ in spent.most_common()]


def best_added_shift(schedule: Schedule, job: int, last: int) -> tuple[str, int] | None:
    """The machine or worker on which it gains most, and the job's end then, in the same order."""
    shop, started = schedule.instance, schedule.instance.started
    assert started is not None
    if started.has_begun[last]:
        return None
    rest, is_open = shop.after(past_of(shop, started)), ~started.has_begun
    order = (is_open.cumsum() - 1)[schedule.order[is_open[schedule.order]]]
    seats = None
    if rest.workers and schedule.seats is not None:
        seats = schedule.seats[is_open, : rest.workers.slots.shape[1]]
    waiting = Schedule(rest, schedule.machines[is_open], schedule.starts[is_open], order, seats)
    solution, own = solution_of(waiting), rest.job_index[shop.job_names[job]]

    def end_in(changed: Instance) -> int:
        try:
            return int(earliest_schedule(changed, pack(changed), solution).job_ends[own])
        except Contradiction:
            return schedule.makespan_ticks

    until = 2 * schedule.makespan_ticks
    shops = ((each[0], _with_added_shift(rest, *each, until)) for each in _on_chain(schedule, last))
    tried = islice(((end_in(changed), name) for name, changed in shops if changed), _MOST_TRIED)
    end, name = min(tried, key=lambda each: each[0], default=(0, None))
    return (name, end) if name is not None and end < end_in(rest) else None
