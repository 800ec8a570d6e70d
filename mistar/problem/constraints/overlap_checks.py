"""The checker's view of overlap: the first pieces must be there, and later all the others."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from mistar.problem.constraints.calendars import Calendars
from mistar.problem.constraints.open_time import OpenTime, worked_until
from mistar.problem.constraints.transport import lag_between, waiting_arcs
from mistar.problem.constraints.worker_checks import pairs_at
from mistar.problem.constraints.workers import Workers
from mistar.problem.entries import Entries, Entry
from mistar.problem.routing import Routing
from mistar.problem.times import Exact

_INSTANT = Fraction(1, 10**40)


class _Progress:
    """Of the work of an entry. Nothing is known of the pauses of begun work but its machine's."""

    def __init__(self, shop: Routing, overlap: Any, entry: Entry, hours: dict) -> None:
        workers, options = shop.parts.get(Workers), shop.options(entry.operation)
        self._entry, self._alone = entry, [hours[entry.machine]] if entry.machine in hours else []
        self._attended = list(self._alone)
        self.duration: Exact = 0
        self.setup: Exact = 0
        self._held: Exact = 0
        if entry.machine is None or entry.machine not in options:
            return
        option = shop.option_offsets[entry.operation] + list(options).index(entry.machine)
        self.duration = self._held = shop.exact_time(options[entry.machine])
        self.setup = shop.exact_time(overlap.setups[option])
        pairs = pairs_at(shop, workers, entry) if workers else {}
        if workers and (times := [pairs[name] for name, _ in entry.team if name in pairs]):
            self._held = max(held for _, held in times)
            self.duration = self._held + max(whole - held for whole, held in times)
            self.setup = self._held if workers.is_for_setup[entry.operation] else self.setup
            own = (hours.get(each) for each in entry.team if not entry.has_begun)
            self._attended += filter(None, own)
        self.setup = min(self.setup, self.duration)

    def when(self, work: Exact) -> Exact:
        time = worked_until(self._attended, self._entry.start, min(work, self._held))
        time = time if time is None else worked_until(self._alone, time, max(work - self._held, 0))
        return self._entry.end if time is None else min(time, self._entry.end)


def overlap_violations(shop: Routing, overlap: Any, entries: Entries) -> Iterator[str]:
    hours: dict[Any, OpenTime] = dict(shop.parts[Calendars].open_times(shop))
    if workers := shop.parts.get(Workers):
        seats = zip(workers.seat_index, workers.hours, strict=True)
        hours |= {seat: OpenTime(shop, own.spans, own.cycle) for seat, own in seats if own}
    for first, second in waiting_arcs(shop, entries):
        if not overlap.applies(first.operation, second.operation):
            continue
        share, (lag, _) = overlap.share(first.operation), lag_between(shop, first, second)
        giving, taking = (_Progress(shop, overlap, each, hours) for each in (first, second))
        arrival = giving.when(giving.setup + share * (giving.duration - giving.setup)) + lag
        last_share = taking.duration - share * (taking.duration - taking.setup)
        if second.start < arrival:
            yield (
                f"{second.label} starts at {shop.when(second.start)}, before the first pieces of "
                f"{first.label} are there at {shop.when(arrival)}"
            )
        elif taking.when(last_share + _INSTANT) < first.end + lag:
            yield (
                f"{second.label} would run out of pieces: it begins its last share before those "
                f"of {first.label} are there at {shop.when(first.end + lag)}"
            )
