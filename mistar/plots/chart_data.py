"""What the canvas chart draws, for the page and the report. `chart/types.js` describes it."""

from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from mistar.io.schedules.summary import headline
from mistar.io.shops.writing import clock_facts
from mistar.plots import shapes
from mistar.plots.colours import NUM_COLOURS, job_colours
from mistar.plots.folding import Folds
from mistar.problem.changes import Change
from mistar.problem.clock import SECONDS
from mistar.problem.constraints.base import Integers
from mistar.problem.constraints.calendars import Calendar
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.problem.times import exact

LAYOUT = 2  # A kept chart of another layout is made again.
WAITING, RUNNING, DONE = range(3)
_MOST_PERIODS, _UNDATED_PERIODS = 400, 20


def chart_data(
    schedule: Schedule, changes: Sequence[Change] = (), products: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The `products` of jobs stand in for families in a shop without changeovers."""
    shop, started = schedule.instance, schedule.instance.started
    until = schedule.makespan_ticks * 103 // 100 + 1
    paused = shapes.work_pieces(schedule)
    pieces = shapes.all_pieces(schedule, paused)
    folds, periods = Folds.of(schedule, until, pieces), _periods(shop, until)

    def times(ticks: Any) -> Any:
        return _times(shop, ticks)

    def by_operation(spans: shapes.Pieces) -> dict[int, Any]:
        return {operation: times(own) for operation, own in spans.items()}

    def closed(calendar: Calendar | None) -> Any:
        return times(shapes.closed_spans(calendar, until)) if calendar else []

    return {
        "name": shop.name,
        **clock_facts(shop),
        "tick": 1 / shop.ticks_per_unit,
        "now": shop.time(started.now) if started else None,
        "until": shop.time(until),
        "head": headline(schedule),
        "colours": job_colours(NUM_COLOURS),
        "machines": shop.machine_names,
        "people": [
            {"name": each.title, "closed": closed(each.hours), "pieces": by_operation(each.pieces)}
            for each in shapes.person_lanes(schedule)
        ],
        **_families(shop, products or {}),
        "jobs": _jobs(schedule),
        "operations": _operations(schedule),
        "pieces": by_operation(paused),
        "setups": by_operation(shapes.setup_pieces(schedule)),
        "loads": {each: load for load in schedule.oven_loads() if load[1:] for each in load},
        "changes": {
            shop.operation_index[each[:2]]: [each.in_words, float(exact(each.old_start))]
            for each in changes
        },
        "calendars": shop.calendars.of_machine.tolist(),
        "closed": list(map(closed, shop.calendars.kinds)),
        "downtime": [[int(each[0]), *times(each[1:])] for each in shop.downtime],
        "folds": times(folds.spans),
        "seam": folds.seam / shop.ticks_per_unit,
        "periods": times(periods),
        "shares": _shares(schedule, pieces, periods),
    }


def _times(shop: Instance, ticks: Any) -> Any:
    ticks = np.asarray(ticks)
    return (ticks if shop.ticks_per_unit == 1 else ticks / shop.ticks_per_unit).tolist()


def _families(shop: Instance, products: Mapping[str, str]) -> dict[str, Any]:
    """An operation without one has the number after the last."""
    if setups := shop.setups:
        return {"families": setups.family_names, "familyOf": setups.operation_families.tolist()}
    places = {name: place for place, name in enumerate(dict.fromkeys(products.values()))}
    own = np.array([places.get(products.get(job, ""), len(places)) for job in shop.job_names])
    return {"families": list(places), "familyOf": own[shop.operation_jobs].tolist()}


def _jobs(schedule: Schedule) -> dict[str, Any]:
    shop, objective = schedule.instance, schedule.instance.objective
    dates = zip(_times(shop, objective.due), objective.has_due, strict=True)
    return {
        "name": shop.job_names,
        "first": shop.job_offsets.tolist(),
        "end": _times(shop, schedule.job_ends),
        "due": [due if is_given else None for due, is_given in dates],
        "late": _times(shop, objective.lateness(schedule.job_ends)),
        "weight": list(map(objective.weight, range(shop.num_jobs))),
    }


def _operations(schedule: Schedule) -> dict[str, Any]:
    shop, started, pins = schedule.instance, schedule.instance.started, schedule.instance.pins
    is_over = schedule.ends <= (started.now if started else 0)
    return {
        "name": shop.operation_names,
        "job": shop.operation_jobs.tolist(),
        "machine": schedule.machines.tolist(),
        "start": _times(shop, schedule.starts),
        "end": _times(shop, schedule.ends),
        "state": np.where(schedule.has_begun, np.where(is_over, DONE, RUNNING), WAITING).tolist(),
        "cause": schedule.causes().tolist(),
        "pinned": np.flatnonzero(pins.is_timed | (pins.machines >= 0)).tolist() if pins else [],
        "firstOption": shop.option_offsets.tolist(),
        "options": shop.option_machines.tolist(),
        "held": {operation: own[:2] for operation, own in schedule.holdings().items()},
    }


def _periods(shop: Instance, until: int) -> Integers:
    """The edges of days, or of weeks in a long plan, or of equal parts where there are no dates."""
    if (clock := shop.clock) is None:
        return np.unique(np.linspace(0, until, _UNDATED_PERIODS + 1).round().astype(np.int64))
    days = until / shop.ticks_per_unit * SECONDS[clock.unit] / SECONDS["days"]
    step = 1 if days < _MOST_PERIODS else 7 * int(days / 7 / _MOST_PERIODS + 1)
    first = datetime.combine(clock.origin, time())
    midnights = (first + timedelta(days=day) for day in range(0, int(days) + 2 + step, step))
    edges = [
        int(clock.length(clock.since_origin(each)) * shop.ticks_per_unit) for each in midnights
    ]
    return np.unique(np.clip(edges, 0, until))


def _shares(schedule: Schedule, pieces: shapes.Pieces, periods: Integers) -> list[list[int | None]]:
    """By machine and period: the percent of its open time that is work. None if it is closed."""
    owners, starts, ends = shapes.flat(pieces)
    shares, is_counted = [], schedule.is_leader[owners]
    for machine in range(schedule.instance.num_machines):
        is_own = (schedule.machines[owners] == machine) & is_counted
        work = np.diff(periods.clip(starts[is_own, None], ends[is_own, None])).sum(axis=0)
        calendar = schedule.instance.calendars.on(machine)
        hours = np.diff(calendar.worked(periods) if calendar else periods)
        shares.append(
            [
                round(100 * own / whole) if whole else None
                for own, whole in zip(work.tolist(), hours.tolist(), strict=True)
            ]
        )
    return shares
