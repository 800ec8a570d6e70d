"""The table of absences."""

from functools import partial

from mistar.io.cells.tables import Table
from mistar.io.shops.parts import Parts
from mistar.io.shops.windows import WindowColumns
from mistar.io.staff.roster import People
from mistar.problem.errors import InputError, located
from mistar.problem.model import Model
from mistar.problem.times import Exact


class AbsenceTable:
    def __init__(self, table: Table) -> None:
        self.table, self._people = table, People(table)
        lacking = "the absences table needs the columns worker, start and end"
        self._columns = WindowColumns(
            table, "absence", lacking, has_owner=bool(self._people.columns)
        )

    def read(self, shop: Parts) -> None:
        table, window = self.table, self._columns.reader(shop.times)
        for number, cells in table.rows:
            with table.at(number):
                begins, ends = window(cells)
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
