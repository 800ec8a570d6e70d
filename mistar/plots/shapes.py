"""Where a chart draws closed time and paused work. All in ticks."""

from typing import NamedTuple

import numpy as np

from mistar.problem.constraints.base import joined
from mistar.problem.constraints.calendars import Calendar
from mistar.problem.instance import Integers
from mistar.problem.schedule import Schedule

Pieces = dict[int, list[list[int]]]  # by operation: its (start, end) spans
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


def _attended_pieces(schedule: Schedule, operation: int) -> list[list[int]]:
    span = [int(schedule.starts[operation]), int(schedule.releases[operation])]
    hours = schedule.hours(operation)
    return (hours and hours.pieces(*span)) or [span]


def work_pieces(schedule: Schedule) -> Pieces:
    """The open stretches of each operation that pauses, also for a breakdown."""
    pieces = {}
    for operation in np.flatnonzero(schedule.ends - schedule.starts > schedule.durations).tolist():
        calendar = schedule.instance.calendars.on(schedule.machines[operation])
        rest = [int(schedule.releases[operation]), int(schedule.ends[operation])]
        alone = [] if rest[0] == rest[1] else calendar.pieces(*rest) if calendar else [rest]
        pieces[operation] = joined(_attended_pieces(schedule, operation) + alone)
    for machine, down, up in (
        schedule.instance.downtime.tolist() if schedule.has_begun.any() else ()
    ):
        is_hit = (schedule.machines == machine) & (schedule.starts < up) & (schedule.ends > down)
        for operation in np.flatnonzero(is_hit).tolist():
            own = pieces.get(operation) or [
                [int(schedule.starts[operation]), int(schedule.ends[operation])]
            ]
            cut = (
                part
                for start, end in own
                for part in ([start, min(end, down)], [max(start, up), end])
            )
            pieces[operation] = [part for part in cut if part[0] < part[1]] or own
    return pieces


def all_pieces(schedule: Schedule, paused: Pieces) -> Pieces:
    spans = np.column_stack([schedule.starts, schedule.ends]).tolist()
    return {operation: [span] for operation, span in enumerate(spans)} | paused


def flat(pieces: Pieces) -> Integers:
    """(3, pieces) the operation, the start and the end of each."""
    rows = [(owner, *piece) for owner, own in pieces.items() for piece in own]
    return np.array(rows, dtype=np.int64).reshape(-1, 3).T


class Lane(NamedTuple):
    """A person's row of a chart."""

    title: str
    hours: Calendar | None
    pieces: Pieces


def person_lanes(schedule: Schedule) -> list[Lane]:
    if not (workers := schedule.instance.workers):
        return []
    queues = schedule.seat_queues()
    return [
        Lane(
            workers.seat_title(seat),
            hours,
            {each: _attended_pieces(schedule, each) for each in queues.get(seat, ())},
        )
        for seat, hours in enumerate(workers.hours)
    ]


def setup_pieces(schedule: Schedule) -> Pieces:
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
