"""The names and nesting that `Instance` accepts for jobs, operations and machines."""

import re
from collections.abc import Container, Hashable, Mapping, Sequence
from typing import Any

from mistar.problem.errors import InputError

# XML cannot hold these, so neither could a workbook or an SVG chart.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def checked_name(given: Hashable, kind: str, taken: Container[str]) -> str:
    name = str(given)
    if not name.strip():
        raise InputError(f"one {kind} has an empty name")
    if _UNWRITABLE.search(name):
        raise InputError(f"the name of {kind} {name!r} holds a control character")
    if name in taken:
        raise InputError(f"{kind} {name!r} is listed twice")
    return name


def named(items: Any, owner: str, kind: str) -> dict[str, Any]:
    if isinstance(items, str) or not isinstance(items, Mapping | Sequence):
        raise InputError(f"{owner} must be a list or dict of {kind}s")
    if not items:
        raise InputError(f"{owner} has no {kind}s")
    if isinstance(items, Mapping):
        found: dict[str, Any] = {}
        for name, item in items.items():
            found[checked_name(name, kind, found)] = item
        return found
    return {str(number): item for number, item in enumerate(items, start=1)}


def options_of(options: Any, place: str, hint: str = "") -> dict[str, Any]:
    try:
        pairs = list(options.items() if isinstance(options, Mapping) else options)
        durations = {str(machine): duration for machine, duration in pairs}
    except (TypeError, ValueError):
        raise InputError(f"{place} must map machines to durations") from None
    if not durations:
        raise InputError(f"{place} has no machine that can run it")
    if len(durations) < len(pairs):
        raise InputError(f"{place} lists a machine twice{hint}")
    return durations


def as_mappings(jobs: Any) -> dict[str, dict[str, Any]]:
    """For a caller whose pairs are known to be (machine, duration)."""
    return {
        job: {
            name: options
            if type(options) is dict
            else options_of(options, f"job {job!r} operation {name!r}")
            for name, options in named(operations, f"job {job!r}", "operation").items()
        }
        for job, operations in named(jobs, "the shop", "job").items()
    }
