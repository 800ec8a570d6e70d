"""Finding the columns and the tables of workers and tools."""

from mistar.io.calendars.hours import state_of
from mistar.io.calendars.weekdays import weekday_columns
from mistar.io.cells.catalogue import PLACES, STEPS, promised_by
from mistar.io.cells.dates import is_date
from mistar.io.cells.headers import KNOWN, meaning_of
from mistar.io.cells.numbers import is_number
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import flag_of, meanings, parts_of, tokens

PEOPLE = "worker", "crew"
STAFF_ROLES = *PEOPLE, "skill", "skill_level", "workers_needed", "attend", "tool"
# What else a header may speak of. With any other word, such as "hours" or "cost", it is no name.
_BESIDE = {"id", "name", "number", "needed", "eligible", "kind", "group", "filler"}
_PLAIN = {"assigned", "assignment", "by", "primary", "main", "first", "last", "full", "code"}
_TIMED = "start", "end", "from", "to", "date", "days"


def senses(text: str) -> set[str]:
    """Those of its words, with "?" for any word that changes what it means."""
    found, known, topics = set(), meanings("staff"), meanings("words")
    for token in tokens(text):
        for word in [token] if token in known else parts_of(token):
            if word in known:
                found.add(known[word])
            elif topics.get(word) not in _BESIDE and word not in _PLAIN and not word.isdigit():
                found.add(topics[word] if topics.get(word) in ("machine", "centre") else "?")
    return found - {"matrix"}


def _role(table: Table, index: int, *, is_step: bool) -> str | None:
    said, cells = senses(table.header[index]), table.distinct(index)
    topics, words = table.meanings[index].topics, tokens(table.header[index])
    if "?" in said or not said or (said & {"machine", "centre"} and "skill" not in said):
        return None
    are_numbers = bool(cells) and all(map(is_number, cells))
    are_flags = bool(cells) and None not in map(flag_of, cells)
    if "attend" in said:
        return "attend" if is_step else None
    if "level" in said:
        return "skill_level" if are_numbers and "tool" not in said else None
    if "skill" in said and not said & {"worker", "crew"}:
        return None if is_step and said & {"machine", "centre"} else "skill"
    is_named = bool(topics & {"id", "name"}) and "of" not in words
    is_named &= not (words[0] in ("no", "nr", "num") and words[-1].endswith("s"))
    is_counted = said & {"count", "needed"} or "of" in words or words[-1].endswith("s")
    is_counted = (is_counted or {"labor", "labour", "people"} & set(words)) and not is_named
    if is_counted and (are_numbers or are_flags):
        if is_step:
            return "workers_needed" if said & {"worker", "crew"} or "headcount" in words else None
        return None if "needed" in said or (are_flags and not are_numbers) else "count"
    if "skill" in said:
        return "skill" if words[-1] not in ("operators", "workers") else "worker"
    return next((each for each in ("tool", "crew", "worker") if each in said), None)


def find_step_columns(table: Table) -> None:
    for index in table.undecided():
        is_free = table.roles[index] in (None, "remark", "unmodelled", "count")
        if is_free and (role := _role(table, index, is_step=True)):
            table.assign(index, role, KNOWN)


def find_staff(tables: list[Table], *, has_workers: bool) -> None:
    """Tables of hours speak of people only in a shop that has some."""
    timed = []
    for table in (each for each in tables if not each.is_derived and not each.has("version")):
        if table.has("job", *STEPS) or (
            table.has("product") and "absence" not in senses(table.name)
        ):
            if table.has(*STEPS):
                find_step_columns(table)
        elif table.kind in ("", "workers", "tools", "absences", "shifts", "holidays"):
            free = (at for at in table.unclaimed() if not table.is_given(at))
            found = {at: _role(table, at, is_step=False) for at in free}
            roles = {at: role for at, role in found.items() if role}
            if not _as_list(table, roles, is_beside=len(tables) > 1 or has_workers):
                timed.append((table, roles))
    has_workers |= any(each.kind == "workers" or each.has(*PEOPLE) for each in tables)
    for table, roles in timed if has_workers else ():
        _as_hours(table, roles)
        if "absence" in senses(table.name) and not table.kind and table.rows:
            table.kind = "absences"  # and its reader says what it lacks


