"""Where a chart draws closed time and paused work. All in ticks."""

import numpy as np

from mistar.problem.constraints.calendars import Calendar
from mistar.problem.instance import Integers
from mistar.problem.schedule import Schedule

_MAX_SHADED = 2_000  # spans of a calendar: more would be thinner than a pixel


def closed_spans(calendar: Calendar, until: int) -> Integers:
    """(spans, 2) up to a moment."""
    open_spans = calendar.until(until)
    edges = (
        np.concatenate([[0], open_spans[open_spans[:, 0] < until].ravel(), [until]])
        .clip(0, until)
        .reshape(-1, 2)
    )
    return edges[edges[:, 1] > edges[:, 0]] if len(edges) <= _MAX_SHADED else edges[:0]


def work_pieces(schedule: Schedule) -> dict[int, list[list[int]]]:
    """The open stretches of each operation that pauses."""
    paused = np.flatnonzero(schedule.ends - schedule.starts > schedule.durations).tolist()
    calendars = (
        (operation, schedule.instance.calendars.on(schedule.machines[operation]))
        for operation in paused
    )
    return {
        operation: calendar.pieces(int(schedule.starts[operation]), int(schedule.ends[operation]))
        for operation, calendar in calendars
        if calendar
    }


def setup_pieces(schedule: Schedule) -> dict[int, list[list[int]]]:
    """Each setup, in the open time just before its operation."""
    pieces, durations = {}, schedule.setup_durations()
    for operation in np.flatnonzero(durations).tolist():
        start, calendar = (
            int(schedule.starts[operation]),
            schedule.instance.calendars.on(schedule.machines[operation]),
        )
        begins = (
            calendar.reached(calendar.worked(start) - durations[operation] + 1) - 1
            if calendar
            else start - durations[operation]
        )
        pieces[operation] = (
            calendar.pieces(int(begins), start) if calendar else [[int(begins), start]]
        )
    return pieces


def utilisation(schedule: Schedule) -> list[float]:
    """Each machine's work, as a share of its open time until the plan ends."""
    instance, end = schedule.instance, schedule.makespan_ticks
    work = np.bincount(schedule.machines, schedule.durations, instance.num_machines)
    calendars = map(instance.calendars.on, range(instance.num_machines))
    return [
        float(busy / max(calendar.worked(end) if calendar else end, 1))
        for busy, calendar in zip(work, calendars, strict=True)
    ]
