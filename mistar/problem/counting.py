"""Telling a plan that counts from another number than its shop from one that is wrong."""

from collections.abc import Sequence
from itertools import product

from mistar.problem.instance import Instance
from mistar.problem.schedule import ScheduledOperation

_COLUMNS = ("jobs", "operations", "machines")
_LEAST_ROWS = 2


def miscounting(instance: Instance, rows: Sequence[ScheduledOperation]) -> str | None:
    """One sentence, if the plan's names fit the shop once some columns are shifted by one."""
    names = [tuple(map(str, row[:3])) for row in rows]
    if len(names) < _LEAST_ROWS or all(_fits(instance, *row) for row in names):
        return None
    columns = list(zip(*names, strict=True))
    known = (instance.job_names, instance.operation_names, instance.machine_names)
    choices = [
        (0, -1 if "0" in own else 1) if all(map(_is_count, column)) else (0,)
        for column, own in zip(columns, known, strict=True)
    ]
    for shifts in sorted(product(*choices), key=lambda each: sum(map(abs, each)))[1:]:
        shifted = (
            [
                str(int(name) + shift) if shift else name
                for name, shift in zip(row, shifts, strict=True)
            ]
            for row in names
        )
        # A stranger among the names is the evidence. Without one, a shift could fit by chance.
        strange = any(
            shift and set(column) - set(own)
            for shift, column, own in zip(shifts, columns, known, strict=True)
        )
        if strange and all(_fits(instance, *row) for row in shifted):
            return "; ".join(
                f"the plan counts {' and '.join(which)} from {first}, but the shop from "
                f"{1 - first}: {advice} 1 and check again"
                for shift, first, advice in ((1, 0, "add"), (-1, 1, "subtract"))
                if (
                    which := [
                        name for name, each in zip(_COLUMNS, shifts, strict=True) if each == shift
                    ]
                )
            )
    return None


def _is_count(name: str) -> bool:
    return name.isascii() and name.isdigit() and len(name) < 10


def _fits(instance: Instance, job: str, name: str, machine: str) -> bool:
    operation = instance.operation_index.get((job, name))
    return operation is not None and instance.machine_index.get(machine) in instance.options(
        operation
    )
