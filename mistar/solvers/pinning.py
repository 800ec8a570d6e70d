"""Pins before and around a search: what cannot hold, and how a schedule is made to hold them."""

from dataclasses import replace

import numpy as np

from mistar.kernels.engine.demands import NEVER, demands_of
from mistar.kernels.engine.draft import new_draft, new_solution
from mistar.kernels.engine.outlook import prepared
from mistar.kernels.engine.retiming import IMPOSSIBLE, earliest_schedule, load
from mistar.kernels.shop import Solution
from mistar.problem.bounds import earliest_starts
from mistar.problem.constraints.arrivals import Arrivals
from mistar.problem.constraints.base import Mask
from mistar.problem.constraints.downtime import Downtime
from mistar.problem.constraints.pins import Pins
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import Score
from mistar.problem.passing import overdue_arcs
from mistar.problem.schedule import Schedule
from mistar.solvers.chains import within_reach
from mistar.solvers.inserting import NOTHING, in_order_of, inserted

_ROUNDS = 6


def within_pins(instance: Instance) -> Instance:
    """The shop with only the options that its constraints leave. Refuses what cannot hold."""
    for name in ("workers", "ovens"):
        part = getattr(instance, name)
        if part and not (usable := part.usable(instance)).all():
            _require_options(instance, usable)
            instance = instance.narrowed(usable)
    instance = _within_pins(instance)
    if not (usable := within_reach(instance, np.ones(len(instance.option_machines), bool))).all():
        instance = instance.narrowed(usable)
    arrivals = instance.parts.get(Arrivals)
    return _hurried(instance, arrivals) if arrivals and arrivals.has_run_out.any() else instance


def _require_options(instance: Instance, usable: Mask) -> None:
    has_any = np.logical_or.reduceat(usable, instance.option_offsets[:-1])
    for operation in np.flatnonzero(~has_any).tolist():
        raise InputError(f"{instance.describe(operation)} fits no oven that its workers can run")


def _hurried(instance: Instance, arrivals: Arrivals) -> Instance:
    """Where a longest wait has run out, the earliest start that is found becomes the deadline."""
    shop, latest = prepared(instance)[0], demands_of(instance).latest_starts
    late = arrivals.operations[arrivals.has_run_out]
    latest[late] = np.minimum(latest[late], NEVER - 1)
    order = np.argsort(latest, kind="stable")
    _, solution = inserted(instance, new_solution(shop).machine, order, NOTHING)
    starts = earliest_schedule(instance, shop, solution).starts[arrivals.operations]
    deadlines = np.where(arrivals.has_run_out, starts, arrivals.deadlines)
    return instance.having(replace(arrivals, deadlines=deadlines, has_run_out=deadlines > NEVER))


def _within_pins(instance: Instance) -> Instance:
    if not (pins := instance.pins) or not pins.label:
        return instance
    instance = instance.narrowed(pins.allowed(instance))
    if not pins.is_timed.any():
        return instance
    free = instance.without(Pins).operation_releases
    heads, allowed = earliest_starts(instance), ~pins.is_timed[instance.option_operations]
    for operation in np.flatnonzero(pins.is_timed).tolist():
        pinned, start = pins.describe(instance, operation), int(pins.starts[operation])
        if start < heads[operation]:
            earliest = instance.when(instance.exact_time(heads[operation]))
            cause = "it cannot start" if start < free[operation] else "the steps before it hold it"
            raise InputError(f"{pinned}, but {cause} until {earliest}")
        options = range(*instance.option_offsets[operation : operation + 2])
        obstacles = [_obstacle(instance, operation, each, start) for each in options]
        if all(obstacles):
            raise InputError(f"{pinned}, but {', and '.join(map(str, obstacles[:3]))}")
        allowed[options.start : options.stop] = [each is None for each in obstacles]
    _require_apart(instance := instance.narrowed(allowed), pins)
    return instance


def _obstacle(instance: Instance, operation: int, option: int, start: int) -> str | None:
    machine, duration = instance.option_machines[option], instance.option_durations[option]
    name, hours = f"machine {instance.machine_names[machine]!r}", instance.calendars.on(machine)
    end = int(hours.finish(start, duration)) if hours else start + duration
    if start < (ready := instance.machine_ready[machine]):
        return f"{name} is busy with earlier work until {instance.when(instance.exact_time(ready))}"
    if hours and hours.worked(start + 1) == hours.worked(start):
        return f"{name} is closed then"
    if instance.calendars.unpausable[operation] and end - start > duration:
        return f"it may not pause, and {name} closes before it ends"
    downtime = instance.parts[Downtime]
    for opens, closes in downtime.spans[downtime.machines == machine].tolist():
        if start < closes and end > opens:
            return f"{name} is down from {instance.when(instance.exact_time(opens))}"
    return None


