"""How many pieces and batches each step works on, and how efficiently."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from mistar.io.cells.headers import GUESSED, is_batch_size
from mistar.io.cells.sheets import Row, Typed
from mistar.io.cells.tables import Table
from mistar.io.shops.job_facts import only_text
from mistar.io.shops.operation_table import Step
from mistar.io.shops.orders import Orders
from mistar.problem.times import Exact, exact

if TYPE_CHECKING:
    from mistar.io.shops.work import WorkColumns

_MOST_FACTOR = 5  # Where an efficiency is higher, all are percentages.


def slowness_in(table: Table, index: int | None) -> Callable[[list[str]], Exact]:
    """A row's factor on its times, from a column of efficiencies."""
    if index is None:
        return lambda _: 1
    numbers, values, plain = table.numbers([index]), {}, []
    for cell in table.distinct(index):
        with table.at(table.row_of(index, cell)):
            is_share = isinstance(cell, Typed) or not cell.endswith("%")
            value = numbers.time(cell if is_share else cell.rstrip("% "), "the efficiency")
        if not value:
            raise table.error("the efficiency is 0", table.row_of(index, cell))
        values[cell] = Fraction(value, 1 if is_share else 100)
        plain += [cell] * (not cell.endswith("%"))
    if any(values[cell] > _MOST_FACTOR for cell in plain):
        values |= {cell: values[cell] / 100 for cell in plain}
    return lambda cells: exact(1 / values[cells[index]]) if cells[index] else 1


class _Column:
    def __init__(self, table: Table, role: str) -> None:
        self.table, self.index, self._role = table, table.required(role), role.replace("_", " ")
        # The times show which decimal mark the table uses.
        times = [at for at, purpose in table.used.items() if purpose in ("piece_time", "duration")]
        self._numbers = table.numbers([self.index, *times])

    def stated(self, rows: Sequence[Row], job: str) -> Exact | None:
        complaint = f"job {job!r} has two values of the {self._role}"
        if not (cell := only_text(self.table, rows, self.index, complaint)):
            return None
        with self.table.at(rows[0][0]):
            return self._numbers.time(cell, f"the {self._role} of job {job!r}")


class Quantities:
    """A step's quantity is its own row's, else its order's, else that of another of its steps."""

    def __init__(self, work: WorkColumns, orders: Orders | None, *, is_counted: bool) -> None:
        """`is_counted` says that progress needs the quantities, even if the times do not."""
        self._table, self._orders = table, _ = work.table, orders
        tables = [table, *([orders.table] if orders else [])]
        _find_batches(work, tables)
        self._batches = [_Column(each, "batch_size") for each in tables if each.has("batch_size")]
        work.per_batch = _per_batch(work) or work.whole_times if self._batches else []
        in_orders, in_steps = bool(orders and orders.table.has("quantity")), table.has("quantity")
        self._of_order = self._of_step = None
        self._is_needed = bool(work.counts_pieces or self._batches)
        if (self._is_needed or is_counted) and (in_orders or in_steps):
            self._of_order = _Column(orders.table, "quantity") if orders and in_orders else None
            if in_steps and not (in_orders and table.kind == "routings"):
                self._of_step = _Column(table, "quantity")
        elif work.counts_pieces:
            _doubt_single_pieces(tables)
        is_doubtful = (in_orders or in_steps) and not self._is_needed
        if is_doubtful and (index := work.plain_duration) is not None:
            table.guess(
                f"the column {table.title(index)} is taken for the whole lot; "
                f"if it is per piece, give {table.option('piece_time', index)}",
                index,
                "duration",
            )

    def of(self, steps: Mapping[str, list[Step]]) -> dict[str, list[tuple[Exact, int]]]:
        """The pieces and the batches of each step."""
        if not (self._is_needed and (self._of_order or self._of_step)):
            return {job: [(1, 1)] * len(own) for job, own in steps.items()}
        return {job: self._of_job(job, own) for job, own in steps.items()}

    def pieces(self, job: str, steps: list[Step]) -> list[Exact] | None:
        if not (self._of_order or self._of_step):
            return None
        return [quantity for quantity, _ in self._of_job(job, steps)]

    def _of_job(self, job: str, steps: list[Step]) -> list[tuple[Exact, int]]:
        of_order, of_step = self._of_order, self._of_step
        rows = self._orders.rows.get(job, []) if self._orders else []
        by_step = [of_step.stated(step.rows, job) if of_step else None for step in steps]
        ordered = of_order.stated(rows, job) if of_order else None
        if (
            usual := next((each for each in (ordered, *by_step) if each is not None), None)
        ) is None:
            source, rows = (
                (of_order.table, rows) if of_order and rows else (self._table, steps[0].rows)
            )
            raise source.error(f"the quantity of job {job!r} is missing", rows[0][0])
        if of_step and ordered is not None and set(by_step) - {None, ordered}:
            self._doubt(of_step, has_none=0 in by_step)
        found = []
        for step, own in zip(steps, by_step, strict=True):
            sizes = (
                at.stated(step.rows if at.table is self._table else rows, job)
                for at in self._batches
            )
            quantity, size = usual if own is None else own, next(filter(None, sizes), None)
            found.append((quantity, math.ceil(Fraction(quantity) / size) if size else 1))
        return found

    def _doubt(self, column: _Column, *, has_none: bool) -> None:
        table, index = column.table, column.index
        if not table.is_given(index) and (has_none or table.meanings[index].doubt >= GUESSED):
            table.ask(
                f"the column {table.sampled(index)} differs from the orders' quantity; give "
                f"{table.option('quantity', index)} if it is what the steps make, "
                f"and else {table.option('ignore', index)}",
                index,
            )


def _doubt_single_pieces(tables: list[Table]) -> None:
    text = "the times are per piece, but there is no quantity"
    for table in tables[::-1]:
        for index in table.undecided():
            if table.roles[index] is None and table.could_hold(index, "quantity"):
                return table.ask(
                    f"{text}; if it is {table.sampled(index)}, give "
                    f"{table.option('quantity', index)}, and else {table.option('ignore', index)}",
                    index,
                )
    return tables[0].note(f"{text}, so each job is one piece")


def _per_batch(work: WorkColumns) -> list[int]:
    return [each for each in work.whole_times if {"per", "lot"} <= work.table.meanings[each].topics]


def _find_batches(work: WorkColumns, tables: list[Table]) -> None:
    """A lot size is the quantity, unless another column gives that."""
    found = [(table, index) for table in tables for index in table.having("quantity")]
    sizes = [
        (table, at)
        for table, at in found
        if is_batch_size(table.header[at]) and not table.is_given(at)
    ]
    for table, index in sizes if len(sizes) < len(found) else ():
        table.assign(index, "batch_size" if _per_batch(work) else "remark")
