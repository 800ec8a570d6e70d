"""A flexible job shop."""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from importlib.util import find_spec
from typing import Any

import numpy as np

from mistar.problem import limits
from mistar.problem.arguments import add_arguments
from mistar.problem.building import Builder
from mistar.problem.cancelling import without_cancelled
from mistar.problem.constraints.arrivals import Arrivals
from mistar.problem.constraints.base import (
    Constraint,
    Mask,
    Past,
    TooFineError,
    as_ticks,
    require_in_range,
)
from mistar.problem.constraints.base import Integers as Integers
from mistar.problem.constraints.calendars import Calendars
from mistar.problem.constraints.downtime import Downtime
from mistar.problem.constraints.longest_waits import LongestWaits
from mistar.problem.constraints.materials import Materials
from mistar.problem.constraints.ovens import Ovens
from mistar.problem.constraints.overlap import Overlap
from mistar.problem.constraints.pins import Pins
from mistar.problem.constraints.precedences import Precedences
from mistar.problem.constraints.progress import Reports
from mistar.problem.constraints.releases import Releases
from mistar.problem.constraints.setups import Setups
from mistar.problem.constraints.started import Started
from mistar.problem.constraints.tools import Tools
from mistar.problem.constraints.transport import Transport
from mistar.problem.constraints.waits import Waits
from mistar.problem.constraints.workers import Workers
from mistar.problem.errors import InputError, InputNotice
from mistar.problem.objective import Objective
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact, Number

KINDS: list[type[Constraint]] = [
    Releases,
    Setups,
    Downtime,
    Calendars,
    Waits,
    Precedences,
    Materials,
    Workers,
    Tools,
    Transport,
    Overlap,
    LongestWaits,
    Ovens,
    Arrivals,
    Pins,
    Reports,
    Objective,
]
_PLAINLY_TIMED = {Releases.LABEL, Setups.LABEL, Downtime.LABEL}
_LEAST_DIGITS = 2


def files_in(package: str) -> dict[type[Constraint], str]:
    """A kind has its file under the same name in each layer. These are the modules in one."""
    names = {kind: f"{package}.{kind.__module__.rpartition('.')[2]}" for kind in KINDS}
    return {kind: name for kind, name in names.items() if find_spec(name)}


