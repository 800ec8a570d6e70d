"""Transport: its table, and its key in JSON."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mistar.io.cells.headers import meaning_of
from mistar.io.cells.json_values import member, name_at
from mistar.io.cells.tables import Table
from mistar.io.constraints.setups import matrix_labels
from mistar.io.shops.job_facts import is_blank
from mistar.io.shops.machines import Machines
from mistar.io.shops.own_json import Document, OwnJson
from mistar.io.shops.parts import Parts
from mistar.io.shops.time_columns import claim_units
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.times import Exact

JSON_KEYS = {"shop": ("transport",)}
_TIMES = "move", "duration"


class TransportTable:
    """A list of pairs, or a matrix whose rows say from where."""

    def __init__(self, table: Table) -> None:
        self.table, self._target = table, None
        if table.has("from") and table.has("to") and table.has(*_TIMES):
            self._source, self._target = table.required("from"), table.required("to")
            self._times = [table.claim(table.required(*_TIMES), "move")]
            claim_units(table)
            return
        self._source = matrix_labels(table) or 0
        self._times = [at for at in range(self._source + 1, len(table.header)) if table.header[at]]
        if not self._times or not any(table.could_hold(each, "move") for each in self._times):
            raise table.error(
                "the transport table needs the columns from, to and duration, or a row and a "
                f"column for each machine: {table.explained()}"
            )
        unit = table.meanings[self._source].unit or meaning_of(table.name).unit
        for index in (self._source, *self._times):
            table.meanings[index] = table.meanings[index]._replace(role=None, unit=unit)
            table.claim(index, "machine before" if index == self._source else "transport")

    def read(self, shop: Parts) -> None:
        """A pair of machines beats one with a work centre."""
        table, found = self.table, dict[tuple[str, str], tuple[int, Exact]]()
        readers = {index: shop.times.length(table, index) for index in self._times}
        for number, cells in table.rows:
            with table.at(number):
                for index, read in readers.items():
                    if self._target is None and is_blank(cells[index]):
                        continue
                    target = table.header[index] if self._target is None else cells[self._target]
                    time = read(cells[index], cells, "the transport time")
                    for pair, level in _pairs(shop.machines, cells[self._source], target):
                        if (known := found.get(pair, (-1, 0)))[0] == level and known[1] != time:
                            raise InputError(f"{pair[0]!r} to {pair[1]!r} has two transport times")
                        found[pair] = max(known, (level, time))
        shop.arguments.setdefault("calls", []).extend(
            partial(Model.add_transport, source=source, target=target, duration=time)
            for (source, target), (_, time) in found.items()
        )


def _pairs(machines: Machines, source: str, target: str) -> Iterator[tuple[tuple[str, str], int]]:
    """Within a work centre, a lot that stays on its machine goes nowhere."""
    if not (source and target):
        raise InputError("a transport needs a machine in both from and to")
    level = machines.is_machine(source) + machines.is_machine(target)
    for first in machines.named(source):
        for second in machines.named(target):
            if first != second or level == 2:
                yield (first, second), level


def read_json(document: OwnJson) -> None:
    for place, row in document.rows("transport", "from", "to", "duration"):
        given: Document = {
            "source": name_at(row, place, "from"),
            "target": name_at(row, place, "to"),
        }
        call = partial(Model.add_transport, duration=member(row, place, "duration"), **given)
        document.arguments["calls"].append(call)


def write_json(instance: Instance, document: Document) -> None:
    if transport := instance.transport:
        names, times = instance.machine_names, transport.times
        document["transport"] = [
            {
                "from": names[source],
                "to": names[target],
                "duration": instance.time(times[source, target]),
            }
            for source, target in np.argwhere(times)
        ]


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if transport := instance.transport:
        before = [
            at
            for each in instance.precedences.predecessors[operation]
            for at in instance.options(each)
        ]
        ways = transport.times[np.ix_(before, list(instance.options(operation)))]
        if ways.any():
            yield f"comes after up to {instance.time(ways.max()):.10g} of transport"
