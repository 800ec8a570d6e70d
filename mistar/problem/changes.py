"""What counts as a change between two plans."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from mistar.problem.rows import Rows, ScheduledOperation
from mistar.problem.times import Number, exact

Step = TypeVar("Step", bound=Hashable)
Team = Sequence[Any]
MACHINE, WORKER, ORDER = "machine", "worker", "order"


class Change(NamedTuple):
    """A waiting operation with another machine or worker, or out of its order in the queue."""

    job: str
    operation: str
    kind: str
    old_machine: str
    machine: str
    old_start: Number
    start: Number
    old_workers: tuple[str, ...] = ()
    workers: tuple[str, ...] = ()

    @property
    def in_words(self) -> str:
        if self.kind == WORKER:
            return f"was with {' and '.join(self.old_workers)}"
        return f"was on {self.old_machine}" if self.kind == MACHINE else "new place in the queue"


def changed(
    old: Mapping[Step, tuple[Hashable, Team, int]], new: Iterable[tuple[Step, Hashable, Team]]
) -> dict[Step, str]:
    """`old` has each step's machine, workers and rank, and `new` the steps in order with theirs.

    A step is one change at most. Where the old plan named no workers, any will do.
    """
    kinds, staying = {}, defaultdict(list)
    for step, machine, team in new:
        if step not in old:
            continue
        if old[step][0] != machine:
            kinds[step] = MACHINE
        elif old[step][1] and sorted(old[step][1]) != sorted(team):
            kinds[step] = WORKER
        else:
            staying[machine].append(step)
    for queue in staying.values():
        kept = _longest_rising([old[step][2] for step in queue])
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

    after = in_order(new)
    before = in_order(Rows(sorted(old, key=_place_in(after))))  # Lots of one load have no order.
    after = in_order(Rows(sorted(new, key=_place_in(before))))
    kinds = changed(
        {key: (row.machine, row.workers, rank) for rank, (key, row) in enumerate(before.items())},
        (
            (key, row.machine, row.workers)
            for key, row in after.items()
            if not new.has_begun(key, exact(row[3]))
        ),
    )
    return [
        Change(
            *(*key, kinds[key], before[key].machine, row.machine, before[key].start, row.start),
            *(before[key].workers, row.workers),
        )
        for key, row in after.items()
        if key in kinds
    ]


def _place_in(rows: Mapping[tuple[str, str], object]) -> Callable[[ScheduledOperation], int]:
    """Work of no duration keeps the order of its own rows."""
    places = {key: place for place, key in enumerate(rows)}
    return lambda row: places.get(row[:2], 0) if row.start != row.end else 0


def job_ends(rows: Iterable[ScheduledOperation]) -> dict[str, Number]:
    ends: dict[str, Number] = {}
    for row in rows:
        ends[row.job] = max(row.end, ends.get(row.job, row.end))  # type: ignore[type-var]
    return ends
