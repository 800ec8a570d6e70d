"""Reading a subject's cells of moments and machines."""

from collections.abc import Iterator

from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import Table
from mistar.io.shops.job_facts import is_blank
from mistar.io.shops.machines import Machines
from mistar.io.shops.times import Times
from mistar.problem.times import Exact


def filled(rows: list[Row], index: int | None) -> Iterator[tuple[int, list[str], str]]:
    for number, cells in rows if index is not None else ():
        if not is_blank(cell := cells[index or 0]):
            yield number, cells, cell


def moments_in(
    table: Table, times: Times, rows: list[Row], index: int | None, what: str
) -> list[Exact]:
    found = []
    for number, cells, _ in filled(rows, index):
        with table.at(number):
            found.append(times.moment(table, index or 0)(cells, what))
    return found


def one_machine(machines: Machines, name: str) -> str | None:
    """None for a work centre of several."""
    meant = machines.named(name)
    return meant[0] if len(meant) == 1 else None
