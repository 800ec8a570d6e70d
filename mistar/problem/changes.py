"""What counts as a change between two plans."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from mistar.problem.rows import Rows, ScheduledOperation
from mistar.problem.times import Number, exact

Step = TypeVar("Step", bound=Hashable)
MACHINE, ORDER = "machine", "order"


class Change(NamedTuple):
    """A waiting operation that has another machine, or has left its order in the queue."""

    job: str
    operation: str
    kind: str
    old_machine: str
    machine: str
    old_start: Number
    start: Number


def changed(
    old: Mapping[Step, tuple[Hashable, int]], new: Iterable[tuple[Step, Hashable]]
) -> dict[Step, str]:
    """`old` has each step's machine and rank, and `new` the steps in order, with their machines."""
    kinds, staying = {}, defaultdict(list)
    for step, machine in new:
        if step in old:
            if old[step][0] == machine:
                staying[machine].append(step)
            else:
                kinds[step] = MACHINE
    for queue in staying.values():
        kept = _longest_rising([old[step][1] for step in queue])
        kinds |= {step: ORDER for place, step in enumerate(queue) if place not in kept}
    return kinds


def _longest_rising(ranks: Sequence[int]) -> set[int]:
    """The places of a longest rising subsequence, by patience sorting."""
    tops: list[int] = []
    lengths = []
    for rank in ranks:
        lengths.append(pile := bisect_left(tops, rank))
        tops[pile : pile + 1] = [rank]
    kept, wanted = set(), len(tops) - 1
    for place in reversed(range(len(ranks))):
        if lengths[place] == wanted:
            kept.add(place)
            wanted -= 1
    return kept


def changes_between(old: Rows, new: Rows) -> list[Change]:
    """By their new start. What has begun in the new plan is a fact, and no change."""

    def in_order(rows: Rows) -> dict[tuple[str, str], ScheduledOperation]:
        by_time = sorted(rows, key=lambda row: (exact(row.start), exact(row.end)))
        return {(row.job, row.operation): row for row in by_time}

    before, after = in_order(old), in_order(new)
    kinds = changed(
        {key: (row.machine, rank) for rank, (key, row) in enumerate(before.items())},
        ((key, row.machine) for key, row in after.items() if not new.has_begun(key, exact(row[3]))),
    )
    return [
        Change(*key, kinds[key], before[key].machine, row.machine, before[key].start, row.start)
        for key, row in after.items()
        if key in kinds
    ]


def job_ends(rows: Iterable[ScheduledOperation]) -> dict[str, Number]:
    ends: dict[str, Number] = {}
    for row in rows:
        ends[row.job] = max(row.end, ends.get(row.job, row.end))  # type: ignore[type-var]
    return ends
