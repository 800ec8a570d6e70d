"""What each table is: known by its headers, and helped by its name."""

from collections.abc import Sequence

from mistar.io.cells.dates import is_date, time_of_day
from mistar.io.cells.headers import EXACT, WORK_ROLES, meaning_of, numbered_role, promised_by
from mistar.io.cells.numbers import is_number
from mistar.io.cells.sheets import Row, Sheet
from mistar.io.cells.tables import Table
from mistar.io.constraints.calendars import weekday_columns
from mistar.io.constraints.setups import matrix_labels
from mistar.io.notices import listing, nearest
from mistar.io.shops.layouts import CANNOT
from mistar.problem import limits
from mistar.problem.errors import InputError

_PLACES = ("machine", "machines", "work_centre")
_STEPS = ("operation", "step")
_ORDER_FACTS = (
    "quantity",
    "release",
    "due",
    "weight",
    "priority",
    "family",
    "predecessor",
    "successor",
)


def kind_of(table: Table) -> str:
    promised, has = promised_by(table.name), table.has
    spans = has("from", "start") and has("to", "end")
    if has("version") or (
        has("start") and has("end") and has("job") and has(*_PLACES) and not has(*WORK_ROLES)
    ):
        return "plan"
    if not (has("job", "product") and has(*_STEPS)):
        if promised in ("holidays", "downtime", "shifts") and not has("job", "product", *_STEPS):
            only_dates = (
                promised == "shifts"
                and not spans
                and has("date")
                and not has(*WORK_ROLES, *_PLACES)
            )
            return "unused" if only_dates else promised
        if has("from") and has("to") and has("duration", "setup") and not has("days"):
            moves = promised != "setups" and (
                any("machine" in table.meanings[index].topics for index in table.having("from"))
                or _names_transport(table)
            )
            return "unmodelled" if moves else "setups"
        if matrix_labels(table) is not None and (promised == "setups" or not has(*_PLACES)):
            return "unmodelled" if _names_transport(table) else "setups"
        if promised == "setups" and not has("job", "product", *_STEPS):
            return "setups"
    if has("job", "product", *_STEPS):
        paired = any(numbered_role(name)[0] == "machine" for name in table.header)
        if has(*_STEPS) or (has(*WORK_ROLES) and has(*_PLACES)) or paired:
            return "operations"
        if has(*_ORDER_FACTS) or (has("job") and has("product")):
            return "orders" if has("job", "quantity", "due", "release") else "products"
        return "possible"
    if spans and (has("days") or weekday_columns(table) or _holds_clock_times(table)):
        return "shifts"
    if has(*_PLACES) and has("start", "from") and has("end", "to", "duration"):
        # Hours per machine could just as well be its shifts.
        raise table.error(
            "this looks like a table of downtime or of shifts; "
            "put 'downtime' or 'shifts' in its name, or give it with --downtime"
        )
    return (
        "machines"
        if any(table.meanings[index].doubt <= EXACT + 1 for index in table.having(*_PLACES))
        else "possible"
    )


def _names_transport(table: Table) -> bool:
    return meaning_of(table.name).role == "unmodelled" or table.has("unmodelled")


def _holds_clock_times(table: Table) -> bool:
    cells = [cell for index in table.having("from", "start") for cell in table.cells(index) if cell]
    return bool(cells) and all(
        ":" in cell and not is_date(cell) and time_of_day(cell) is not None for cell in cells
    )


def choose_operations(tables: list[Table], sheet: str | None) -> Table | None:
    """The one table of operations. Where two tables make it up together, they are joined."""
    if sheet is not None:
        chosen = [table for table in tables if table.sheet.name == sheet]
        if not chosen:
            raise InputError(
                f"there is no sheet {sheet!r}{nearest(sheet, [each.name for each in tables])}"
            )
        return chosen[0]
    if joined := _joined_matrices(tables):
        return joined
    found = [table for table in tables if table.kind == "operations"]
    if len(found) == 2 and (
        joined := _joined_options(*sorted(found, key=lambda table: table.has(*_PLACES)))
    ):
        return joined
    # A list of jobs, or an earlier schedule, can pass for a table of operations at a glance.
    for narrower in (
        lambda table: not table.has("start"),
        lambda table: table.has(*_STEPS),
        _holds_numbers,
    ):
        found = list(filter(narrower, found)) or found
    if not found:
        possible = [table for table in tables if table.kind == "possible" and _holds_numbers(table)]
        found = [table for table in possible if table.score > 0] or possible
        # One table alone must be it, and then says what it lacks.
        found = (
            found
            or sorted(
                tables, key=lambda table: (table.kind not in ("orders", "plan"), -table.score)
            )[:1]
        )
    if len(found) > 1:
        raise InputError(
            f"the tables {listing(each.name for each in found)} all hold operations; "
            "choose a sheet with --sheet, or name one file"
        )
    return found[0] if found else None


