"""The jobs of a shop: its operations, or its orders joined with their routings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any
from unicodedata import normalize

from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import says
from mistar.io.notices import listing
from mistar.io.shops.job_facts import JobFacts, is_blank
from mistar.io.shops.links import Links
from mistar.io.shops.machines import Machines
from mistar.io.shops.operation_table import OperationTable, Step
from mistar.io.shops.orders import Orders, product_keys
from mistar.io.shops.times import Times
from mistar.io.shops.work import Work, WorkColumns
from mistar.problem import limits
from mistar.problem.errors import InputError, located
from mistar.problem.times import Exact


class Jobs:
    """Claims its columns when it is made. `read` then fills the arguments of an Instance."""

    def __init__(self, operations: Table | None, orders: Table | None, given: Any) -> None:
        """`given` are the jobs of a text or JSON shop, which has no table of operations."""
        keys = product_keys(orders, operations) if orders and operations else None
        self._operations = operations and OperationTable(operations, keys and keys[1])
        self.work = self._operations and WorkColumns(self._operations)
        self._routes = self._operations.routes if self._operations else _steps_of(given)
        self._orders = orders and Orders(orders, keys and keys[0], self._routes)
        if self._orders:
            self._orders.require_known(self._routes)
        self.products = (self._orders and self._orders.products) or {
            name: name for name in self._routes
        }
        self._by_step = JobFacts(operations) if operations and not keys else None
        self._by_order = orders and JobFacts(orders)
        self._wait = operations and operations.column("wait")
        if operations and keys:
            operations.kind = "routings"

    @property
    def is_wide(self) -> bool:
        return bool(self._operations and self._operations.layout.wide)

    def read(self, times: Times, machines: Machines, arguments: dict[str, Any]) -> None:
        steps = {job: self._routes[product] for job, product in self.products.items()}
        if self._operations:
            with located(self._operations.table.path):
                limits.require_within(
                    sum(map(len, steps.values())), limits.MAX_OPERATIONS, "operations"
                )
            self._read_operations(self._operations.table, steps, times, machines, arguments)
        due_dates = bool(arguments.get("due")) or any(
            each and each.due is not None for each in (self._by_step, self._by_order)
        )
        if self._by_step:
            rows = {job: [row for step in own for row in step.rows] for job, own in steps.items()}
            self._by_step.read(rows, times, arguments, due_dates=due_dates)
        if self._orders and self._by_order:
            table, rows = self._orders.table, self._orders.rows
            self._by_order.read(rows, times, arguments, due_dates=due_dates)
            if (family := table.column("family")) is not None:
                for job, own in rows.items():
                    if name := _only(table, own, family, f"job {job!r} has two families"):
                        arguments.setdefault("families", {})[job] = name
            if missing := [job for job in steps if job not in rows]:
                table.note(f"has no row for {listing(missing)}, which are planned without one")
        self._read_links(steps, arguments)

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
        works = {
            name: [
                work.of(step, f"{kind} {name!r} operation {step.name!r}")
                for step in self._routes[name]
            ]
            for name in ordered
        }
        if skipped := [name for name in self._routes if name not in ordered]:
            table.note(f"no order asks for {listing(skipped)}")
            machines.mention(work.names())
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
        quantities, known = self._quantities(table, steps), dict[tuple[Work, Exact], Exact]()

        def duration(each: Work, quantity: Exact) -> Exact:
            if (time := known.get((each, quantity))) is None:
                time = known[each, quantity] = work.duration(each, quantity)
            return time

        arguments["jobs"] = {
            job: {
                step.name: {machine: duration(each, quantity) for machine, each in options.items()}
                for step, options, quantity in zip(
                    steps[job], works[product], quantities[job], strict=True
                )
            }
            for job, product in self.products.items()
        }
        self._read_step_facts(table, ordered, times, arguments)
        for plural, names in (("jobs", steps), ("machines", machines.names)):
            spellings = defaultdict(list)
            for name in names:
                spellings["".join(normalize("NFKC", name).casefold().split()).strip(".,;")].append(
                    name
                )
            for alike in (each for each in spellings.values() if len(each) > 1):
                table.note(f"{listing(alike)} are taken as different {plural}")

    def _quantities(self, table: Table, steps: Mapping[str, list[Step]]) -> dict[str, list[Exact]]:
        """Of each step: its own row's, else its job's, else its order's."""
        work, orders = self.work, self._orders
        assert work is not None
        sources = [
            each for each in (orders and orders.table, table) if each and each.has("quantity")
        ]
        if not (work.counts_pieces and sources):
            if work.counts_pieces:
                table.note(
                    "its times are per piece, but there is no quantity, so each job is one piece; --column quantity=HEADER names one"
                )
            elif sources and (index := work.plain_duration) is not None:
                table.note(
                    f"the column {table.title(index)} is taken for the whole lot; if it is per piece, give {table.option('piece_time', index)}"
                )
            return {job: [1] * len(own) for job, own in steps.items()}
        columns = {
            each: each.required("quantity")
            for each in sources[: 1 if table.kind == "routings" else 2]
        }
        numbers = {
            each: each.numbers(
                [
                    index,
                    *(
                        other
                        for other, purpose in each.used.items()
                        if purpose in ("piece_time", "duration")
                    ),
                ]
            )
            for each, index in columns.items()
        }

        def stated(source: Table | None, rows: Sequence[Row], job: str) -> Exact | None:
            if (
                source not in columns
                or source is None
                or not (
                    cell := _only(source, rows, columns[source], f"job {job!r} has two quantities")
                )
            ):
                return None
            with source.at(rows[0][0]):
                return numbers[source].time(cell, f"the quantity of job {job!r}")

        quantities = {}
        for job, own in steps.items():
            rows = orders.rows.get(job, []) if orders else []
            by_step = (
                [stated(table, step.rows, job) for step in own]
                if table in columns
                else [None] * len(own)
            )
            usual = stated(orders and orders.table, rows, job)
            usual = next((each for each in (usual, *by_step) if each is not None), None)
            if usual is None:
                raise sources[0].error(
                    f"the quantity of job {job!r} is missing",
                    (rows if rows and sources[0] is not table else own[0].rows)[0][0],
                )
            quantities[job] = [usual if each is None else each for each in by_step]
        return quantities

    def _read_step_facts(
        self, table: Table, ordered: Mapping[str, None], times: Times, arguments: dict[str, Any]
    ) -> None:
        family, pausable = table.column("family"), table.column("pausable", "unpausable")
        if family is None and pausable is None and self._wait is None:
            return
        read_wait = self._wait is not None and times.length(table, self._wait)
        facts = defaultdict(list)
        for name in ordered:
            for step in self._routes[name]:
                what = f"operation {step.name!r} of {name!r}"
                own, wait, pauses = (
                    ""
                    if index is None
                    else _only(table, step.rows, index, f"{what} has two {plural}")
                    for index, plural in (
                        (family, "families"),
                        (self._wait, "waits"),
                        (pausable, "answers on pausing"),
                    )
                )
                with table.at(step.rows[0][0]):
                    if pauses and says(pauses, "yes") == says(pauses, "no"):
                        raise InputError(f"whether {what} may pause is {pauses!r}; write yes or no")
                    unbroken = (
                        bool(pauses)
                        and pausable is not None
                        and says(pauses, "no" if table.used[pausable] == "pausable" else "yes")
                    )
                    facts[name].append(
                        (
                            step.name,
                            own,
                            read_wait(wait, step.rows[0][1], f"the wait after {what}")
                            if read_wait and not is_blank(wait)
                            else 0,
                            unbroken,
                        )
                    )
        families, waits, unpausable = (
            arguments["families"],
            arguments["waits"],
            arguments["unpausable"],
        ) = {}, {}, []
        for job, product in self.products.items():
            for name, own, time, unbroken in facts[product]:
                families |= {(job, name): own} if own else {}
                waits |= {(job, name): time} if time else {}
                unpausable += [(job, name)] * unbroken
            if len(named := {own for _, own, _, _ in facts[product]} - {""}) == 1:
                families[job] = named.pop()

    def _read_links(self, steps: Mapping[str, list[Step]], arguments: dict[str, Any]) -> None:
        operations, orders = self._operations and self._operations.table, self._orders
        if not any(
            each and each.has("predecessor", "successor")
            for each in (operations, orders and orders.table)
        ):
            return
        links = Links(steps, operations.having("operation", "step") if operations else [])
        links.predecessors |= arguments.get("predecessors", {})
        if operations:
            links.read_steps(
                operations, operations.column("predecessor"), operations.column("successor")
            )
        if orders:
            links.read_orders(
                orders.table,
                orders.rows,
                orders.table.column("predecessor"),
                orders.table.column("successor"),
            )
        arguments["predecessors"] = links.predecessors


def _only(table: Table, rows: Sequence[Row], index: int, complaint: str) -> str:
    """The one text that some rows have in a column, or a blank."""
    found = ""
    for number, cells in rows:
        if found and cells[index] not in ("", found):
            raise table.error(f"{complaint}: {found!r} and {cells[index]!r}", number)
        found = found or cells[index]
    return found


def _steps_of(jobs: Any) -> dict[str, list[Step]]:
    def named(items: Any) -> dict[str, Any]:
        return (
            items
            if isinstance(items, dict)
            else {str(number): each for number, each in enumerate(items, start=1)}
        )

    return {job: [Step(name, name) for name in named(steps)] for job, steps in named(jobs).items()}
