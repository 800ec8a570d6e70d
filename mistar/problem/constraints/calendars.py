"""Shift calendars. Work starts in open time, pauses while the machine is closed, and resumes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from mistar.problem import limits
from mistar.problem.constraints.base import (
    Constraint,
    Integers,
    Mask,
    Past,
    as_ticks,
    fields_of,
    joined,
)
from mistar.problem.constraints.open_time import OpenTime, shift_violations
from mistar.problem.entries import Entries
from mistar.problem.errors import InputError, located
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact, exact, exact_time, plain


@dataclass(frozen=True, eq=False)
class SpanArray:
    """Open spans that a reader has worked out: years of them, ascending and apart."""

    ticks: Integers  # (spans, 2)
    ticks_per_unit: int

    def __iter__(self) -> Iterator[tuple[Exact, ...]]:
        for span in self.ticks.tolist():
            yield tuple(exact(Fraction(each, self.ticks_per_unit)) for each in span)


def checked_calendar(open: Any, period: Any, first: Any) -> dict[str, Any]:
    period, first = exact_time(period or 0, "period"), exact_time(first or 0, "repeat_from")
    if not isinstance(open, Iterable):
        raise InputError("'open' must be a list of spans")
    if isinstance(open, SpanArray):
        limits.require_within(len(open.ticks), limits.MAX_SHIFTS, "shifts")
        return {"open": open, "period": period, "repeat_from": first}
    spans = []
    for span in open:
        start, end = (
            exact_time(time, "an open span")
            for time in fields_of(span, "an open span", "start, end")
        )
        if end <= start:
            raise InputError(f"a span ends at {plain(end)}, not after its start at {plain(start)}")
        if period and end > first + period:
            raise InputError(
                f"a span ends at {plain(end)}, after the first period does; split it there"
            )
        spans.append((start, end))
    if not spans:
        raise InputError("it is never open")
    limits.require_within(len(spans), limits.MAX_SHIFTS, "shifts")
    return {"open": spans, "period": period, "repeat_from": first}


@dataclass(frozen=True, eq=False)
class Calendar(Constraint):
    """Two monotone maps between clock time and the working time that has passed by then."""

    spans: Integers  # (spans, 2) the open time up to the end of the first cycle
    cycle: Integers  # (2,) the stretch that repeats without end. Empty: closed after the spans.
    TIMES = ("spans", "cycle")

    @classmethod
    def from_spans(cls, given: Mapping[str, Any]) -> Calendar:
        """From what `checked_calendar` returns."""
        spans, period, first = given["open"], given["period"], given["repeat_from"]
        if not isinstance(spans, SpanArray):
            scale, ticks = as_ticks(time for span in joined(spans) for time in span)
            spans = SpanArray(ticks.reshape(-1, 2), scale)
        last = Fraction(int(spans.ticks[-1, 1]), spans.ticks_per_unit)
        cycle = (first, first + period) if period and last > first else (0, 0)
        common = math.gcd(int(np.gcd.reduce(spans.ticks, axis=None)), spans.ticks_per_unit)
        own = spans.ticks_per_unit // common
        scale, ticks = as_ticks([*cycle, last, Fraction(1, own)])
        return cls(scale, spans.ticks // common * (scale // own), ticks[:2])

    def stated(self, shop: Routing) -> dict[str, Any]:
        """The reverse of `from_spans`."""
        return {
            "open": [tuple(map(shop.exact_time, span)) for span in self.spans],
            "period": shop.exact_time(self.period),
            "repeat_from": shop.exact_time(self.cycle[0]),
        }

    @property
    def period(self) -> int:
        return int(self.cycle[1] - self.cycle[0])

    @cached_property
    def _worked_by_end(self) -> Integers:
        return np.cumsum(self.spans[:, 1] - self.spans[:, 0])

    @cached_property
    def recurring(self) -> Integers:
        """The spans of the first cycle."""
        spans = self.spans.clip(*self.cycle)
        return spans[spans[:, 1] > spans[:, 0]]

    @cached_property
    def work_per_period(self) -> int:
        return int(np.diff(self.recurring).sum())

    @property
    def is_open_for_ever(self) -> bool:
        return 0 < self.period == self.work_per_period

    @cached_property
    def longest_recurring(self) -> int:
        """The longest unbroken span that keeps coming back."""
        if self.is_open_for_ever:
            return limits.MAX_TICKS
        twice = joined([*self.recurring.tolist(), *(self.recurring + self.period).tolist()])
        return max((end - start for start, end in twice), default=0)

    def worked(self, clock: Any) -> Any:
        """The open time before these moments."""
        cycles = np.maximum(clock - self.cycle[0], 0) // self.period if self.period else 0
        clock = clock - cycles * self.period
        span = np.minimum(self.spans[:, 1].searchsorted(clock), len(self.spans) - 1)
        start, end = self.spans[span].T
        return (
            self._worked_by_end[span]
            - (end - np.minimum(np.maximum(clock, start), end))
            + cycles * self.work_per_period
        )

    def reached(self, worked: Any) -> Any:
        """The first moments by which so much open time has passed. The last span never ends."""
        cycles = 0
        if self.period:
            cycles = np.maximum(-((self._worked_by_end[-1] - worked) // self.work_per_period), 0)
        worked = worked - cycles * self.work_per_period
        span = np.minimum(self._worked_by_end.searchsorted(worked), len(self.spans) - 1)
        return self.spans[span, 1] - (self._worked_by_end[span] - worked) + cycles * self.period

    def finish(self, start: Any, duration: Any) -> Any:
        """When work ends that may begin at `start`."""
        return np.maximum(
            self.reached(self.worked(start) + duration) * (duration > 0), start + duration
        )

    def until(self, clock: int, most: int = limits.MAX_SHIFTS) -> Integers:
        """The open spans, at least up to a moment, unless that takes more than about `most`."""
        if not self.period:
            return self.spans
        if self.is_open_for_ever:
            return np.concatenate(
                [self.spans[:-1], [[self.spans[-1, 0], max(clock, self.cycle[1])]]]
            )
        count = min(
            max(clock - int(self.cycle[0]), 0) // self.period + 1, most // len(self.recurring) + 2
        )
        later = self.recurring + self.period * np.arange(1, count + 1)[:, None, None]
        edges = np.concatenate([self.spans.ravel(), later.ravel()])
        # A night shift that the cycle cuts in two is one span.
        touching = 2 * np.flatnonzero(edges[1:-1:2] == edges[2::2]) + 1
        return np.delete(edges, np.concatenate([touching, touching + 1])).reshape(-1, 2)

    def pieces(self, start: int, end: int) -> list[list[int]]:
        """The open parts of a stretch of time."""
        pieces, last = [], int(self.worked(end))
        while (done := int(self.worked(start))) < last:
            start = int(self.reached(done + 1)) - 1
            cycles = max(start - int(self.cycle[0]), 0) // self.period if self.period else 0
            within = self.spans[:, 1].searchsorted(start - cycles * self.period, side="right")
            pieces.append(
                [start, start := min(int(self.spans[within, 1]) + cycles * self.period, end)]
            )
        return joined(pieces)


@dataclass(frozen=True, eq=False)
class Calendars(Constraint):
    kinds: tuple[Calendar, ...]
    of_machine: Integers  # (machines,) into `kinds`, or -1 for always open
    unpausable: Mask  # (operations,) needs one unbroken span
    LABEL = "shifts"

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Calendars:
        kinds: list[Calendar] = []
        known: dict[object, int] = {}
        of_machine = np.full(shop.num_machines, -1)
        for machine, given in stated.calendars.items():
            if id(given) not in known:
                with located(f"the calendar of machine {machine!r}"):
                    calendar = Calendar.from_spans(given)
                key = (calendar.ticks_per_unit, calendar.spans.tobytes(), calendar.cycle.tobytes())
                known[id(given)] = known.setdefault(key, len(kinds))
                kinds += [calendar] * (known[key] == len(kinds))
            of_machine[shop.machine_index[machine]] = known[id(given)]
        mask = np.zeros(shop.num_operations, dtype=bool)
        mask[[shop.operation_index[key] for key, is_so in stated.unpausable.items() if is_so]] = (
            True
        )
        return cls(
            math.lcm(*(each.ticks_per_unit for each in kinds)), tuple(kinds), of_machine, mask
        )

    def restate(self, shop: Routing, stated: Statement) -> None:
        kinds = [each.stated(shop) for each in self.kinds]
        owners = zip(shop.machine_names, self.of_machine, strict=True)
        stated.calendars = {machine: kinds[kind] for machine, kind in owners if kind >= 0}
        stated.unpausable = dict.fromkeys(compress(shop.operation_index, self.unpausable), True)

    @property
    def label(self) -> str | None:
        return self.LABEL if self.kinds else None

    def open_times(self, shop: Routing) -> dict[int, OpenTime]:
        """By machine, for the checker."""
        kinds = [OpenTime(shop, each.spans, each.cycle) for each in self.kinds]
        return {machine: kinds[kind] for machine, kind in enumerate(self.of_machine) if kind >= 0}

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        hours = self.open_times(shop)
        for entry in entries.values() if hours else ():
            if (
                not entry.is_attended
                and entry.machine in hours
                and entry.machine in (options := shop.options(entry.operation))
            ):
                name, duration = (
                    shop.machine_names[entry.machine],
                    shop.exact_time(options[entry.machine]),
                )
                unpausable = self.unpausable[entry.operation]
                yield from shift_violations(
                    shop, entry, name, duration, hours[entry.machine], unpausable
                )

    def on(self, machine: int) -> Calendar | None:
        return self.kinds[self.of_machine[machine]] if self.of_machine[machine] >= 0 else None

    def at_resolution(self, ticks_per_unit: int) -> Calendars:
        kinds = tuple(each.at_resolution(ticks_per_unit) for each in self.kinds)
        return replace(self, ticks_per_unit=ticks_per_unit, kinds=kinds)

    def after(self, past: Past) -> Calendars:
        return replace(self, unpausable=self.unpausable[past.open])

    def delay(self, longest: Integers) -> int:
        """After the listed spans, an operation waits at most one cycle more than it needs."""
        listed = max((int(max(each.spans.max(), each.cycle[1])) for each in self.kinds), default=0)
        closed = np.zeros(len(longest))
        for each in self.kinds:
            if each.period and not each.is_open_for_ever:
                closed = np.maximum(closed, (longest // each.work_per_period + 2.0) * each.period)
        most = limits.MAX_PERIODS * max((each.period for each in self.kinds), default=0)
        return listed + int(min(closed.sum(), most))

    def finishes(self, machines: Integers, starts: Integers, durations: Integers) -> Integers:
        """When work on these machines ends."""
        ends = starts + durations
        for index, calendar in enumerate(self.kinds):
            on = self.of_machine[machines] == index
            ends[on] = calendar.finish(starts[on], durations[on])
        return ends

    def closings(self, horizon: int) -> Integers:
        """(machines,) when the last shift ends that a plan may use."""
        most = limits.MAX_SHIFTS // max(len(self.kinds), 1)
        ends = [each.until(horizon, most)[-1, 1] for each in self.kinds]
        return np.array([*ends, 2**62])[self.of_machine]

    def require_room(self, shop: Routing) -> None:
        """Refuse an operation that no shift of its machines can ever hold."""
        unbroken = [
            max(each.longest_recurring, int(np.diff(each.until(0)).max())) for each in self.kinds
        ]
        total = [
            limits.MAX_TICKS if each.period else int(np.diff(each.spans).sum())
            for each in self.kinds
        ]
        room = np.array([[*total, limits.MAX_TICKS], [*unbroken, limits.MAX_TICKS]])
        room = room[
            self.unpausable[shop.option_operations].astype(int),
            self.of_machine[shop.option_machines],
        ]
        fits = np.logical_or.reduceat(shop.option_durations <= room, shop.option_offsets[:-1])
        for operation in np.flatnonzero(~fits)[:1].tolist():
            takes = (
                f"{shop.describe(operation)} takes {shop.time(shop.shortest_durations[operation])}"
            )
            if self.unpausable[operation]:
                raise InputError(
                    f"{takes} and may not pause, but no shift of its machines is that long"
                )
            raise InputError(f"{takes}, which is more than all the shifts of its machines hold")
