"""A schedule as users see it: rows of names and times."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from mistar.problem.statement import Key
from mistar.problem.times import Exact, Number


class ScheduledOperation(NamedTuple):
    """One row of a schedule, in the user's names and unit of time."""

    job: str
    operation: str
    machine: str
    start: Number
    end: Number


class Rows(list[ScheduledOperation]):
    """A list that also remembers the moment of a replan, and what had begun by then."""

    def __init__(
        self,
        rows: Iterable[ScheduledOperation] = (),
        now: Exact | None = None,
        begun: Mapping[Key, Exact | None] | None = None,
    ) -> None:
        super().__init__(rows)
        self.now = now
        self.begun = dict(begun or {})  # with the work that was left, where that is known

    @classmethod
    def of(cls, rows: Iterable[ScheduledOperation]) -> "Rows":
        return rows if isinstance(rows, Rows) else cls(rows)

    def has_begun(self, key: Key, start: Exact) -> bool:
        """Work whose start nobody reported stands at `now` itself."""
        now = self.now
        return now is not None and (start < now or (start == now and key in self.begun))
