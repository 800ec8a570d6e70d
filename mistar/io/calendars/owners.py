"""Whose hours a row of shifts, breaks or holidays speaks of."""

from collections.abc import Iterator
from typing import NamedTuple

from mistar.io.calendars.spans import WorkingHours
from mistar.io.shops.machines import EVERYONE, Owners
from mistar.io.shops.parts import Parts
from mistar.io.staff.roster import People


class Audience(NamedTuple):
    hours: WorkingHours
    level: int
    names: list[str]
    is_general: bool  # The row names nobody, so a closing only takes from those who have shifts.


def row_owners(owners: Owners, people: People, cells: list[str], shop: Parts) -> Iterator[Audience]:
    """Machines first. A row that names people and no machine leaves the machines alone."""
    is_general = False
    if not people.are_named(cells) or any(cells[each] for each in owners.columns):
        level, names = owners.of(cells, shop.machines)
        yield Audience(shop.hours, level, names, is_general := level == EVERYONE)
    level, names = people.of(cells, shop.roster)
    if names:
        yield Audience(shop.people_hours, level, names, False)
    elif is_general and shop.roster.people:
        yield Audience(shop.people_hours, EVERYONE, list(shop.roster.people), True)
