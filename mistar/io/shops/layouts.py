"""Where a table of operations keeps its machines and times: long, in pairs, wide or in stages."""

import re
from collections import Counter, defaultdict
from typing import NamedTuple

from mistar.io.cells.dates import length_in_seconds
from mistar.io.cells.headers import ASKED, EXACT, WORK_ROLES, meaning_of, numbered_role
from mistar.io.cells.numbers import is_number
from mistar.io.cells.tables import Table
from mistar.io.notices import listing

CANNOT = re.compile(r"|[-–—−‐_/.xX×✗✘✕❌]+|n/?a|n\.a\.|#n/a|nan|none|null|no|inf|∞", re.IGNORECASE)
_PLACES = ("machine", "machines", "work_centre")
# Words that may be part of a machine's name, as in "End mill 2" or "Packing station".
_HARMLESS = frozenset(
    {"?", "#", "machine", "centre", "start", "end", "step", "operation", "number"}
)


class Layout(NamedTuple):
    machine: int | None = None  # in the long layout, this or the next
    centre: int | None = None
    pairs: tuple[tuple[int, int], ...] = ()  # of machine and duration
    wide: tuple[int, ...] = ()  # a column per machine
    stages: bool = False  # those columns are steps in turn


def claim_layout(table: Table) -> Layout:
    numbered = {numbered_role(name): index for index, name in enumerate(table.header)}
    pairs = tuple(
        (table.claim(index, "machine"), table.claim(numbered["duration", number], "machine time"))
        for (role, number), index in numbered.items()
        if role == "machine" and ("duration", number) in numbered
    )
    if pairs:
        return Layout(pairs=pairs)
    stages, timed = table.options.format == "stages", table.has(*WORK_ROLES)
    # Without a column of times, numbers under "CNC machine" are that machine's times.
    places = [
        index
        for index in table.having(*_PLACES)
        if timed or table.meanings[index].doubt == EXACT or not _holds_times(table, index)
    ]
    if places and not stages:
        if not timed:
            raise table.lacking("duration")
        machine = table.having("machine", "machines")
        return Layout(
            table.column(str(table.roles[machine[0]])) if machine else None,
            table.column("work_centre"),
        )
    columns = _machine_columns(table)
    if not columns or any(
        index not in columns
        for index in table.having(*WORK_ROLES)
        if table.meanings[index].doubt <= EXACT or len(columns) < 2
    ):
        raise table.lacking("machine" if timed else "duration")
    _require_no_long_table(table, columns)
    for name, count in Counter(table.header[index] for index in columns).items():
        if count > 1 and not stages:
            raise table.error(f"machine {name!r} has two columns")
    return Layout(
        wide=tuple(table.claim(index, "machine time") for index in columns), stages=stages
    )


def _holds_times(table: Table, index: int) -> bool:
    filled = {cell for cell in table.cells(index) if not CANNOT.fullmatch(cell)}
    return not filled or any(is_number(cell) or cell[0] in "=0123456789" for cell in filled)


def _machine_columns(table: Table) -> list[int]:
    """Columns of times whose header speaks of no attribute. A unit in brackets does no harm."""
    free = [
        index
        for index in table.unclaimed()
        if table.header[index] and not table.header[index].startswith("Unnamed:")
    ]
    asked = [
        index
        for index in free
        if table.roles[index] == "machine" and table.meanings[index].doubt == ASKED
    ]
    named, timed = [], []
    for index in free:
        name = table.header[index]
        role, doubt, _, _, topics = meaning_of(
            re.sub(r"[(\[][^()\[\]]*[)\]]$", "", name) if table.meanings[index].unit else name
        )
        if table.meanings[index].doubt == ASKED or not _holds_times(table, index):
            continue
        # Without its counterpart, a header like "Finish" is a work centre.
        lone = role in ("start", "end") and not (table.has("start") and table.has("end"))
        short = len(name) <= 2 or re.fullmatch(
            r"[A-Za-z]{1,3}[ _-]?\d+", name
        )  # such as S1, H or T2
        if (
            (short and role not in ("remark", "job", "operation"))
            or lone
            or (doubt != EXACT and role != "count" and topics <= _HARMLESS and topics - {"number"})
        ):
            named.append(index)
        elif topics & {"?", "#"} and topics <= _HARMLESS | {"time", "unit"}:
            timed.append(index)
    # One such column is the duration. "Saw time" beside "Mill time" are two machines.
    return sorted({*asked, *named, *timed * (len(timed) > 1 and not named)})


