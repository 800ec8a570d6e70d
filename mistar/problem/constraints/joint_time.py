"""The time in which several calendars are all open."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from mistar.problem import limits
from mistar.problem.constraints.base import Integers, joined
from mistar.problem.constraints.calendars import Calendar
from mistar.problem.errors import InputError


def joint(calendars: Iterable[Calendar | None]) -> Calendar | None:
    """None is always open. If they never meet, the result has one span of no length."""
    return _joint(tuple(sorted({each for each in calendars if each}, key=id)))


@lru_cache(maxsize=4096)
def _joint(calendars: tuple[Calendar, ...]) -> Calendar | None:
    if len(calendars) <= 1:
        return next(iter(calendars), None)
    first = max(int(each.cycle[0]) for each in calendars)
    period = math.lcm(*(1 if each.is_open_for_ever else each.period for each in calendars))
    finite = [int(each.spans[-1, 1]) for each in calendars if not each.period]
    end = min(finite, default=first + period)
    if period > limits.MAX_PERIODS * min(
        filter(None, (each.period for each in calendars if not each.is_open_for_ever)), default=1
    ):
        raise InputError("the shifts of a machine and its workers repeat after too unlike periods")
    own = [each.until(end) for each in calendars]
    edges = np.unique(np.concatenate([*own, [[0, end]]]).clip(max=end))
    is_open = np.ones(len(edges), dtype=bool)
    for spans in own:
        is_open &= spans.ravel().searchsorted(edges, side="right") % 2 == 1
    is_open[-1] = False
    spans = edges[np.diff(is_open, prepend=False)].reshape(-1, 2)
    repeats = period and len(spans) and spans[-1, 1] > first
    cycle = np.array([first, end] if repeats else [0, 0])
    return Calendar(calendars[0].ticks_per_unit, spans if len(spans) else 0 * own[0][:1], cycle)


def apart_from(windows: list[list[int]], ticks_per_unit: int) -> Calendar:
    """Always open, but for these."""
    edges = np.array([0, *np.ravel(joined(windows))])
    spans: Integers = np.append(edges, edges[-1] + 1).reshape(-1, 2)
    return Calendar(ticks_per_unit, spans[spans[:, 1] > spans[:, 0]], spans[-1].copy())


def room_in(calendar: Calendar | None) -> tuple[int, int]:
    """The most work that it can hold: in all, and unbroken. -1 if it is never open."""
    if calendar is None:
        return limits.MAX_TICKS, limits.MAX_TICKS
    lengths = np.diff(calendar.until(0))
    total = limits.MAX_TICKS if calendar.period else int(lengths.sum())
    return total or -1, max(calendar.longest_recurring, int(lengths.max())) or -1
