"""Where a table of operations keeps its machines and times: long, in pairs, wide or in stages."""

import re
from collections import Counter, defaultdict
from functools import lru_cache
from typing import NamedTuple

from mistar.io.cells.catalogue import PLACES, WORK_ROLES
from mistar.io.cells.dates import length_in_seconds
from mistar.io.cells.headers import ASKED, EXACT, meaning_of, numbered_role
from mistar.io.cells.numbers import is_number
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import tokens
from mistar.io.notices import listing

CANNOT = re.compile(r"|[-–—−‐_/.xX×✗✘✕❌]+|n/?a|n\.a\.|#n/a|nan|none|null|no|inf|∞", re.IGNORECASE)
# Words that may be part of a machine's name, as in "End mill 2" or "Packing station".
_HARMLESS = frozenset(
    {"?", "#", "machine", "centre", "start", "end", "step", "operation", "number"}
    | {"open", "closed", "active"}
)
_FURTHER = {"alt", "alternate", "alternative", "backup", "secondary"}
_CHANCE = 0.01
_AMBIGUOUS = ("wo", "mo", "fa", "of")  # These name jobs, unless another column does.


class Layout(NamedTuple):
    machine: int | None = None  # in the long layout, this or the next
    centre: int | None = None
    pairs: tuple[tuple[int, int], ...] = ()  # of machine and duration
    wide: tuple[int, ...] = ()  # a column per machine
    further: tuple[int, ...] = ()  # more machines for a row of the long layout
    stages: bool = False  # those columns are steps in turn


