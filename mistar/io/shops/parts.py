"""What `mistar.io.constraints` knows of each kind. A module there has whichever of these it needs:

JSON_KEYS
    The keys that it reads, by "shop", "job" and "operation".
read_json(document), write_json(instance, document)
    From an `OwnJson`, and into what `shop_document` returns.
STEP_TIME, set_step_time(model, key, time)
    The role of a column that gives a step one time.
remarks(instance, operation)
    What `inspect` says of an operation.

Its roles and its table are entries of `mistar/io/cells/catalogue.toml`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from mistar.problem.instance import files_in

if TYPE_CHECKING:
    from mistar.io.calendars.spans import WorkingHours
    from mistar.io.constraints.precedences import Links
    from mistar.io.shops.machines import Machines
    from mistar.io.shops.times import Times
    from mistar.io.staff.roster import Roster


class Parts(NamedTuple):
    """What the reader of a table is given. It adds to `arguments`, or to the `hours`."""

    arguments: dict[str, Any]
    times: Times
    machines: Machines
    hours: WorkingHours
    new_links: Callable[[], Links]
    roster: Roster
    people_hours: WorkingHours


@cache
def having(name: str) -> list[Any]:
    modules = map(import_module, files_in("mistar.io.constraints").values())
    return [each for each in modules if hasattr(each, name)]
