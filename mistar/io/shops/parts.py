"""What `mistar.io.constraints` knows of each kind. A module there has whichever of these it needs:

JSON_KEYS
    The keys that it reads, by "shop", "job" and "operation".
read_json(document), write_json(instance, document)
    From an `OwnJson`, and into what `shop_document` returns.
STEP_TIME, set_step_time(model, key, time)
    The role of a column that gives a step one time, with "length" or "moment".
remarks(instance, operation)
    What `inspect` says of an operation.
"""

from functools import cache
from importlib import import_module
from typing import Any

from mistar.problem.instance import files_in


@cache
def having(name: str) -> list[Any]:
    modules = map(import_module, files_in("mistar.io.constraints").values())
    return [each for each in modules if hasattr(each, name)]


def step_times(sort: str) -> list[str]:
    """The roles of the columns that hold a "length" or a "moment"."""
    return [each.STEP_TIME[0] for each in having("STEP_TIME") if each.STEP_TIME[1] == sort]
