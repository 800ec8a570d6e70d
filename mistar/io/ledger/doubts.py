"""What is set aside: a question if it could change the plan, and else a notice."""

import re
from collections.abc import Collection

from mistar.io.calendars.hours import state_of
from mistar.io.calendars.weekdays import names_days
from mistar.io.cells.catalogue import holding
from mistar.io.cells.dates import is_date, time_of_day
from mistar.io.cells.flow_headers import speaks_of_loads
from mistar.io.cells.headers import GUESSED, is_batch_size, unit_named
from mistar.io.cells.numbers import is_number
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import flag_of, says, tokens
from mistar.io.ledger.entries import LEFT_OUT
from mistar.io.notices import listing, notice

_CALENDARS = ("shifts", "breaks", "holidays", "downtime", "absences")
_WORK = ("operations", "routings", "orders", "order_facts", "step_facts", "products")
_DATED = ("operations", "orders", "order_facts")
_NEUTRAL = {"1", "1.0", "1,0", "1.00", "1,00", "100", "100.0", "100,0", "100.00", "100,00", "100%"}
_GONE = {"blocked", "inactive", "disabled", "termination", "terminated", "leaving", "exit", "left"}
Doubt = tuple[str, tuple[str, ...]]  # what a column may say, and the roles in which it would


def question_columns(table: Table) -> None:
    for index in table.undecided():
        if index not in table.origins:
            _ask(table, index, _doubt(table, index))


def _ask(table: Table, index: int, doubt: Doubt | None) -> None:
    if doubt:
        readings = " or ".join(table.option(role, index) for role in doubt[1])
        table.ask(
            f"the column {table.sampled(index)} may {doubt[0]}; "
            + f"use it with {readings}, or " * bool(readings)
            + f"set it aside with {table.option('ignore', index)}",
            index,
        )


def _doubt(table: Table, index: int) -> Doubt | None:
    role, _, _, _, topics = table.meanings[index]
    cells, has_lengths = table.distinct(index), set(table.used.values()) & set(holding("length"))
    if has_lengths and len(cells) < 9 and all(map(unit_named, cells)) and max(map(len, cells)) > 1:
        return "give the unit of a time", ("time_unit",)
    if table.kind in _CALENDARS:
        return _in_calendar(table, index)
    if role == "efficiency" and not _NEUTRAL.issuperset(cells):
        return "change how long work takes", ()
    if topics & {"active"} and False in map(flag_of, cells):
        return "say which rows count", ("active",) * all(
            flag_of(each) is not None for each in cells
        )
    if table.kind in ("workers", "tools"):
        return _in_staff(table, index)
    if table.kind == "machines":
        return _in_machines(table, index)
    if role in ("batch_capacity", "batch_pieces") and table.kind in _WORK:
        return "give an oven's capacity, which belongs in a table of machines", ()
    if table.kind in _DATED and (doubt := _in_dates(table, index)):
        return doubt
    if (
        table.kind in _WORK
        and is_batch_size(table.header[index])
        and table.could_hold(index, "count")
    ):
        lots = [each for each, purpose in table.used.items() if purpose == "quantity"]
        is_the_lot = any(list(table.cells(each)) == list(table.cells(index)) for each in lots)
        if not is_the_lot and not {"0", "1"}.issuperset(cells):
            is_step = table.kind in ("operations", "routings")
            roles = ("batch_size", *["base_quantity"] * is_step)
            return "split a lot into batches, or say how many pieces a time is for", roles
    return None


def _in_staff(table: Table, index: int) -> Doubt | None:
    cells, words = table.distinct(index), set(tokens(table.header[index]))
    is_out = False in map(state_of, cells) or any(says(each, "closed") for each in cells)
    if is_out and table.meanings[index].topics & {"status", "open"}:
        return "say who or what cannot be used", ("active",)
    if words & _GONE and any(flag_of(each) is not False for each in cells):
        return "say who or what cannot be used, whose rows should then be deleted", ()
    return None


def _in_dates(table: Table, index: int) -> Doubt | None:
    lacking = tuple(each for each in ("due", "release") if not table.has(each))
    are_dates = all(is_date(each) and not is_number(each) for each in table.distinct(index))
    if table.roles[index] is None and lacking and are_dates:
        return "say when a job is due or may start", lacking
    return None


def _in_calendar(table: Table, index: int) -> Doubt | None:
    role, _, _, _, topics = table.meanings[index]
    cells = table.distinct(index)
    flags = set(map(flag_of, cells))
    is_key = topics & {"id", "number", "priority"} or role in ("count", "unmodelled")
    if None not in flags and not is_key:
        is_alike = len(flags) == 1 and all(table.cells(index))
        if not is_alike or (flags == {False} and "closed" not in topics and "?" not in topics):
            roles = (
                ("active",)
                if table.kind in ("downtime", "absences")
                else ("open", "closed", "active")
            )
            return "say which rows count, or when work is possible", roles
    if table.kind in ("downtime", "absences"):
        if "status" in topics and any(says(each, "over") for each in cells):
            return "say which windows still count", ("active",)
    elif any(says(word, "closed") for each in cells for word in tokens(each)):
        if table.kind == "shifts" and not {"open", "closed"} & set(table.used.values()):
            return "mark closed time, for which a mapping can give its words", ()
    elif any(says(word, "half") for each in (table.header[index], *cells) for word in tokens(each)):
        return "mark half days, which need the columns from and to", ()
    if table.kind != "holidays" and not table.has("date") and all(map(names_days, cells)):
        is_timed = any(is_date(each) for at in table.used for each in table.distinct(at))
        if not is_timed and "days" not in table.used.values():
            return "name weekdays", ("days",) * (table.kind == "shifts")
    if table.kind == "shifts" and role is None and any(map(is_date, cells)):
        return "say when a shift holds", ("date", "valid_from", "valid_to")
    if table.kind == "shifts" and "calendar" in topics and len(cells) > 1:
        return "name calendars, but no table says which machine has which", ()
    if table.kind == "shifts" and topics & {"capacity", "open"} and "0" in cells:
        return "mark closed time with 0, for which a mapping can give its words", ()
    return None


