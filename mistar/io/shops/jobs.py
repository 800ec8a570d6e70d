"""The jobs of a shop: its operations, or its orders joined with their routings."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any
from unicodedata import normalize

from mistar.io.cells.catalogue import WORK_ROLES
from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import Table
from mistar.io.constraints.precedences import Links
from mistar.io.notices import listing
from mistar.io.shops.families import Families
from mistar.io.shops.job_facts import JobFacts
from mistar.io.shops.machines import Machines
from mistar.io.shops.operation_table import OperationTable, Step
from mistar.io.shops.orders import Orders, product_keys
from mistar.io.shops.quantities import Quantities
from mistar.io.shops.step_doubts import doubt_merged_rows, doubt_order, doubt_versions
from mistar.io.shops.step_facts import PauseColumn, StepTimeColumns
from mistar.io.shops.times import Times
from mistar.io.shops.work import Work, WorkColumns
from mistar.problem import limits
from mistar.problem.errors import located
from mistar.problem.names import as_mappings
from mistar.problem.statement import Key
from mistar.problem.times import Exact, exact


class Jobs:
    """Claims its columns when it is made. `read` then fills the arguments of an Instance."""

    def __init__(
        self,
        operations: Table | None,
        orders: Table | None,
        facts: list[Table],
        given: Any,
        families: set[str],
        *,
        is_paced: bool,
        is_counted: bool,
    ) -> None:
        """`given` are the jobs of a text or JSON shop, which has no table of operations.

        `facts` are further tables keyed by order, and `families` those that changeovers name.
        """
        keys = product_keys(orders, operations) if orders and operations else None
        in_orders, in_operations = keys or (None, None)
        self._operations = (
            OperationTable(operations, in_operations, is_paced=is_paced) if operations else None
        )
        if self._operations:
            doubt_order(self._operations)
        self._step_times = StepTimeColumns(operations) if operations else None
        self.work = WorkColumns(self._operations) if self._operations else None
        self._routes = self._operations.routes if self._operations else _steps_of(given)
        self._orders = Orders(orders, in_orders, self._routes) if orders else None
        if self._orders:
            self._orders.require_known(self._routes)
        self.products = (self._orders and self._orders.products) or {
            name: name for name in self._routes
        }
        self.steps = {job: self._routes[product] for job, product in self.products.items()}
        self.order_table, self.order_rows = orders, self._orders.rows if self._orders else {}
        self._works: dict[str, list[dict[str, Work]]] = {}  # by product
        self._durations = given
        self._lots: Mapping[str, list[Any]] = {}
        if operations and keys:
            operations.kind = "routings"
        tables = [each for each in (operations, orders) if each]
        self._by_step = JobFacts(operations) if operations and not keys else None
        self._by_order = [JobFacts(each) for each in (orders, *facts) if each]
        self._pauses = operations and PauseColumn(operations)
        self._quantities = self.work and Quantities(self.work, self._orders, is_counted=is_counted)
        self._families = Families(tables, families, self.products)
        self._links = {
            each: (each.column("predecessor"), each.column("successor")) for each in tables
        }
        if self._operations:
            doubt_versions(self._operations, dict.fromkeys(self.products.values()))
            doubt_merged_rows(self._operations, dict.fromkeys(self.products.values()))

    @property
    def is_wide(self) -> bool:
        return bool(self._operations and self._operations.layout.wide)

    def read(self, times: Times, machines: Machines, arguments: dict[str, Any]) -> None:
        steps = self.steps
        if self._operations:
            with located(self._operations.table.path):
                limits.require_within(
                    sum(map(len, steps.values())), limits.MAX_OPERATIONS, "operations"
                )
            self._read_operations(self._operations.table, steps, times, machines, arguments)
        due_dates = bool(arguments.get("due")) or any(
            each and each.due is not None for each in (self._by_step, *self._by_order)
        )
        if self._by_step:
            rows = {job: [row for step in own for row in step.rows] for job, own in steps.items()}
            self._by_step.read(rows, times, arguments, due_dates=due_dates, steps=steps)
        orders = self._orders
        for facts in self._by_order if orders else ():
            assert orders is not None
            rows = (
                orders.rows if facts.table is orders.table else orders.rows_in(facts.table, steps)
            )
            facts.read(rows, times, arguments, due_dates=due_dates)
        if orders and (missing := [job for job in steps if job not in orders.rows]):
            orders.table.note(f"has no row for {listing(missing)}, which are planned without one")
        of_steps = self._operations.table if self._operations else None
        families = self._families.read(steps, of_steps, orders.rows if orders else {})
        arguments["families"] = {**arguments.get("families", {}), **families}
        self._read_links(arguments)

    def _read_operations(
        self,
        table: Table,
        steps: Mapping[str, list[Step]],
        times: Times,
        machines: Machines,
        arguments: dict[str, Any],
    ) -> None:
        work, kind = self.work, "product" if table.kind == "routings" else "job"
        assert work is not None
        work.prepare(times, machines)
        ordered = dict.fromkeys(self.products.values())
        works = self._works = {
            name: [
                work.of(step, f"{kind} {name!r} operation {step.name!r}")
                for step in self._routes[name]
            ]
            for name in ordered
        }
        if skipped := [name for name in self._routes if name not in ordered]:
            table.note(f"no order asks for {listing(skipped)}")
            machines.mention(work.names())
            spelled = {_spelling(name): name for name in ordered}
            for name in (each for each in skipped if _spelling(each) in spelled):
                table.ask(
                    f"no order asks for {name!r}, so its steps would be lost; if it is "
                    f"{spelled[_spelling(name)]!r}, spell it so, and else delete its rows",
                    number=self._routes[name][0].rows[0][0],
                )
        sizes = {name: sum(map(len, own)) for name, own in works.items()}
        with located(table.path):
            limits.require_within(
                sum(sizes[each] for each in self.products.values()),
                limits.MAX_OPTIONS,
                "machine options",
            )
        # In the order of the rows, as they are shown.
        by_row = sorted(
            (
                (step.rows[0][0], options)
                for name in ordered
                for step, options in zip(self._routes[name], works[name], strict=True)
            ),
            key=lambda pair: pair[0],
        )
        machines.names |= {machine: None for _, options in by_row for machine in options}
        assert self._quantities and self._pauses and self._step_times
        quantities, duration = self._quantities.of(steps), cache(work.duration)
        self._lots = quantities
        arguments["jobs"] = self._durations = {
            job: {
                step.name: {machine: duration(each, *lot) for machine, each in options.items()}
                for step, options, lot in zip(
                    steps[job], works[product], quantities[job], strict=True
                )
            }
            for job, product in self.products.items()
        }
        if not any(
            any(each.values()) for job in arguments["jobs"].values() for each in job.values()
        ):
            _doubt_zeros(table)
        arguments["unpausable"] = self._pauses.unpausable(steps)
        arguments["calls"] = list(self._step_times.calls(self._routes, self.products, times))
        for plural, names in (("jobs", steps), ("machines", machines.names)):
            spellings = defaultdict(list)
            for name in names:
                spellings[_spelling(name)].append(name)
            for alike in (each for each in spellings.values() if len(each) > 1):
                table.note(f"{listing(alike)} are taken as different {plural}")

    def jobs_by_order(self) -> dict[str, list[str]]:
        """An order of several lines has a job for each."""
        return {job: [job] for job in self.steps} | (self._orders.jobs() if self._orders else {})

    def _place(self, job: str, step: str | None) -> int:
        return -1 if step is None else [each.name for each in self.steps[job]].index(step)

    def pieces(self, job: str, step: str | None) -> Exact | None:
        """Of a step, or else of the job's last."""
        found = self._quantities and self._quantities.pieces(job, self.steps[job])
        return found[self._place(job, step)] if found else None

    def time_for(self, key: Key, share: Fraction, *, with_setup: bool) -> dict[str, Exact]:
        """By machine, what a share of a step's pieces takes."""
        job, place = key[0], self._place(*key)
        if not self.work:
            own = as_mappings(self._durations)[job][key[1]]
            return {machine: exact(time) * share for machine, time in dict(own).items()}
        times = {}
        for machine, work in self._works[self.products[job]][place].items():
            setup = work.setup * work.slowness
            run = self._durations[job][key[1]][machine] - setup
            times[machine] = self.work.duration(Work(setup * with_setup, run), share, 1)
        return times

    def durations(self, job: str, step: Step) -> dict[str, Exact]:
        if not self.work:
            self._durations = as_mappings(self._durations)
        return {str(at): exact(own) for at, own in dict(self._durations[job][step.name]).items()}

    def setups(self, job: str, step: Step) -> dict[str, Exact]:
        """The fixed part of each duration."""
        machines = self.durations(job, step)
        return {at: self.time_with(job, step, at, None, 1, is_setter=False)[1] for at in machines}

    def rows_by_machine(self, job: str, step: Step) -> dict[str, list[Row]]:
        if not self.work or len(step.rows) == 1:
            return dict.fromkeys(self.durations(job, step), step.rows)
        found = defaultdict(list)
        for row in step.rows:
            for machine in self.work.of(replace(step, rows=[row]), "a step"):
                found[machine].append(row)
        return found

    def time_with(
        self,
        job: str,
        step: Step,
        machine: str,
        row: Row | None,
        slowness: Exact,
        *,
        is_setter: bool,
    ) -> tuple[Exact, Exact]:
        """A step's duration and its setup with some worker, who may have a row of their own."""
        if not self.work:
            return self.durations(job, step)[machine] * slowness, 0
        place, time = self._place(job, step.name), self._durations[job][step.name][machine]
        work = self._works[self.products[job]][place][machine]
        if row:
            work = self.work.of(replace(step, rows=[row]), "a step")[machine]
            time = self.work.duration(work, *self._lots[job][place])
        usual = setup = self.work.duration(Work(work.setup, 0, slowness=work.slowness), 0, 1)
        if slowness != 1:
            setup = self.work.duration(Work(usual, 0, slowness=slowness), 0, 1)
            slower = self.work.duration(Work(time, 0, slowness=slowness), 0, 1)
            time = time - usual + setup if is_setter else slower
        return time, setup

    def new_links(self) -> Links:
        return Links(
            self.steps,
            self._operations.table.having("operation", "step") if self._operations else [],
        )

    def _read_links(self, arguments: dict[str, Any]) -> None:
        operations, orders = self._operations and self._operations.table, self._orders
        if all(pair == (None, None) for pair in self._links.values()):
            return
        links = self.new_links()
        links.predecessors |= arguments.get("predecessors", {})
        if operations:
            links.read_steps(operations, *self._links[operations])
        if orders:
            links.read_orders(orders.table, orders.rows, *self._links[orders.table])
        arguments["predecessors"] = links.predecessors


def _spelling(name: str) -> str:
    return "".join(normalize("NFKC", name).casefold().split()).strip(".,;")


def _doubt_zeros(table: Table) -> None:
    index = next((at for at, purpose in table.used.items() if purpose in WORK_ROLES), None)
    if index is not None and not table.is_given(index):
        table.ask(
            f"every duration is 0; {table.candidates('duration')}; "
            f"if it is right, give {table.option(table.used[index], index)}",
            index,
        )


def _steps_of(jobs: Any) -> dict[str, list[Step]]:
    def named(items: Any) -> dict[str, Any]:
        return (
            items
            if isinstance(items, dict)
            else {str(number): each for number, each in enumerate(items, start=1)}
        )

    return {job: [Step(name, name) for name in named(steps)] for job, steps in named(jobs).items()}
