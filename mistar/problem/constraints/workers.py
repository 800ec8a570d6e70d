"""People and crews. A crew is seats, each with its own calendar, and a person is one seat."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mistar.problem import limits
from mistar.problem.constraints.base import Constraint, Integers, Mask, Past, as_ticks
from mistar.problem.constraints.calendars import Calendar, Calendars
from mistar.problem.constraints.joint_time import apart_from, joint, room_in
from mistar.problem.constraints.worker_checks import worker_violations
from mistar.problem.entries import Entries
from mistar.problem.errors import InputError, located
from mistar.problem.ragged import gathered
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact

ALL, SETUP = ATTENDANCES = "all", "setup"


class Choices(NamedTuple):
    """The seats that could serve each option within their shifts, by option."""

    options: Integers
    seats: Integers
    pairs: Integers


@dataclass(frozen=True, eq=False)
class Workers(Constraint):
    """A *pair* is an option with one of its workers. An option without pairs needs nobody."""

    names: tuple[str, ...]
    seat_workers: Integers  # (seats,) ascending
    hours: tuple[Calendar | None, ...]  # by seat
    free_from: Integers  # (seats,) when each ends its begun work
    needed: Integers  # (operations,) 0 where no option needs anybody
    is_for_setup: Mask  # (operations,)
    skills: tuple[str | None, ...]  # by operation: only a name for its load
    option_operations: Integers
    pair_offsets: Integers  # (options + 1,)
    pair_workers: Integers  # ascending within an option
    pair_durations: Integers
    pair_held: Integers  # the part of the duration for which the worker is there
    LABEL = "workers"
    TIMES = ("free_from", "pair_durations", "pair_held")
    SEES_BEGUN = True

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Workers | None:
        if not stated.workers:
            return None
        index = {name: number for number, name in enumerate(stated.workers)}
        counts, workers, times = [0], list[int](), list[Exact]()
        needed, is_for_setup = np.zeros((2, shop.num_operations), dtype=np.int64)
        for operation, key in enumerate(shop.operation_index):
            said = stated.staffing.get(key, {})
            is_for_setup[operation] = said.get("attend") == SETUP
            for machine, duration in stated.jobs[key[0]][key[1]].items():
                pairs = sorted(
                    (index[each], *own) for each, *own in _pairs(said, machine, duration)
                )
                counts.append(len(pairs))
                needed[operation] = said.get("needed", 1) if pairs else needed[operation]
                workers += [int(each[0]) for each in pairs]
                times += [time for each in pairs for time in each[1:]]
            limits.require_within(len(workers), limits.MAX_OPTIONS, "pairs of machine and worker")
        (scale, ticks), hours = as_ticks(times), _seat_hours(stated)
        common = math.lcm(scale, *(each.ticks_per_unit for each in hours if each))
        seats = np.repeat(np.arange(len(index)), list(stated.workers.values()))
        return cls(
            *(scale, tuple(index), seats, hours, 0 * seats, needed, is_for_setup > 0),
            skills=tuple(stated.staffing.get(key, {}).get("skill") for key in shop.operation_index),
            option_operations=shop.option_operations,
            pair_offsets=np.cumsum(counts),
            pair_workers=np.array(workers, dtype=np.int64),
            pair_durations=ticks[::2],
            pair_held=ticks[1::2],
        ).at_resolution(common)

    def at_resolution(self, ticks_per_unit: int) -> Workers:
        finer = {each: each.at_resolution(ticks_per_unit) for each in set(self.hours) if each}
        hours = tuple(each and finer[each] for each in self.hours)
        return replace(super().at_resolution(ticks_per_unit), hours=hours)

    def restate(self, shop: Routing, stated: Statement) -> None:
        stated.workers = dict(self.sizes)
        given = {each: each.stated(shop) for each in set(self.hours) if each}
        for seat, calendar in enumerate(self.hours):
            if calendar:
                stated.seat_calendars[self.seat_name(seat)] = given[calendar]
        keys = list(shop.operation_index)
        for operation in np.flatnonzero(self.needed).tolist():
            stated.staffing[keys[operation]] = self.said(shop, operation)

    def said(self, shop: Routing, operation: int) -> dict[str, Any]:
        """As a statement has it, and as briefly as that allows."""
        times: dict[str, dict[str, Any]] = {"durations": {}, "setup": {}}
        for option in range(*shop.option_offsets[operation : operation + 2]):
            machine, pairs = shop.machine_names[shop.option_machines[option]], self.pairs_of(option)
            for key, ticks in (("durations", self.pair_durations), ("setup", self.pair_held)):
                own = {
                    self.names[self.pair_workers[at]]: shop.exact_time(ticks[at]) for at in pairs
                }
                times[key][machine] = own
        durations, said = times["durations"], {"needed": int(self.needed[operation])}
        are_alike = len({tuple(each) for each in durations.values()}) == 1
        found: dict[str, Any] = {"durations": {key: own for key, own in durations.items() if own}}
        if are_alike and all(len(set(each.values())) == 1 for each in durations.values()):
            found = {"workers": list(next(iter(durations.values())))}
        if self.is_for_setup[operation]:
            setups = {time for each in times["setup"].values() for time in each.values()}
            by_machine = {key: own for key, own in times["setup"].items() if own}
            found |= {"attend": SETUP, "setup": min(setups) if len(setups) == 1 else by_machine}
        return said | found | ({"skill": skill} if (skill := self.skills[operation]) else {})

    @property
    def label(self) -> str | None:
        return self.LABEL if self.needed.any() else None

    @cached_property
    def counts(self) -> Integers:
        return np.bincount(self.seat_workers, minlength=len(self.names))

    @cached_property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.names, self.counts.tolist(), strict=True))

    @cached_property
    def first_seats(self) -> Integers:
        """(workers + 1,)"""
        return np.concatenate([[0], self.counts.cumsum()])

    @cached_property
    def seat_index(self) -> dict[tuple[str, int], int]:
        return {self.seat_name(seat): seat for seat in range(len(self.hours))}

    @cached_property
    def pair_options(self) -> Integers:
        return np.repeat(np.arange(len(self.option_operations)), np.diff(self.pair_offsets))

    @property
    def slots(self) -> Mask:
        """(operations, the most that one needs) the places in a schedule's `seats`."""
        return np.arange(max(int(self.needed.max()), 1)) < self.needed[:, None]

    def seat_name(self, seat: int) -> tuple[str, int]:
        """Its worker, and its number from 1."""
        worker = self.seat_workers[seat]
        return self.names[worker], int(seat - self.first_seats[worker] + 1)

    def seat_title(self, seat: int) -> str:
        name, number = self.seat_name(seat)
        return name + f" {number}" * bool(self.counts[self.seat_workers[seat]] > 1)

    def pairs_of(self, option: int) -> range:
        return range(*self.pair_offsets[option : option + 2])

    def able(self, shop: Routing, operation: int) -> Integers:
        """The workers who can do it on some machine."""
        first, end = self.pair_offsets[shop.option_offsets[operation : operation + 2]]
        return np.unique(self.pair_workers[first:end])

    def choices(self, shop: Routing) -> Choices:
        offsets, seats = gathered(self.first_seats, self.pair_workers)
        limits.require_within(len(seats), 4 * limits.MAX_OPTIONS, "pairs of machine and seat")
        pairs = np.repeat(np.arange(len(self.pair_workers)), np.diff(offsets))
        options, calendars = self.pair_options[pairs], shop.parts[Calendars]
        kinds = list(dict.fromkeys(self.hours))
        own = np.array([kinds.index(each) for each in self.hours])[seats]
        room = np.array(
            [[room_in(joint([one, other])) for one in kinds] for other in (*calendars.kinds, None)]
        )
        is_unbroken = calendars.unpausable[self.option_operations[options]].astype(int)
        fits = (
            self.pair_held[pairs]
            <= room[calendars.of_machine[shop.option_machines[options]], own, is_unbroken]
        )
        return Choices(options[fits], seats[fits], pairs[fits])

    def usable(self, shop: Routing) -> Mask:
        """(options,) those for which enough people are ever there. Each operation must have one."""
        found = np.bincount(self.choices(shop).options, minlength=len(self.option_operations))
        usable = (np.diff(self.pair_offsets) == 0) | (found >= self.needed[self.option_operations])
        has_any = np.logical_or.reduceat(usable, shop.option_offsets[:-1])
        for operation in np.flatnonzero(~has_any).tolist():
            able, count = self.able(shop, operation), self.needed[operation]
            names = ", ".join(repr(self.names[each]) for each in able[:6])
            if self.counts[able].sum() < count:
                cause = f"needs {count} workers, but only {self.counts[able].sum()} can do it"
            else:
                cause = "fits no time in which its machine is open and enough workers are there"
            raise InputError(f"{shop.describe(operation)} {cause}: {names}")
        return usable

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        return worker_violations(shop, self, entries)

    def narrowed(self, allowed: Mask) -> Workers:
        kept, counts = allowed[self.pair_options], np.diff(self.pair_offsets)[allowed]
        names = ("pair_workers", "pair_durations", "pair_held")
        return replace(
            self,
            option_operations=self.option_operations[allowed],
            pair_offsets=np.concatenate([[0], counts.cumsum()]),
            **{name: getattr(self, name)[kept] for name in names},
        )

    def after(self, past: Past) -> Workers:
        rest = self.narrowed(past.open[self.option_operations])
        return replace(
            rest,
            free_from=past.seat_ends,
            needed=self.needed[past.open],
            is_for_setup=self.is_for_setup[past.open],
            skills=tuple(self.skills[each] for each in np.flatnonzero(past.open)),
            option_operations=(past.open.cumsum() - 1)[rest.option_operations],
        )

    def delay(self, longest: Integers) -> int:
        """A worker's hours may meet a machine's only briefly, so each shift counts as a fifth."""
        slowest = np.zeros(len(longest), dtype=np.int64)
        np.maximum.at(slowest, self.option_operations[self.pair_options], self.pair_durations)
        kinds = Calendars(1, tuple({each for each in self.hours if each}), slowest, slowest > 0)
        waiting = kinds.delay(5 * slowest) if kinds.kinds else 0
        return int(self.free_from.max()) + int((slowest - longest).clip(0).sum()) + waiting


