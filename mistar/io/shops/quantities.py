"""How many pieces each step of each job works on."""

from collections.abc import Mapping, Sequence

from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import Table
from mistar.io.shops.job_facts import only_text
from mistar.io.shops.operation_table import Step
from mistar.io.shops.orders import Orders
from mistar.io.shops.work import WorkColumns
from mistar.problem.times import Exact


class _Column:
    def __init__(self, table: Table) -> None:
        self.table, self._index = table, table.required("quantity")
        # The times show which decimal mark the table uses.
        times = [
            each for each, purpose in table.used.items() if purpose in ("piece_time", "duration")
        ]
        self._numbers = table.numbers([self._index, *times])

    def stated(self, rows: Sequence[Row], job: str) -> Exact | None:
        if not (
            cell := only_text(self.table, rows, self._index, f"job {job!r} has two quantities")
        ):
            return None
        with self.table.at(rows[0][0]):
            return self._numbers.time(cell, f"the quantity of job {job!r}")


def read_quantities(
    work: WorkColumns, orders: Orders | None, steps: Mapping[str, list[Step]]
) -> dict[str, list[Exact]]:
    """A step's quantity is its own row's, else its order's, else that of another of its steps."""
    table = work.table
    in_orders, in_steps = bool(orders and orders.table.has("quantity")), table.has("quantity")
    if not (work.counts_pieces and (in_orders or in_steps)):
        if work.counts_pieces:
            table.note(
                "its times are per piece, but there is no quantity, so each job is one piece; "
                "--column quantity=HEADER names one"
            )
        elif (in_orders or in_steps) and (index := work.plain_duration) is not None:
            table.note(
                f"the column {table.title(index)} is taken for the whole lot; "
                f"if it is per piece, give {table.option('piece_time', index)}"
            )
        return {job: [1] * len(own) for job, own in steps.items()}
    of_order = _Column(orders.table) if orders and in_orders else None
    of_step = _Column(table) if in_steps and not (of_order and table.kind == "routings") else None
    quantities = {}
    for job, own in steps.items():
        rows = orders.rows.get(job, []) if orders else []
        by_step = [of_step.stated(step.rows, job) if of_step else None for step in own]
        stated = [of_order.stated(rows, job) if of_order else None, *by_step]
        if (usual := next((each for each in stated if each is not None), None)) is None:
            source, rows = (of_order.table, rows) if of_order and rows else (table, own[0].rows)
            raise source.error(f"the quantity of job {job!r} is missing", rows[0][0])
        quantities[job] = [usual if each is None else each for each in by_step]
    return quantities
