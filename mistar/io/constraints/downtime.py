"""Downtime: its table, and its key in JSON."""

from collections.abc import Iterator
from typing import Any

from mistar.io.cells.json_values import member, name_at
from mistar.io.cells.tables import Table
from mistar.io.shops.machines import EVERYONE, Machines, Owners
from mistar.io.shops.own_json import Document, OwnJson
from mistar.io.shops.parts import Parts
from mistar.io.shops.times import Times
from mistar.io.shops.windows import WindowColumns
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.times import Exact

COLUMNS = "machine, start, end"
JSON_KEYS = {"shop": ("downtime",)}


class DowntimeTable:
    def __init__(self, table: Table) -> None:
        self.table, self._owners = table, Owners(table)
        lacking = f"the downtime table needs the columns {COLUMNS}"
        self._columns = WindowColumns(
            table, "downtime", lacking, has_owner=bool(self._owners.columns)
        )

    def read(self, shop: Parts) -> None:
        windows = self._windows(shop.times, shop.machines)
        shop.arguments["downtime"] = [*shop.arguments.get("downtime", ()), *windows]

    def _windows(self, times: Times, machines: Machines) -> Iterator[tuple[str, Exact, Exact]]:
        table, window = self.table, self._columns.reader(times)
        for number, cells in table.rows:
            with table.at(number):
                begins, ends = window(cells)
                if begins < 0 and times.clock is None:
                    raise InputError(f"the start is negative ({times.when(begins)})")
                level, names = self._owners.of(cells, machines)
                if level == EVERYONE and not any(cells[index] for index in self._owners.columns):
                    raise InputError("the machine is missing; write 'all' for all of them")
            yield from ((name, max(begins, 0), ends) for name in names if ends > 0)


def read_json(document: OwnJson) -> None:
    document.arguments["downtime"] = [
        (name_at(row, place, "machine"), member(row, place, "start"), member(row, place, "end"))
        for place, row in document.rows("downtime", "machine", "start", "end")
    ]


def downtime_rows(instance: Instance) -> list[dict[str, Any]]:
    return [
        {
            "machine": instance.machine_names[machine],
            "start": instance.time(start),
            "end": instance.time(end),
        }
        for machine, start, end in instance.downtime.tolist()
    ]


def write_json(instance: Instance, document: Document) -> None:
    if len(instance.downtime):
        document["downtime"] = downtime_rows(instance)
