"""Operations and arcs, as the literature lists them, grouped into jobs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

from mistar.io.notices import listing
from mistar.problem.errors import InputError


def jobs_of_graph(
    options: Mapping[str, Any], arcs: Sequence[tuple[str, str]], names: Mapping[str, str]
) -> dict[str, Any]:
    """The arguments `jobs` and `predecessors`. A job is a connected part of the graph.

    It takes the name of its first operation from `names`, or else all are numbered from 0.
    """
    predecessors: dict[str, list[str]] = {operation: [] for operation in options}
    leader = {operation: operation for operation in options}

    def root(operation: str) -> str:
        while leader[operation] != operation:
            leader[operation] = operation = leader[leader[operation]]
        return operation

    for before, after in arcs:
        predecessors[after].append(before)
        leader[root(after)] = root(before)
    try:
        order = list(TopologicalSorter(predecessors).static_order())
    except CycleError as error:
        raise InputError(f"the precedences form a circle: {listing(error.args[1])}") from None
    listed = {operation: place for place, operation in enumerate(options)}
    in_order = all(listed[before] < listed[after] for before, after in arcs)
    parts = defaultdict(list)
    for operation in options if in_order else order:
        parts[root(operation)].append(operation)
    groups = sorted(parts.values(), key=lambda group: listed[group[0]])
    titles = [names.get(group[0], str(number)) for number, group in enumerate(groups)]
    if len(set(titles)) < len(titles):
        titles = [str(number) for number in range(len(groups))]
    jobs = dict(zip(titles, groups, strict=True))
    return {
        "jobs": {job: {step: options[step] for step in steps} for job, steps in jobs.items()},
        "predecessors": {
            (job, step): [(job, each) for each in predecessors[step]]
            for job, steps in jobs.items()
            for step in steps
        },
    }
