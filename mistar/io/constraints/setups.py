"""Setup times: their table, and their keys in JSON."""

from collections.abc import Iterator

import numpy as np

from mistar.io.cells.headers import meaning_of
from mistar.io.cells.json_values import expect, member, name_at
from mistar.io.cells.tables import Table
from mistar.io.shops.layouts import CANNOT
from mistar.io.shops.machines import CENTRE, EVERYONE, MACHINE, Machines, Owners
from mistar.io.shops.own_json import Document, OwnJson, steps_in
from mistar.io.shops.parts import Parts
from mistar.io.shops.time_columns import claim_units
from mistar.io.shops.times import Times
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.times import Exact

COLUMNS = "machine, from, to, duration"
JSON_KEYS = {"shop": ("setups", "setup_matrices"), "job": ("family",), "operation": ("family",)}


def matrix_labels(table: Table) -> int | None:
    """The column of row labels, if the other headers repeat them as a square matrix does."""
    for index in range(min(len(table.header), 2)):
        labels, headers = set(table.cells(index)) - {""}, set(table.header[index + 1 :]) - {""}
        if len(headers) > 1 and 2 * len(labels & headers) > max(len(labels), len(headers)):
            return index
    return None


class SetupTable:
    def __init__(self, table: Table) -> None:
        self.table, self._labels = table, matrix_labels(table)
        if self._labels is not None:
            unit = table.meanings[self._labels].unit or meaning_of(table.name).unit
            self._targets = [
                index for index in range(self._labels + 1, len(table.header)) if table.header[index]
            ]
            for index in (self._labels, *self._targets):
                table.meanings[index] = table.meanings[index]._replace(role=None, unit=unit)
                table.claim(index, "family before" if index == self._labels else "changeover")
        elif table.has("from") and table.has("to") and table.has("duration", "setup"):
            self._from, self._to = table.required("from"), table.required("to")
            self._targets = [table.claim(table.required("duration", "setup"), "setup")]
        else:
            raise table.error(
                f"the setups table needs the columns {COLUMNS}, or a square matrix: "
                f"{table.explained()}"
            )
        self._owners = Owners(table)
        claim_units(table)

    @property
    def names(self) -> set[str]:
        """Of the families."""
        table = self.table
        if self._labels is None:
            return {*table.distinct(self._from), *table.distinct(self._to)}
        return {*table.distinct(self._labels), *(table.header[each] for each in self._targets)}

    def read(self, shop: Parts) -> None:
        rules = self._rules(shop.times, shop.machines)
        shop.arguments["setups"] = [*shop.arguments.get("setups", ()), *rules]

    def _rules(
        self, times: Times, machines: Machines
    ) -> Iterator[tuple[str | None, str, str, Exact]]:
        """A machine's own row beats its centre's, which beats one for all."""
        table, rules = self.table, []
        readers = {index: times.length(table, index) for index in self._targets}
        for number, cells in table.rows:
            with table.at(number):
                level, names = self._owners.of(cells, machines)
                for index, read in readers.items():
                    if self._labels is not None and CANNOT.fullmatch(cells[index]):
                        continue
                    pair = (
                        (cells[self._from], cells[self._to])
                        if self._labels is None
                        else (cells[self._labels], table.header[index])
                    )
                    if not all(pair):
                        raise InputError("a setup needs a family in both from and to")
                    time = read(cells[index], cells, "the setup time")
                    rules += [
                        (level, (name, *pair, time))
                        for name in (names if level != EVERYONE else [None])
                    ]  # type: ignore[list-item]
        own = {rule[:3] for level, rule in rules if level == MACHINE}
        return (rule for level, rule in rules if level != CENTRE or rule[:3] not in own)


def read_json(document: OwnJson) -> None:
    families = document.arguments["families"] = {}
    for key, (place, operation) in document.operations.items():
        owner = operation if "family" in operation else document.jobs[key[0]]
        if "family" in owner:
            families[key] = name_at(owner, place, "family")
    document.arguments["setups"] = [
        (
            None if row.get("machine") is None else name_at(row, place, "machine"),
            *(name_at(row, place, key) for key in ("from", "to")),
            member(row, place, "duration"),
        )
        for place, row in document.rows("setups", "machine", "from", "to", "duration")
    ]
    matrices = document.top.get("setup_matrices", {})
    document.arguments["setup_matrices"] = expect(matrices, dict, "setup_matrices")


def write_json(instance: Instance, document: Document) -> None:
    if not (setups := instance.setups):
        return
    for step, family in zip(steps_in(document), setups.operation_families, strict=True):
        if family < len(setups.family_names):
            step["family"] = setups.family_names[family]
    document["setups"] = [
        {
            "machine": machine,
            "from": setups.family_names[source],
            "to": setups.family_names[target],
            "duration": instance.time(setups.durations[table, source, target]),
        }
        for machine, table in zip(instance.machine_names, setups.machine_tables, strict=True)
        for source, target in np.argwhere(setups.durations[table])
    ]
