"""The table of machines or work centres: their members, counts, pace and calendars."""

import re
from fractions import Fraction
from itertools import pairwise
from typing import Any

from mistar.io.cells.catalogue import WORK_ROLES
from mistar.io.cells.flow_headers import speaks_of_loads
from mistar.io.cells.numbers import is_number
from mistar.io.cells.tables import Table
from mistar.io.notices import listing, nearest
from mistar.io.shops.job_facts import is_blank
from mistar.io.shops.layouts import split_lists
from mistar.io.shops.machines import Machines
from mistar.io.shops.quantities import slowness_in
from mistar.io.shops.time_columns import claim_moment
from mistar.io.shops.times import Times
from mistar.problem import limits
from mistar.problem.errors import InputError
from mistar.problem.times import exact


def calendar_names(cell: str) -> list[str]:
    """The cell itself, or else a list."""
    parts = [each.strip() for each in re.split("[;,|+/]", cell)]
    return list(dict.fromkeys(filter(None, [cell, *parts])))


def _repeat_machines(table: Table) -> None:
    """A row that only gives further hours belongs to the machine above."""
    named = table.having("machine", "work_centre", "count")
    for (_, above), (_, cells) in pairwise(table.rows):
        for index in () if any(cells[each] for each in named) else named:
            cells[index] = above[index]


