"""How much memory this process can really use."""

import math
import os
from contextlib import suppress

from mistar.problem.errors import InputError
from mistar.solvers.cores import control_group_numbers


def available_bytes() -> float:
    """The machine's memory, within any container's limit."""
    whole = math.inf
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        whole = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    limits = control_group_numbers("memory", ["memory.max"], ["memory.limit_in_bytes"])
    return min([whole, *(numbers[0] for numbers in limits)])


def require_room(needed: float, what: str, advice: str, available: float | None = None) -> None:
    available = available or available_bytes()
    if needed > available:
        raise InputError(
            f"{what} would need about {needed / 1e9:,.0f} GB of memory, and there are "
            f"{available / 1e9:,.1f} GB; {advice}"
        )
