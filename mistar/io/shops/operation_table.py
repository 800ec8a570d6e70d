"""The table of operations, or of routings: which rows make which step, and in what order."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from mistar.io.cells.headers import EXACT
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import tokens
from mistar.io.notices import listing
from mistar.io.shops.layouts import CANNOT, claim_layout, find_steps
from mistar.problem.errors import InputError

_AGAIN = "\0"
_PACKED_LABELS = [
    re.compile(r"(.+?)[\s_.,:/-]*((?:op?|operation|step|task)[\s_-]*\d+)", re.IGNORECASE),
    re.compile(r"(.+)[\s_.,:/-](\d+)"),
    re.compile(r"([^\W\d]+\d\d)(\d\d)"),
]


@dataclass
class Step:
    """One operation, collected from its rows."""

    name: str
    label: str  # what orders it
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    stage: int | None = None  # its column, in the layout of stages


class OperationTable:
    """`routes` maps each job, or each product, to its steps in order."""

    def __init__(self, table: Table, owner: int | None, *, is_paced: bool = False) -> None:
        """`owner` is the column of the product, if orders refer to it."""
        self.table = table
        _find_work_orders(table)
        self._owner = table.claim(owner, "product") if owner is not None else self._claim_owner()
        if (
            self._owner is not None
            and not table.has("step")
            and table.options.format != "stages"
            and not _has_numbered(table)
        ):
            find_steps(table, self._owner)
        self._step, self._operation = table.column("step"), table.column("operation")
        if self._owner is None and self._step is None and self._operation is None:
            raise table.lacking("job")
        self.layout = claim_layout(table, is_paced=is_paced)
        if not table.rows:
            raise table.error("the table under this header is empty")
        self.is_numbered = self._step is not None or self._operation is not None
        self.are_alternatives = table.has("alternative") and not self.layout.further
        # With a word from the user, or in a known system, steps may share a number.
        self._may_share = self._operation is not None and table.is_given(self._operation)
        self.routes = {name: self._ordered(name, steps) for name, steps in self._collect().items()}
        if self.layout.stages:
            self.routes = {name: self._stages(name, steps) for name, steps in self.routes.items()}

    def fill_down(self, index: int) -> None:
        """Where a row leaves its job blank, a fact of the job repeats too."""
        for (_, above), (_, cells) in pairwise(self.table.rows) if self._owner is not None else ():
            if not cells[self._owner or 0] and not cells[index]:
                cells[index] = above[index]

    def _claim_owner(self) -> int | None:
        table = self.table
        if len(jobs := table.having("job")) > 1 and not table.has("step"):
            find_steps(table, table.claim(jobs[0], "job"))  # "order" can mean either
        if (index := table.column("job", "product")) is not None:
            return table.claim(index, "job")
        labels = [cell for cell in table.cells(0) if cell]
        if (
            not table.has("step", "operation")
            and table.roles[0] in (None, "remark")
            and (not table.header[0] or table.meanings[0].topics <= {"id", "name"})
        ):
            packed = list(map(_unpacked, labels))
            firsts = dict(reversed([each for each in packed if each]))
            if all(packed) and 1 < len(firsts) < len(labels) and len(set(firsts.values())) == 1:
                table.assign(0, "operation")
                table.guess(
                    f"labels like {labels[0]!r} are taken for a job and its step; "
                    f"{table.option('job', 0)} takes each for a job",
                    0,
                    "operation",
                )
                return None
            _doubt_first_column(table)
            return table.claim(0, "job")
        return None

    def _collect(self) -> dict[str, dict[str, Step]]:
        routes: dict[str, dict[str, Step]] = {}
        owner = key = ""
        for number, cells in self.table.rows:
            try:
                previous = owner, key
                owner, key, name = self._identify(cells, *previous)
                steps = routes.setdefault(owner, {})
                key = key or ("1" if self.are_alternatives else str(len(steps) + 1))
                name = name or key
                if self._may_share and key in steps and cells[self._operation or 0]:
                    key = self._shared_key(steps, key, name)
                if step := steps.get(key):
                    if (owner, key) != previous and not re.search(r"\d", key):
                        raise InputError(
                            f"job {owner!r} operation {name!r} appears again after other "
                            "operations; number the steps"
                        )
                    if (
                        self._operation is not None
                        and self._owner is not None
                        and cells[self._operation]
                        and name != step.name
                    ):
                        raise InputError(
                            f"job {owner!r} operation {name!r} has the same step as {step.name!r} "
                            f"({self.table.sheet.place(step.rows[0][0])}); "
                            f"{self.table.option('operation', self._operation)} takes them in the "
                            "order of their rows, and "
                            f"{self.table.option('ignore', self._operation)} for alternatives"
                        )
                else:
                    step = steps[key] = Step(name, key.rstrip(_AGAIN))
                step.rows.append((number, cells))
            except InputError as error:
                raise self.table.error(str(error), number) from None
        return routes

    def _shared_key(self, steps: dict[str, Step], key: str, name: str) -> str:
        """Another step with the same number gets a mark, which sorts it behind the first."""
        while key in steps and steps[key].name != name:
            key += _AGAIN
        return key

    def _identify(self, cells: list[str], last_owner: str, last_key: str) -> tuple[str, str, str]:
        """A row's job, the label that orders its step, and the step's name.

        Blank cells repeat the row above, as merged cells do when they are exported.
        """
        labels = [cells[index] for index in (self._step, self._operation) if index is not None]
        key, name = (labels[0], labels[-1]) if labels else ("", "")
        if self._owner is None:
            if not name and last_owner:
                return last_owner, last_key, ""
            if (packed := _unpacked(name)) is None:
                raise InputError(
                    f"there is no job column, and {name!r} is not a label like J1_O2: "
                    f"{self.table.explained()}; {self.table.candidates('job')}"
                )
            return packed[0], key if len(labels) > 1 else packed[1], packed[1]
        owner = cells[self._owner] or last_owner
        if not owner:
            raise InputError("the job is missing")
        if labels and not key:
            if owner != last_owner or name or self.layout.wide or self.layout.pairs:
                raise InputError(f"the operation of job {owner!r} is missing")
            key = last_key
        return owner, key, name

    def _ordered(self, job: str, steps: dict[str, Step]) -> list[Step]:
        numbers = _step_numbers(list(dict.fromkeys(step.label for step in steps.values())))
        keys = {
            key: (numbers[step.label], len(key) - len(step.label))
            for key, step in steps.items()
            if numbers
        }
        if keys and len(set(keys.values())) < len(keys):
            repeated = Counter(keys.values()).most_common(1)[0][0]
            clash = [label for label in keys if keys[label] == repeated]
            raise self.table.error(
                f"the steps {listing(clash)} of job {job!r} have the same number",
                steps[clash[-1]].rows[0][0],
            )
        return _named_apart(
            [steps[label] for label in (sorted(steps, key=keys.__getitem__) if keys else steps)]
        )

    def _stages(self, job: str, steps: list[Step]) -> list[Step]:
        rows = [row for step in steps for row in step.rows]
        if len(rows) > 1:
            raise self.table.error(
                f"job {job!r} has a second row, but --format stages needs one per job", rows[1][0]
            )
        number, cells = rows[0]
        if pairs := self.layout.pairs:
            used = [
                at
                for at, time in pairs
                if not (CANNOT.fullmatch(cells[at]) and CANNOT.fullmatch(cells[time]))
            ]
            return [
                Step(str(place), str(place), rows, at) for place, at in enumerate(used, start=1)
            ]
        visited = [
            index
            for index in self.layout.wide
            if not CANNOT.fullmatch(cells[index]) and cells[index].strip("0.,")
        ]
        if not visited:
            raise self.table.error(f"job {job!r} has no time at any stage", number)
        return _named_apart(
            [
                Step(self.table.header[index], str(place), rows, index)
                for place, index in enumerate(visited, start=1)
            ]
        )


def _find_work_orders(table: Table) -> None:
    """Beside a manufacturing order, work orders are its steps. Beside a sales order, not."""
    jobs = {"".join(tokens(table.header[each])): each for each in table.having("job")}
    inner = next((at for name, at in jobs.items() if name.startswith(("workorder", "wo"))), None)
    outer = next(
        (at for name, at in jobs.items() if name.startswith(("manuf", "prod", "mo"))), None
    )
    if (
        inner is not None
        and outer is not None
        and not table.is_given(inner)
        and not table.has("operation")
    ):
        table.assign(inner, "operation", EXACT)


def _doubt_first_column(table: Table) -> None:
    """It passes for the job, unless each row has its own name and another key groups them."""
    is_unique = len(table.distinct(0)) == len(table.rows)
    for index in table.undecided() if is_unique else ():
        is_key = table.meanings[index].topics & {"id", "number"} and table.roles[index] in (
            None,
            "remark",
        )
        if is_key and 1 < len(table.distinct(index)) < len(table.rows):
            table.ask(
                f"the job may be {table.sampled(0)} or {table.sampled(index)}; "
                f"give {table.option('job', 0)} or {table.option('job', index)}",
                0,
            )


def _has_numbered(table: Table) -> bool:
    """Whether the operation column can order the steps by itself."""
    return any(
        table.meanings[index].doubt <= EXACT
        and all(re.search(r"\d", cell) for cell in table.distinct(index))
        for index in table.having("operation")
    )


def _unpacked(label: str) -> tuple[str, str] | None:
    match = next(filter(None, (pattern.fullmatch(label) for pattern in _PACKED_LABELS)), None)
    return (match[1], match[2]) if match else None


def _named_apart(steps: list[Step]) -> list[Step]:
    counts = Counter(step.name for step in steps)
    for step in steps:
        step.name = f"{step.label} {step.name}" if counts[step.name] > 1 else step.name
    return steps


def _step_numbers(labels: list[str]) -> dict[str, Any]:
    """What numbered steps sort by: 20 before 100, O9 before O10. Empty for other names."""
    if all(re.fullmatch(r"-?\d{1,15}([.,]\d{1,9})?", label) for label in labels):
        return {label: float(label.replace(",", ".")) for label in labels}
    parts = {label: re.split(r"(\d{1,15})", label.casefold()) for label in labels}
    if (
        any(len(each) == 1 for each in parts.values())
        or len({each[0].strip(" _-") for each in parts.values()}) > 1
    ):
        return {}
    return {
        label: tuple(int(part) if index % 2 == 0 else part for index, part in enumerate(each[1:]))
        for label, each in parts.items()
    }
