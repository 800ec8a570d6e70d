"""The table of operations, or of routings: which rows make which step, and in what order."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from mistar.io.cells.headers import EXACT
from mistar.io.cells.tables import Table
from mistar.io.notices import listing
from mistar.io.shops.layouts import CANNOT, claim_layout, find_steps
from mistar.problem.errors import InputError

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

    def __init__(self, table: Table, owner: int | None) -> None:
        """`owner` is the column of the product, if orders refer to it."""
        self.table = table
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
        self.layout = claim_layout(table)
        if not table.rows:
            raise table.error("the table under this header is empty")
        self.routes = {name: self._ordered(name, steps) for name, steps in self._collect().items()}
        if self.layout.stages:
            self.routes = {name: self._stages(name, steps) for name, steps in self.routes.items()}
        elif len(self.layout.wide) > 1 and all(len(steps) == 1 for steps in self.routes.values()):
            table.note(
                "each job is one operation, on any one of the machines in its row; "
                "if it visits them in turn, give --format stages"
            )
        elif self._step is None and self._operation is None:
            table.note("there is no operation column, so each row is its job's next operation")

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
                table.note(
                    f"labels like {labels[0]!r} are taken for a job and its step; "
                    f"{table.option('job', 0)} takes each for a job"
                )
                return None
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
                key, name = key or str(len(steps) + 1), name or key or str(len(steps) + 1)
                if step := steps.get(key):
                    what, place = (
                        f"job {owner!r} operation {name!r}",
                        self.table.sheet.place(step.rows[0][0]),
                    )
                    if (owner, key) != previous and not re.search(r"\d", key):
                        raise InputError(
                            f"{what} appears again after other operations; number the steps"
                        )
                    if (
                        self._operation is not None
                        and self._owner is not None
                        and cells[self._operation]
                        and name != step.name
                    ):
                        raise InputError(f"{what} has the same step as {step.name!r} ({place})")
                steps.setdefault(key, Step(name, key)).rows.append((number, cells))
            except InputError as error:
                raise self.table.error(str(error), number) from None
        return routes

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
                    f"{self.table.explained()}; name it with --column job=HEADER"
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
        keys = _step_numbers(list(steps))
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


def _has_numbered(table: Table) -> bool:
    """Whether the operation column can order the steps by itself."""
    return any(
        table.meanings[index].doubt <= EXACT
        and all(re.search(r"\d", cell) for cell in table.cells(index) if cell)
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
