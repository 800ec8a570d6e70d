"""Machines and work centres: which machines a name in any table stands for."""

from collections.abc import Iterable

from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import says
from mistar.io.notices import listing, nearest
from mistar.io.shops.layouts import split_lists
from mistar.problem import limits
from mistar.problem.errors import InputError
from mistar.problem.times import Exact


class Machines:
    def __init__(self, names: Iterable[str] = ()) -> None:
        self.names = dict.fromkeys(names)  # those of the shop, in display order
        self.centres: dict[str, list[str]] = {}
        self.calendars: dict[str, list[str]] = {}  # the machines that follow each
        self.aliases: dict[str, str] = {}
        self.counts: dict[str, int] = {}
        # By machine: its time per piece, its own setup, and the factor on all its times.
        self.paces, self.setups, self.slowness = (dict[str, Exact]() for _ in range(3))
        self.ovens: dict[str, tuple[Exact, bool]] = {}  # the capacity, and whether it counts pieces
        self.inactive: set[str] = set()
        self.is_closed = False  # a table has listed them all
        self._mentioned: set[str] = set()  # also by routings that no order uses

    def knows(self, name: str) -> bool:
        return any(name in each for each in (self.names, self.centres, self.aliases, self.inactive))

    def counted(self, centre: str, count: object) -> list[str]:
        """Make a work centre of so many machines."""
        if not isinstance(count, int) or count < 0:
            raise InputError(f"the count of {centre!r} must be a whole number, 0 or more")
        limits.require_within(count + len(self.names), limits.MAX_MACHINES, "machines")
        if (known := self.counts.setdefault(centre, count)) != count:
            raise InputError(f"{centre!r} has two counts of machines: {known} and {count}")
        self.centres[centre] = (
            [centre] if count == 1 else [f"{centre} {number + 1}" for number in range(count)]
        )
        return self.centres[centre]

    def working(self, name: str, *, as_centre: bool) -> list[str]:
        """The machines that an operation means by a name. Without a table, any name is one."""
        if name in self.centres and (as_centre or name not in self.names):
            return list(dict.fromkeys(self.centres[name]))
        if (
            self.is_closed
            or name in self.inactive
            or (name in self.aliases and name not in self.names)
        ):
            return self.named(name)
        self._mentioned.add(name)
        return [name]

    def named(self, name: str) -> list[str]:
        """The shop's machines that a name stands for in a table of setups, downtime or shifts."""
        name = name if name in self.names or name in self.centres else self.aliases.get(name, name)
        if name in self.names:
            return [name]
        if name in self.centres or name in self._mentioned or name in self.inactive:
            return [each for each in self.centres.get(name, ()) if each in self.names]
        known = [*self.names, *self.centres]
        raise InputError(
            f"unknown machine or work centre {name!r}{nearest(name, known)}; "
            f"the shop has {listing(known)}"
        )

    def is_machine(self, name: str) -> bool:
        return name in self.names

    def is_mentioned(self, name: str) -> bool:
        return name in self._mentioned or name in self.inactive

    def mention(self, names: Iterable[str]) -> None:
        """Let other tables name these, although no job uses them."""
        self._mentioned.update(names)


EVERYONE, CENTRE, MACHINE = range(3)  # how specific a row is


class Owners:
    """The columns that say which machines a row is about. Blank means all."""

    def __init__(self, table: Table) -> None:
        found = [
            each for each, purpose in table.used.items() if purpose in ("machine", "work_centre")
        ]
        if table.kind == "workers":  # Its machines are skills.
            found = []
        elif not found:
            found = [table.column("machine", "machines"), table.column("work_centre")]  # type: ignore[list-item]
        self.columns = [each for each in found if each is not None]
        self._lists = {index: split_lists(table, index) for index in self.columns}
        self._calendar = None if table.kind in ("machines", "workers") else table.column("calendar")

    def of(self, cells: list[str], machines: Machines) -> tuple[int, list[str]]:
        index = next((each for each in self.columns if cells[each]), None)
        if (
            index is None
            and self._calendar is not None
            and cells[self._calendar]
            and machines.calendars
        ):
            return CENTRE, machines.calendars.get(cells[self._calendar], [])
        if index is None or (says(cells[index], "all") and not machines.is_machine(cells[index])):
            return EVERYONE, list(machines.names)
        names = [cells[index]] if machines.knows(cells[index]) else self._lists[index][cells[index]]
        level = MACHINE if all(map(machines.is_machine, names)) else CENTRE
        return level, [machine for name in names for machine in machines.named(name)]
