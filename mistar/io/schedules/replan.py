"""What a replan did to the old plan, and how that is said."""

from collections.abc import Sequence
from dataclasses import dataclass

from mistar.problem.changes import MACHINE, Change
from mistar.problem.times import Exact, Number, exact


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


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def changes_in_words(changes: Sequence[Change]) -> str:
    if not changes:
        return "no changes"
    moved = sum(each.kind == MACHINE for each in changes)
    kinds = [f"{moved:,} to another machine"] * (moved > 0)
    kinds += [f"{len(changes) - moved:,} in the order of a queue"] * (moved < len(changes))
    return f"{counted(len(changes), 'change')} ({', '.join(kinds)})"
