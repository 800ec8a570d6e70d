"""Several tables that are keyed by order."""

from itertools import product
from pathlib import Path

from mistar.io.cells.catalogue import facts_of
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import folded
from mistar.io.daily.columns import PIN_ROLES, PROGRESS_ROLES
from mistar.io.shops.joins import (
    Keys,
    add_columns,
    ask_about_keys,
    columns_for,
    set_aside,
    shared_column,
    shared_keys,
)

_READ_APART = ("release", "due", "weight", "priority", "material", *PROGRESS_ROLES, *PIN_ROLES)


def join_orders(tables: list[Table], operations: Table | None) -> Table | None:
    """Of the tables keyed by order, the one that lists them. The others add to it."""
    named = [table for table in tables if table.kind in ("orders", "order_facts")]
    further = set(map(str, tables[0].options.tables)) if tables else set()
    named.sort(
        key=lambda table: (
            table.kind != "orders",
            not _names_work(table, operations),
            not table.has("job"),
            str(table.path) in further,
            not table.is_kind_given,
            _repeats_orders(table),
            not table.has("product"),
            -len(table.rows),
        )
    )
    for side in named[1:]:
        main, keys = named[0], shared_keys(named[0], side, ("job",))
        if not side.has("job") and main.has("job"):
            side.kind = "products"
        elif keys and str(side.path) in further and _brings_orders(main, side, keys):
            _extend(main, side, keys)
        elif not keys or (side.kind == "orders" and _is_alike(main, side)):
            side.kind = "unused"
            side.ask(
                f"the tables {main.label!r} and {side.label!r} both hold orders; do without one "
                f"by {side.ignoring} or {main.ignoring}, or give further orders with --table FILE"
            )
        else:
            _add_order_facts(main, side, keys)
    for table in named[:1]:
        table.kind = "orders"
    return next(iter(named), None)


def join_further_operations(tables: list[Table]) -> None:
    """A `--table` with the headers of the operations and other jobs adds to them."""
    found = [each for each in tables if each.kind == "operations" and each.has("job")]
    further = [each for each in found if each.path in map(Path, each.options.tables)]
    for side, main in product(further, (each for each in found if each not in further)):
        is_within = set(map(folded, side.header)) <= {"", *map(folded, main.header)}
        [keys] = shared_keys(main, side, ("job",))
        is_new = main.distinct(keys[0]).keys().isdisjoint(side.distinct(keys[1]))
        if is_within and is_new and side.kind == "operations" and side.rows:
            _extend(main, side, [keys])
            side.kind = "linked"


def _names_work(table: Table, operations: Table | None) -> bool:
    pair = operations and shared_column(operations, table, ("job", "product"))
    return bool(
        operations and pair and operations.distinct(pair[0]).keys() & table.distinct(pair[1]).keys()
    )


def _repeats_orders(table: Table) -> bool:
    return table.has("job") and len(table.distinct(table.having("job")[0])) < len(table.rows)


def _is_alike(main: Table, side: Table) -> bool:
    """In a folder, a second list may well be an old copy."""
    return {folded(each) for each in side.header if each} == {
        folded(each) for each in main.header if each
    }


def _brings_orders(main: Table, side: Table, keys: Keys) -> bool:
    [(here, there)] = keys
    is_known = side.distinct(there).keys() <= main.distinct(here).keys()
    return not is_known or _is_alike(main, side) or (side.has("product") and main.has("product"))


def _add_order_facts(main: Table, side: Table, keys: Keys) -> None:
    roles = [each for each in facts_of("job") if each not in _READ_APART]
    is_materials = side.has("product") and (main.has("product") or _repeats_orders(side))
    if is_materials:
        roles = [each for each in roles if each not in ("product", "quantity", "family")]
    columns = columns_for(side, roles)
    if not columns and not columns_for(side, _READ_APART):
        return set_aside(side)
    side.kind = "order_facts"
    if not add_columns(main, side, keys, columns):
        ask_about_keys(side, main, keys)
    return None


def _same_fact(main: Table, other: Table, index: int) -> int | None:
    """The one column that says under another header what this one does."""
    role, _, unit, _, _ = other.meanings[index]
    if role not in ("job", *facts_of("job")) or len(other.having(str(role))) > 1:
        return None
    found = main.having(str(role))
    return found[0] if len(found) == 1 and main.meanings[found[0]].unit == unit else None


def _extend(main: Table, other: Table, keys: Keys) -> None:
    """Take the rows of a table whose headers are among these. Messages still name its file."""
    for number, cells in other.rows:
        if (name := cells[keys[0][1]]) in main.distinct(keys[0][0]):
            raise other.error(f"order {name!r} is in {main.name!r} already", number)
    own, places = [folded(name) for name in main.header], {}
    for index, name in enumerate(other.header):
        if name and folded(name) in own:
            places[own.index(folded(name))] = index
            other.used[index] = "as in " + main.label
        elif (place := _same_fact(main, other, index)) is not None:
            places[place], other.used[index] = index, "as in " + main.label
        elif other.distinct(index) and other.roles[index] != "ignore":
            raise other.error(
                f"its rows would add to {main.name!r}, which has no column {other.title(index)}; "
                f"{other.option('ignore', index)} sets it aside"
            )
    first = max(number for number, _ in [*main.rows, (main.header_number, [])]) + 1
    for number, (origin, cells) in enumerate(other.rows, start=first):
        main.places[number] = other.place(origin)
        main.rows.append(
            (number, [cells[places[at]] if at in places else "" for at in range(len(own))])
        )
    if other.sheet.usual_decimal != main.sheet.usual_decimal:
        main.sheet.usual_decimal = None
    main.changed()
