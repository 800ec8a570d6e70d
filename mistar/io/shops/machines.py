"""Machines and work centres: which machines a name in any table stands for."""

from collections.abc import Iterable

from mistar.io.cells.numbers import is_number
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import says
from mistar.io.notices import listing, nearest
from mistar.io.shops.layouts import split_lists
from mistar.problem import limits
from mistar.problem.errors import InputError


class Machines:
    def __init__(self, names: Iterable[str] = ()) -> None:
        self.names = dict.fromkeys(names)  # those of the shop, in display order
        self._centres: dict[str, list[str]] = {}
        self._aliases: dict[str, str] = {}
        self._counts: dict[str, int] = {}
        self._mentioned: set[str] = set()  # also by routings that no order uses
        self._closed = False  # a table has listed them all

    def read(self, table: Table, used: set[str]) -> None:
        """Read a table of machines or work centres. `used` are the names in the operations."""

        def best(*roles: str) -> int | None:
            found = table.having(*roles)
            return max(found, key=lambda index: len(used & set(table.cells(index))), default=None)

        for index in table.having("machines"):
            # Beside a work centre, "machines" lists them or counts them.
            if all(is_number(cell) for cell in table.cells(index) if cell) and table.has(
                "work_centre"
            ):
                table.assign(index, "count")
        machine, centre, count = (
            best("machine", "machines"),
            best("work_centre"),
            table.column("count", "quantity"),
        )
        if machine is None and centre is not None and count is None:
            keys = [
                index
                for index, each in enumerate(table.meanings)
                if each.topics and each.topics <= {"id", "name"}
            ]
            machine = keys[0] if keys and len(set(table.cells(centre))) < len(table.rows) else None
        if machine is None and centre is None:
            raise table.lacking("machine")
        for column, purpose in ((machine, "machine"), (centre, "work_centre")):
            if column is not None:
                table.claim(column, purpose)
        lists = {
            index: split_lists(set(table.cells(index)), table.roles[index] == "machines")
            for index in (machine, centre)
            if index is not None
        }
        others = [index for index in table.having("machine") if index != machine]
        numbers, grouped = table.numbers([count]), centre is not None or count is not None
        for number, cells in table.rows:
            with table.at(number):
                members, groups = (
                    lists[index][cells[index]] if index is not None and cells[index] else []
                    for index in (machine, centre)
                )
                self._aliases |= {
                    cells[index]: members[0]
                    for index in others
                    if len(members) == 1 and cells[index]
                }
                if not members and not groups:
                    raise InputError("the machine is missing")
                amount = (
                    numbers.read(cells[count], "the count")
                    if count is not None and cells[count]
                    else 1
                )
                if not members:
                    members, groups = self.counted(groups[0], amount), groups[1:]
                elif amount != 1:
                    members = self.counted(members[0], amount)
                self.names |= dict.fromkeys(members)
                for group in groups:
                    self._centres.setdefault(group, []).extend(members)
                limits.require_within(len(self.names), limits.MAX_MACHINES, "machines")
        # A plain list is a check at most. With centres, a name that it lacks must be a mistake.
        self._closed |= grouped
        if not grouped and (unknown := used - set(self.names) - set(self._centres)):
            table.note(
                f"does not list {listing(sorted(unknown))} of the "
                f"operations{nearest(min(unknown), self.names)}"
            )

    def counted(self, centre: str, count: object) -> list[str]:
        """Make a work centre of so many machines."""
        if not isinstance(count, int) or count < 0:
            raise InputError(f"the count of {centre!r} must be a whole number, 0 or more")
        limits.require_within(count + len(self.names), limits.MAX_MACHINES, "machines")
        if (known := self._counts.setdefault(centre, count)) != count:
            raise InputError(f"{centre!r} has two counts of machines: {known} and {count}")
        self._centres[centre] = (
            [centre] if count == 1 else [f"{centre} {number + 1}" for number in range(count)]
        )
        return self._centres[centre]

    def working(self, name: str, *, as_centre: bool) -> list[str]:
        """The machines that an operation means by a name. Without a table, any name is one."""
        if name in self._centres and (as_centre or name not in self.names):
            return list(dict.fromkeys(self._centres[name]))
        if self._closed:
            return self.named(name)
        self._mentioned.add(name)
        return [name]

    def named(self, name: str) -> list[str]:
        """The shop's machines that a name stands for in a table of setups, downtime or shifts."""
        name = (
            name if name in self.names or name in self._centres else self._aliases.get(name, name)
        )
        if name in self.names:
            return [name]
        if name in self._centres or name in self._mentioned:
            return [each for each in self._centres.get(name, ()) if each in self.names]
        known = [*self.names, *self._centres]
        raise InputError(
            f"unknown machine or work centre {name!r}{nearest(name, known)}; "
            f"the shop has {listing(known)}"
        )

    def is_machine(self, name: str) -> bool:
        return name in self.names

    def mention(self, names: Iterable[str]) -> None:
        """Let other tables name these, although no job uses them."""
        self._mentioned.update(names)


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
