"""The columns of a table whose rows are windows of time, such as downtime or absences."""

from collections.abc import Callable

from mistar.io.cells.tables import Table
from mistar.io.shops.time_columns import claim_moment, claim_units
from mistar.io.shops.times import Times
from mistar.problem.errors import InputError
from mistar.problem.times import Exact


class WindowColumns:
    """A start, and an end or a duration. It claims them when it is made."""

    def __init__(self, table: Table, noun: str, lacking: str, *, has_owner: bool) -> None:
        """`noun` is what a row is, and `lacking` says which columns the table needs."""
        self._table, self._noun = table, noun
        start = claim_moment(table, "start", "start", "from", "date")
        self._end = claim_moment(table, "end", "end", "to")
        self._length = table.column("duration") if self._end is None else None
        if start is None or (self._end is None and self._length is None) or not has_owner:
            raise table.error(f"{lacking}: {table.explained()}")
        self._start = start
        claim_units(table)

    def reader(self, times: Times) -> Callable[[list[str]], tuple[Exact, Exact]]:
        table, start = self._table, times.moment(self._table, self._start)
        end = self._end is not None and times.moment(table, self._end, after=self._start)
        length = self._length is not None and times.length(table, self._length)

        def window(cells: list[str]) -> tuple[Exact, Exact]:
            begins = ends = start(cells, "the start")
            if end:
                ends = end(cells, "the end")
            elif length and self._length is not None:
                ends += length(cells[self._length], cells, "the duration")
            if ends <= begins:
                raise InputError(
                    f"the {self._noun} ends at {times.when(ends)}, "
                    f"not after its start at {times.when(begins)}"
                )
            return begins, ends

        return window
