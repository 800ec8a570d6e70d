"""What a replan did to the old plan, and how that is said."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from mistar.problem.changes import MACHINE, ORDER, WORKER, Change, changes_between, job_ends
from mistar.problem.rows import Rows
from mistar.problem.times import Exact, Number, exact

_KINDS = {MACHINE: "to another machine", WORKER: "of worker", ORDER: "in the order of a queue"}


@dataclass(frozen=True)
class Replan:
    changes: list[Change]
    num_moved: int  # with another machine or start
    old_ends: dict[str, Number]  # by job, also of those that are gone
    change_cost: int | float
    unchanged_cost: int | float  # of the best plan found with the fewest changes
    frozen_until: Exact | None

    @property
    def unfrozen(self) -> list[Change]:
        """The changes to what was to be frozen."""
        until = self.frozen_until
        return [each for each in self.changes if until and exact(each.old_start) < until]


def differences(old: Rows, new: Rows) -> tuple[list[Change], int, dict[str, Number]]:
    """The first three fields of a `Replan`."""
    places = {row[:2]: (row.machine, exact(row.start)) for row in old}
    own = ((row[:2], (row.machine, exact(row.start))) for row in new)
    moved = sum(places.get(key, place) != place for key, place in own)
    return changes_between(old, new), moved, job_ends(old)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * bool(count != 1)}"


def changes_in_words(changes: Sequence[Change]) -> str:
    if not changes:
        return "no changes"
    counts = Counter(each.kind for each in changes)
    kinds = [f"{counts[kind]:,} {words}" for kind, words in _KINDS.items() if counts[kind]]
    return f"{counted(len(changes), 'change')} ({', '.join(kinds)})"
