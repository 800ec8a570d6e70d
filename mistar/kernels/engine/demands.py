"""What a shop's constraints ask of the engine, which knows only arcs, resources and reservations.

A new kind of constraint adds its lines to `demands_of`, and its label to `SUPPORTED`.
"""

from dataclasses import dataclass

import numpy as np

from mistar.problem.constraints.arrivals import Arrivals
from mistar.problem.constraints.base import Constraint
from mistar.problem.constraints.calendars import Calendar, Calendars
from mistar.problem.constraints.downtime import Downtime
from mistar.problem.constraints.longest_waits import LongestWaits
from mistar.problem.constraints.materials import Materials
from mistar.problem.constraints.ovens import Ovens
from mistar.problem.constraints.overlap import Overlap
from mistar.problem.constraints.pins import Pins
from mistar.problem.constraints.precedences import Precedences
from mistar.problem.constraints.releases import Releases
from mistar.problem.constraints.setups import Setups
from mistar.problem.constraints.tools import Tools
from mistar.problem.constraints.transport import Transport
from mistar.problem.constraints.waits import Waits
from mistar.problem.constraints.workers import Workers
from mistar.problem.instance import Instance, Integers

NEVER = 2**61
_KINDS: list[type[Constraint]] = [Releases, Setups, Downtime, Calendars, Waits, Precedences]
_KINDS += [Materials, Pins, Workers, Tools, Transport, Overlap, LongestWaits, Ovens]
SUPPORTED = frozenset(kind.LABEL for kind in _KINDS)


@dataclass
class Demands:
    """In ticks. The resources are the machines, the workers' seats and the tools' copies."""

    releases: Integers  # (operations,)
    arcs: Integers  # (arcs, 2) before and after
    lags: Integers  # (arcs,) the least time from the end of one to the start of the other
    longest_lags: Integers  # (arcs,) the most, or NEVER
    calendars: list[Calendar | None]  # by resource
    free_from: Integers  # (resources,)
    reservations: Integers  # (reservations, 3) resource, start and end. None overlaps another.
    horizon: int  # no schedule without needless waiting ends later
    latest_starts: Integers  # (operations,) by a pin or a deadline, or NEVER


def demands_of(instance: Instance) -> Demands:
    arcs = instance.precedences.arcs
    calendars = [instance.calendars.on(each) for each in range(instance.num_machines)]
    others = [each for each in (instance.workers, instance.tools) if each and instance.is_staffed]
    for each in others:
        calendars += each.hours if isinstance(each, Workers) else [None] * len(each.free_from)
    longest, latest = (
        np.full(instance.num_operations, NEVER),
        np.full(instance.num_operations, NEVER),
    )
    if limits := instance.longest_waits:
        longest[limits.is_limited] = limits.times[limits.is_limited]
    if pins := instance.pins:
        latest[pins.is_timed] = instance.operation_releases[pins.is_timed]
    if arrivals := instance.parts.get(Arrivals):
        binds = arrivals.is_limited & ~arrivals.has_run_out
        np.minimum.at(latest, arrivals.operations[binds], arrivals.deadlines[binds])
    return Demands(
        releases=instance.operation_releases,
        arcs=arcs,
        lags=instance.waits[arcs[:, 0]],
        longest_lags=longest[arcs[:, 0]],
        calendars=calendars,
        free_from=np.concatenate([instance.machine_ready, *(each.free_from for each in others)]),
        reservations=instance.downtime,
        horizon=instance.horizon,
        latest_starts=latest,
    )
