"""Random constraints and due dates for generated shops."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from numpy.random import Generator

Job = list[dict[int, int]]
# Beyond 1.3 times its work, a job may take a share in this range of the time that queues add.
_DUE_RANGES = {"due": (0, 0.7), "loose_due": (0.1, 1.3), "hopeless_due": (0, 0.2)}
PLAIN_EXTRAS = ("releases", "setups", "downtime", "waits", "assemblies", "shifts", *_DUE_RANGES)


def week(num_days: int, *hours: tuple[int, int]) -> dict[str, Any]:
    """A calendar in minutes, from a Monday."""
    spans = [
        (1440 * day + 60 * start, 1440 * day + 60 * end)
        for day in range(num_days)
        for start, end in hours
    ]
    return {"open": spans, "period": 7 * 1440}


_WEEKS = [week(5, (6, 12), (13, 17)), week(5, (6, 22))]


def draw(random: Generator, low: int, high: int) -> int:
    return int(random.integers(low, high + 1))


def drawn_extras(
    random: Generator, jobs: list[Job], num_machines: int, extras: Sequence[str]
) -> dict[str, Any]:
    shortest = [min(options.values()) for job in jobs for options in job]
    typical, span = max(sum(shortest) // len(shortest), 1), max(sum(shortest) // num_machines, 1)
    machines, names = range(1, num_machines + 1), range(1, len(jobs) + 1)
    constraints: dict[str, Any] = {}
    if "releases" in extras:
        constraints["releases"] = {job: draw(random, 0, span // 2) for job in names}
    if "setups" in extras:
        families = "ABCDEF"
        constraints["families"] = {job: families[draw(random, 0, 5)] for job in names}
        constraints["setups"] = [
            (machine, source, target, draw(random, 1, typical))
            for machine in machines
            for source in families
            for target in families
            if source != target
        ]
    if "downtime" in extras:
        starts = [(machine, draw(random, 0, span)) for machine in machines for _ in range(2)]
        constraints["downtime"] = [
            (machine, start, start + draw(random, 1, 2 * typical)) for machine, start in starts
        ]
    if "waits" in extras:
        steps = [(job, step + 1) for job in names for step in range(len(jobs[job - 1]) - 1)]
        constraints["waits"] = {
            key: draw(random, 1, 4 * typical) for key in steps if random.random() < 0.2
        }
    if "assemblies" in extras:
        constraints["predecessors"] = _assemblies(random, jobs)
    stretch = 1.0
    if "shifts" in extras:
        # Minutes from a Monday morning. Work centres take turns at one shift or two.
        constraints["calendars"] = {each: _WEEKS[(each - 1) // 3 % 2] for each in machines}
        constraints |= {"unit": "minutes", "origin": datetime(2027, 1, 4)}
        stretch = 3.0
    for name in (each for each in _DUE_RANGES if each in extras):
        work = np.array([sum(min(options.values()) for options in job) for job in jobs])
        queueing = random.uniform(*_DUE_RANGES[name], len(jobs)) * max(span - work.mean(), 0)
        released = np.array([constraints.get("releases", {}).get(job, 0) for job in names])
        due = np.maximum(released + stretch * 1.3 * work, stretch * (1.3 * work + queueing))
        constraints["due"] = dict(zip(names, due.astype(int).tolist(), strict=True))
        constraints["weights"] = dict(
            zip(names, random.choice([1, 2, 4], len(jobs), p=[0.2, 0.6, 0.2]).tolist(), strict=True)
        )
    return constraints


def _assemblies(random: Generator, jobs: list[Job]) -> dict[tuple[int, int], list[Any]]:
    """Some jobs fork into two branches that meet again, and some need an earlier job first."""
    predecessors: dict[tuple[int, int], list[Any]] = {}
    for job, steps in enumerate(jobs, start=1):
        if len(steps) >= 4 and random.random() < 0.5:
            branch = draw(random, 3, len(steps) - 1)
            predecessors[job, branch] = [(job, 1)]
            predecessors[job, len(steps)] = [(job, branch - 1), (job, len(steps) - 1)]
        elif job > 1 and len(steps) > 1 and random.random() < 0.4:
            predecessors[job, len(steps)] = [(job, len(steps) - 1), draw(random, 1, job - 1)]
    return predecessors
