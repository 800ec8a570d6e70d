"""Downtime: its table, and its key in JSON."""

from collections.abc import Iterator
from typing import Any

from mistar.io.cells.json_values import member, name_at
from mistar.io.cells.tables import Table
from mistar.io.shops.machines import EVERYONE, Machines, Owners
from mistar.io.shops.own_json import Document, OwnJson
from mistar.io.shops.parts import Parts
from mistar.io.shops.time_columns import claim_moment, claim_units
from mistar.io.shops.times import Times
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.times import Exact

COLUMNS = "machine, start, end"
JSON_KEYS = {"shop": ("downtime",)}


class DowntimeTable:
    def __init__(self, table: Table) -> None:
        self.table, self._owners = table, Owners(table)
        start, end = (
            claim_moment(table, "start", "start", "from", "date"),
            claim_moment(table, "end", "end", "to"),
        )
        self._length = table.column("duration") if end is None else None
        if start is None or (end is None and self._length is None) or not self._owners.columns:
            raise table.error(
                f"the downtime table needs the columns {COLUMNS}: {table.explained()}"
            )
        self._start, self._end = start, end
        claim_units(table)

    def read(self, shop: Parts) -> None:
        windows = self._windows(shop.times, shop.machines)
        shop.arguments["downtime"] = [*shop.arguments.get("downtime", ()), *windows]

    def _windows(self, times: Times, machines: Machines) -> Iterator[tuple[str, Exact, Exact]]:
        table, start = self.table, times.moment(self.table, self._start)
        end = self._end is not None and times.moment(table, self._end, after=self._start)
        length = self._length is not None and times.length(table, self._length)
        for number, cells in table.rows:
            with table.at(number):
                begins = ends = start(cells, "the start")
                if end:
                    ends = end(cells, "the end")
                elif length and self._length is not None:
                    ends += length(cells[self._length], cells, "the duration")
                if ends <= begins:
                    raise InputError(
                        f"the downtime ends at {times.when(ends)}, "
                        f"not after its start at {times.when(begins)}"
                    )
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