class Instance(Routing):
    """Jobs, each a set of operations that can run on some of the machines.

    Parameters
    ----------
    jobs
        A list of jobs, or a dict of them by name. A job is a list of operations in processing
        order, or a dict of them by name. An operation maps each machine that can run it to its
        duration there. Unnamed jobs and operations are numbered from 1. Names become strings.
    machines
        All machines in display order, unused ones included. Default: in order of appearance.
    name
        A title for charts and tables.
    releases
        The earliest start, by job.
    families
        The product family, by job or by (job, operation).
    setups
        Rows of (machine, from family, to family, duration). Machine None means all machines.
    setup_matrices
        Instead of families: by machine, an operations-by-operations matrix (row = from).
    downtime
        Rows of (machine, start, end).
    due, weights
        By job: when it should end, and what a unit of its lateness costs. Default: never, and 1.
    waits
        By (job, operation): the time after it before its successors may start.
    predecessors
        By (job, operation): a list of (job, operation) pairs and whole jobs that must end first.
        It replaces the default, which is the job's previous operation.
    calendars
        By machine: {"open": [(start, end), ...], "period": p, "repeat_from": t}. The open time
        from t (default 0) to t + p repeats without end. Default: always open.
    unpausable
        The (job, operation) pairs that need one unbroken open span.
    unit, origin
        "seconds", "minutes", "hours" or "days", and the date of time 0. They make a plan dated.

    Notes
    -----
    The arrays hold whole ticks, `ticks_per_unit` to one unit of the input. Operations are numbered
    job by job; `job_offsets` and `option_offsets` delimit each job's operations and each
    operation's (machine, duration) options.
    """

    def __init__(
        self,
        jobs: Mapping[Any, Any] | Sequence[Any],
        *,
        machines: Iterable[Hashable] | None = None,
        name: str = "",
        releases: Mapping[Any, Number] | None = None,
        families: Mapping[Any, Hashable] | None = None,
        setups: Iterable[Sequence[Any]] = (),
        setup_matrices: Mapping[Any, Any] | None = None,
        downtime: Iterable[Sequence[Any]] = (),
        due: Mapping[Any, Number | None] | None = None,
        weights: Mapping[Any, Number] | None = None,
        waits: Mapping[Any, Number] | None = None,
        predecessors: Mapping[Any, Iterable[Any]] | None = None,
        calendars: Mapping[Any, Mapping[str, Any]] | None = None,
        unpausable: Iterable[Any] = (),
        unit: str | None = None,
        origin: datetime | None = None,
    ) -> None:
        builder = Builder(name, unit=unit, origin=origin)
        add_arguments(
            builder,
            jobs,
            machines=machines,
            releases=releases,
            families=families,
            setups=setups,
            setup_matrices=setup_matrices,
            downtime=downtime,
            due=due,
            weights=weights,
            waits=waits,
            predecessors=predecessors,
            calendars=calendars,
            unpausable=unpausable,
        )
        self._take(builder.stated)

    @classmethod
    def from_statement(cls, stated: Statement) -> Instance:
        instance = cls.__new__(cls)
        instance._take(stated)
        return instance

    def statement(self) -> Statement:
        """A new one, from which this shop could be built again."""
        origin = self.clock.origin if self.clock else None
        stated = Statement(self.name, self.unit, origin, dict(self.machine_index))
        stated.timezone = self.clock.timezone if self.clock else None
        for (job, name), operation in self.operation_index.items():
            stated.jobs.setdefault(job, {})[name] = {
                self.machine_names[machine]: self.exact_time(ticks)
                for machine, ticks in self.options(operation).items()
            }
        for part in self.parts.values():
            part.restate(self, stated)
        return stated

    def _take(self, stated: Statement) -> None:
        self.date_order: str | None = None  # how its files wrote dates, and so how options may
        self.source: Any = None  # the path and the options that it was read with
        stated = without_cancelled(stated)
        try:
            self._build(stated)
        except TooFineError:
            if not stated.has_long_times:
                raise
            self._build_rounded(stated)

    def _build(self, stated: Statement) -> None:
        self.ticks_per_unit, self.option_durations = as_ticks(self._index(stated))
        parts = (kind.of(self, stated) for kind in KINDS)
        self.parts = {type(each): each for each in parts if each}
        self._set_resolution(
            math.lcm(*(each.ticks_per_unit for each in (self, *self.parts.values())))
        )
        self.calendars.require_room(self)
        if self.workers:
            self.workers.usable(self)

    def _build_rounded(self, stated: Statement) -> None:
        self._build(stated.rounded(_LEAST_DIGITS))
        room = limits.MAX_TICKS * self.ticks_per_unit // max(self.horizon, self.ticks_per_unit)
        # One digit is left free, for the finer times of a plan or of `now`.
        for digits in range(max(len(str(room)) - 2, _LEAST_DIGITS), _LEAST_DIGITS - 1, -1):
            with suppress(TooFineError):
                self._build(stated.rounded(digits))
                break
        message = (
            f"the times have more digits than can be held, and are rounded to {digits} decimals"
        )
        warnings.warn(f"{self.name}: " * bool(self.name) + message, InputNotice, stacklevel=4)

    def _set_resolution(self, ticks_per_unit: int) -> None:
        factor = ticks_per_unit // self.ticks_per_unit
        require_in_range(int(self.option_durations.max()) * factor, ticks_per_unit)
        self.ticks_per_unit, self.option_durations = ticks_per_unit, self.option_durations * factor
        self.parts = {kind: each.at_resolution(ticks_per_unit) for kind, each in self.parts.items()}
        require_in_range(self.horizon, ticks_per_unit)

    @property
    def releases(self) -> Integers:
        """The earliest start of each job's first operation."""
        return self.parts[Releases].operations[self.job_offsets[:-1]]

    @property
    def operation_releases(self) -> Integers:
        """The earliest start of each operation, by its job, its material and its pin."""
        times = np.maximum(self.parts[Releases].operations, self.parts[Materials].times)
        return np.maximum(times, self.pins.starts) if self.pins else times

    @property
    def pins(self) -> Pins | None:
        return self.parts.get(Pins)

    @property
    def workers(self) -> Workers | None:
        return self.parts.get(Workers)

    @property
    def tools(self) -> Tools | None:
        return self.parts.get(Tools)

    @property
    def is_staffed(self) -> bool:
        """Whether any operation holds more than its machine."""
        return any(each and each.label for each in (self.workers, self.tools))

    @property
    def transport(self) -> Transport | None:
        return self.parts.get(Transport)

    @property
    def overlap(self) -> Overlap | None:
        return self.parts.get(Overlap)

    @property
    def longest_waits(self) -> LongestWaits | None:
        return self.parts.get(LongestWaits)

    @property
    def ovens(self) -> Ovens | None:
        return self.parts.get(Ovens)

    @property
    def has_flow(self) -> bool:
        """Whether anything but a plain wait lies between its steps, or it has ovens."""
        return not self.parts.keys().isdisjoint((Transport, Overlap, LongestWaits, Ovens))

    def overlapping(self, before: int, after: int) -> bool:
        return bool(self.overlap and self.overlap.applies(before, after))

    @property
    def started(self) -> Started | None:
        return self.parts.get(Started)

    @property
    def machine_ready(self) -> Integers:
        return self.parts[Releases].machines

    @property
    def setups(self) -> Setups | None:
        return self.parts.get(Setups)

    @property
    def downtime(self) -> Integers:
        """Rows of (machine, start, end), sorted, and never overlapping on one machine."""
        return np.column_stack([self.parts[Downtime].machines, self.parts[Downtime].spans])

    @property
    def calendars(self) -> Calendars:
        return self.parts[Calendars]

    @property
    def waits(self) -> Integers:
        return self.parts[Waits].times

    @property
    def precedences(self) -> Precedences:
        return self.parts[Precedences]

    @property
    def objective(self) -> Objective:
        return self.parts[Objective]

    @property
    def horizon(self) -> int:
        """A time, in ticks, that no schedule without needless waiting exceeds."""
        longest = np.maximum.reduceat(self.option_durations, self.option_offsets[:-1])
        spent = longest + (int(self.setups.durations.max()) if self.setups else 0)
        return sum(longest.tolist()) + sum(each.delay(spent) for each in self.parts.values())

    @property
    def constraints(self) -> list[str]:
        """The names of the constraints that go beyond the plain problem."""
        return [each.label for each in self.parts.values() if each.label]

    @property
    def is_plainly_timed(self) -> bool:
        """Whether jobs are chains that wait only at their start, and there are no shifts."""
        late_parts = (self.operation_releases > self.releases[self.operation_jobs]).any()
        return not (late_parts or self.has_flow) and _PLAINLY_TIMED.issuperset(self.constraints)

    def refined(self, times: Iterable[Exact]) -> Instance:
        """Return the same shop, with ticks fine enough to express `times` as well."""
        times = list(times)
        finer = copy.copy(self)
        finer._set_resolution(math.lcm(self.ticks_per_unit, *{time.denominator for time in times}))
        require_in_range(
            finer.horizon + max(times, default=0) * finer.ticks_per_unit, finer.ticks_per_unit
        )
        return finer

    def aiming_at(self, objective: str | None) -> Instance:
        """Return the same shop under another objective."""
        if objective is None or objective == self.objective.name:
            return self
        return self.having(self.objective.named(objective))

    def having(self, part: Constraint) -> Instance:
        """Return the same shop with this part, which counts in the same ticks."""
        other = copy.copy(self)
        other.parts = {**self.parts, type(part): part}
        return other

    def without(self, *kinds: type[Constraint]) -> Instance:
        """For the kinds that a shop need not have."""
        if not self.parts.keys() & set(kinds):
            return self
        other = copy.copy(self)
        other.parts = {kind: each for kind, each in self.parts.items() if kind not in kinds}
        return other

    def narrowed(self, allowed: Mask) -> Instance:
        """Return the same shop with only these options. Each operation must keep one."""
        other = copy.copy(self.without(Reports))
        counts = np.add.reduceat(allowed.astype(np.int64), self.option_offsets[:-1])
        other.option_offsets = np.concatenate([[0], counts.cumsum()])
        other.option_operations = self.option_operations[allowed]
        other.option_machines = self.option_machines[allowed]
        other.option_durations = self.option_durations[allowed]
        other.parts = {kind: each.narrowed(allowed) for kind, each in other.parts.items()}
        return other

    def after(self, past: Past) -> Instance:
        """Return the shop of the work that has not started. It counts in the same ticks."""
        jobs: dict[str, dict[str, dict[str, int]]] = {}
        for (job, name), operation in self.operation_index.items():
            if past.open[operation]:
                options = self.options(operation).items()
                jobs.setdefault(job, {})[name] = {
                    self.machine_names[each]: ticks for each, ticks in options
                }
        rest = Instance(jobs, machines=self.machine_names)
        rest.ticks_per_unit, rest.unit, rest.clock = self.ticks_per_unit, self.unit, self.clock
        parts = self.without(Reports, Started).parts
        rest.name, rest.parts = self.name, {kind: each.after(past) for kind, each in parts.items()}
        if arrivals := Arrivals.since(self, past):
            rest.parts[Arrivals] = arrivals
        return rest

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}, {self.num_jobs} jobs, {self.num_operations} operations, "
            f"{self.num_machines} machines)"
        )


def require_instance(given: object, caller: str) -> None:
    if not isinstance(given, Instance):
        raise InputError(f"{caller} needs an Instance, as mistar.read and Model.build give")
