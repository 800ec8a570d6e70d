"""The table of absences."""

from functools import partial

from mistar.io.cells.tables import Table
from mistar.io.shops.parts import Parts
from mistar.io.shops.time_columns import claim_moment, claim_units
from mistar.io.staff.roster import People
from mistar.problem.errors import InputError, located
from mistar.problem.model import Model
from mistar.problem.times import Exact


class AbsenceTable:
    def __init__(self, table: Table) -> None:
        self.table, self._people = table, People(table)
        start = claim_moment(table, "start", "start", "from", "date")
        self._end = claim_moment(table, "end", "end", "to")
        self._length = table.column("duration") if self._end is None else None
        if start is None or (self._end, self._length) == (None, None) or not self._people.columns:
            raise table.error(
                f"the absences table needs the columns worker, start and end: {table.explained()}"
            )
        self._start = start
        claim_units(table)

    def read(self, shop: Parts) -> None:
        table, times = self.table, shop.times
        for number, cells in table.rows:
            with table.at(number):
                begins = ends = times.moment(table, self._start)(cells, "the start")
                if self._end is not None:
                    ends = times.moment(table, self._end, after=self._start)(cells, "the end")
                elif self._length is not None:
                    ends += times.length(table, self._length)(
                        cells[self._length], cells, "the duration"
                    )
                if ends <= begins:
                    raise InputError(
                        f"the absence ends at {times.when(ends)}, "
                        f"not after its start at {times.when(begins)}"
                    )
                if not self._people.are_named(cells):
                    raise InputError("the worker is missing; write 'all' for all of them")
                names, count = self._people.of(cells, shop.roster)[1], self._people.count(cells)
            shop.arguments.setdefault("calls", []).extend(
                partial(_add, table.place(number), name, (max(begins, 0), ends), count)
                for name in names
                if ends > 0 and count != 0 and shop.roster.people[name].count != 0
            )


def _add(place: str, name: str, span: tuple[Exact, Exact], count: int | None, model: Model) -> None:
    with located(place):
        model.add_absence(name, *span, count=count)
