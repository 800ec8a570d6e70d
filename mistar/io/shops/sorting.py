"""Giving every table its kind, and joining the side tables to the operations and the orders."""

from mistar.io.calendars.hours import require_words, state_of
from mistar.io.cells.catalogue import PLACES, STEPS, facts_of, promised_by
from mistar.io.cells.headers import KNOWN
from mistar.io.cells.tables import Table
from mistar.io.daily.columns import find_daily
from mistar.io.notices import listing
from mistar.io.options import ReadOptions
from mistar.io.shops import joins
from mistar.io.shops.derived import joined_matrices
from mistar.io.shops.frepple import linked_tables
from mistar.io.shops.kinds import choose_operations, chosen_sheet, kind_of
from mistar.io.shops.machine_table import calendar_names
from mistar.io.shops.order_joins import join_further_operations, join_orders
from mistar.io.staff.columns import find_staff, find_step_columns


def sort_tables(
    tables: list[Table], options: ReadOptions, *, has_jobs: bool, has_workers: bool = False
) -> tuple[Table | None, Table | None]:
    """Returns the operations and the orders. Tables that are made of others join the list."""
    tables += [] if has_jobs else linked_tables(tables)
    find_daily(tables)
    find_staff(tables, has_workers=has_workers)
    for table in tables:
        table.kind = table.kind or kind_of(table)
        _drop_inactive(table)
    join_further_operations(tables)
    try:
        operations = None if has_jobs else _operations(tables, options)
        orders = _join(tables, operations)
    finally:
        for table in tables:
            table.kind = "unused" if table.kind == "possible" else table.kind
    for table in tables:
        if table.kind in ("operations", "routings") and table is not operations:
            table.kind = "unused"
    _link_calendars(tables)
    return operations, orders


def _operations(tables: list[Table], options: ReadOptions) -> Table:
    if options.sheet is not None:
        chosen = chosen_sheet(tables, options.sheet)
        for table in tables:
            is_rival = table.kind in ("operations", "possible") and table.roles == chosen.roles
            if is_rival or (table.kind == "operations" and table.has("machine", "work_centre")):
                table.kind = "unused"
    else:
        chosen = joined_matrices(tables) or joins.join_options(tables) or choose_operations(tables)
    chosen.kind = "operations"
    find_step_columns(chosen)
    tables += [chosen] * (chosen not in tables)
    return chosen


def _join(tables: list[Table], operations: Table | None) -> Table | None:
    for table in tables:
        if operations and table is not operations and not table.is_kind_given:
            _find_key(table, operations)
        if table.kind == "orders" and _is_about_products(table, operations):
            table.kind = "products"
        elif table.kind == "possible" and table.has("product") and not table.has("job"):
            is_telling = table.has(*facts_of("product")) or len(table.having("product")) > 1
            table.kind = "products" if is_telling else table.kind
    orders = join_orders(tables, operations)
    has_quantity = any(each and each.has("quantity") for each in (operations, orders))
    for table in tables:
        if table.kind == "products":
            joins.join_products(table, operations, orders)
        is_side = table.kind in ("operations", "step_facts") and table is not operations
        if operations and is_side and not table.used and table.has(*STEPS):
            joins.join_steps(operations, table, has_quantity)
    return orders


def _find_key(table: Table, operations: Table) -> None:
    """A column in unknown words may show by its values that it names the jobs or products."""
    role = "job" if operations.has("job") else "product"
    is_telling = table.kind == "orders" or (
        table.kind == "possible" and table.has(*facts_of("job"))
    )
    is_telling &= role == "job" or table.has("job")
    known = {cell for index in operations.having(role) for cell in operations.distinct(index)}
    if not is_telling or any(
        known & table.distinct(at).keys() for at in table.having("job", "product")
    ):
        return
    for index in table.undecided():
        cells = table.distinct(index).keys()
        if table.roles[index] in (None, "remark") and 2 * len(cells & known) > len(cells):
            table.assign(index, role)
            table.kind = kind_of(table)
            text = f"the column {table.title(index)} is taken for the {role}, whose names it holds"
            table.guess(text, index, role)
            return


def _is_about_products(table: Table, operations: Table | None) -> bool:
    """Such as a stock list, beside operations that name their jobs themselves."""
    if table.is_kind_given or table.has("job") or not operations:
        return False
    jobs = {cell for index in operations.having("job") for cell in operations.distinct(index)}
    names_jobs = any(jobs & table.distinct(each).keys() for each in range(len(table.header)))
    return operations.has("job") and not names_jobs


def _drop_inactive(table: Table) -> None:
    for index in table.having("active"):
        if require_words(table, table.claim(index, "active")):
            table.inactive += [row for row in table.rows if state_of(row[1][index]) is False]
            table.rows = [row for row in table.rows if state_of(row[1][index]) is not False]
            table.changed()


def _link_calendars(tables: list[Table]) -> None:
    """Machines and workers may name their shifts, in a column whose values the shifts have too."""
    calendars = [each for each in tables if each.kind in ("shifts", "breaks", "holidays")]
    for machines in (each for each in tables if each.kind in ("machines", "workers")):
        for index in [*machines.having("calendar"), *machines.undecided()]:
            header, meaning = machines.header[index], machines.meanings[index]
            is_named = "calendar" in meaning.topics or promised_by(header) == "shifts"
            if meaning.role == "calendar" or (is_named and meaning.role in (None, "remark")):
                _link_calendar(machines, index, calendars)
            elif is_named and meaning.role == "count":  # of shifts, not of machines
                machines.assign(index, "unmodelled")


def _link_calendar(machines: Table, index: int, calendars: list[Table]) -> None:
    named, known = {cell: set(calendar_names(cell)) for cell in machines.distinct(index)}, set()
    for table in calendars:
        for there in [*table.having("calendar"), *table.undecided()]:
            if any(names & table.distinct(there).keys() for names in named.values()):
                machines.assign(index, "calendar", min(machines.meanings[index].doubt, KNOWN))
                table.assign(there, "calendar", min(table.meanings[there].doubt, KNOWN))
                known |= set(table.distinct(there))
                break
    unknown = [cell for cell, names in named.items() if not names & known]
    is_shared = any(each.kind == "shifts" and not each.has(*PLACES) for each in calendars)
    is_shared |= machines.kind == "workers" and any(each.kind == "shifts" for each in calendars)
    if unknown and (
        known or (is_shared and machines.kind == "workers") or (is_shared and len(named) > 1)
    ):
        machines.ask(
            f"no table of shifts names {listing(unknown)} of the column {machines.title(index)}; "
            f"mend the names, or set it aside with {machines.option('ignore', index)}",
            index,
        )
