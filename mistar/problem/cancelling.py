"""Leaving cancelled steps and orders out of a statement."""

import warnings
from collections import defaultdict
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from mistar.problem.constraints.progress import CANCELLED, WAITING
from mistar.problem.errors import InputError, InputNotice
from mistar.problem.statement import BY_JOB, BY_STEP, Key, Statement

_MOST_NAMED = 6


def without_cancelled(stated: Statement) -> Statement:
    """What waited for a cancelled step waits for what that waited for."""
    gone = {key for key, report in stated.progress.items() if report["status"] == CANCELLED}
    if not gone:
        return stated
    if stated.setup_matrices:
        raise InputError("a cancelled step cannot be taken out of the setup matrices")
    routes = {
        job: {name: options for name, options in steps.items() if (job, name) not in gone}
        for job, steps in stated.jobs.items()
    }
    if not (jobs := {job: steps for job, steps in routes.items() if steps}):
        raise InputError("every order is cancelled")

    def kept(table: dict[Any, Any]) -> dict[Any, Any]:
        return {
            key: value
            for key, value in table.items()
            if (key in jobs if isinstance(key, str) else key not in gone)
        }

    tables: dict[str, Any] = {name: kept(getattr(stated, name)) for name in (*BY_JOB, *BY_STEP)}
    times = {label: kept(each) for label, each in stated.step_times.items()}
    tables |= {"step_times": defaultdict(dict, times), "predecessors": _bridged(stated, gone, jobs)}
    if any(report["status"] == WAITING for report in stated.progress.values()):
        job, steps = next(iter(jobs.items()))
        tables["progress"].setdefault((job, next(iter(steps))), {"status": WAITING})
    names = [repr(job) for job in routes if job not in jobs]
    names += [f"{job!r} step {name!r}" for job, name in sorted(gone) if job in jobs]
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    message = f"cancelled, and left out: {', '.join(names[:_MOST_NAMED])}{more}"
    warnings.warn(message, InputNotice, stacklevel=4)
    return replace(stated, jobs=jobs, **tables)


def _bridged(stated: Statement, gone: set[Key], jobs: dict[str, Any]) -> dict[Key, list[str | Key]]:
    if not stated.predecessors:
        return {}
    before: dict[str | Key, list[str | Key]] = {}
    for job, steps in stated.jobs.items():
        before[job] = [(job, name) for name in steps]
        for earlier, name in zip([None, *steps], steps, strict=False):
            usual: list[str | Key] = [] if earlier is None else [(job, earlier)]
            before[job, name] = stated.predecessors.get((job, name), usual)
    lost = gone | (stated.jobs.keys() - jobs.keys())
    try:
        order = list(TopologicalSorter(before).static_order())
    except CycleError:
        raise InputError("the precedences form a circle") from None
    for entry in order:
        found = (each for one in before[entry] for each in (before[one] if one in lost else [one]))
        before[entry] = list(dict.fromkeys(found))
    return {(job, name): before[job, name] for job, steps in jobs.items() for name in steps}