def _pairs(said: dict[str, Any], machine: str, usual: Exact) -> list[tuple[str, Exact, Exact]]:
    """Each worker, the duration with them, and how long they are held."""
    durations = said.get("durations", {}).get(machine) or dict.fromkeys(
        said.get("workers", ()), usual
    )
    if said.get("attend") != SETUP:
        return [(worker, time, time) for worker, time in durations.items()]
    setup = said.get("setup", 0)
    setup = setup.get(machine, 0) if isinstance(setup, dict) else setup
    held = setup if isinstance(setup, dict) else dict.fromkeys(durations, setup)
    pairs = [(worker, time, min(held.get(worker, 0), time)) for worker, time in durations.items()]
    return pairs if any(each[2] for each in pairs) else []


def _seat_hours(stated: Statement) -> tuple[Calendar | None, ...]:
    """Equal calendars become one object."""
    built: dict[object, Calendar] = {}
    hours: list[Calendar | None] = []
    for name, count in stated.workers.items():
        for seat in range(1, count + 1):
            calendar = None
            with located(f"the calendar of worker {name!r}"):
                if given := stated.seat_calendars.get((name, seat)):
                    calendar = built.get(id(given)) or Calendar.from_spans(given)
                    built[id(given)] = calendar
                calendar = _without_absences(calendar, stated, name, seat)
            key = calendar and (
                calendar.ticks_per_unit,
                calendar.spans.tobytes(),
                calendar.cycle.tobytes(),
            )
            hours.append(calendar and built.setdefault(key, calendar))
    return tuple(hours)


def _without_absences(
    calendar: Calendar | None, stated: Statement, name: str, seat: int
) -> Calendar | None:
    """Where some of a crew are away, its last seats are empty."""
    own = [each[1:] for each in stated.absences if each[0] == name]
    edges = sorted({time for start, end, _ in own for time in (start, end)})
    windows = [
        time
        for start, end in pairwise(edges)
        if sum(count for begins, ends, count in own if begins <= start < ends)
        > stated.workers[name] - seat
        for time in (start, end)
    ]
    if not windows:
        return calendar
    scale, ticks = as_ticks(windows)
    common = math.lcm(scale, calendar.ticks_per_unit if calendar else 1)
    present = apart_from((ticks * (common // scale)).reshape(-1, 2).tolist(), common)
    found = joint([present, calendar and calendar.at_resolution(common)])
    if room_in(found)[0] < 0:
        raise InputError("the absences leave no time")
    return found
