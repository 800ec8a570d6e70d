"""Which operations must end before which: a chain per job, or any graph without a circle."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import numpy as np

from mistar.problem import limits
from mistar.problem.constraints.base import Constraint, Integers, Mask, Past
from mistar.problem.constraints.waits import Waits
from mistar.problem.entries import Entries, Entry
from mistar.problem.errors import InputError
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import plain


@dataclass(frozen=True, eq=False)
class Precedences(Constraint):
    jobs: Integers  # (operations,)
    arcs: Integers  # (arcs, 2) before and after, sorted by the latter
    LABEL = "assemblies"
    SEES_BEGUN = True

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Precedences:
        """An operation that is not listed follows the one before it in its job."""
        jobs, index = shop.operation_jobs, shop.operation_index
        arcs = chain_arcs(jobs)
        if not stated.predecessors:
            return cls(1, jobs, arcs)
        listed = {index[key]: each for key, each in stated.predecessors.items()}
        pairs = {(before, after) for before, after in arcs.tolist() if after not in listed}
        whole_jobs = []
        for after, entries in listed.items():
            for entry in entries:
                if isinstance(entry, str):
                    whole_jobs.append((shop.job_index[entry], after))
                else:
                    pairs.add((index[entry], after))
        inner, ranges = (
            {before for before, after in pairs if jobs[before] == jobs[after]},
            shop.job_operations(),
        )
        for job, after in whole_jobs:
            pairs |= {(before, after) for before in ranges[job] if before not in inner}
            limits.require_within(len(pairs), limits.MAX_ARCS, "precedences")
        chained = set(map(tuple, arcs.tolist()))
        if chained <= pairs and all(
            before < after and jobs[before] == jobs[after] for before, after in pairs
        ):
            return cls(1, jobs, arcs)  # the chains imply the rest
        rows = sorted(pairs, key=lambda arc: arc[::-1])
        graph = cls(1, jobs, np.array(rows, dtype=np.int64).reshape(-1, 2))
        try:
            _ = graph.order
        except CycleError as error:
            circle = [shop.describe(each) for each in error.args[1]]
            shown = " before ".join(circle[:8]) + " ..." * (len(circle) > 8)
            raise InputError(f"the precedences form a circle: {shown}") from None
        return graph

    def restate(self, shop: Routing, stated: Statement) -> None:
        keys, opening = list(shop.operation_index), set(shop.job_offsets.tolist())
        for operation, befores in enumerate(self.predecessors):
            if befores != [operation - 1] * (operation not in opening):
                stated.predecessors[keys[operation]] = [keys[each] for each in befores]

    @cached_property
    def are_chains(self) -> bool:
        return np.array_equal(self.arcs, chain_arcs(self.jobs))

    @property
    def label(self) -> str | None:
        return None if self.are_chains else self.LABEL

    @cached_property
    def predecessors(self) -> list[list[int]]:
        lists: list[list[int]] = [[] for _ in self.jobs]
        for before, after in self.arcs.tolist():
            lists[after].append(before)
        return lists

    @cached_property
    def order(self) -> list[int]:
        """The operations, each after all its predecessors."""
        if (self.arcs[:, 0] < self.arcs[:, 1]).all():
            return list(range(len(self.jobs)))
        return list(TopologicalSorter(dict(enumerate(self.predecessors))).static_order())

    def with_earlier(self, chosen: Mask) -> Mask:
        """These operations, and all that they wait for."""
        found = chosen.tolist()
        for operation in reversed(self.order):
            for before in self.predecessors[operation] if found[operation] else ():
                found[before] = True
        return np.array(found)

    def with_later(self, chosen: Mask) -> Mask:
        """These operations, and all that wait for them."""
        found = chosen.tolist()
        for operation in self.order:
            found[operation] |= any(found[each] for each in self.predecessors[operation])
        return np.array(found)

    @property
    def closes_job(self) -> Mask:
        """(operations,) whether nothing in its own job follows it."""
        before, after = self.arcs.T
        closes = np.ones(len(self.jobs), dtype=bool)
        closes[before[self.jobs[before] == self.jobs[after]]] = False
        return closes

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        """A missing operation passes the demand of its latest predecessor on."""
        jobs, waits = shop.operation_jobs, shop.parts[Waits].times.tolist()
        standing_in: dict[int, Entry] = {}
        for operation in self.order:
            befores = self.predecessors[operation]
            firsts = [
                found for each in befores if (found := entries.get(each) or standing_in.get(each))
            ]
            if (second := entries.get(operation)) is None:
                if firsts:
                    standing_in[operation] = max(firsts, key=lambda entry: entry.end)
                continue
            for first in (
                each for each in firsts if not shop.overlapping(each.operation, operation)
            ):
                wait = shop.exact_time(waits[first.operation])
                if second.start < first.end + wait and not (second.has_begun and first.has_begun):
                    own = jobs[first.operation] == jobs[operation]
                    name = (
                        f"operation {shop.operation_names[first.operation]!r}"
                        if own
                        else first.label
                    )
                    name = f"the wait of {plain(wait)} after {name}" if wait else name
                    yield (
                        f"{second.label} starts at {shop.when(second.start)}, "
                        f"before {name} ends at {shop.when(first.end + wait)}"
                    )

    def after(self, past: Past) -> Precedences:
        arcs = (past.open.cumsum() - 1)[self.arcs[past.open[self.arcs].all(axis=1)]]
        return replace(self, jobs=(past.open_jobs.cumsum() - 1)[self.jobs[past.open]], arcs=arcs)


def chain_arcs(jobs: Integers) -> Integers:
    before = np.flatnonzero(jobs[1:] == jobs[:-1])
    return np.stack([before, before + 1], axis=1)
