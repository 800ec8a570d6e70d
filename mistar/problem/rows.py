"""A schedule as users see it: rows of names and times."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mistar.problem.statement import Key
from mistar.problem.times import Exact, Number


class _Row(NamedTuple):
    job: str
    operation: str
    machine: str
    start: Number
    end: Number


class ScheduledOperation(_Row):
    """One row of a schedule, in the user's names and unit of time.

    It unpacks into five. `workers` and `tools` are names, and `seats` says for each worker which
    of its seats, from 1.
    """

    workers: tuple[str, ...] = ()
    tools: tuple[str, ...] = ()
    seats: tuple[int, ...] = ()

    def __new__(
        cls,
        job: str,
        operation: str,
        machine: str,
        start: Number,
        end: Number,
        workers: Iterable[str] = (),
        tools: Iterable[str] = (),
        seats: Iterable[int] = (),
    ) -> "ScheduledOperation":
        row = super().__new__(cls, job, operation, machine, start, end)
        if workers or tools:
            row.workers, row.tools, row.seats = tuple(workers), tuple(tools), tuple(seats)
        return row

    def _replace(self, **values: Any) -> "ScheduledOperation":  # type: ignore[misc]
        return ScheduledOperation(**{**self._asdict(), **vars(self), **values})

    def __repr__(self) -> str:
        more = "".join(f", {name}={value!r}" for name, value in vars(self).items() if value)
        return f"{super().__repr__()[:-1]}{more})"


def team_of(row: object, counts: Mapping[str, int]) -> tuple[tuple[str, int], ...]:
    """Each worker with the seat's number, which is 0 where a crew's is missing."""
    names, seats = map(str, getattr(row, "workers", ())), getattr(row, "seats", ())
    return tuple(
        (name, seats[place] if place < len(seats) else int(counts.get(name) == 1))
        for place, name in enumerate(names)
    )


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
