"""New order books for a plant, drawn from the orders of one that it had."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from mistar.problem import limits
from mistar.problem.instance import Instance
from mistar.problem.statement import BY_JOB, BY_STEP, Key

_NEIGHBOURS = 0.1  # of the orders: the reach, in rank by work, within which they swap terms


class Orders:
    """An order is a job, with all the jobs that it waits for or that wait for it."""

    def __init__(self, book: Instance) -> None:
        self._stated, self._book = book.statement(), book
        members = _linked_jobs(book)
        work = np.add.reduceat(book.shortest_durations, book.job_offsets[:-1])
        members.sort(key=lambda jobs: (len(jobs), work[jobs].sum()))
        self.jobs = [[book.job_names[job] for job in jobs] for jobs in members]  # by order

    def drawn(self, random: Generator, load: float, chances: ArrayLike | None = None) -> Instance:
        """A book with `load` times as many orders, on the same machines and calendars.

        A lone job gets the dates and the weight of another with about as much work. That makes new
        orders, and keeps any rule by which the plant gives larger ones more time.
        """
        old, count, book = self._stated, len(self.jobs), self._book
        room = min(
            limits.MAX_OPERATIONS / book.num_operations,
            limits.MAX_OPTIONS / len(book.option_machines),
        )
        size = max(round(count * min(load, 0.9 * room)), 1)
        picks = random.choice(count, size, p=None if chances is None else np.asarray(chances))
        reach = max(int(_NEIGHBOURS * count), 1)
        others = random.integers((picks - reach).clip(0), (picks + reach + 1).clip(max=count))
        emptied: dict[str, Any] = {name: {} for name in (*BY_JOB, *BY_STEP)}
        new = replace(old, jobs={}, step_times=defaultdict(dict), predecessors={}, **emptied)
        by_job = [(old.releases, new.releases), (old.due, new.due), (old.weights, new.weights)]
        by_step: list[tuple[Any, Any]] = [
            *((getattr(old, name), getattr(new, name)) for name in (*BY_STEP, "families")),
            *((times, new.step_times[label]) for label, times in old.step_times.items()),
        ]
        for number, (pick, other) in enumerate(zip(picks, others, strict=True), start=1):
            jobs, lenders = self.jobs[pick], self.jobs[other]
            names = {job: f"{number} {job}" for job in jobs}
            for job, lender in zip(
                jobs, lenders if len(jobs + lenders) == 2 else jobs, strict=True
            ):
                new.jobs[names[job]] = old.jobs[job]
                for source, target in by_job:
                    _copy(source, lender, target, names[job])
                _copy(old.families, job, new.families, names[job])
                for step in old.jobs[job]:
                    for source, target in by_step:
                        _copy(source, (job, step), target, (names[job], step))
                    if (job, step) in old.predecessors:
                        new.predecessors[names[job], step] = [
                            (names[each[0]], each[1]) for each in old.predecessors[job, step]
                        ]
        if old.due and not new.due:  # or the objective could not be the same
            new.due[next(iter(new.jobs))] = next(iter(old.due.values()))
        return Instance.from_statement(new).aiming_at(book.objective.name)


def _copy(source: dict[Any, Any], key: str | Key, target: dict[Any, Any], new: str | Key) -> None:
    if key in source:
        target[new] = source[key]


def _linked_jobs(book: Instance) -> list[list[int]]:
    groups = [[job] for job in range(book.num_jobs)]
    for first, second in np.unique(book.operation_jobs[book.precedences.arcs], axis=0).tolist():
        small, large = sorted((groups[first], groups[second]), key=len)
        if small is not large:
            large += small
            for job in small:
                groups[job] = large
    return [sorted(group) for job, group in enumerate(groups) if group[0] == job]
