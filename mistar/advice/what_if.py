"""When an order would end with the shop to itself, or with longer hours on one machine."""

from collections import Counter
from dataclasses import replace

import numpy as np

from mistar.kernels.engine.retiming import earliest_schedule
from mistar.kernels.engine.shop import pack
from mistar.kernels.shop import Solution
from mistar.problem.clock import SECONDS
from mistar.problem.constraints.base import joined
from mistar.problem.constraints.calendars import Calendar
from mistar.problem.constraints.pins import Pins
from mistar.problem.instance import Instance
from mistar.problem.objective import FLOW_TIME, Score
from mistar.problem.schedule import Schedule
from mistar.solvers.api import run
from mistar.solvers.options import Options

SHIFT_HOURS = 8
_MOST_TRIED = 20  # machines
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
    past = replace(started, has_begun=started.has_begun & is_needed).past(shop)
    open_jobs = np.logical_or.reduceat(is_open, shop.job_offsets[:-1])
    alone = shop.without(Pins).after(past._replace(open=is_open, open_jobs=open_jobs))
    weights = (np.flatnonzero(open_jobs) == job).astype(np.int64)
    aim = replace(alone.objective, name=FLOW_TIME, weights=weights, settled=Score(0, 0, 0))
    found = run(alone.having(aim), "tabu", _ALONE).schedule
    return min(max(int(found.job_ends[weights.argmax()]), int(past.job_ends[job])), end)


def _with_added_shift(rest: Instance, machine: int, until: int) -> Instance:
    """Each of its spans lasts a shift longer, or without a unit half as long again."""
    calendars, usual = rest.calendars, rest.calendars.on(machine)
    assert usual is not None
    spans = usual.until(until).copy()
    if rest.unit:
        spans[:, 1] += -(-SHIFT_HOURS * 3600 * rest.ticks_per_unit // SECONDS[rest.unit])
    else:
        spans[:, 1] += -(-int(np.diff(spans).mean()) // 2)
    longer = Calendar(rest.ticks_per_unit, np.array(joined(spans.tolist())), 0 * usual.cycle)
    of_machine = calendars.of_machine.copy()
    of_machine[machine] = len(calendars.kinds)
    return rest.having(replace(calendars, kinds=(*calendars.kinds, longer), of_machine=of_machine))


def best_added_shift(schedule: Schedule, job: int, last: int) -> tuple[int, int] | None:
    """The machine on which it gains most, and the job's end then. All queues keep their order."""
    shop, started = schedule.instance, schedule.instance.started
    assert started is not None
    if started.has_begun[last] or not shop.calendars.kinds:
        return None
    rest, is_open = shop.after(started.past(shop)), ~started.has_begun
    order = (is_open.cumsum() - 1)[schedule.order[is_open[schedule.order]]]
    solution, own = Solution(schedule.machines[is_open], order), rest.job_index[shop.job_names[job]]

    def end_in(changed: Instance) -> int:
        return int(earliest_schedule(changed, pack(changed), solution).job_ends[own])

    causes, spent, operation = schedule.causes(), Counter[int](), last
    for _ in causes:
        cause = causes[operation]
        since = schedule.ends[cause] if cause >= 0 else started.now
        spent[int(schedule.machines[operation])] += int(schedule.ends[operation] - since)
        if (operation := cause) < 0 or started.has_begun[operation]:
            break
    machines = [each for each, _ in spent.most_common() if shop.calendars.on(each)][:_MOST_TRIED]
    until = 2 * schedule.makespan_ticks
    ends = {each: end_in(_with_added_shift(rest, each, until)) for each in machines}
    best = min(ends, key=ends.__getitem__, default=None)
    return (best, ends[best]) if best is not None and ends[best] < end_in(rest) else None
