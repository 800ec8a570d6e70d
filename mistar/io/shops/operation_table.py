"""The table of operations, in the long, wide and machine-list layouts."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from mistar.io.cells.headers import numbered_role, role_of
from mistar.io.cells.numbers import NumberReader, is_number
from mistar.io.cells.tables import Table
from mistar.io.cells.workbooks import UNCALCULATED
from mistar.io.notices import listing
from mistar.problem.errors import InputError
from mistar.problem.times import Exact, plain

_CANNOT = re.compile(r"|[-–—−‐_/.xX×✗✘✕❌]+|n/?a|n\.a\.|#n/a|nan|none|null|no|inf|∞", re.IGNORECASE)
_PACKED_LABELS = [
    re.compile(r"(.+?)[\s_.,:/-]*((?:op?|operation|step|task)[\s_-]*\d+)", re.IGNORECASE),
    re.compile(r"(.+)[\s_.,:/-](\d+)"),
]
Options = Iterator[tuple[str, Exact]]


@dataclass
class Step:
    """One operation, collected from its rows."""

    name: str
    place: str
    durations: dict[str, Exact] = field(default_factory=dict)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def is_operations_header(cells: list[str]) -> bool:
    roles = {role_of(cell) for cell in cells}
    named, stepped = roles & {"job", "part"}, roles & {"operation", "step"}
    timed = roles & {"machine", "machines", "duration"}
    if named and stepped:
        return sum(map(bool, cells)) > 2
    unknown = sum(bool(cell) and role_of(cell) is None for cell in cells)
    return bool(named or stepped) and bool(
        timed or (unknown > 1 and not roles & {"release", "due"})
    )


class OperationTable:
    """Reads `jobs`, which maps each job to its steps in order, and `machines`."""

    def __init__(self, table: Table, decimal: str | None, note: Callable[[str], None]) -> None:
        self.table, self._note = table, note
        self._job = table.column("job", "part")
        self._step, self._operation = table.column("step"), table.column("operation")
        self.machines: dict[str, None] = {}
        self._one_row_each = True
        self._options, time_columns = self._choose_layout()
        self.numbers: NumberReader = table.numbers(
            [*time_columns, table.column("release")], decimal
        )
        if not table.rows:
            raise InputError(
                f"{table.place(table.header_number)}: the table under this header is empty"
            )
        if self._step is None and self._operation is None:
            note("there is no operation column, so each row is its job's next operation")
        self.jobs = {job: self._ordered(job, steps) for job, steps in self._collect().items()}

    def _choose_layout(self) -> tuple[Callable[[list[str], str], Options], list[int]]:
        table = self.table
        numbered = {numbered_role(name): index for index, name in enumerate(table.header)}
        pairs = [
            (table.claim(index), table.claim(numbered["duration", number]))
            for (role, number), index in numbered.items()
            if role == "machine" and ("duration", number) in numbered
        ]
        if pairs:
            return lambda cells, what: self._paired(cells, what, pairs), [each for _, each in pairs]
        if {"machine", "machines", "duration"} & set(table.roles):
            machine, duration = table.required("machine", "machines"), table.required("duration")
            self._one_row_each = False
            lists = _machine_lists(set(table.cells(machine)), table.roles[machine] == "machines")
            return lambda cells, what: self._listed(lists[cells[machine]], cells[duration], what), [
                duration
            ]
        columns = [table.claim(index) for index in table.unclaimed() if _is_machine(table, index)]
        if not columns:
            table.required("machine")
        for name, count in Counter(table.header[index] for index in columns).items():
            if count > 1:
                raise InputError(
                    f"{table.place(table.header_number)}: machine {name!r} has two columns"
                )
            self.machines[name] = None
        return lambda cells, what: self._wide(cells, what, columns), columns

    def _duration(self, cell: str, what: str, machine: str) -> Exact:
        return self.numbers.time(cell, f"the duration of {what} on {machine!r}")

    def _wide(self, cells: list[str], what: str, columns: list[int]) -> Options:
        for index in columns:
            machine = self.table.header[index]
            if not _CANNOT.fullmatch(cells[index]) and (
                time := self._duration(cells[index], what, machine)
            ):
                yield machine, time

    def _paired(self, cells: list[str], what: str, pairs: list[tuple[int, int]]) -> Options:
        for machine, duration in pairs:
            if not (_CANNOT.fullmatch(cells[machine]) and _CANNOT.fullmatch(cells[duration])):
                yield from self._listed([cells[machine]], cells[duration], what)

    def _listed(self, machines: list[str], cell: str, what: str) -> Options:
        if not machines or not all(machines):
            raise InputError(f"{what} has no machine")
        times = [part.strip() for part in re.split("[;|]", cell)]
        if len(times) not in (1, len(machines)):
            raise InputError(f"{what} lists {len(machines)} machines but {len(times)} durations")
        for index, machine in enumerate(machines):
            yield machine, self._duration(times[index % len(times)], what, machine)

    def _collect(self) -> dict[str, dict[str, Step]]:
        jobs: dict[str, dict[str, Step]] = {}
        job = key = ""
        for number, cells in self.table.rows:
            place = self.table.place(number)
            if sum(map(bool, cells)) == 1 and cells[0].startswith("#"):
                continue
            try:
                previous = job, key
                job, key, name = self._identify(cells, *previous)
                steps = jobs.setdefault(job, {})
                key, name = key or str(len(steps) + 1), name or key or str(len(steps) + 1)
                what = f"job {job!r} operation {name!r}"
                if key in steps and (job, key) != previous and not re.search(r"\d", key):
                    raise InputError(
                        f"{what} appears again after other operations; number the steps"
                    )
                self._add_row(steps.setdefault(key, Step(name, place)), name, cells, what)
                steps[key].rows.append((number, cells))
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
        return jobs

    def _identify(self, cells: list[str], last_job: str, last_key: str) -> tuple[str, str, str]:
        """A row's job, the label that orders its step, and the step's name.

        Blank cells repeat the row above, as merged cells do when they are exported.
        """
        labels = [cells[index] for index in (self._step, self._operation) if index is not None]
        key, name = (labels[0], labels[-1]) if labels else ("", "")
        if self._job is None:
            if not name and last_job:
                return last_job, last_key, ""
            match = next(filter(None, (label.fullmatch(name) for label in _PACKED_LABELS)), None)
            if match is None:
                raise InputError(f"there is no job column, and {name!r} is not a label like J1_O2")
            return match[1], key if len(labels) > 1 else match[2], match[2]
        job = cells[self._job] or last_job
        if UNCALCULATED in (job, *labels):
            raise InputError("a name is a formula that was never calculated; save it from Excel")
        if not job:
            raise InputError("the job is missing")
        if labels and not key:
            if job != last_job or name or self._one_row_each:
                raise InputError(f"the operation of job {job!r} is missing")
            key = last_key
        return job, key, name

    def _add_row(self, step: Step, name: str, cells: list[str], what: str) -> None:
        options = list(self._options(cells, what))
        if not options:
            raise InputError(f"{what} has no machine that can run it")
        if self._one_row_each and step.durations and step.durations != dict(options):
            raise InputError(f"{what} already has a different row ({step.place})")
        if (
            self._operation is not None
            and self._job is not None
            and cells[self._operation]
            and name != step.name
        ):
            raise InputError(f"{what} has the same step as {step.name!r} ({step.place})")
        for machine, duration in options:
            if step.durations.setdefault(machine, duration) != duration:
                raise InputError(
                    f"{what} has two durations on {machine!r}: "
                    f"{plain(step.durations[machine])} and {plain(duration)}"
                )
            self.machines[machine] = None

    def _ordered(self, job: str, steps: dict[str, Step]) -> list[Step]:
        keys = _step_numbers(list(steps))
        if keys and len(set(keys.values())) < len(keys):
            repeated = Counter(keys.values()).most_common(1)[0][0]
            clash = [label for label in keys if keys[label] == repeated]
            raise InputError(
                f"{steps[clash[-1]].place}: the steps {listing(clash)} of job {job!r} "
                "have the same number"
            )
        labels = sorted(steps, key=keys.__getitem__) if keys else list(steps)
        counts = Counter(step.name for step in steps.values())
        for label, step in steps.items():
            if counts[step.name] > 1:
                step.name = f"{label} {step.name}"
        return [steps[label] for label in labels]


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


def _is_machine(table: Table, index: int) -> bool:
    """In the wide layout, any column with a name of its own that is not just text."""
    name, role = table.header[index], table.roles[index]
    # Without its counterpart, a header like "Finish" is a work centre.
    lone = role in ("start", "end") and not {"start", "end"} <= set(table.roles)
    if not name or name.startswith("Unnamed:") or (role and not lone):
        return False
    filled = [cell for cell in table.cells(index) if not _CANNOT.fullmatch(cell)]
    return not filled or any(is_number(cell) or cell[0] in "=0123456789" for cell in filled)


def _machine_lists(cells: set[str], plural: bool) -> dict[str, list[str]]:
    """Split cells that list several machines.

    Under a header like "machine", a comma may be part of a name. Cells are then split only if one
    of the parts also stands alone somewhere, or if all of them look like M1.
    """
    lists = {}
    for cell in cells:
        inner = cell[1:-1] if re.fullmatch(r"\[.*\]|\{.*\}|\(.*\)", cell) else cell
        separator = next((each for each in ";|\n," if each in inner), ",")
        parts = [part.strip(" '\"") for part in inner.split(separator) if part.strip()]
        words = re.split(r"[\s/+]+", inner)
        if len(parts) == 1 and all(
            re.fullmatch(r"[A-Za-z]{1,3}\d+" + r"|\d+" * plural, word) for word in words
        ):
            parts = words
        elif len(parts) == 1 and plural and any(part.strip() in cells for part in inner.split("/")):
            parts = [part.strip() for part in inner.split("/")]
        lists[cell] = parts if len(parts) > 1 or (plural and inner != cell) else [cell]
    is_list = plural or any(
        len(parts) > 1
        and (
            cells & set(parts)
            or all(re.fullmatch(r"[A-Za-z]{1,3}\d+", part) for part in parts)
            or re.search("[;|]", cell)
        )
        for cell, parts in lists.items()
    )
    return lists if is_list else {cell: [cell] for cell in cells}
