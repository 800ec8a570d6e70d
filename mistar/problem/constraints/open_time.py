"""The checker's own reckoning of shifts, apart from the one that the solvers use."""

from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate

from mistar.problem.entries import Entry
from mistar.problem.routing import Integers, Routing
from mistar.problem.times import Exact, plain

_MOST_SPANS, _FOR_EVER = 1_000_000, 10**30


class OpenTime:
    """How long a machine is open between two moments."""

    def __init__(self, shop: Routing, spans: Integers, cycle: Integers) -> None:
        self._starts, self._ends = (
            side if shop.ticks_per_unit == 1 else list(map(shop.exact_time, side))
            for side in spans.T.tolist()
        )
        self._totals = [
            0,
            *accumulate(end - start for start, end in zip(self._starts, self._ends, strict=True)),
        ]
        self._first, last = map(shop.exact_time, cycle)
        self._period = last - self._first
        self._per_period = self._listed(last) - self._listed(self._first)

    def _listed(self, time: Exact) -> Exact:
        count = bisect_right(self._starts, time)
        return self._totals[count] - max(self._ends[count - 1] - time, 0) if count else 0

    def _cycles(self, time: Exact) -> int:
        return max((time - self._first) // self._period, 0) if self._period else 0

    def _before(self, time: Exact) -> Exact:
        cycles = self._cycles(time)
        return self._listed(time - cycles * self._period) + cycles * self._per_period

    def between(self, start: Exact, end: Exact) -> Exact:
        return self._before(end) - self._before(start)

    def includes(self, time: Exact) -> bool:
        time -= self._cycles(time) * self._period
        count = bisect_right(self._starts, time)
        return count > 0 and time < self._ends[count - 1]

    def span_after(self, time: Exact) -> tuple[Exact, Exact] | None:
        """The first open span that ends after a moment. A new period may cut it in two."""
        if 0 < self._period == self._per_period and time >= self._first:
            return time, _FOR_EVER
        for cycles in (self._cycles(time), self._cycles(time) + 1)[: 1 + bool(self._period)]:
            shift = cycles * self._period
            within = max(time - shift, self._first) if cycles else time
            if (count := bisect_right(self._ends, within)) < len(self._ends):
                return max(self._starts[count], within) + shift, self._ends[count] + shift
        return None


def worked_until(hours: list[OpenTime], time: Exact, work: Exact) -> Exact | None:
    """When work ends that goes on only while all are open. None if they close for good before."""
    for _ in range(_MOST_SPANS if hours and work else 0):
        if None in (spans := [each.span_after(time) for each in hours]):
            return None
        opens, closes = (
            max(time, *(each[0] for each in spans if each)),
            min(each[1] for each in spans if each),
        )
        if opens + work <= closes:
            return opens + work
        time, work = max(opens, closes), work - max(closes - opens, 0)
    return None if hours and work else time + work


def shift_violations(
    shop: Routing, entry: Entry, machine: str, duration: Exact, hours: OpenTime, unpausable: bool
) -> Iterator[str]:
    label, worked = entry.label, hours.between(entry.start, entry.end)
    # Less than any difference between these times and the calendar's.
    moment = Fraction(1, 2 * shop.ticks_per_unit * entry.start.denominator * entry.end.denominator)
    if not hours.includes(entry.start):
        yield f"{label} starts at {shop.when(entry.start)}, while machine {machine!r} is closed"
    elif worked != duration or entry.end < entry.start:
        yield (
            f"{label} takes {plain(duration)} on machine {machine!r}, but runs "
            f"{entry.span(shop)}, in which the machine is open for {plain(worked)}"
        )
    elif entry.end > entry.start and not hours.includes(entry.end - moment):
        yield (
            f"{label} ends at {shop.when(entry.end)}, "
            f"but its work is done when machine {machine!r} closes"
        )
    elif unpausable and entry.end - entry.start != duration:
        yield (
            f"{label} may not pause, but machine {machine!r} closes while it runs "
            f"{entry.span(shop)}"
        )
