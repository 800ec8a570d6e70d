"""Equal seats or copies in CP-SAT, of which an operation holds some."""

from typing import Any

from ortools.sat.python import cp_model


def limit_use(model: cp_model.CpModel, uses: list[tuple[Any, int]], free_from: list[int]) -> None:
    """`uses` are intervals with their counts. Only a pool of one minds those of no length."""
    begun = [(model.new_fixed_size_interval_var(0, each, ""), 1) for each in free_from if each]
    intervals, counts = zip(*uses, *begun, strict=True) if uses else ((), ())
    if len(free_from) == 1:
        model.add_no_overlap(intervals)
    elif uses:
        model.add_cumulative(intervals, counts, len(free_from))
