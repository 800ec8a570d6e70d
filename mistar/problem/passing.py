"""When the pieces of an operation reach the next. All in ticks."""

import numpy as np

from mistar.problem.constraints.arrivals import Arrivals
from mistar.problem.constraints.base import Past
from mistar.problem.constraints.started import Started
from mistar.problem.instance import Instance, Integers
from mistar.problem.staffing import hours_of, releases_and_ends, work_of
from mistar.problem.working import WorkingTime


def handovers(
    shop: Instance, machines: Integers, starts: Integers, ends: Integers, seats: Integers | None
) -> Integers:
    """(operations,) when the setup and the overlap's share are done, or else the end.

    Begun work that overruns keeps its pieces until only the rest of its run is left.
    """
    if not (overlap := shop.overlap):
        return ends
    attended, alone = work_of(shop, machines, seats)
    is_chosen = shop.option_machines == machines[shop.option_operations]
    setups = np.add.reduceat(overlap.setups * is_chosen, shop.option_offsets[:-1])
    if shop.workers and seats is not None:
        setups = np.where(shop.workers.is_for_setup & (seats >= 0).any(axis=1), attended, setups)
    run = np.maximum(attended + alone - setups, 0)
    rest = run * (overlap.shares[:, 1] - overlap.shares[:, 0]) // overlap.shares[:, 1]
    found, usual = ends.copy(), releases_and_ends(shop, machines, starts, seats)[1]
    for at in np.flatnonzero((overlap.shares[:, 0] > 0) & (attended + alone > 0)).tolist():
        head, time = attended[at] + alone[at] - rest[at], starts[at]
        team = hours_of(shop, machines[at], None if seats is None else seats[at])
        for hours, work in ((team, attended[at]), (shop.calendars.on(machines[at]), alone[at])):
            work, head = min(work, head), max(head - work, 0)
            time = hours.finish(time, work) if hours else time + work
        if ends[at] > usual[at]:
            own = WorkingTime(shop, machines[at])
            time = own.finish(time, max(own.between(time, ends[at]) - rest[at], 0))
        found[at] = min(time, ends[at])
    return found


def past_of(shop: Instance, started: Started) -> Past:
    seats = started.seats if shop.workers else None
    return started.past(
        shop, handovers(shop, started.machines, started.starts, started.ends, seats)
    )


def overdue_arcs(shop: Instance, starts: Integers, ends: Integers) -> Integers:
    """(arcs,) by how much each outlasts a longest wait that can still be kept."""
    (before, after), longest, started = shop.precedences.arcs.T, shop.longest_waits, shop.started
    if not longest:
        return np.zeros(len(before), dtype=np.int64)
    latest, counts = ends[before] + longest.times[before], longest.is_limited[before]
    if started:
        counts &= ~started.has_begun[after] & ~(started.has_begun[before] & (latest < started.now))
    return np.maximum(starts[after] - latest, 0) * counts


def overdue(shop: Instance, starts: Integers, ends: Integers) -> int:
    """In all, with the deadlines that begun work has left."""
    total = int(overdue_arcs(shop, starts, ends).sum())
    if arrivals := shop.parts.get(Arrivals):
        late = np.maximum(starts[arrivals.operations] - arrivals.deadlines, 0)
        total += int(late[arrivals.is_limited & ~arrivals.has_run_out].sum())
    return total
