"""From tables to a shop, in three steps: sort and join them, claim their columns, read the cells.

The first two make the ledger, and the third takes nothing from a table that is not in it.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from mistar.io.calendars.shifts import ShiftTable
from mistar.io.calendars.spans import WorkingHours
from mistar.io.cells.catalogue import KINDS, WORK_ROLES
from mistar.io.cells.dates import is_date
from mistar.io.cells.surroundings import drop_totals
from mistar.io.cells.tables import Table
from mistar.io.constraints.setups import SetupTable
from mistar.io.daily.tables import DailyTables
from mistar.io.ledger import doubts
from mistar.io.ledger.entries import LEFT_OUT
from mistar.io.notices import Question, notice
from mistar.io.options import ReadOptions
from mistar.io.shops.families import match_families
from mistar.io.shops.jobs import Jobs
from mistar.io.shops.lots import COUNTED, LotColumns
from mistar.io.shops.machine_table import MachineTable
from mistar.io.shops.machines import Machines
from mistar.io.shops.parts import Parts
from mistar.io.shops.sorting import sort_tables
from mistar.io.shops.times import Times
from mistar.io.staff.columns import PEOPLE, set_rest_aside
from mistar.io.staff.roster import Roster
from mistar.io.staff.tables import StaffTables
from mistar.problem.errors import InputError, located


def _holds_hours(table: Table) -> bool:
    """Unlike the dates on which people joined and left."""
    cells = (cell for index in table.having("start", "from") for cell in table.distinct(index))
    return table.has("end", "to") and any(not is_date(each) for each in cells)


class ShopTables:
    """Fills `arguments` for a `Model`, unless it or one of its tables is left with questions.

    They may hold a whole shop from a text or JSON file already, to which the tables add.
    """

    def __init__(
        self, path: Path, tables: list[Table], arguments: dict[str, Any], options: ReadOptions
    ) -> None:
        self._path, self.tables, self._arguments, self._options = path, tables, arguments, options
        self.questions: list[str] = []
        self.date_order: str | None = None
        self._failed: set[Table | None] = set()
        self.jobs: Jobs | None = None
        self._readers: list[Any] = []
        self._machine_tables: list[MachineTable] = []
        with self._asking(None):
            operations, orders = sort_tables(
                tables,
                options,
                has_jobs="jobs" in arguments,
                has_workers=bool(arguments.get("workers")),
            )
            self._claim(operations, orders)
            for table in tables:
                table.is_settled = True
            self._read(operations)
        for table in tables:
            doubts.note_set_aside(table)

    def _of(self, *kinds: str) -> list[Table]:
        return [table for table in self.tables if table.kind in kinds]

    @contextmanager
    def _asking(self, table: Table | None, *, is_needed: bool = True) -> Iterator[None]:
        """One table's fault does not hide those of the others."""
        try:
            with located(self._path):
                yield
        except InputError as error:
            self._failed.add(table)
            text = str(error).removeprefix(f"{self._path}: ")
            if not any(text.startswith(f"{each.path}: ") for each in self.tables):
                text = str(error)
            if table is None:
                self.questions.append(text)
            else:
                advice = f"; or do without the table: {table.ignoring}" * (not is_needed)
                table.questions.append(Question(text + advice * (not table.is_derived)))

    def _asking_of_any(self, table: Table) -> AbstractContextManager[None]:
        return self._asking(table, is_needed=table.kind in ("operations", "routings", "orders"))

    def _claim(self, operations: Table | None, orders: Table | None) -> None:
        for table in self._of("operations", "routings", "orders", "machines", "workers", "tools"):
            drop_totals(table)
        for table in self.tables:
            if reader := KINDS[table.kind].reader:
                with self._asking(table, is_needed=False):
                    self._readers.append(resolve_name(reader)(table))
        paced = any(table.has(*WORK_ROLES[1:]) for table in self._of("machines"))
        families = {
            name for each in self._readers if type(each) is SetupTable for name in each.names
        }
        with self._asking(operations):
            given, facts = self._arguments.get("jobs"), self._of("order_facts")
            counted = any(
                each.has("quantity_done", "quantity_left", *COUNTED) for each in self.tables
            )
            self.jobs = Jobs(
                operations, orders, facts, given, families, is_paced=paced, is_counted=counted
            )
        work = self.jobs and self.jobs.work
        used = work.names() if work else set(map(str, self._arguments.get("machines") or ()))
        # Those that list members come first: another may say more about their centres.
        for table in sorted(self._of("machines"), key=lambda each: not each.has("machine")):
            with self._asking(table, is_needed=False):
                gives_pace = bool(work and work.needs_pace)
                self._machine_tables.append(MachineTable(table, used, gives_pace=gives_pace))
                if table.has("start", "from") and table.has("end", "to"):
                    self._readers.append(ShiftTable(table))
        if self.jobs is None:
            self._failed |= {orders, *self._of("order_facts", "step_facts", "products", "machines")}
            self._failed |= set(self._of("progress", "pins", "materials", "workers", "tools"))
        else:
            has_workers = bool(self._arguments.get("workers"))
            self._staff = StaffTables(
                self.tables, self.jobs, used, self._asking_of_any, has_workers=has_workers
            )
            for table in self._of("workers"):
                if _holds_hours(table) and table not in self._failed:
                    with self._asking(table, is_needed=False):
                        self._readers.append(ShiftTable(table))
            self._daily = DailyTables(self.tables, self.jobs, self._asking_of_any)
            has_ovens = any(
                each.has("batch_capacity", "batch_pieces") for each in self._of("machines")
            )
            with self._asking(operations):
                has_ovens |= bool(self._arguments.get("ovens"))
                self._lots = LotColumns(self.jobs, operations, has_ovens=has_ovens)
        self._balance(used)

    def _balance(self, machines: set[str]) -> None:
        has_shifts = any(
            type(each) is ShiftTable and not each.needs_shifts for each in self._readers
        )
        for each in () if has_shifts or self._of("shifts") else self._readers:
            if getattr(each, "needs_shifts", False) and each.table.rows:
                each.table.ask(
                    f"{each.table.kind} take from shifts, and there is no table of shifts, so they "
                    f"have no effect; add one, or do without them: {each.table.ignoring}"
                )
        for table in self.tables:
            if table in self._failed or table.is_derived or table.kind == "linked":
                continue
            if table.kind not in LEFT_OUT:
                set_rest_aside(table)
                doubts.question_columns(table)
                doubts.note_guesses(table)
            elif table.kind == "unused" and not table.is_kind_given and not table.questions:
                doubts.question_table(table, machines)

    def _read(self, operations: Table | None) -> None:
        arguments, jobs = self._arguments, self.jobs
        read = [each for each in self.tables if each.kind not in (*LEFT_OUT, "linked")]
        times = Times([each for each in read if each not in self._failed], self._options, arguments)
        machines = Machines(map(str, arguments.get("machines") or ()))
        for each in self._machine_tables:
            with self._asking(each.table, is_needed=False):
                each.read(machines, times, arguments)
        if jobs is None or self._failed & set(self._of("machines")):
            return
        with self._asking(operations):
            jobs.read(times, machines, arguments)
        machines.mention(jobs.work.names() if jobs.work and self._failed else ())
        roster = Roster(arguments.get("workers", {}), arguments.get("tools", {}))
        people = roster, WorkingHours("worker")
        shop = Parts(arguments, times, machines, WorkingHours(), jobs.new_links, *people)
        if operations not in self._failed:
            self._staff.read(shop)
        if operations not in self._failed:
            with self._asking(operations):
                self._lots.read(shop)
        is_staffed = not self._failed & {operations, *self._of("workers")}
        for reader in (each for each in self._readers if is_staffed or not each.table.has(*PEOPLE)):
            with self._asking(reader.table, is_needed=False):
                reader.read(shop)
        if operations not in self._failed and not any(each.questions for each in self.tables):
            self._daily.read(shop)
        if operations not in self._failed and (
            remark := match_families(arguments, jobs.products, self._of("setups"))
        ):
            notice(f"{self._path}: {remark}")
        if self._failed:
            return
        self._staff.add_calls(shop)
        if times.clock:
            calendars = shop.hours.calendars(times.clock)
            arguments["calendars"] = {**arguments.get("calendars", {}), **calendars}
        arguments |= {
            "machines": list(shop.machines.names),
            "unit": times.unit,
            "origin": times.clock and times.clock.origin,
            "timezone": times.clock and times.clock.timezone,
        }
        self.date_order = times.dates.order