def _in_machines(table: Table, index: int) -> Doubt | None:
    role, _, _, _, topics = table.meanings[index]
    cells, words = table.distinct(index), set(tokens(table.header[index]))
    is_numeric = all(is_number(each.rstrip("% ")) for each in cells)
    if is_numeric and not _NEUTRAL.issuperset(cells):
        if "capacity" in topics and topics <= {"capacity", "machine", "centre"}:
            roles = ("count", "batch_capacity", "batch_pieces") * all(map(str.isdecimal, cells))
            return "count equal machines, or be a load or a rate", roles
        if "capacity" in topics and topics & {"piece", "quantity"} and not topics & {"per", "unit"}:
            return "say how many pieces go into a load", ("batch_pieces",)
        is_amount = topics & {"size", "most", "quantity", "piece"} and "per" not in topics
        is_weighed = "mass" in topics and topics & {"capacity", "most"}
        if is_weighed or (is_amount and speaks_of_loads(table.header[index])):
            return "say how much goes into a load", ("batch_capacity", "batch_pieces")
        is_factor = all(
            len(re.split("[.,%]", each)[0]) <= 3 for each in cells
        )  # unlike a spindle's
        if is_factor and words & {"speed", "factor", "performance", "multiplier"}:
            return "change how long work takes", ("efficiency",)
        if role in ("rate", "piece_time") and topics & {"piece", "cycle"} and len(cells) > 1:
            return "change how long work takes, which the operations say too", ()
    if role == "setup" and is_numeric and any(each.strip("0.,") for each in cells):
        return "be a fixed time before each operation", ("setup",)
    is_doubtful = "status" in topics and not all(map(_says_usable, cells))
    if is_doubtful or ("open" in topics and False in map(state_of, cells)):
        return "say that a machine cannot be used", ("active",)
    if role in ("days", "start", "end", "from", "to") and any(
        names_days(each) or time_of_day(each) is not None for each in cells
    ):
        return "give working hours, which need the columns from and to", ()
    return None


def _says_usable(cell: str) -> bool:
    states = {False if word in ("not", "out") else state_of(word) for word in tokens(cell)}
    return True in states and False not in states


def question_table(table: Table, machines: Collection[str]) -> None:
    """One that is not understood blocks nothing, unless it gives jobs or machines their times."""
    for index in (
        table.undecided() if table.has("job") and not table.has("step", "operation") else ()
    ):
        _ask(table, index, _in_dates(table, index))
    columns = [table.distinct(index) for index in range(len(table.header))]
    names_machines = any(cells and all(each in machines for each in cells) for cells in columns)
    timed = [
        cells
        for cells in columns
        if cells and all(is_date(each) or time_of_day(each) is not None for each in cells)
    ]
    if names_machines and len(timed) > 1 and not table.has("job", "product"):
        table.ask(
            f"the table is not understood, but names machines and times: {table.explained()}; "
            f"give {table.kind_option('shifts')} or {table.kind_option('downtime')}, "
            f"or {table.ignoring}"
        )


def note_guesses(table: Table) -> None:
    for index, purpose in table.used.items():
        role, doubt, _, _, topics = table.meanings[index]
        if role == purpose and doubt >= GUESSED and "?" in topics and index not in table.origins:
            table.guess(f"the column {table.title(index)} is taken for the {role}", index, purpose)


def note_set_aside(table: Table) -> None:
    what = "the file" if table.sheet.name is None else f"the sheet {table.sheet.name!r}"
    if table.kind == "unmodelled":
        notice(f"{table.path}: {what} is not modelled, and the plan may break it")
    elif table.kind in LEFT_OUT:
        if not table.is_kind_given and not table.is_mapped:
            reason = ", because it is a plan" * (table.kind == "plan")
            notice(f"{table.path}: {what} is not used{reason}")
    elif table.kind not in ("routes", "times", "linked"):
        _note_columns(table)


def _note_columns(table: Table) -> None:
    if table.sheet.hidden:
        table.note(f"hidden cells were read like the others: {', '.join(table.sheet.hidden[:8])}")
    for index in table.unclaimed():
        role, name = table.roles[index], f"the column {table.title(index)}"
        if index in table.origins or role == "ignore":
            continue
        topics = table.meanings[index].topics
        is_status = "status" in topics and table.kind in _WORK
        if over := [each for each in table.distinct(index) if is_status and says(each, "over")]:
            table.note(f"{name} is not used, so rows that say {listing(over)} are planned too")
        elif role in ("unmodelled", "move", "max_wait", "overlap", "transfer_quantity") or (
            table.kind == "machines"
            and topics & {"capacity", "per"}
            and not topics & {"attribute", "rate"}
        ):
            table.note(f"{name} is not modelled, and the plan may break it")
        elif index in table.seen and not table.is_given(index):
            continue
        elif role == "start" and table.kind == "orders" and not table.has("release"):
            table.note(
                f"{name} is not used; {table.option('release', index)} would make it the release"
            )
        elif (
            role
            and role in table.used.values()
            and not table.is_given(index)
            and all(table.cells(index))
        ):
            table.note(f"{name} is not used; {table.option(role, index)} would take it instead")
        else:
            table.note(f"{name} is not used")