def _holds_numbers(table: Table) -> bool:
    return any(is_number(cell) for _, cells in table.rows for cell in cells[1:]) or table.has(
        *WORK_ROLES
    )


def _derived(parts: Sequence[Table], header: list[str], rows: list[Row]) -> Table:
    """A table made of others. Its messages give the rows of the last."""
    source = parts[-1]
    limits.require_within(len(rows), limits.MAX_OPTIONS, "machine options")
    sheet = Sheet(
        source.sheet.name,
        [(source.header_number, header), *rows],
        source.sheet.usual_decimal,
        source.sheet.hidden,
    )
    for part in parts:
        part.kind = "joined"
    return Table(source.path, sheet, source.options)


def _joined_options(steps: Table, options: Table) -> Table | None:
    """One table lists the steps, and another the machines for each."""
    shared = [(steps.having(role), options.having(role)) for role in ("job", "product", *_STEPS)]
    keys = [(left[0], right[0]) for left, right in shared if left and right]
    if (
        steps.has(*_PLACES)
        or not options.has(*_PLACES)
        or not any(steps.roles[left] in _STEPS for left, _ in keys)
    ):
        return None
    by_key: dict[tuple[str, ...], list[Row]] = {}
    for row in options.rows:
        by_key.setdefault(tuple(row[1][right] for _, right in keys), []).append(row)
    extra = [
        index for index in range(len(options.header)) if index not in {right for _, right in keys}
    ]
    rows = []
    for number, cells in steps.rows:
        if (key := tuple(cells[left] for left, _ in keys)) not in by_key:
            known = [" ".join(each) for each in by_key]
            raise steps.error(
                f"{' '.join(key)!r} has no machine in "
                f"{options.name!r}{nearest(' '.join(key), known)}",
                number,
            )
        rows += [(place, cells + [other[index] for index in extra]) for place, other in by_key[key]]
        limits.require_within(len(rows), limits.MAX_OPTIONS, "machine options")
    return _derived(
        [steps, options], steps.header + [options.header[index] for index in extra], rows
    )


def _joined_matrices(tables: list[Table]) -> Table | None:
    """One matrix gives the machine of each job's steps, and another their times."""
    loose = [
        table
        for table in tables
        if table.kind in ("possible", "operations") and not table.has(*WORK_ROLES)
    ]
    if (
        len(loose) != 2
        or list(loose[0].cells(0)) != list(loose[1].cells(0))
        or len(loose[0].header) != len(loose[1].header)
    ):
        return None

    def is_times(table: Table) -> tuple[bool, bool]:
        return promised_by(table.name) == "times" or meaning_of(
            table.name
        ).role == "duration", promised_by(table.name) != "routes"

    routes, times = sorted(loose, key=is_times)
    if is_times(routes) == is_times(times) or len(set(routes.cells(0))) < len(routes.rows):
        return None
    # The times may stand under the steps, like the machines do, or under the machines' names.
    by_machine = routes.header[1:] != times.header[1:]
    rows = []
    for (_, route), (number, durations) in zip(routes.rows, times.rows, strict=True):
        for index, machine in list(enumerate(route))[1:]:
            if by_machine and machine and machine not in times.header[1:]:
                raise times.error(
                    f"its headers are neither those of {routes.name!r} nor its machines, "
                    f"such as {machine!r}"
                )
            cell = durations[times.header.index(machine, 1) if by_machine and machine else index]
            if not (
                CANNOT.fullmatch(machine) and (by_machine or CANNOT.fullmatch(cell) or cell == "0")
            ):
                rows.append(
                    (
                        number,
                        [route[0], str(index), routes.header[index] or str(index), machine, cell],
                    )
                )
    unit = meaning_of(times.name).unit or times.meanings[0].unit
    return _derived(
        [routes, times],
        ["job", "step", "operation", "machine", f"duration ({unit})" if unit else "duration"],
        rows,
    )
