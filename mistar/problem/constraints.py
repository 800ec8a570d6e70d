"""Setup times and downtime windows, validated and indexed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mistar.problem import limits
from mistar.problem.errors import InputError
from mistar.problem.times import Exact, exact_time, plain


@dataclass(frozen=True, eq=False)
class Setups:
    """Changeover times between families. With matrices, each operation is its own family.

    One more family than those named stands for "none", and has no setups. Machines without
    setups of their own share a table.
    """

    family_names: tuple[str, ...]
    operation_families: NDArray[np.int64]  # (operations,)
    initial_families: NDArray[np.int64]  # (machines,) that of the last frozen operation, or none
    machine_tables: NDArray[np.int64]  # (machines,)
    durations: NDArray[np.int64]  # (tables, families + 1, families + 1)
    ticks_per_unit: int

    def between(self, machine: int, first: int | None, second: int) -> int:
        """The ticks between two operations. `first` is None at the front of the queue."""
        families = self.operation_families
        source = self.initial_families[machine] if first is None else families[first]
        return int(self.durations[self.machine_tables[machine], source, families[second]])

    def at_resolution(self, ticks_per_unit: int) -> Setups:
        factor = ticks_per_unit // self.ticks_per_unit
        limits.require_within(int(self.durations.max()) * factor, limits.MAX_TICKS, "setup steps")
        return replace(self, durations=self.durations * factor, ticks_per_unit=ticks_per_unit)


def family_setups(
    rules: Iterable[Sequence[Any]], families: Sequence[str | None], machine_index: Mapping[str, int]
) -> Setups:
    """Index rows of (machine, from, to, duration). A machine's own row beats a row for all."""
    names = tuple(dict.fromkeys(family for family in families if family is not None))
    if not names:
        raise InputError("there are setup times, but no operation has a family")
    times: dict[tuple[int | None, str, str], Exact] = {}
    for rule in rules:
        machine, source, target, duration = _fields(rule, "a setup", "machine, from, to, duration")
        what = f"the setup from {source!r} to {target!r}"
        owner = None if machine is None else _machine(machine, machine_index, what)
        time = exact_time(duration, what)
        if times.setdefault((owner, str(source), str(target)), time) != time:
            raise InputError(f"{what} is given twice, with different durations")
    index = {name: number for number, name in enumerate(names)}
    owners = sorted({owner for owner, _, _ in times if owner is not None})
    machine_tables = np.zeros(len(machine_index), dtype=np.int64)
    machine_tables[owners] = np.arange(1, len(owners) + 1)
    durations = _empty_tables(len(owners) + 1, len(names))
    scale = _resolution(times.values())
    for (owner, source, target), time in sorted(times.items(), key=lambda x: x[0][0] is not None):
        if source in index and target in index:
            tables = slice(None) if owner is None else machine_tables[owner]
            durations[tables, index[source], index[target]] = int(time * scale)
    numbers = [len(names) if family is None else index[family] for family in families]
    initial = np.full(len(machine_index), len(names))
    return Setups(names, np.array(numbers), initial, machine_tables, durations, scale)


def matrix_setups(
    matrices: Mapping[Any, Any], machine_index: Mapping[str, int], num_operations: int
) -> Setups:
    """Index one operations-by-operations matrix per machine."""
    durations = _empty_tables(len(matrices) + 1, num_operations)
    machine_tables = np.zeros(len(machine_index), dtype=np.int64)
    entries = []
    for table, (machine, matrix) in enumerate(matrices.items(), start=1):
        what = f"the setup matrix of machine {machine!r}"
        machine_tables[_machine(machine, machine_index, "a setup matrix")] = table
        cells = np.array(matrix, dtype=object)
        if cells.shape != (num_operations, num_operations):
            raise InputError(f"{what} must have {num_operations} rows and columns")
        entries += [exact_time(cell, f"an entry of {what}") for cell in cells.flat]
    scale = _resolution(entries)
    ticks = [int(entry * scale) for entry in entries]
    durations[1:, :-1, :-1] = np.reshape(ticks, (-1, num_operations, num_operations))
    names = tuple(str(number + 1) for number in range(num_operations))
    initial = np.full(len(machine_index), num_operations)
    return Setups(names, np.arange(num_operations), initial, machine_tables, durations, scale)


def merged_downtime(
    windows: Iterable[Sequence[Any]], machine_index: Mapping[str, int]
) -> list[tuple[int, Exact, Exact]]:
    """Return sorted (machine, start, end) rows, with overlapping or touching windows joined."""
    rows = []
    for window in windows:
        machine, start, end = _fields(window, "a downtime window", "machine, start, end")
        what = f"the downtime of machine {machine!r}"
        start, end = (
            exact_time(start, f"the start of {what}"),
            exact_time(end, f"the end of {what}"),
        )
        if end <= start:
            raise InputError(f"{what} ends at {plain(end)}, not after its start at {plain(start)}")
        rows.append((_machine(machine, machine_index, "a downtime window"), start, end))
    merged: list[tuple[int, Exact, Exact]] = []
    for machine, start, end in sorted(rows):
        if merged and merged[-1][0] == machine and start <= merged[-1][2]:
            merged[-1] = (machine, merged[-1][1], max(end, merged[-1][2]))
        else:
            merged.append((machine, start, end))
    return merged


def _fields(row: Any, what: str, names: str) -> Sequence[Any]:
    if isinstance(row, str) or not isinstance(row, Sequence) or len(row) != len(names.split(",")):
        raise InputError(f"{what} must be ({names}), not {row!r}")
    return row


def _machine(machine: object, machine_index: Mapping[str, int], what: str) -> int:
    if str(machine) not in machine_index:
        raise InputError(f"{what} names the unknown machine {machine!r}")
    return machine_index[str(machine)]


def _empty_tables(num_tables: int, num_families: int) -> NDArray[np.int64]:
    limits.require_within(num_tables * num_families**2, limits.MAX_SETUP_ENTRIES, "setup entries")
    return np.zeros((num_tables, num_families + 1, num_families + 1), dtype=np.int64)


def _resolution(times: Iterable[Exact]) -> int:
    distinct = set(times)
    scale = math.lcm(*(time.denominator for time in distinct))
    limits.require_within(int(max(distinct) * scale), limits.MAX_TICKS, "setup steps")
    return scale
