"""The frozen horizon: what the old plan starts soon is settled before the search begins."""

from itertools import pairwise

import numpy as np

from mistar.problem.constraints.base import Mask
from mistar.problem.schedule import Schedule
from mistar.problem.working import WorkingTime
from mistar.solvers.chains import limited_arcs
from mistar.solvers.old_plan import OldPlan


def _lacks_workers(old: OldPlan, is_soon: Mask, until: int) -> Mask:
    """Those whose workers are away or held up until the horizon is over."""
    rest, workers, found = old.rest, old.rest.workers, np.zeros_like(is_soon)
    for operation in np.flatnonzero(is_soon & old.can_keep).tolist() if workers else ():
        assert workers is not None
        row, work = old.planned[operation], int(rest.shortest_durations[operation])
        if seats := list(row.seats):
            hours = WorkingTime(rest, row.machine, np.array(seats))
            end = hours.finish(row.start, 1 if workers.is_for_setup[operation] else work)
            found[operation] = end > max(row.end, until) or workers.free_from[seats].max() >= until
    return found


def frozen_work(old: OldPlan, now: int, until: int) -> tuple[Mask, Schedule]:
    """The operations that stay, and a schedule with their places. Nothing passes them."""
    rest = old.rest
    is_soon = (old.machines != -1) & (old.starts < until)
    # What cannot start within the horizon would only block its machine.
    is_stuck = rest.operation_releases >= until
    for machine, opens, closes in rest.downtime.tolist():
        if opens < until <= closes:
            reach = np.maximum(old.starts, now) + rest.shortest_durations
            is_stuck |= (old.machines == machine) & (reach > opens)
    is_stuck |= _lacks_workers(old, is_soon, until)
    is_frozen = rest.precedences.with_earlier(is_soon & ~rest.precedences.with_later(is_stuck))
    mended = old.mended(is_frozen)[0]
    if not mended.score.is_fit:  # A pin is a rule, and this is only a wish.
        return np.zeros_like(is_frozen), mended
    earlier = [list(each) for each in rest.precedences.predecessors]
    for before, after, _ in mended.holders():
        earlier[after].append(before)
    for queue in mended.queues():
        for before, after in pairwise(queue):
            earlier[after].append(before)
    # A load is frozen as a whole, and so is a chain of longest waits.
    for load in mended.oven_loads():
        earlier[load[0]] += load[1:]
    for before, after in limited_arcs(rest).tolist():
        earlier[before].append(after)
    found = np.flatnonzero(is_frozen).tolist()
    for operation in found:
        found += (further := [each for each in set(earlier[operation]) if not is_frozen[each]])
        is_frozen[further] = True
    return is_frozen, mended