def claim_layout(table: Table, *, is_paced: bool) -> Layout:
    """`is_paced` says that the table of machines could give the times."""
    numbered = {numbered_role(name): index for index, name in enumerate(table.header)}
    pairs = tuple(
        (
            table.claim(index, "paired machine"),
            table.claim(numbered["duration", number], "paired time"),
        )
        for (role, number), index in numbered.items()
        if role == "machine" and ("duration", number) in numbered
    )
    stages = table.options.format == "stages"
    if pairs:
        return Layout(pairs=pairs, stages=stages)
    timed = table.has(*WORK_ROLES) or (is_paced and table.has(*PLACES))
    # Without a column of times, numbers under "CNC machine" are that machine's times.
    places = [
        index
        for index in table.having(*PLACES)
        if timed or table.meanings[index].doubt == EXACT or not _holds_times(table, index)
    ]
    if places and not stages:
        if not timed:
            raise table.lacking("duration")
        further = _claim_further(table)
        machine = [
            at for at in table.having("machine", "machines", "alternative") if at not in further
        ]
        return Layout(
            table.column(str(table.roles[machine[0]])) if machine else None,
            table.column("work_centre"),
            further=further,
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
    _doubt_odd_columns(table, columns)
    wide = tuple(table.claim(index, "machine_time") for index in columns)
    return Layout(wide=wide, stages=stages)


def _claim_further(table: Table) -> tuple[int, ...]:
    """Columns like "alternative machine", beside the usual one."""
    found = [
        index
        for index in table.having(*PLACES)
        if table.roles[index] == "alternative"
        or (_FURTHER & set(tokens(table.header[index])) and not table.is_given(index))
    ]
    if len(found) == len(table.having(*PLACES)):
        return ()
    for index in found:
        table.assign(index, "alternative", table.meanings[index].doubt)
        text = f"the machines in {table.title(index)} can do the step too, in the same time"
        table.guess(text, table.claim(index, "alternative"), "alternative")
    return tuple(found)


@lru_cache(maxsize=4096)
def _is_gap(cell: str) -> bool:
    return cell == "0" or bool(CANNOT.fullmatch(cell))


def _doubt_odd_columns(table: Table, columns: list[int]) -> None:
    """Any unknown number would pass for a machine, and a stage with a telling name would not."""
    shapes = {index: re.sub(r"\d+", "#", table.header[index].casefold()) for index in columns}
    gaps = {
        index: sum(map(_is_gap, table.cells(index))) / max(len(table.rows), 1) for index in columns
    }
    gapped = [each for each in columns if gaps[each]]
    for index in (each for each in columns if not table.is_given(each)):
        others = [each for each in columns if each != index]
        usual, is_lower = {shapes[each] for each in others}, table.header[index].islower()
        is_unlike = len(others) > 1 and len(usual) == 1 and "#" not in shapes[index]
        is_unlike &= all(re.fullmatch(r"(\w{1,3}|machine)[ _-]?#", each) for each in usual)
        # Few columns can do every step.
        is_full = not gaps[index] and 2 * len(gapped) >= len(columns)
        is_full &= shapes[index] not in {shapes[each] for each in gapped}
        is_odd = is_full and (
            (1 - min(gaps[each] for each in gapped)) ** len(table.rows) < _CHANCE
            or all(table.header[each].islower() != is_lower for each in gapped)
        )
        if is_unlike or is_odd or (table.is_mapped and index not in table.seen):
            _ask_if_machine(table, index, "is unlike the other machines")
        elif is_full:
            text = f"the column {table.title(index)} is taken for a machine that can do every step"
            table.guess(text, index, "machine_time")
    for index in table.undecided() if table.options.format == "stages" else ():
        is_among = columns[0] < index < columns[-1] and index not in columns
        if is_among and table.could_hold(index, "duration"):
            _ask_if_machine(table, index, "stands among the stages")


def _ask_if_machine(table: Table, index: int, cause: str) -> None:
    table.ask(
        f"the column {table.sampled(index)} {cause}; give {table.option('machine_time', index)} "
        f"if it is one, and else {table.option('ignore', index)}",
        index,
    )


def _holds_times(table: Table, index: int) -> bool:
    filled = {cell for cell in table.distinct(index) if not CANNOT.fullmatch(cell)}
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
        if table.roles[index] in ("machine", "machine_time")
        and table.meanings[index].doubt == ASKED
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
            (
                short
                and (role not in ("remark", "job", "operation") or name.casefold() in _AMBIGUOUS)
            )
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
    gaps = any(_is_gap(cell) for index in columns for cell in table.cells(index))
    series = all(re.search(r"\d", table.header[index]) for index in columns)
    texts = [
        index
        for index in table.undecided()
        if table.roles[index] in (None, "unmodelled", "worker", "crew", "skill", "tool")
        and any(
            not is_number(cell) and length_in_seconds(cell) is None and not CANNOT.fullmatch(cell)
            for cell in table.distinct(index)
        )
        and index not in columns
    ]
    # "Prep time" beside "Finish time" are parts of one step, or steps, sooner than machines.
    are_times = all("time" in table.meanings[index].topics for index in columns)
    is_lone = len(columns) == 1 and "machine" not in table.meanings[columns[0]].topics
    if not series and (is_lone or (not gaps and (texts or are_times))):
        each_a_machine = " ".join(table.option("machine_time", index) for index in columns)
        in_turn = "; if they are steps in turn, --format stages" * (len(columns) > 1)
        raise table.error(
            "no duration column, and it is not safe to take "
            f"{listing(table.header[index] for index in columns)} for machines: "
            f"{table.explained()}; {table.candidates('duration')}"
            + f"; {table.candidates('machine')}" * bool(texts)
            + f"; if they are machines, give {each_a_machine}{in_turn}"
        )


def find_steps(table: Table, job: int) -> None:
    """A column that counts up within each job is the step, whatever its name."""
    for index in table.unclaimed():
        role, doubt, *_ = table.meanings[index]
        if (
            role not in (None, "job", "remark")
            or doubt == ASKED
            or not all(cell.isdecimal() and len(cell) < 7 for cell in set(table.cells(index)))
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
            table.guess(
                f"the column {table.title(index)} counts up within each job, so it is taken for "
                f"the step; {table.option('ignore', index)} sets it aside",
                index,
                "step",
            )
            return


def split_lists(table: Table, index: int) -> dict[str, list[str]]:
    """Split cells that list several machines.

    Under a header like "machine", a comma may be part of a name. Cells are then split only if one
    of the parts also stands alone somewhere, or if all of them look like M1.
    """
    cells, plural, lists = (
        {*table.distinct(index), ""},
        table.roles[index] in ("machines", "alternative"),
        {},
    )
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
    # A name that is wrapped in one cell and not in another is one machine.
    wrapped = {cell: " ".join(cell.split()) for cell in cells if "\n" in cell}
    same = {cell: [name] for cell, name in wrapped.items() if name in cells}
    for cell in wrapped.keys() - same.keys() if not is_list else ():
        table.guess(
            f"{cell!r} is taken for one machine; if its lines are several, "
            f"give {table.option('machines', index)}",
            index,
            str(table.roles[index]),
        )
    return (lists if is_list else {cell: [cell] for cell in cells}) | same