def _require_no_long_table(table: Table, columns: list[int]) -> None:
    """Under unknown headers, a column of machine names and one of durations would pass as wide."""
    if table.options.format == "stages" or any(
        table.meanings[index].doubt == ASKED for index in columns
    ):
        return
    gaps = any(
        CANNOT.fullmatch(cell) or cell == "0" for index in columns for cell in table.cells(index)
    )
    series = all(re.search(r"\d", table.header[index]) for index in columns)
    texts = [
        index
        for index in table.unclaimed()
        if table.roles[index] in (None, "unmodelled")
        and any(
            cell
            and not is_number(cell)
            and length_in_seconds(cell) is None
            and not CANNOT.fullmatch(cell)
            for cell in table.cells(index)
        )
        and index not in columns
    ]
    if texts and not series and (len(columns) == 1 or not gaps):
        raise table.error(
            "no duration column, and it is not safe to take "
            f"{listing(table.header[index] for index in columns)} for machines: "
            f"{table.explained()}; give --column machine=HEADER and --column duration=HEADER, "
            f"or for one column per machine {table.option('ignore', texts[0])}"
        )


def find_steps(table: Table, job: int) -> None:
    """A column that counts up within each job is the step, whatever its name."""
    for index in table.unclaimed():
        role, doubt, *_ = table.meanings[index]
        if (
            role not in (None, "job", "remark")
            or doubt == ASKED
            or not all(cell.isdecimal() and len(cell) < 7 for cell in table.cells(index))
        ):
            continue
        by_job, name = defaultdict(set), ""
        for _, cells in table.rows:
            by_job[name := cells[job] or name].add(int(cells[index]))
        longest = sorted(max(by_job.values(), key=len, default=()))
        counting = (
            len(longest) > 1
            and longest[0] in (0, longest[1] - longest[0])
            and longest[1] - longest[0] in (1, 10)
        )
        even = counting and longest == list(
            range(longest[0], longest[-1] + 1, longest[1] - longest[0])
        )
        if (
            even
            and len(by_job) > 1
            and all(sorted(each) == longest[: len(each)] for each in by_job.values())
        ):
            table.assign(index, "step")
            table.note(
                f"the column {table.title(index)} counts up within each job, "
                "so it is taken for the step; --column overrules that"
            )
            return


def split_lists(cells: set[str], plural: bool) -> dict[str, list[str]]:
    """Split cells that list several machines.

    Under a header like "machine", a comma may be part of a name. Cells are then split only if one
    of the parts also stands alone somewhere, or if all of them look like M1.
    """
    lists = {}
    for cell in cells:
        inner = cell[1:-1] if re.fullmatch(r"\[.*\]|\{.*\}|\(.*\)", cell) else cell
        separator = next((each for each in ";|\n," if each in inner), ",")
        parts = [part.strip(" '\"") for part in inner.split(separator) if part.strip()]
        words = re.split(r"[\s/+]+", inner)
        if len(parts) == 1 and all(
            re.fullmatch(r"[A-Za-z]{1,3}\d+" + r"|\d+" * plural, word) for word in words
        ):
            parts = words
        elif len(parts) == 1 and plural and any(part.strip() in cells for part in inner.split("/")):
            parts = [part.strip() for part in inner.split("/")]
        lists[cell] = parts if len(parts) > 1 or (plural and inner != cell) else [cell]
    is_list = plural or any(
        len(parts) > 1
        and (
            cells & set(parts)
            or all(re.fullmatch(r"[A-Za-z]{1,3}\d+", part) for part in parts)
            or re.search("[;|]", cell)
        )
        for cell, parts in lists.items()
    )
    return lists if is_list else {cell: [cell] for cell in cells}
