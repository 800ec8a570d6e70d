"""The tables of setups and of downtime."""

from collections.abc import Iterator
from typing import Any

from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import says
from mistar.io.notices import listing, nearest
from mistar.io.shops.layouts import CANNOT
from mistar.io.shops.machines import Machines
from mistar.io.shops.times import Times, claim_moment
from mistar.problem.errors import InputError
from mistar.problem.times import Exact

COLUMNS = {"setups": "machine, from, to, duration", "downtime": "machine, start, end"}
EVERYONE, CENTRE, MACHINE = range(3)  # how specific a row is


class Owners:
    """The columns that say which machines a row is about. Blank means all."""

    def __init__(self, table: Table) -> None:
        self.columns = [
            index
            for index in (table.column("machine", "machines"), table.column("work_centre"))
            if index is not None
        ]

    def of(self, cells: list[str], machines: Machines) -> tuple[int, list[str]]:
        name = next((cells[index] for index in self.columns if cells[index]), "")
        if not name or (says(name, "all") and not machines.is_machine(name)):
            return EVERYONE, list(machines.names)
        return MACHINE if machines.is_machine(name) else CENTRE, machines.named(name)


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
            unit = table.meanings[self._labels].unit
            self._targets = [
                index for index in range(self._labels + 1, len(table.header)) if table.header[index]
            ]
            for index in (self._labels, *self._targets):
                table.meanings[index] = table.meanings[index]._replace(role=None, unit=unit)
                table.claim(index, "from" if index == self._labels else "setup")
        elif table.has("from") and table.has("to") and table.has("duration", "setup"):
            self._from, self._to = table.required("from"), table.required("to")
            self._targets = [table.claim(table.required("duration", "setup"), "setup")]
        else:
            raise table.error(
                f"the setups table needs the columns {COLUMNS['setups']}, or a square matrix: "
                f"{table.explained()}"
            )
        self._owners = Owners(table)

    def rules(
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
                f"the downtime table needs the columns {COLUMNS['downtime']}: {table.explained()}"
            )
        self._start, self._end = start, end

    def windows(self, times: Times, machines: Machines) -> Iterator[tuple[str, Exact, Exact]]:
        table, start = self.table, times.moment(self.table, self._start)
        end = self._end is not None and times.moment(table, self._end, end_of_day=True)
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


def match_families(arguments: dict[str, Any], products: dict[str, str]) -> str | None:
    """Say where families and setups miss each other. Setups may also name jobs or products."""
    families = arguments.get("families") or {}
    named = {family for _, *pair, _ in arguments.get("setups", []) for family in pair}
    if named and not families:
        by_job = len(named & set(products)) >= len(named & set(products.values()))
        families = {job: job if by_job else product for job, product in products.items()}
        arguments["families"] = families = families if named & set(families.values()) else {}
    if families and not named:
        return (
            None
            if arguments.get("setup_matrices")
            else "the families are not used, because there is no table of setups"
        )
    if families and (unknown := named - set(families.values())):
        return (
            f"no operation has the family {listing(sorted(unknown))} of the "
            f"setups{nearest(min(unknown), set(families.values()) - named)}"
        )
    return None
