"""What each table is: known by its headers, and helped by its name."""

from collections.abc import Callable

from mistar.io.calendars.weekdays import weekday_columns
from mistar.io.cells.catalogue import KINDS, PLACES, STEPS, WORK_ROLES, facts_of, promised_by
from mistar.io.cells.dates import is_date, time_of_day
from mistar.io.cells.headers import KNOWN, meaning_of, numbered_role
from mistar.io.cells.numbers import is_number
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import flag_of, meanings, parts_of, says, tokens
from mistar.io.constraints.setups import matrix_labels
from mistar.io.notices import listing, nearest, quoted
from mistar.problem.errors import InputError

_FACTS = tuple(role for role in facts_of("job") if role != "product")


def kind_of(table: Table) -> str:
    """ "possible" if it might hold operations in words that we do not know."""
    promised, has = promised_by(table.name), table.has
    is_timed = has("start") and has("end") and has("job") and has(*PLACES)
    if has("version") or (is_timed and not has(*WORK_ROLES)):
        return "plan"
    if not has("job", "product", *STEPS) and _is_transport(table, promised):
        return "transport"
    if not has("job", "product", *STEPS) and _lists_other_things(table, promised):
        return "unmodelled"
    if not (has("job", "product") and has(*STEPS)) and (kind := _constraint_kind(table, promised)):
        return kind
    if has("job", "product", *STEPS):
        paired = any(numbered_role(name)[0] == "machine" for name in table.header)
        if has(*STEPS) or (has(*WORK_ROLES) and has(*PLACES)) or paired:
            return "operations"
        if promised == "unused" and not has("job", "due"):
            return "unused"
        if has(*_FACTS) or (has("job") and has("product")):
            return "orders" if has("job", "quantity", "due", "release") else "products"
        return "possible"
    names_places = any(table.meanings[index].doubt <= KNOWN for index in table.having(*PLACES))
    if has("from", "start") and has("to", "end"):
        is_weekly = has("days") or weekday_columns(table)
        if names_places and not is_weekly and _lists_machines(table, promised):
            return "machines"
        if is_weekly or _holds_clock_times(table) or _speaks_of_shifts(table):
            return "shifts"
    if has(*PLACES) and has("start", "from") and has("end", "to", "duration"):
        table.ask(
            "this looks like a table of downtime or of shifts; say which with "
            f"{table.kind_option('downtime')} or {table.kind_option('shifts')}, or in its name; "
            f"or do without it: {table.ignoring}"
        )
        return "unused"
    return "machines" if names_places else "possible"


def _lists_other_things(table: Table, promised: str | None) -> bool:
    """Such as tools or people, each with its machine or its hours."""
    if promised not in ("breaks", "downtime", "setups") and meaning_of(table.name).role in (
        "unmodelled",
        "move",
    ):
        return True
    is_keyed = table.roles[0] == "unmodelled" and not any(map(is_number, table.distinct(0)))
    return is_keyed and promised not in (
        "breaks",
        "downtime",
        "setups",
        "shifts",
        "holidays",
        "routes",
    )


def _constraint_kind(table: Table, promised: str | None) -> str | None:
    has, is_keyed = table.has, table.has("job", "product", *STEPS)
    if _meets_needs(table, "precedences") and not has(*STEPS, "product", "quantity", "due"):
        return "precedences"
    if promised == "shifts" and not is_keyed:
        if has(*PLACES) and not has("date", "days", "from", "start", *WORK_ROLES):
            return "machines"  # with the names of their shifts
        if has("from", "start") and has("to", "end"):
            return promised
        if has("date") and any(_tells_open(table, each) for each in table.unclaimed()):
            return "holidays"
        return "unused" if has("date") and not has(*WORK_ROLES, *PLACES) else promised
    if promised in ("holidays", "downtime") and not is_keyed:
        return promised
    if _meets_needs(table, "setups") and not has("days"):
        return "unmodelled" if promised != "setups" and _names_other_things(table) else "setups"
    is_loose = not has(*PLACES) and not (is_keyed and promised in ("routes", "times"))
    if (promised == "setups" or is_loose) and matrix_labels(table) is not None:
        return "unmodelled" if _names_other_things(table) else "setups"
    read = (kind for kind, entry in KINDS.items() if entry.reader and not is_keyed)
    return next((kind for kind in read if kind == promised or _meets_needs(table, kind)), None)


def _meets_needs(table: Table, kind: str) -> bool:
    return bool(needs := KINDS[kind].needs) and all(table.has(*each.split()) for each in needs)


