"""What every kind of constraint has in common."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mistar.problem import limits
from mistar.problem.entries import Entries
from mistar.problem.errors import InputError
from mistar.problem.routing import Integers as Integers
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact

Mask = NDArray[np.bool_]


class Past(NamedTuple):
    """What has happened by the moment of a replanning, in ticks."""

    now: int
    open: Mask  # (operations,) not started yet
    open_jobs: Mask  # (jobs,)
    job_ends: Integers  # (jobs,) of their started work, or 0
    ready: Integers  # (operations,) when started predecessors let them begin
    machine_ends: Integers  # (machines,)
    last_on: Integers  # (machines,) the last started operation, or -1
    ends: Integers  # (operations,) of begun work, or 0
    seat_ends: Integers  # (seats,) when each worker is free
    machines: Integers  # (operations,) of begun work
    passed: Integers  # (arcs,) when begun work lets its successor start, but for transport


@dataclass(frozen=True, eq=False)
class Constraint:
    ticks_per_unit: int
    LABEL: ClassVar[str] = ""  # its name in messages, and in the lists of what supports it
    TIMES: ClassVar[tuple[str, ...]] = ()  # the fields that hold ticks
    SEES_BEGUN: ClassVar[bool] = False  # Its check needs begun work, which the rest must follow.

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Self | None:
        """Its part of a statement, indexed. None if there is none."""
        raise NotImplementedError

    def restate(self, shop: Routing, stated: Statement) -> None:
        """The reverse of `of`: write it into a statement."""
        raise NotImplementedError

    @property
    def label(self) -> str | None:
        """`LABEL`, or None if it constrains nothing."""
        raise NotImplementedError

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        """A sentence for each breach, in plain Python that shares no code with the solvers."""
        raise NotImplementedError

    def at_resolution(self, ticks_per_unit: int) -> Self:
        factor = ticks_per_unit // self.ticks_per_unit
        for name in self.TIMES:
            largest = int(np.abs(getattr(self, name)).max(initial=0))
            require_in_range(largest * factor, ticks_per_unit)
        scaled = {name: getattr(self, name) * factor for name in self.TIMES}
        return replace(self, ticks_per_unit=ticks_per_unit, **scaled)

    def after(self, past: Past) -> Self:
        """The same constraint on the work that has not started."""
        return self

    def narrowed(self, allowed: Mask) -> Self:
        """The same constraint with only these options."""
        return self

    def delay(self, longest: Integers) -> int:
        """The most that it can add to a schedule whose operations take at most `longest`."""
        return 0


class TooFineError(InputError):
    """The times need more ticks than the limit allows."""


def require_in_range(ticks: Exact, ticks_per_unit: int) -> None:
    if max(ticks, ticks_per_unit) > limits.MAX_TICKS:
        raise TooFineError(
            "the times are too large or too finely divided: "
            f"they span {float(min(ticks, 10**300)):.3g} "
            f"steps of 1/{ticks_per_unit}, and the limit is {limits.MAX_TICKS:.0e}; "
            "round them or use another unit"
        )


def as_ticks(times: Iterable[Exact]) -> tuple[int, Integers]:
    """The coarsest ticks per unit that hold these times, and the times in them."""
    times = list(times)
    scale = math.lcm(*{time.denominator for time in times})
    ticks = [time.numerator * (scale // time.denominator) for time in times]
    require_in_range(max(map(abs, ticks), default=0), scale)
    return scale, np.array(ticks, dtype=np.int64)


def fields_of(row: Any, what: str, names: str) -> Sequence[Any]:
    if isinstance(row, str) or not isinstance(row, Sequence) or len(row) != len(names.split(",")):
        raise InputError(f"{what} must be ({names}), not {row!r}")
    return row


def joined(spans: Iterable[Sequence[Any]]) -> list[list[Any]]:
    """Sorted (start, end) spans, with those that overlap or touch made one."""
    merged: list[list[Any]] = []
    for start, end in sorted(map(tuple, spans)):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(end, merged[-1][1])
        else:
            merged.append([start, end])
    return merged