class MachineTable:
    def __init__(self, table: Table, used: set[str], *, gives_pace: bool) -> None:
        """`used` are the names in the operations. If they have no times, it may give the pace."""
        self.table, self._used = table, used
        for index in table.having("machines"):
            # Beside a work centre, "machines" lists them or counts them.
            if all(map(is_number, table.distinct(index))) and table.has("work_centre"):
                table.assign(index, "count")
        for index in table.having("quantity"):
            if speaks_of_loads(table.header[index]) and not table.is_given(index):
                table.assign(index, None)  # It gets a question.
        self._count = table.column("count", "quantity")
        if table.has("start", "from"):
            _repeat_machines(table)
        self._machine, self._centre = self._names()
        if self._machine is not None:
            table.claim(self._machine, str(table.roles[self._machine]))
        if self._centre is not None:
            table.claim(self._centre, "work_centre")
        self._pace = table.column(*WORK_ROLES[1:]) if gives_pace else None
        self._efficiency = table.column("efficiency")
        self._setups = [
            table.claim(at, "setup") for at in table.having("setup") if table.is_given(at)
        ]
        self._calendar = table.column("calendar")
        capacities = (table.column(each) for each in ("batch_capacity", "batch_pieces"))
        self._capacities = [each for each in capacities if each is not None]
        self._release = claim_moment(table, "release", "release")

    def _overlap(self, index: int | None) -> int:
        return 0 if index is None else len(self._used & self.table.distinct(index).keys())

    def _names(self) -> tuple[int | None, int | None]:
        table = self.table
        machine, centre = (
            max(table.having(*roles), key=self._overlap, default=None)
            for roles in (("machine", "machines"), ("work_centre",))
        )
        if not self._overlap(machine) and not self._overlap(centre):
            # The operations may go by a type, or by another column that groups the machines.
            other = max(table.undecided(), key=self._overlap, default=None)
            if (
                other is not None
                and self._overlap(other)
                and table.roles[other] in (None, "remark")
            ):
                centre = other
                text = f"the operations name the values of {table.title(other)}, as work centres"
                table.guess(text, other, "work_centre")
        group = centre if machine is None else machine if centre is None else None
        if (
            group is not None
            and self._count is None
            and len(table.distinct(group)) < len(table.rows)
        ):
            keys = [
                index
                for index in table.undecided()
                if table.meanings[index].topics & {"id", "name"}
                and index != group
                and len(table.distinct(index)) == len(table.rows)
            ]
            for key in keys[:1]:
                table.assign(key, "machine")
                text = f"each {table.title(key)} is taken for a machine of its {table.title(group)}"
                table.guess(text, key, "machine")
                return key, group
        if machine is None and centre is None:
            raise table.lacking("machine")
        return machine, centre

    def read(self, machines: Machines, times: Times, arguments: dict[str, Any]) -> None:
        table, machine, centre = self.table, self._machine, self._centre
        lists = {
            index: split_lists(table, index) for index in (machine, centre) if index is not None
        }
        others = [index for index in table.having("machine") if index not in (machine, centre)]
        numbers, slowness = table.numbers([self._count]), slowness_in(table, self._efficiency)
        machines.inactive |= {
            cells[centre or 0 if machine is None else machine] for _, cells in table.inactive
        }
        for number, cells in table.rows:
            with table.at(number):
                members, groups = (
                    lists[index][cells[index]] if index is not None and cells[index] else []
                    for index in (machine, centre)
                )
                if not members and not groups:
                    raise InputError("the machine is missing")
                if len(members) == 1:
                    machines.aliases |= {
                        cells[index]: members[0] for index in others if cells[index]
                    }
                count = "" if self._count is None else cells[self._count]
                amount = numbers.read(count, "the count") if count else 1
                if members and amount != 1:
                    members = machines.counted(members[0], amount)
                elif not members and (
                    groups[0] in machines.centres and groups[0] not in machines.counts
                ):
                    members, groups = (
                        machines.centres[groups[0]],
                        groups[1:],
                    )  # listed in another table
                elif not members:
                    members, groups = machines.counted(groups[0], amount), groups[1:]
                machines.names |= dict.fromkeys(members)
                for group in groups:
                    machines.centres.setdefault(group, []).extend(members)
                limits.require_within(len(machines.names), limits.MAX_MACHINES, "machines")
                if slowness(cells) != 1:
                    machines.slowness = dict.fromkeys(members, slowness(cells)) | machines.slowness
                self._read_facts(cells, members, machines, times)
                if self._release is not None and not is_blank(cells[self._release]):
                    free = times.moment(table, self._release)(cells, "when it is available")
                    busy = [(each, 0, free) for each in members if free > 0]
                    arguments["downtime"] = [*arguments.get("downtime", ()), *busy]
        self._compare(machines)

    def _read_facts(
        self, cells: list[str], members: list[str], machines: Machines, times: Times
    ) -> None:
        table = self.table
        for name in () if self._calendar is None else calendar_names(cells[self._calendar]):
            machines.calendars.setdefault(name, []).extend(members)
        setups = [
            times.length(table, at)(cells[at], cells, "the setup")
            for at in self._setups
            if cells[at]
        ]
        machines.setups |= dict.fromkeys(members * bool(setups), sum(setups))
        self._read_capacity(cells, members, machines)
        if (index := self._pace) is None or not cells[index]:
            return
        meaning = table.meanings[index]
        if meaning.role == "piece_time":
            pace = Fraction(
                times.length(table, index)(cells[index], cells, "the time"), meaning.per
            )
        elif rate := table.numbers([index]).time(cells[index], "the rate"):
            pace = Fraction(times.factor(meaning.unit) * meaning.per, rate)
        else:
            raise InputError("the rate is 0")
        machines.paces |= dict.fromkeys(members, exact(pace))

    def _read_capacity(self, cells: list[str], members: list[str], machines: Machines) -> None:
        table, found = self.table, []
        for index in (each for each in self._capacities if not is_blank(cells[each])):
            capacity = table.numbers([index]).time(cells[index], "the capacity")
            counts_pieces = table.used[index] == "batch_pieces"
            found += [(capacity, counts_pieces)] * (capacity > 0 and capacity != 1)
        if len(found) > 1:
            raise InputError("a load is limited in lots and in pieces; keep the one that binds")
        machines.ovens |= dict.fromkeys(members, found[0]) if found else {}

    def _compare(self, machines: Machines) -> None:
        """A plain list is a check at most. With centres, a name that it lacks must be a mistake."""
        table, is_grouped = self.table, self._centre is not None or self._count is not None
        machines.is_closed |= is_grouped
        unknown = {each for each in self._used if not machines.knows(each)}
        if is_grouped or not unknown or not table.rows:
            return
        text = f"does not list {listing(sorted(unknown))} of the operations"
        text += nearest(min(unknown), machines.names)
        if unknown == self._used and len(table.used) > 1:
            table.ask(f"{text}, so it has no effect; mend the names, or give {table.ignoring}")
        else:
            table.note(text)
