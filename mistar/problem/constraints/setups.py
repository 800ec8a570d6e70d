"""Setup times between consecutive operations on a machine."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from mistar.problem import limits
from mistar.problem.constraints.base import (
    Constraint,
    Integers,
    Past,
    as_ticks,
)
from mistar.problem.constraints.calendars import Calendars
from mistar.problem.entries import Entries, queues_of
from mistar.problem.errors import InputError
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact, exact_time, plain


@dataclass(frozen=True, eq=False)
class Setups(Constraint):
    """Changeover times between families. With matrices, each operation is its own family.

    One more family than those named stands for "none", and has no setups. Machines without
    setups of their own share a table.
    """

    family_names: tuple[str, ...]
    operation_families: Integers  # (operations,)
    initial_families: Integers  # (machines,) that of the last frozen operation, or none
    machine_tables: Integers  # (machines,)
    durations: Integers  # (tables, families + 1, families + 1)
    LABEL = "setup times"
    TIMES = ("durations",)
    SEES_BEGUN = True

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Setups | None:
        if stated.setup_matrices:
            return _matrix_setups(stated.setup_matrices, shop.machine_index, shop.num_operations)
        if not stated.setups:
            return None
        given = stated.families
        families = [given.get(key, given.get(key[0])) for key in shop.operation_index]
        return _family_setups(stated.setups, families, shop.machine_index)

    def restate(self, shop: Routing, stated: Statement) -> None:
        """Matrices come back as families, so that operations can be added."""
        names, keys = self.family_names, list(shop.operation_index)
        families = [(*names, None)[each] for each in self.operation_families]
        for job, steps in zip(shop.job_names, shop.job_operations(), strict=True):
            if len(own := {families[each] for each in steps}) == 1:
                stated.families[job] = own.pop()
            else:
                stated.families |= {keys[each]: families[each] for each in steps}
        stated.setups[None, names[0], names[0]] = (
            0  # even if all are 0, it stays a shop with setups
        )
        for machine, table in (
            (None, 0),
            *zip(shop.machine_names, self.machine_tables, strict=True),
        ):
            usual = 0 if machine is None else self.durations[0]
            for source, target in np.argwhere(self.durations[table] != usual):
                time = shop.exact_time(self.durations[table, source, target])
                stated.setups[machine, names[source], names[target]] = time

    @property
    def label(self) -> str:
        return self.LABEL

    def between(self, machine: int, first: int | None, second: int) -> int:
        """The ticks between two operations. `first` is None at the front of the queue."""
        families = self.operation_families
        source = self.initial_families[machine] if first is None else families[first]
        return int(self.durations[self.machine_tables[machine], source, families[second]])

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        hours = shop.parts[Calendars].open_times(shop)
        for machine, queue in queues_of(entries).items():
            for first, second in pairwise(queue):
                ticks, gap = (
                    self.between(machine, first.operation, second.operation),
                    second.start - first.end,
                )
                if gap >= 0 and machine in hours:
                    gap = hours[machine].between(first.end, second.start)
                if 0 <= gap < shop.exact_time(ticks):  # an overlap is reported as such
                    yield (
                        f"on machine {shop.machine_names[machine]!r}, the setup from {first.label} "
                        f"to {second.label} takes {shop.time(ticks)}, but the gap is {plain(gap)}"
                        + " of open time"
                        * (machine in hours)
                    )

    def after(self, past: Past) -> Setups:
        initial = np.where(
            past.last_on < 0, self.initial_families, self.operation_families[past.last_on]
        )
        return replace(
            self, operation_families=self.operation_families[past.open], initial_families=initial
        )

    def delay(self, longest: Integers) -> int:
        return int(self.durations.max()) * len(longest)


def checked_matrix(machine: str, matrix: Any, size: int) -> list[list[Exact]]:
    what, cells = f"the setup matrix of machine {machine!r}", np.array(matrix, dtype=object)
    if cells.shape != (size, size):
        raise InputError(f"{what} must have {size} rows and columns")
    return [[exact_time(cell, f"an entry of {what}") for cell in row] for row in cells]


def _family_setups(
    rules: Mapping[tuple[str | None, str, str], Exact],
    families: Sequence[str | None],
    machine_index: Mapping[str, int],
) -> Setups:
    """Index durations by (machine, from, to). A machine's own beats the one for all."""
    names = tuple(dict.fromkeys(family for family in families if family is not None))
    if not names:
        raise InputError("there are setup times, but no operation has a family")
    times = {
        (None if machine is None else machine_index[machine], source, target): time
        for (machine, source, target), time in rules.items()
    }
    index = {name: number for number, name in enumerate(names)}
    owners = sorted({owner for owner, _, _ in times if owner is not None})
    machine_tables = np.zeros(len(machine_index), dtype=np.int64)
    machine_tables[owners] = np.arange(1, len(owners) + 1)
    durations = _empty_tables(len(owners) + 1, len(names))
    scale, _ = as_ticks(set(times.values()))
    for (owner, source, target), time in sorted(times.items(), key=lambda x: x[0][0] is not None):
        if source in index and target in index:
            tables = slice(None) if owner is None else machine_tables[owner]
            durations[tables, index[source], index[target]] = int(time * scale)
    numbers = [len(names) if family is None else index[family] for family in families]
    initial = np.full(len(machine_index), len(names))
    return Setups(scale, names, np.array(numbers), initial, machine_tables, durations)


def _matrix_setups(
    matrices: Mapping[Any, Any], machine_index: Mapping[str, int], num_operations: int
) -> Setups:
    """Index one operations-by-operations matrix per machine."""
    durations = _empty_tables(len(matrices) + 1, num_operations)
    machine_tables = np.zeros(len(machine_index), dtype=np.int64)
    entries = []
    for table, (machine, matrix) in enumerate(matrices.items(), start=1):
        if len(matrix) != num_operations:
            raise InputError(f"operations were added after the setup matrix of machine {machine!r}")
        machine_tables[machine_index[machine]] = table
        entries += [cell for row in matrix for cell in row]
    scale, ticks = as_ticks(entries)
    durations[1:, :-1, :-1] = np.reshape(ticks, (-1, num_operations, num_operations))
    names = tuple(str(number + 1) for number in range(num_operations))
    initial = np.full(len(machine_index), num_operations)
    return Setups(scale, names, np.arange(num_operations), initial, machine_tables, durations)


def _empty_tables(num_tables: int, num_families: int) -> Integers:
    limits.require_within(num_tables * num_families**2, limits.MAX_SETUP_ENTRIES, "setup entries")
    return np.zeros((num_tables, num_families + 1, num_families + 1), dtype=np.int64)
