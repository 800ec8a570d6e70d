"""Overlapping lots: a share of the pieces goes ahead to the next step."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from mistar.problem.constraints.base import Constraint, Integers, Mask, Past, as_ticks
from mistar.problem.constraints.overlap_checks import overlap_violations
from mistar.problem.constraints.workers import SETUP
from mistar.problem.entries import Entries
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact, exact


@dataclass(frozen=True, eq=False)
class Overlap(Constraint):
    shares: Integers  # (operations, 2) numerator and denominator. 0 for none.
    is_whole: Mask  # (operations,) An oven takes and gives only whole lots.
    option_operations: Integers
    setups: Integers  # (options,) the fixed part of each duration
    LABEL = "overlap"
    TIMES = ("setups",)
    SEES_BEGUN = True

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Overlap | None:
        if not stated.overlaps:
            return None
        keys = list(shop.operation_index)
        options = [stated.jobs[job][name] for job, name in keys]
        shares = np.array([stated.overlaps.get(key, 0).as_integer_ratio() for key in keys])
        is_whole = np.array([not stated.ovens.keys().isdisjoint(each) for each in options])
        scale, setups = as_ticks(
            _setup_on(stated.staffing.get(key, {}).get("setup", 0), machine)
            for key, own in zip(keys, options, strict=True)
            for machine in own
        )
        return cls(scale, shares, is_whole, shop.option_operations, setups)

    def restate(self, shop: Routing, stated: Statement) -> None:
        for key, operation in shop.operation_index.items():
            if share := self.share(operation):
                stated.overlaps[key] = share
            if (setup := self.setup_of(shop, operation)) and (
                (said := stated.staffing.setdefault(key, {})).get("attend") != SETUP
            ):
                said["setup"] = setup

    def share(self, operation: int) -> Exact:
        return exact(Fraction(*self.shares[operation].tolist()))

    def setup_of(self, shop: Routing, operation: int) -> Exact | dict[str, Exact]:
        """As a statement has it."""
        options = range(*shop.option_offsets[operation : operation + 2])
        times = {
            shop.machine_names[shop.option_machines[at]]: shop.exact_time(self.setups[at])
            for at in options
        }
        return times if len(set(times.values())) > 1 else max(times.values())

    @property
    def label(self) -> str | None:
        return self.LABEL if self.shares[:, 0].any() else None

    def applies(self, before: Any, after: Any) -> Any:
        """To an arc, or to arrays of them."""
        return (self.shares[before, 0] > 0) & ~self.is_whole[before] & ~self.is_whole[after]

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        return overlap_violations(shop, self, entries)

    def narrowed(self, allowed: Mask) -> Overlap:
        owners = self.option_operations[allowed]
        return replace(self, option_operations=owners, setups=self.setups[allowed])

    def after(self, past: Past) -> Overlap:
        kept = self.narrowed(past.open[self.option_operations])
        owners = (past.open.cumsum() - 1)[kept.option_operations]
        own = {name: getattr(self, name)[past.open] for name in ("shares", "is_whole")}
        return replace(kept, option_operations=owners, **own)


def _setup_on(setup: Any, machine: str) -> Exact:
    """Of setups by worker, the longest."""
    own = setup.get(machine, 0) if isinstance(setup, Mapping) else setup
    return max(own.values()) if isinstance(own, Mapping) else own
