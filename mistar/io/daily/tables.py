"""The readers of progress, pins and materials in all of a shop's tables."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial

from mistar.io.cells.tables import Table
from mistar.io.constraints.materials import set_step_time
from mistar.io.daily.cells import moments_in
from mistar.io.daily.columns import PIN_ROLES, PROGRESS_ROLES
from mistar.io.daily.keys import Subjects
from mistar.io.daily.pins import PinColumns
from mistar.io.daily.progress import ProgressColumns
from mistar.io.daily.reports import read_progress
from mistar.io.daily.statuses import LOCKED, status_of
from mistar.io.shops.jobs import Jobs
from mistar.io.shops.parts import Parts
from mistar.io.shops.time_columns import claim_moment

Asking = Callable[[Table], AbstractContextManager[None]]
_KEYED = ("operations", "orders", "order_facts", "progress", "pins", "materials")


class MaterialColumn:
    """In a table that is keyed by order. Of several rows for one step, the latest counts."""

    def __init__(self, table: Table, jobs: Jobs) -> None:
        self.table, self._jobs, self._subjects = table, jobs, Subjects(table, jobs)
        roles = ("material", *["release"] * (table.kind == "materials"))
        self._column = claim_moment(table, "material", *roles)

    def read(self, shop: Parts) -> None:
        for subject in self._subjects:
            what = f"the material date of {subject}"
            dates = moments_in(self.table, shop.times, subject.rows, self._column, what)
            steps = [each.name for each in self._jobs.steps[subject.job]]
            shop.arguments.setdefault("calls", []).extend(
                partial(set_step_time, key=(subject.job, name), time=max(0, *dates))
                for name in ([subject.step] if subject.step else steps)
                if dates
            )


class DailyTables:
    """`asking` turns a table's fault into its question."""

    def __init__(self, tables: list[Table], jobs: Jobs, asking: Asking) -> None:
        self._jobs, self._asking = jobs, asking
        self._progress: list[ProgressColumns] = []
        self._others: list[PinColumns | MaterialColumn] = []
        for table in (each for each in tables if each.kind in _KEYED):
            with asking(table):
                statuses = (cell for at in table.having("status") for cell in table.distinct(at))
                if table.kind == "progress" or table.has(*PROGRESS_ROLES):
                    self._progress.append(ProgressColumns(table, jobs))
                if (
                    table.kind == "pins"
                    or table.has(*PIN_ROLES)
                    or LOCKED in map(status_of, statuses)
                ):
                    self._others.append(PinColumns(table, jobs))
                if table.kind == "materials" or (
                    table.has("material") and table.kind != "operations"
                ):
                    self._others.append(MaterialColumn(table, jobs))

    def read(self, shop: Parts) -> None:
        found = []
        for columns in self._progress:
            with self._asking(columns.table):
                found.append((columns.table, columns.reports(shop)))
        if found:
            read_progress(found, self._jobs, shop)
        for other in self._others:
            with self._asking(other.table):
                other.read(shop)
