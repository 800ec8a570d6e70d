"""Which rows of a table speak of which step or order."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from mistar.io.cells.catalogue import STEPS
from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import folded
from mistar.io.notices import listing, nearest
from mistar.io.shops.jobs import Jobs
from mistar.problem.errors import InputError


class Subject(NamedTuple):
    job: str
    step: str | None  # None for the whole order
    rows: list[Row]

    def __str__(self) -> str:
        return f"job {self.job!r}" + f" operation {self.step!r}" * (self.step is not None)


def _worn(name: str) -> str:
    """Exports of one system differ in capitals and in leading zeros."""
    return folded(name).removesuffix(".0").lstrip("0")


class Subjects:
    """It claims the keys of a side table when it is made."""

    def __init__(self, table: Table, jobs: Jobs) -> None:
        self._table, self._jobs = table, jobs
        self.is_operations, self._is_orders = table.kind == "operations", table is jobs.order_table
        if not (self.is_operations or self._is_orders):
            self._job = table.required("job")
            self._steps = [at for role in STEPS if (at := table.column(role)) is not None]

    def __iter__(self) -> Iterator[Subject]:
        if self.is_operations:
            for job, steps in self._jobs.steps.items():
                yield from (Subject(job, step.name, step.rows) for step in steps)
        elif self._is_orders:
            yield from (Subject(job, None, rows) for job, rows in self._jobs.order_rows.items())
        else:
            yield from self._looked_up()

    def _looked_up(self) -> Iterator[Subject]:
        table, known = self._table, self._jobs.steps
        by_order, found, name = self._jobs.jobs_by_order(), defaultdict(list), ""
        worn = {_worn(each): own for each, own in by_order.items()}
        unknown: dict[str, int] = {}
        for number, cells in table.rows:
            name, labels = cells[self._job] or name, [cells[at] for at in self._steps if cells[at]]
            if not (
                jobs := [name] * (name in known) or by_order.get(name) or worn.get(_worn(name))
            ):
                unknown.setdefault(name, number)
            for job in jobs or ():
                with table.at(number):
                    found[job, self._step(job, labels) if labels else None].append((number, cells))
        for name, number in list(unknown.items())[:1]:
            others = f"; nor are {listing(list(unknown)[1:])}" * (len(unknown) > 1)
            cause = f"order {name!r} is not in the shop{nearest(name, known)}{others}"
            if table.kind in ("progress", "pins"):
                raise table.error(cause, number)
            table.note(f"{cause}, so these rows are not used")
        return (Subject(*key, rows) for key, rows in found.items())

    def _step(self, job: str, labels: list[str]) -> str:
        steps = self._jobs.steps[job]
        for spelled in (str, _worn):
            wanted = set(map(spelled, labels))
            by_name = [each for each in steps if spelled(each.name) in wanted]
            by_label = [each for each in steps if spelled(each.label) in wanted]
            for fitting in ([each for each in by_name if each in by_label], by_name, by_label):
                if len(fitting) == 1:
                    return fitting[0].name
        raise InputError(
            f"order {job!r} has no step {' '.join(labels)!r}; "
            f"it has {listing((each.name for each in steps), 12)}"
        )
