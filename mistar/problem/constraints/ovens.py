"""Machines that run loads: several lots of one family, which start and end together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from mistar.problem.constraints.base import Constraint, Integers, Mask, Past, as_ticks
from mistar.problem.entries import Entries
from mistar.problem.errors import InputError
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact, exact, plain


@dataclass(frozen=True, eq=False)
class Ovens(Constraint):
    capacities: Integers  # (machines,) 0 for all other machines
    sizes: Integers  # (operations,)
    parts_per_size: int  # in which both count
    family_names: tuple[str | None, ...]
    families: Integers  # (operations,)
    LABEL = "ovens"

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Ovens | None:
        if not stated.ovens:
            return None
        if stated.setup_matrices:
            raise InputError("with ovens, give the setups by family, and not as matrices")
        keys, given = shop.operation_index, stated.families
        amounts = [stated.ovens.get(name, 0) for name in shop.machine_names]
        try:
            scale, whole = as_ticks([*amounts, *(stated.sizes.get(key, 1) for key in keys)])
        except InputError:
            raise InputError("the ovens' sizes are too large or too fine; round them") from None
        own = [given.get(key, given.get(key[0])) for key in keys]
        names = {name: number for number, name in enumerate(dict.fromkeys(own))}
        families = np.array([names[each] for each in own])
        ovens = cls(1, whole[: len(amounts)], whole[len(amounts) :], scale, tuple(names), families)
        fits = np.logical_or.reduceat(ovens.usable(shop), shop.option_offsets[:-1])
        for operation in np.flatnonzero(~fits)[:1].tolist():
            oven = max(shop.options(operation), key=ovens.capacities.__getitem__)
            raise InputError(
                f"{shop.describe(operation)} has the size {plain(ovens.size(operation))}, but a "
                f"load of {shop.machine_names[oven]!r} holds only {plain(ovens.capacity(oven))}; "
                "split the lot"
            )
        return ovens

    def restate(self, shop: Routing, stated: Statement) -> None:
        ovens = np.flatnonzero(self.capacities).tolist()
        stated.ovens = {shop.machine_names[each]: self.capacity(each) for each in ovens}
        for key, operation in shop.operation_index.items():
            if self.sizes[operation] != self.parts_per_size:
                stated.sizes[key] = self.size(operation)
            if (family := self.family(operation)) != stated.families.get(key[0]):
                stated.families[key] = family

    def family(self, operation: int) -> str | None:
        return self.family_names[self.families[operation]]

    def size(self, operation: int) -> Exact:
        return exact(Fraction(int(self.sizes[operation]), self.parts_per_size))

    def capacity(self, machine: int) -> Exact:
        return exact(Fraction(int(self.capacities[machine]), self.parts_per_size))

    def usable(self, shop: Routing) -> Mask:
        """(options,) all but ovens that are too small."""
        room = self.capacities[shop.option_machines]
        return (room == 0) | (room >= self.sizes[shop.option_operations])

    @property
    def label(self) -> str:
        return self.LABEL

    def with_loads(self, entries: Entries) -> Entries:
        """For the checker: waiting operations that share their time in an oven form a load."""
        firsts: dict[object, int] = {}
        found = dict(entries)
        for operation, entry in entries.items():
            is_baked = entry.machine is not None and self.capacities[entry.machine]
            if is_baked and entry.start < entry.end and not entry.has_begun:
                first = firsts.setdefault((entry.machine, entry.start, entry.end), operation)
                found[operation] = entry._replace(joins=first if first != operation else None)
        return found

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        fills: dict[int, Exact] = defaultdict(int)
        for operation, entry in entries.items():
            first = entries[operation if entry.joins is None else entry.joins]
            fills[first.operation] += self.size(operation)
            both = f"{entry.label} shares a load with {first.label}, but has"
            if self.families[operation] != self.families[first.operation]:
                yield f"{both} another family"
            if sorted(entry.team) != sorted(first.team):
                yield f"{both} other workers"
        for operation, fill in fills.items():
            first = entries[operation]
            if first.machine is not None and 0 < (room := self.capacity(first.machine)) < fill:
                yield (
                    f"the load of {first.label} on {shop.machine_names[first.machine]!r} "
                    f"({first.span(shop)}) has the size {plain(fill)}, but {plain(room)} fit"
                )

    def after(self, past: Past) -> Ovens:
        return replace(self, sizes=self.sizes[past.open], families=self.families[past.open])
