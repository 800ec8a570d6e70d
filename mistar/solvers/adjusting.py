"""Mending a plan around one step that a planner has moved."""

import math
import threading

import numpy as np

from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.rows import Rows
from mistar.problem.statement import Key
from mistar.problem.times import Exact, exact
from mistar.solvers.api import solve
from mistar.solvers.result import Result

_SECONDS = 0.15


def adjusted(
    shop: Instance, old: Rows, now: Exact, key: Key, stop: threading.Event | None = None
) -> Result:
    """The shop has the step's new pin, or none. All else keeps its machine and its turn."""
    row = next((each for each in old if each[:2] == key), None)
    if row and (key in old.begun or exact(row.start) < now):
        raise InputError(f"{shop.describe(shop.operation_index[key])} has begun, so it stays")
    loose = _displaced(shop, old, shop.operation_index[key])
    kept = Rows((each for each in old if each[:2] not in loose), old.now, old.begun)
    return solve(shop, previous=kept, now=now, change_cost=math.inf, time_limit=_SECONDS, stop=stop)


def _displaced(shop: Instance, old: Rows, pinned: int) -> set[Key]:
    """With the steps that it pushes. In their old turn they would hold up all behind them."""
    keys, pins = list(shop.operation_index), shop.pins
    if not pins or not pins.is_timed[pinned]:
        return set()
    starts = {row[:2]: exact(row.start) * shop.ticks_per_unit for row in old}
    lengths, ends = shop.shortest_durations + shop.waits, np.full(shop.num_operations, -1)
    ends[pinned] = pins.starts[pinned] + lengths[pinned]
    for operation in shop.precedences.order:
        ready = ends[shop.precedences.predecessors[operation]].max(initial=-1)
        if ready > starts.get(keys[operation], 0):
            ends[operation] = ready + lengths[operation]
    return {keys[each] for each in np.flatnonzero(ends >= 0)}