def _require_apart(instance: Instance, pins: Pins) -> None:
    fixed = np.flatnonzero(pins.is_timed & (np.diff(instance.option_offsets) == 1))
    options, starts = instance.option_offsets[fixed], pins.starts[fixed]
    machines = instance.option_machines[options]
    ends = instance.calendars.finishes(machines, starts, instance.option_durations[options])
    order = np.lexsort((ends, starts, machines))
    firsts, seconds = order[:-1], order[1:]
    clashes = (machines[firsts] == machines[seconds]) & (ends[firsts] > starts[seconds])
    if instance.ovens:  # Those that may be one load are left to the search.
        is_alike = (starts[firsts] == starts[seconds]) & (ends[firsts] == ends[seconds])
        clashes &= ~(is_alike & (instance.ovens.capacities[machines[firsts]] > 0))
    for first, second in zip(firsts[clashes], seconds[clashes], strict=True):
        raise InputError(
            f"{pins.describe(instance, fixed[first])}, and "
            f"{pins.describe(instance, fixed[second])}; they would overlap on machine "
            f"{instance.machine_names[machines[first]]!r}"
        )


def _deadlines(instance: Instance, starts: Integers, *, by_work: bool) -> Integers:
    """(operations,) the first of these that waits for each, if asked less the work until then."""
    latest = starts.tolist()
    lengths = ((instance.shortest_durations + instance.waits) * by_work).tolist()
    for operation in reversed(instance.precedences.order):
        for before in instance.precedences.predecessors[operation]:
            latest[before] = min(latest[before], latest[operation] - lengths[before])
    return np.array(latest)


def made_fit(
    instance: Instance, solution: Solution, *, is_loose: bool = False
) -> tuple[Score, Solution]:
    """Mend a solution that breaks a load or a longest wait, or misses a pin or a deadline.

    `is_loose` says that it was made without regard to longest waits. Other work steps around the
    pins, and what a missed one waits for goes first. Some may still be missed, as its score tells.
    """
    shop = prepared(instance)[0]
    draft = new_draft(shop)
    if (is_loose and shop.flow and shop.flow.is_limited) or (
        (best := (Score(*load(shop, draft, solution)), solution))[0].cost == IMPOSSIBLE
    ):
        best = inserted(instance, solution.machine, NOTHING, NOTHING, solution.order)
        load(shop, draft, solution := best[1])
    if best[0].is_fit:
        return best
    latest = demands_of(instance).latest_starts
    starts, is_timed = draft.nodes["start"][: instance.num_operations], latest < NEVER
    order = solution.order[np.argsort(starts[solution.order], kind="stable")]
    pinned = in_order_of(instance, np.where(is_timed, latest, 0))
    pinned, is_urgent = pinned[is_timed[pinned]], np.zeros(len(order), dtype=bool)
    for attempt in range(_ROUNDS):
        if best[0].is_fit:
            break
        urgent = pinned[:0]
        if attempt:
            is_urgent |= instance.precedences.with_earlier(starts > latest) & ~is_timed
            urgent = in_order_of(instance, _deadlines(instance, latest, by_work=attempt % 2 == 0))
            urgent = urgent[is_urgent[urgent]]
        machines = solution.machine.copy()
        machines[np.flatnonzero(is_urgent & (attempt > 1))] = -1
        if attempt % 2:  # Their workers too may be in the way.
            machines[len(order) :] = -1
        others = order[~(is_timed | is_urgent)[order]]
        tried = inserted(instance, machines, np.concatenate([pinned, urgent]), others)
        load(shop, draft, tried[1])
        best = min(best, tried, key=lambda each: each[0])
    return best


def require_held(schedule: Schedule, method: str) -> None:
    instance, pins = schedule.instance, schedule.instance.pins
    if schedule.score.is_fit:
        return
    for arc in np.flatnonzero(overdue_arcs(instance, schedule.starts, schedule.ends))[:1]:
        before, after = instance.precedences.arcs[arc]
        raise InputError(
            f"{method} found no plan that keeps the longest wait from {instance.describe(before)} "
            f"to {instance.describe(after)}, which starts at "
            f"{instance.when(instance.exact_time(schedule.starts[after]))} at best; "
            "allow a longer wait there, or open more hours"
        )
    assert pins is not None
    missed = np.flatnonzero(pins.is_timed & (schedule.starts != pins.starts) & ~schedule.has_begun)
    operation = int(missed[pins.starts[missed].argmin()])
    chain, causes = [operation], schedule.causes()
    while causes[chain[-1]] >= 0 and (len(chain) == 1 or not pins.is_timed[chain[-1]]):
        chain.append(int(causes[chain[-1]]))
    machine, rival = instance.machine_names[schedule.machines[operation]], chain[-1]
    cause = ""
    if chain[1:]:
        cause = f", because {pins.describe(instance, rival)}" * bool(pins.is_timed[rival])
        cause = cause or f", after {instance.describe(chain[1])}"
    start = instance.when(instance.exact_time(schedule.starts[operation]))
    raise InputError(
        f"{pins.describe(instance, operation)}, and {method} found no plan that holds this: "
        f"at best it starts at {start} on machine {machine!r}{cause}"
        + f"; {len(missed) - 1} more pins are missed"
        * (len(missed) > 1)
    )
