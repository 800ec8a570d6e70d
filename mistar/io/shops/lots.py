"""How a step's lot goes on: ahead in part, with a move, or into an oven's load."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

from mistar.io.cells.flow_headers import names_recipe
from mistar.io.cells.sheets import Typed
from mistar.io.cells.tables import Table
from mistar.io.shops.job_facts import is_blank, only_text
from mistar.io.shops.machines import Machines
from mistar.io.shops.operation_table import Step
from mistar.io.shops.parts import Parts
from mistar.problem.constraints.waits import Waits
from mistar.problem.constraints.workers import SETUP
from mistar.problem.errors import InputError, located
from mistar.problem.model import Model
from mistar.problem.statement import Key
from mistar.problem.times import Exact

if TYPE_CHECKING:
    from mistar.io.shops.jobs import Jobs

COUNTED = "transfer_quantity", "batch_pieces"  # the roles that need the orders' quantities


class LotColumns:
    """It claims its columns when it is made. A step's own cell beats its order's."""

    def __init__(self, jobs: Jobs, steps: Table | None, *, has_ovens: bool) -> None:
        self._jobs, self._steps = jobs, steps
        roles = ["transfer_quantity", "overlap", "move", *["size"] * has_ovens]
        self._columns = {
            role: [
                (each, each.required(role))
                for each in (steps, jobs.order_table)
                if each and each.has(role) and (each is steps or role != "move")
            ]
            for role in roles
        }
        for table in filter(None, (steps, jobs.order_table) * has_ovens):
            _ask_of_recipes(table)
        for table, index in self._columns["overlap"]:
            text = f"the column {table.sampled(index)} is taken for the share that goes ahead"
            if table.is_given(index) or "share" in table.header[index].lower():
                continue
            if all(_is_plain_share(each) for each in table.distinct(index)):
                table.guess(text, index, "overlap")
            else:
                table.ask(
                    f"the column {table.sampled(index)} may be the share of a step after which the "
                    f"next may start, or the share that is left then; for the first give "
                    f"{table.option('overlap', index)}, and else {table.option('ignore', index)}",
                    index,
                )

    def _value(self, role: str, job: str, step: Step, shop: Parts) -> Exact | None:
        for table, index in self._columns.get(role, ()):
            rows = step.rows if table is self._steps else self._jobs.order_rows.get(job, [])
            what = f"the {role.replace('_', ' ')} of {job!r} step {step.name!r}"
            if is_blank(cell := only_text(table, rows, index, f"{what} is given twice")):
                continue
            with table.at(rows[0][0]):
                if role == "move":
                    return shop.times.length(table, index)(cell, rows[0][1], what)
                is_percent = cell.endswith("%") and not isinstance(cell, Typed)
                if role != "overlap" and cell.endswith("%"):
                    raise InputError(f"{what} is {cell!r}, but it counts pieces, not a share")
                value = table.numbers([index]).time(cell.rstrip("% ") if is_percent else cell, what)
                is_percent |= (
                    role == "overlap"
                    and not all(map(_is_plain_share, table.distinct(index)))
                    and not cell.endswith("%")
                )
                return Fraction(value, 100 if is_percent else 1)
        return None

    def _pieces(self, job: str, step: Step, need: str) -> Exact:
        if (pieces := self._jobs.pieces(job, step.name)) is None:
            raise InputError(f"{need}, but no column gives the quantity of {job!r}")
        return pieces

    def _size(self, job: str, step: Step, shop: Parts) -> Exact | None:
        ovens, size = shop.machines.ovens, self._value("size", job, step, shop)
        kinds = {ovens[each][1] for each in self._jobs.durations(job, step) if each in ovens}
        counts_lots = kinds == {False} and any(counts for _, counts in ovens.values())
        if counts_lots or not kinds:  # Sizes are then meant for the other ovens.
            return None
        if size is not None or True not in kinds:
            return size
        if self._columns["size"]:
            raise InputError(f"{job!r} step {step.name!r} goes into an oven, but has no size")
        if False in kinds:
            raise InputError(
                f"of the ovens for {job!r} step {step.name!r}, some count lots and some pieces"
            )
        return self._pieces(job, step, "an oven counts pieces")

    def _share(self, job: str, step: Step, shop: Parts) -> Exact | None:
        if ahead := self._value("transfer_quantity", job, step, shop):
            pieces = self._pieces(job, step, "pieces go ahead")
            if ahead < 1 and pieces % 1 == 0:
                raise InputError(
                    f"less than one piece of {job!r} goes ahead; a share needs the role overlap"
                )
            return Fraction(ahead) / max(pieces, ahead)
        return self._value("overlap", job, step, shop)

    def read(self, shop: Parts) -> None:
        calls = shop.arguments.setdefault("calls", [])
        calls += _ovens(shop.machines, shop.arguments)
        is_overlapped = self._columns["transfer_quantity"] or self._columns["overlap"]
        if not (shop.machines.ovens or any(self._columns.values())):
            return
        for job, steps in self._jobs.steps.items():
            for step in steps:
                place = self._steps.place(step.rows[0][0]) if self._steps and step.rows else job
                with located(place):
                    facts = {
                        "overlap": self._share(job, step, shop),
                        "size": self._size(job, step, shop),
                    }
                    move = self._value("move", job, step, shop) or 0
                setups = self._jobs.setups(job, step) if is_overlapped else {}
                given = {name: each for name, each in facts.items() if each is not None}
                calls.append(partial(_change, place, (job, step.name), given, move, setups))


def _ask_of_recipes(table: Table) -> None:
    """Lots of two recipes in one load would be scrap."""
    for index in table.undecided():
        is_open = index not in table.origins and len(table.distinct(index)) > 1
        if is_open and names_recipe(table.header[index]):
            table.ask(
                f"the column {table.sampled(index)} may say which lots can share an oven; use it "
                f"with {table.option('family', index)}, or set it aside with "
                f"{table.option('ignore', index)}",
                index,
            )


def _is_plain_share(cell: str) -> bool:
    return is_blank(cell) or cell in ("1", "0") or (cell[:2] in ("0.", "0,") and "%" not in cell)


def _ovens(machines: Machines, arguments: dict[str, Any]) -> Iterator[Callable[[Model], None]]:
    for name, (capacity, _) in machines.ovens.items():
        arguments.setdefault("ovens", {})[name] = capacity
        yield partial(Model.set_oven, machine=name, capacity=capacity)


def _change(
    place: str, key: Key, facts: dict[str, Any], move: Exact, setups: dict[str, Exact], model: Model
) -> None:
    if move:
        facts = facts | {"wait": model.stated.step_times[Waits.LABEL].get(key, 0) + move}
    if any(setups.values()) and model.stated.staffing.get(key, {}).get("attend") != SETUP:
        facts = facts | {"setup": setups}
    with located(place):
        model.change_operation(key, **facts)