def _tells_open(table: Table, index: int) -> bool:
    topics = table.meanings[index].topics
    cells = table.distinct(index)
    is_flag = bool(cells) and all(flag_of(each) is not None for each in cells)
    is_named = table.roles[index] in ("open", "closed") or topics & {"open", "closed", "status"}
    return bool(is_named or is_flag or any(says(each, "closed") for each in cells))


def _is_transport(table: Table, promised: str | None) -> bool:
    is_named = "move" in map(
        meanings("flow").get, (part for word in tokens(table.name) for part in parts_of(word))
    )
    topics = (table.meanings[each].topics for each in table.having("from"))
    leaves_machine = any(each & {"machine", "centre"} for each in topics)
    if promised in ("setups", "shifts", "breaks", "downtime") or table.has("days", "setup"):
        return False
    if table.has("from") and table.has("to"):
        return table.has("move") or (table.has("duration") and (is_named or leaves_machine))
    is_matrix = matrix_labels(table) is not None or table.roles[0] == "from"
    return is_matrix and (is_named or leaves_machine)


def _names_other_things(table: Table) -> bool:
    return meaning_of(table.name).role == "unmodelled" or table.has("unmodelled")


def _lists_machines(table: Table, promised: str | None) -> bool:
    """With their hours beside them."""
    is_listed = promised == "routes" or meaning_of(table.name).role in PLACES
    is_once = any(len(table.distinct(each)) == len(table.rows) for each in table.having(*PLACES))
    starts = [cell for index in table.having("from", "start") for cell in table.distinct(index)]
    is_daily = _speaks_of_shifts(table) or _holds_clock_times(table)
    return is_listed and is_once and is_daily and not any(map(is_date, starts))


def _speaks_of_shifts(table: Table) -> bool:
    edges = table.having("from", "start")
    return any(promised_by(table.header[each]) == "shifts" for each in edges)


def _holds_clock_times(table: Table) -> bool:
    cells = [cell for index in table.having("from", "start") for cell in table.distinct(index)]
    return bool(cells) and all(
        ":" in cell and not is_date(cell) and time_of_day(cell) is not None for cell in cells
    )


def chosen_sheet(tables: list[Table], sheet: str) -> Table:
    for table in tables:
        if sheet in (table.name, table.label) or (table.sheet.name, sheet) == (
            None,
            table.path.name,
        ):
            return table
    raise InputError(f"there is no sheet {sheet!r}{nearest(sheet, [each.name for each in tables])}")


def choose_operations(tables: list[Table]) -> Table:
    found = [table for table in tables if table.kind in ("operations", "routings")]
    if not any(table.is_kind_given or table.has(*PLACES) or _num_numeric(table) for table in found):
        found = [
            each for each in tables if each.kind == "possible" and _num_numeric(each) > 1
        ] or found
    # A list of tools by step, or an earlier schedule, can pass for operations at a glance.
    narrower: list[Callable[[Table], bool]] = [
        lambda table: table.is_kind_given,
        lambda table: table.has(*PLACES) or _num_numeric(table) > 1,
        lambda table: table.has(*PLACES) or table.has("job", "product"),
        lambda table: not table.has("start"),
        lambda table: table.has(*STEPS),
        lambda table: table.has("job", "product"),
        lambda table: table.has(*WORK_ROLES) or _num_numeric(table) > 1,
        lambda table: table.has(*PLACES),
        _holds_numbers,
    ]
    for test in narrower:
        found = list(filter(test, found)) or found
    if not found:
        possible = [table for table in tables if table.kind == "possible" and _holds_numbers(table)]
        found = [table for table in possible if table.score > 0] or possible
    if not found:  # One table must be it, and then says what it lacks.
        free = [table for table in tables if not table.is_kind_given and not table.questions]
        found = sorted(free, key=lambda each: (each.kind not in ("orders", "plan"), -each.score))[
            :1
        ]
    if not found:
        raise InputError("holds no table of operations that could be read")
    if len(found) > 1:
        choices = " or ".join(f"--sheet {quoted(each.label)}" for each in found[:8])
        raise InputError(
            f"the tables {listing(each.label for each in found)} all hold operations; "
            f"choose one with {choices}"
        )
    return found[0]


def _num_numeric(table: Table) -> int:
    """Of the columns that could be machines."""
    free = (each for each in table.unclaimed() if table.roles[each] is None)
    return sum(any(map(is_number, table.distinct(each))) for each in free)


def _holds_numbers(table: Table) -> bool:
    numeric = (is_number(cell) for _, cells in table.rows for cell in cells[1:])
    return table.has(*WORK_ROLES) or any(numeric)
