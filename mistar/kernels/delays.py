"""Setups and downtime, as the only functions through which the kernels add up times.

A plain shop passes None for its `Delays`. Numba then compiles these functions down to a plain sum,
so one search serves both kinds of shop, and the plain one pays nothing.
"""

from typing import NamedTuple

from mistar.kernels.compiling import inner, unsigned
from mistar.problem.instance import Integers


class Delays(NamedTuple):
    family: Integers  # (nodes,)
    table: Integers  # (machines,)
    setup: Integers  # (tables, families, families)
    window_offsets: Integers  # (machines + 1,)
    window_start: Integers  # (windows,) ascending within a machine
    window_end: Integers  # (windows,)
    # With downtime, how long the rest takes depends on when it runs. Tails are measured back from
    # this moment, so they tell exactly whether a schedule can end by then.
    deadline: Integers  # (1,)


@inner
def any_delays(delays: Delays | None) -> bool:
    return delays is not None


@inner
def set_deadline(delays: Delays | None, deadline: int) -> bool:
    """Return whether the tails must be refreshed."""
    if delays is None:
        return False
    delays.deadline[0] = deadline
    return len(delays.window_end) > 0


@inner
def setup_time(delays: Delays | None, machine: int, first: int, second: int) -> int:
    if delays is None:
        return 0
    source, target = unsigned(delays.family[first]), unsigned(delays.family[second])
    return delays.setup[unsigned(delays.table[machine]), source, target]


@inner
def first_window_after(delays: Delays, machine: int, time: int) -> int:
    """The machine's first window that ends after `time`."""
    low, high = delays.window_offsets[machine], delays.window_offsets[machine + 1]
    while low < high:
        middle = (low + high) >> 1
        if delays.window_end[middle] > time:
            high = middle
        else:
            low = middle + 1
    return low


@inner
def finish_after(delays: Delays | None, machine: int, ready: int, duration: int) -> int:
    """The earliest end of an operation that may start at `ready`."""
    if delays is None:
        return ready + duration
    window = first_window_after(delays, machine, ready)
    while (
        window < delays.window_offsets[machine + 1]
        and delays.window_start[window] < ready + duration
    ):
        ready = delays.window_end[window]
        window += 1
    return ready + duration


@inner
def remaining_before(delays: Delays | None, machine: int, tail: int, duration: int) -> int:
    """The mirror image of `finish_after`: how long before the deadline an operation must start."""
    if delays is None:
        return tail + duration
    end = delays.deadline[0] - tail
    window = min(first_window_after(delays, machine, end), delays.window_offsets[machine + 1] - 1)
    while window >= delays.window_offsets[machine] and delays.window_end[window] > end - duration:
        end = min(end, delays.window_start[window])
        window -= 1
    return delays.deadline[0] - end + duration
