"""Setup times between consecutive operations on a machine."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mistar.problem import limits
from mistar.problem.constraints.base import (
    Constraint,
    Integers,
    Past,
    as_ticks,
    fields_of,
    machine_of,
)
from mistar.problem.errors import InputError
from mistar.problem.times import Exact, exact_time

if TYPE_CHECKING:
    from mistar.problem.instance import Instance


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
    TIMES = ("durations",)

    @classmethod
    def of(
        cls,
        shop: Instance,
        families: Mapping[Any, Any],
        rules: Iterable[Sequence[Any]],
        matrices: Mapping[Any, Any] | None,
    ) -> Setups | None:
        rules = list(rules)
        if rules and matrices:
            raise InputError("give setups by family or by matrix, not both")
        if matrices:
            return _matrix_setups(matrices, shop.machine_index, shop.num_operations)
        return (
            _family_setups(rules, _families(shop, families), shop.machine_index) if rules else None
        )

    @property
    def label(self) -> str:
        return "setup times"

    def between(self, machine: int, first: int | None, second: int) -> int:
        """The ticks between two operations. `first` is None at the front of the queue."""
        families = self.operation_families
        source = self.initial_families[machine] if first is None else families[first]
        return int(self.durations[self.machine_tables[machine], source, families[second]])

    def after(self, past: Past) -> Setups:
        initial = np.where(
            past.last_on < 0, self.initial_families, self.operation_families[past.last_on]
        )
        return replace(
            self, operation_families=self.operation_families[past.open], initial_families=initial
        )

    def delay(self, longest: Integers) -> int:
        return int(self.durations.max()) * len(longest)


def _families(shop: Instance, families: Mapping[Any, Any]) -> list[str | None]:
    given = {
        tuple(map(str, key)) if isinstance(key, tuple) else str(key): str(family)
        for key, family in families.items()
    }
    for key in given:
        if key not in shop.job_index and key not in shop.operation_index:
            raise InputError(f"there is a family for the unknown job or operation {key!r}")
    return [given.get(key, given.get(key[0])) for key in shop.operation_index]


def _family_setups(
    rules: Iterable[Sequence[Any]], families: Sequence[str | None], machine_index: Mapping[str, int]
) -> Setups:
    """Index rows of (machine, from, to, duration). A machine's own row beats a row for all."""
    names = tuple(dict.fromkeys(family for family in families if family is not None))
    if not names:
        raise InputError("there are setup times, but no operation has a family")
    times: dict[tuple[int | None, str, str], Exact] = {}
    for rule in rules:
        machine, source, target, duration = fields_of(
            rule, "a setup", "machine, from, to, duration"
        )
        what = f"the setup from {source!r} to {target!r}"
        owner = None if machine is None else machine_of(machine, machine_index, what)
        time = exact_time(duration, what)
        if times.setdefault((owner, str(source), str(target)), time) != time:
            raise InputError(f"{what} is given twice, with different durations")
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
        what = f"the setup matrix of machine {machine!r}"
        machine_tables[machine_of(machine, machine_index, "a setup matrix")] = table
        cells = np.array(matrix, dtype=object)
        if cells.shape != (num_operations, num_operations):
            raise InputError(f"{what} must have {num_operations} rows and columns")
        entries += [exact_time(cell, f"an entry of {what}") for cell in cells.flat]
    scale, ticks = as_ticks(entries)
    durations[1:, :-1, :-1] = np.reshape(ticks, (-1, num_operations, num_operations))
    names = tuple(str(number + 1) for number in range(num_operations))
    initial = np.full(len(machine_index), num_operations)
    return Setups(scale, names, np.arange(num_operations), initial, machine_tables, durations)


def _empty_tables(num_tables: int, num_families: int) -> Integers:
    limits.require_within(num_tables * num_families**2, limits.MAX_SETUP_ENTRIES, "setup entries")
    return np.zeros((num_tables, num_families + 1, num_families + 1), dtype=np.int64)
