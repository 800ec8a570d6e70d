"""Tables that are made of others, such as operations from a matrix of routes and one of times."""

from collections.abc import Sequence

from mistar.io.cells.catalogue import PLACES, WORK_ROLES, promised_by
from mistar.io.cells.headers import meaning_of
from mistar.io.cells.sheets import Sheet
from mistar.io.cells.tables import BY_SYSTEM, Table
from mistar.io.shops.layouts import CANNOT
from mistar.problem import limits


def derived(source: Table, kind: str, roles: str, rows: Sequence[tuple[str, list[str]]]) -> Table:
    """Each row comes with the place that messages give for it. A role may end in ":unit"."""
    limits.require_within(len(rows), limits.MAX_OPTIONS, "machine options")
    header = [each.partition(":")[0] for each in roles.split()]
    sheet = Sheet(source.sheet.name, [(source.header_number, header)], source.sheet.usual_decimal)
    table = Table(source.path, sheet, source.options)
    table.label, table.kind, table.is_derived = f"{kind}, as joined", kind, True
    for number, (place, cells) in enumerate(rows, start=source.header_number + 1):
        table.rows.append((number, cells))
        table.places[number] = place
    for index, each in enumerate(roles.split()):
        table.give(index, header[index], BY_SYSTEM, each.partition(":")[2] or None)
    return table


def _is_times(table: Table) -> tuple[bool, ...]:
    promised = table.kind if table.is_kind_given else promised_by(table.name)
    return promised == "times" or meaning_of(table.name).role == "duration", promised != "routes"


def joined_matrices(tables: list[Table]) -> Table | None:
    """One matrix gives the machine of each job's steps, and another their times."""
    loose = [table for table in tables if table.kind in ("routes", "times")] or [
        table
        for table in tables
        if table.kind in ("possible", "operations")
        and not table.is_kind_given
        and not table.has(*WORK_ROLES)
    ]
    pairs = [
        (routes, times)
        for routes in loose
        for times in loose
        if _is_times(routes) < _is_times(times)
        and len(routes.header) == len(times.header)
        and routes.distinct(0).keys() == times.distinct(0).keys()
        and len(routes.distinct(0)) == len(routes.rows) == len(times.rows)
        and not (routes.has(*PLACES) and routes.has("step", "operation"))
    ]
    if len(pairs) != 1:
        return None
    [(routes, times)] = pairs
    # The times may stand under the steps, like the machines do, or under the machines' names.
    by_machine, rows = routes.header[1:] != times.header[1:], []
    timed = {row[1][0]: row for row in times.rows}
    for _, route in routes.rows:
        number, durations = timed[route[0]]
        for index, machine in list(enumerate(route))[1:]:
            if by_machine and machine and machine not in times.header[1:]:
                raise times.error(
                    f"its headers are neither those of {routes.name!r} nor its machines, "
                    f"such as {machine!r}"
                )
            cell = durations[times.header.index(machine, 1) if by_machine and machine else index]
            has_no_time = by_machine or CANNOT.fullmatch(cell) or cell == "0"
            if not (CANNOT.fullmatch(machine) and has_no_time):
                step = [route[0], str(index), routes.header[index] or str(index), machine, cell]
                rows.append((times.place(number), step))
    routes.kind, times.kind = "routes", "times"
    for table, purpose in ((routes, "step's machine"), (times, "step's time")):
        table.used = {0: "job", **dict.fromkeys(range(1, len(table.header)), purpose)}
    unit = meaning_of(times.name).unit or times.meanings[0].unit or ""
    return derived(times, "operations", f"job step operation machine duration:{unit}", rows)
