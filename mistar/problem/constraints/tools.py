"""Moulds, dies and fixtures. An operation holds one copy of each of its tools from start to end."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mistar.problem.constraints.base import Constraint, Integers, Past
from mistar.problem.entries import Entries
from mistar.problem.routing import Routing
from mistar.problem.statement import Statement
from mistar.problem.times import Exact


@dataclass(frozen=True, eq=False)
class Tools(Constraint):
    names: tuple[str, ...]
    counts: Integers  # (tools,)
    uses: Integers  # (uses, 2) operation and tool, ascending by operation
    free_from: Integers  # (copies,) when each ends its begun work
    LABEL = "tools"
    TIMES = ("free_from",)
    SEES_BEGUN = True

    @classmethod
    def of(cls, shop: Routing, stated: Statement) -> Tools | None:
        if not stated.tools:
            return None
        index, counts = {name: at for at, name in enumerate(stated.tools)}, stated.tools.values()
        uses = [
            (operation, index[name])
            for key, operation in shop.operation_index.items()
            for name in stated.step_tools.get(key, ())
        ]
        rows, copies = (
            np.array(uses, dtype=np.int64).reshape(-1, 2),
            np.zeros(sum(counts), np.int64),
        )
        return cls(1, tuple(index), np.array(list(counts)), rows, copies)

    def restate(self, shop: Routing, stated: Statement) -> None:
        stated.tools, keys = (
            dict(zip(self.names, self.counts.tolist(), strict=True)),
            list(shop.operation_index),
        )
        stated.step_tools = {keys[operation]: list(own) for operation, own in self.named.items()}

    @property
    def label(self) -> str | None:
        return self.LABEL if len(self.uses) else None

    @cached_property
    def named(self) -> dict[int, tuple[str, ...]]:
        """By operation, for those that have any."""
        found: dict[int, tuple[str, ...]] = {}
        for operation, tool in self.uses.tolist():
            found[operation] = (*found.get(operation, ()), self.names[tool])
        return found

    def violations(self, shop: Routing, entries: Entries) -> Iterator[str]:
        users = defaultdict(list)
        for entry in entries.values():
            wanted = self.named.get(entry.operation, ())
            if sorted(entry.tools) != sorted(wanted) and not entry.has_begun:
                needs, has = (
                    ", ".join(map(repr, each)) or "none" for each in (wanted, entry.tools)
                )
                yield f"{entry.label} needs the tools {needs}, and has {has}"
            for name in wanted:
                users[name].append(entry)
        for name, count in zip(self.names, self.counts.tolist(), strict=True):
            held: list[tuple[Exact, str]] = []
            for entry in sorted(
                users[name], key=lambda each: (not each.has_begun, each.start, each.end)
            ):
                while held and held[0][0] <= entry.start and not entry.has_begun:
                    heapq.heappop(held)
                if len(held) >= count and not entry.has_begun:
                    copies = "it" if count == 1 else f"the last of its {count} copies"
                    yield (
                        f"{entry.label} needs the tool {name!r} from {shop.when(entry.start)}, "
                        f"but {held[0][1]} has {copies} until {shop.when(held[0][0])}"
                    )
                heapq.heappush(held, (entry.end, entry.label))

    def after(self, past: Past) -> Tools:
        operations, tools = self.uses.T
        free_from = []
        for tool, count in enumerate(self.counts.tolist()):
            ends = past.ends[operations[(tools == tool) & ~past.open[operations]]]
            free_from += sorted([*ends.tolist(), *[0] * count])[-count:]
        kept = self.uses[past.open[operations]]
        kept[:, 0] = (past.open.cumsum() - 1)[kept[:, 0]]
        return replace(self, uses=kept, free_from=np.array(free_from, dtype=np.int64))

    def delay(self, longest: Integers) -> int:
        return int(self.free_from.max())
