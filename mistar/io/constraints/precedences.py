"""Precedences: cells that name predecessors or successors, and their key in JSON."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from mistar.io.cells.json_values import expect
from mistar.io.cells.sheets import Row, tidy
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import says
from mistar.io.notices import listing, nearest
from mistar.io.shops.operation_table import Step
from mistar.io.shops.own_json import Document, OwnJson, steps_in
from mistar.io.shops.parts import Parts
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance

Key = tuple[str, str]
JSON_KEYS = {"operation": ("predecessors",)}
_JOINTS = "_-.:/ "


class Links:
    def __init__(self, jobs: Mapping[str, Sequence[Step]], naming: Sequence[int]) -> None:
        """`naming` are the columns whose cells may stand for a step, besides its name and label."""
        self._jobs, self.predecessors = jobs, dict[Key, list[Any]]()
        self._own: dict[Key, str] = {}
        self._anywhere: dict[str, dict[Key, None]] = defaultdict(dict)
        for job, steps in jobs.items():
            for step in steps:
                self._own[job, step.name] = step.name
            for step in steps:
                others = (step.rows[0][1][index] for index in naming) if step.rows else ()
                for alias in filter(None, (step.name, step.label, *others)):
                    self._own.setdefault((job, alias), step.name)
                    self._anywhere[alias][job, step.name] = None

    def read_steps(self, table: Table, predecessor: int | None, successor: int | None) -> None:
        for job, steps in self._jobs.items():
            for step in steps if predecessor is not None else ():
                assert predecessor is not None
                if (
                    found := self._listed(table, step.rows, predecessor, (job, step.name))
                ) is not None:
                    self.predecessors[job, step.name] = found
        incoming: dict[Key, list[Any]] = defaultdict(list)
        for job, steps in self._jobs.items() if successor is not None else ():
            assert successor is not None
            for step, following in zip(steps, [*steps[1:], None], strict=True):
                found = self._listed(table, step.rows, successor, (job, step.name))
                usual = (
                    [(job, following.name)]
                    if following and (job, following.name) not in self.predecessors
                    else []
                )
                for target in usual if found is None else found:
                    incoming[self._first(target) if isinstance(target, str) else target].append(
                        (job, step.name)
                    )
            for step in steps:
                incoming.setdefault((job, step.name), [])
        for key, befores in incoming.items():
            self.predecessors[key] = [*self.predecessors.get(key, ()), *befores]

    def read_orders(
        self,
        table: Table,
        rows: Mapping[str, Sequence[Row]],
        predecessor: int | None,
        successor: int | None,
    ) -> None:
        """An order waits with every step that waits for nothing else in it."""
        waiting = []
        for job, own in rows.items():
            if predecessor is not None:
                waiting += [
                    (job, each) for each in self._listed(table, own, predecessor, (job, "")) or ()
                ]
            if successor is not None:
                waiting += [
                    (each if isinstance(each, str) else each[0], job)
                    for each in self._listed(table, own, successor, (job, "")) or ()
                ]
        for job, before in waiting:
            for place, step in enumerate(self._jobs[job]):
                listed = self.predecessors.get((job, step.name), None if place else [])
                if listed is not None and not any(
                    isinstance(each, tuple) and each[0] == job for each in listed
                ):
                    self.predecessors[job, step.name] = [*listed, before]

    def read_arcs(self, table: Table, before: int, after: int, job: int | None) -> None:
        """Arcs between jobs add to their order of steps. Arcs within a job replace it."""
        arcs = []
        for row in table.rows:
            key = ("" if job is None else row[1][job], "\n")  # of no step
            ends = [self._listed(table, [row], index, key) or () for index in (before, after)]
            arcs += [
                (first, self._first(last) if isinstance(last, str) else last)
                for first, last in product(*ends)
            ]
        linked = {
            last[0] for first, last in arcs if isinstance(first, tuple) and first[0] == last[0]
        }
        for owner in linked | {last[0] for _, last in arcs}:
            names = [step.name for step in self._jobs[owner]]
            for place, name in enumerate(names):
                usual = [(owner, names[place - 1])] * (place > 0 and owner not in linked)
                self.predecessors.setdefault((owner, name), usual)
        for first, last in arcs:
            self.predecessors[last] = [*self.predecessors[last], first]

    def _first(self, job: str) -> Key:
        return job, self._jobs[job][0].name

    def _listed(self, table: Table, rows: Sequence[Row], index: int, key: Key) -> list[Any] | None:
        """What the cells of some rows name, or None if they are blank."""
        found = None
        for number, cells in rows:
            cell = cells[index]
            if not cell.strip("-–"):
                continue
            try:
                whole = self._find(cell, key)
                names = (
                    []
                    if whole
                    else [
                        tidy(part).strip("'\"")
                        for part in re.split(_separators(cell), cell.strip("[](){}"))
                    ]
                )
                found = [
                    *(found or ()),
                    *(
                        [whole]
                        if whole
                        else (each for name in names for each in self._require(name, key))
                    ),
                ]
            except InputError as error:
                raise table.error(str(error), number) from None
        return found

    def _require(self, name: str, key: Key) -> list[Any]:
        if found := self._find(name, key) or self._find(re.sub(r"(?<=\d)\.0+$", "", name), key):
            return [found]
        if not name or says(name, "none") or name in ("0", "-1"):
            return []
        if len(words := name.split()) > 1 and all(self._find(word, key) for word in words):
            return [self._find(word, key) for word in words]
        if key[0] == name or self._own.get((key[0], name)) == key[1]:
            raise InputError(f"the precedences form a circle: {name!r} names itself")
        raise InputError(
            f"{name!r} is no operation or job that could come before or after "
            f"{' '.join(key).strip()!r}{nearest(name, [*self._anywhere, *self._jobs])}"
        )

    def _find(self, name: str, key: Key) -> Key | str | None:
        """A step of the same job, else a whole job, else a step of another."""
        job, step = key
        if step and self._own.get((job, name), step) != step:
            return job, self._own[job, name]
        if name in self._jobs and name != job:
            return name
        elsewhere = self._anywhere.get(name, {})
        if len(elsewhere) - (key in elsewhere) == 1 and key not in elsewhere:
            return next(iter(elsewhere))
        for place in (index for index, each in enumerate(name) if each in _JOINTS):
            if (pair := (name[:place].strip(), name[place + 1 :].strip())) in self._own:
                return pair[0], self._own[pair]
        if len(elsewhere) > 1 and key not in elsewhere:
            raise InputError(
                f"{name!r} is an operation of the jobs {listing(each for each, _ in elsewhere)}; "
                f"write it like '{next(iter(elsewhere))[0]}/{name}'"
            )
        return None


class ArcTable:
    def __init__(self, table: Table) -> None:
        self.table, self._job = table, table.column("job")
        self._ends = table.required("predecessor", "from"), table.required("successor", "to")

    def read(self, shop: Parts) -> None:
        links = shop.new_links()
        links.predecessors |= shop.arguments.get("predecessors", {})
        links.read_arcs(self.table, *self._ends, self._job)
        shop.arguments["predecessors"] = links.predecessors


def _separators(cell: str) -> str:
    """Names on lines of their own may hold commas."""
    return "\n" if re.search(r"[^;,|]\n", cell) else r"[;,|\n、]"


def read_json(document: OwnJson) -> None:
    document.arguments["predecessors"] = {
        key: expect(operation["predecessors"], list, f"{place}.predecessors")
        for key, (place, operation) in document.operations.items()
        if "predecessors" in operation
    }


def write_json(instance: Instance, document: Document) -> None:
    keys, opening = list(instance.operation_index), set(instance.job_offsets.tolist())
    for index, step in enumerate(steps_in(document)):
        if (befores := instance.precedences.predecessors[index]) != [index - 1] * (
            index not in opening
        ):
            step["predecessors"] = [keys[each] for each in befores]


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if befores := instance.precedences.predecessors[operation]:
        names = (
            f"{instance.job_names[instance.operation_jobs[each]]} {instance.operation_names[each]}"
            for each in befores
        )
        yield f"after {' and '.join(names)}"
