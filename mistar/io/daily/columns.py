"""Finding the columns and the tables of progress, pins and materials."""

from mistar.io.cells.catalogue import PLACES, STEPS, WORK_ROLES, facts_of
from mistar.io.cells.dates import is_date
from mistar.io.cells.headers import KNOWN
from mistar.io.cells.numbers import is_number
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import flag_of, meanings, parts_of, tokens
from mistar.io.daily.statuses import RELEASED, status_of
from mistar.io.staff.columns import STAFF_ROLES
from mistar.problem.constraints.progress import WAITING

PROGRESS_ROLES = (
    *("status", "order_status", "quantity_done", "quantity_left", "share_done", "time_left"),
    *("actual_start", "actual_end", "actual_machine"),
)
PIN_ROLES = ("locked", "pinned_start", "pinned_machine")
_OWN_ROLES = (*PROGRESS_ROLES, *PIN_ROLES, "material")
_OF_WORK = {"status", "job", "order", "operation", "step", "route", "name", "id", "?"}


def _senses(text: str) -> set[str]:
    words = [part for token in tokens(text) for part in parts_of(token)]
    return {meanings("daily").get(each, "") for each in (*words, "".join(words))}


def _role(table: Table, index: int) -> str | None:
    header, (role, _, _, _, topics) = table.header[index], table.meanings[index]
    senses, cells = _senses(header), table.distinct(index)
    is_counted, is_flag = bool(topics & {"quantity", "piece"}), None not in map(flag_of, cells)
    if "status" in topics:
        is_of_order = topics & {"job", "order"} and not topics & {"operation", "step", "route"}
        return ("order_status" if is_of_order else "status") if topics <= _OF_WORK else None
    if "lost" in senses or role == "due":
        return None
    if "material" in topics and (topics & {"open", "release", "date"}):
        is_dated = "date" in topics or any(map(is_date, cells))  # also beside a "TBD"
        return (
            "material"
            if (is_dated or table.could_hold(index, "material")) and not is_flag
            else None
        )
    if role == "release" and "arrival" in senses and len(table.having("release")) > 1:
        return "material"
    if "locked" in senses or ("fixed" in senses and role in ("start", "machine")):
        if role in ("start", "machine"):
            is_the_place = len(table.having(*PLACES)) == 1 and table.has(*WORK_ROLES)
            return f"pinned_{role}" if role == "start" or not is_the_place else None
        return "locked" if is_flag else None
    if "left" in senses:
        return "quantity_left" if is_counted else "time_left" if topics & {"time", "unit"} else None
    if "begun" in senses or (senses & {"actual"} and "start" in topics):
        return None if is_flag else "actual_start"
    if senses & {"actual", "done"} and "machine" in topics and not topics & {"time", "unit"}:
        return "actual_machine"
    if "done" in senses and ("%" in header or "share" in senses):
        return "share_done"
    if senses & {"actual", "done", "confirmed", "good"} and (
        is_counted or (topics == {"done"} and "good" in senses)
    ):
        return "quantity_done"
    is_when = topics & {"end", "date"} or tokens(header)[-1:] in (["at"], ["on"])
    if senses & {"actual", "done"} and is_when:
        return "actual_end"
    if "done" in senses and topics <= {"done", "?"} and len(tokens(header)) <= 2:
        return "status" if is_flag else "quantity_done" if all(map(is_number, cells)) else None
    return None


def _tells_status(table: Table, index: int) -> bool:
    """A column in words that say nothing of progress, such as "approved", stays unused."""
    found = [status_of(each) for each in table.distinct(index)]
    return None not in found or not set(found) <= {None, WAITING, RELEASED}


def _named(table: Table) -> str | None:
    senses = _senses(table.name)
    return next((kind for kind in ("progress", "pins") if kind in senses), None)


def find_daily(tables: list[Table]) -> None:
    """Give such columns their roles, and the tables that hold nothing else their kinds."""
    keyed = [each for each in tables if each.has("job", *STEPS) and not each.is_derived]
    for table in keyed:
        is_told = table.kind in ("progress", "pins") or (not table.kind and _named(table))
        for index in table.unclaimed():
            role = None if table.is_given(index) else _role(table, index)
            if table.has("version") and role != "locked":  # a saved plan
                continue
            if role in ("status", "order_status") and not (is_told or _tells_status(table, index)):
                continue
            if role:
                table.assign(index, role, KNOWN)
            elif table.has(*STEPS):
                _ask_if_confirmed(table, index)
    for table in keyed:
        is_beside = len(tables) > 1 or table.path in table.options.files
        if not table.kind and table.has("job") and is_beside:
            table.kind = _kind(table) or ""


def _ask_if_confirmed(table: Table, index: int) -> None:
    flags = set(map(flag_of, table.distinct(index)))
    is_flag = "confirmed" in _senses(table.header[index]) and True in flags and None not in flags
    if is_flag and not table.is_given(index) and not table.has("version"):
        table.ask(
            f"the column {table.sampled(index)} may mean done, or locked in its place; give "
            f"{table.option('status', index)} or {table.option('locked', index)}, "
            f"or set it aside with {table.option('ignore', index)}",
            index,
        )


def _kind(table: Table) -> str | None:
    """Unless it says more than that of its orders or steps."""
    is_by_step, named = table.has(*STEPS), _named(table)
    numeric = (each for each in table.undecided() if table.roles[each] is None)
    has_times = table.has(*WORK_ROLES) or any(table.could_hold(each, "count") for each in numeric)
    if named and not (has_times and table.has("due", "release", "setup")):
        return named
    others = {*facts_of("step" if is_by_step else "job")} - {*_OWN_ROLES, "quantity"}
    others -= {*STAFF_ROLES}
    others -= {"machine", "work_centre", "step", "release"} if is_by_step else set()
    if has_times or table.has(*others):
        return None
    if table.has(*PIN_ROLES):
        return "pins"
    if table.has(*PROGRESS_ROLES):
        return "progress"
    is_dated = is_by_step and table.has("release", "material") and not table.has("machine")
    return "materials" if is_dated else None