def _assign(table: Table, roles: dict[int, str]) -> None:
    for index, role in roles.items():
        table.assign(index, role, KNOWN)


def _as_list(table: Table, roles: dict[int, str], *, is_beside: bool) -> bool:
    """Whether it lists workers or tools, or else machines with their people."""
    named, said = senses(table.name), {*roles.values(), *table.roles}
    is_timed = table.has(*_TIMED) or bool(weekday_columns(table))
    is_about_people = "absence" not in named and (named & {*PEOPLE, "skill"} and "?" not in named)
    first = roles.get(0, table.roles[0])
    has_pairs = said & {*PEOPLE} and said & {"skill", *PLACES}
    if table.kind not in ("workers", "tools"):
        is_promised = promised_by(table.name) in ("shifts", "holidays", "downtime", "breaks")
        if (
            table.kind
            or is_promised
            or "absence" in named
            or not (is_beside or table.options.files)
        ):
            return False
        if (first == "tool" or named == {"tool"}) and not is_timed:
            table.kind = "tools"
        elif meaning_of(table.name).role in PLACES and first in PLACES:
            _assign(table, {at: role for at, role in roles.items() if role in PEOPLE})
            return True
        elif is_about_people or (not is_timed and (first in PEOPLE or has_pairs)):
            table.kind = "workers"
        else:
            return False
    _assign(table, roles)
    for index in table.undecided():
        is_told = None not in map(state_of, table.distinct(index))
        if is_told and tokens(table.header[index]) in (["active"], ["is", "active"]):
            table.assign(index, "active", KNOWN)
            if not all(table.cells(index)) and all(map(state_of, table.distinct(index))):
                for _, cells in table.rows:  # as where only a cross says yes
                    cells[index] = cells[index] or "no"
                table.changed()
                table.guess(
                    f"a blank in the column {table.title(index)} is taken for no", index, "active"
                )
    own = PEOPLE if table.kind == "workers" else ("tool",)
    if not table.has(*own) and table.roles[0] in (None, "remark"):
        table.assign(0, own[0], KNOWN)
    return True


def _as_hours(table: Table, roles: dict[int, str]) -> None:
    promised, is_absence = promised_by(table.name), "absence" in senses(table.name)
    is_absence |= table.kind == "absences"
    if is_absence and not ({*roles.values(), *table.roles} & {*PEOPLE}):
        roles |= {0: "worker"} if table.roles[0] in (None, "remark") else {}
    if not {*roles.values(), *table.roles} & {*PEOPLE} or not table.has(*_TIMED):
        return
    if table.has(*PLACES) and promised == "downtime":  # who repairs it
        return
    # Beside an absence, a quantity is its length.
    roles = {at: role for at, role in roles.items() if "quantity" not in table.meanings[at].topics}
    _assign(table, {at: role for at, role in roles.items() if role in (*PEOPLE, "count")})
    is_span = table.has("start", "from") and table.has("end", "to", "duration")
    starts = [cell for at in table.having("start", "from") for cell in table.distinct(at)]
    is_clocked = any(":" in each and not is_date(each) for each in starts)
    if table.kind:
        return
    if is_absence or promised == "downtime":
        table.kind = "absences" if is_span and not table.has("date") else "holidays"
    elif promised in ("shifts", "breaks", "holidays"):
        table.kind = promised if is_span or promised != "shifts" else ""
    elif is_span and (is_clocked or table.has("days") or weekday_columns(table)):
        table.kind = "shifts"
    elif is_span:
        table.kind = "unused"
        table.ask(
            "this looks like a table of absences or of shifts; say which with "
            f"{table.kind_option('absences')} or {table.kind_option('shifts')}, or in its name; "
            f"or do without it: {table.ignoring}"
        )


def set_rest_aside(table: Table) -> None:
    """Such columns that no reader has claimed may still bind the floor."""
    for index in table.unclaimed():
        if table.roles[index] in STAFF_ROLES and not table.is_given(index):
            table.assign(index, "unmodelled", KNOWN)
