"""An old plan in the terms of today's shop."""

from typing import NamedTuple

from mistar.problem.instance import Instance
from mistar.problem.rows import Rows
from mistar.problem.schedule import seats_in
from mistar.problem.times import exact


class Planned(NamedTuple):
    """A row of the old plan, in ticks."""

    machine: int  # -1 for one that the shop no longer has
    start: int
    end: int
    rank: int
    has_begun: bool  # when that plan was made
    left: int | None  # the work that remained then
    seats: tuple[int, ...] = ()
    is_short: bool = False  # One of its workers has left the shop.


def planned_in(instance: Instance, old: Rows) -> dict[int, Planned]:
    """By operation, in the order of their starts. Rows that the shop lacks are dropped."""

    def ticks(time: object) -> int:
        return int(exact(time) * instance.ticks_per_unit)

    planned, seats = {}, seats_in(instance, old).tolist()
    for rank, row in enumerate(sorted(old, key=lambda row: (exact(row.start), exact(row.end)))):
        if (operation := instance.operation_index.get(key := (row.job, row.operation))) is not None:
            machine, left = instance.machine_index.get(row.machine, -1), old.begun.get(key)
            own = tuple(each for each in seats[operation] if each >= 0)
            then = key in old.begun, None if left is None else ticks(left)
            planned[operation] = Planned(
                machine,
                ticks(row.start),
                ticks(row.end),
                rank,
                *then,
                own,
                len(own) < len(row.workers),
            )
    return planned
