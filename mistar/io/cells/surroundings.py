"""What stands around a table's data: titles, the header, a row of units, comments and totals."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING

from mistar.io.cells.catalogue import PLACES, STEPS, holding
from mistar.io.cells.headers import ASKED, GUESSED, WEAK, Meaning, meaning_of
from mistar.io.cells.numbers import is_number
from mistar.io.cells.sheets import HEADER_DEPTH, Row, Sheet, is_error
from mistar.io.cells.vocabulary import folded, says, tokens
from mistar.io.options import ReadOptions

if TYPE_CHECKING:
    from mistar.io.cells.tables import Table

_UNITS_ROW = frozenset({"unit", "piece", "per", "mass"})


def header_score(cells: list[str], options: ReadOptions) -> float:
    """About how many roles a row names. A title can name one or two by chance."""
    if cells[0].startswith(("#", "//")) and len(cells[0]) > 1 and sum(map(bool, cells)) < 3:
        return 0
    doubts: dict[str | None, int] = {}
    for cell in filter(None, cells):
        role, doubt, *_ = meaning_of(cell) if not is_number(cell) else Meaning()
        if asked := options.roles_by_header.get(folded(cell)):
            role, doubt = asked, ASKED
        doubts[role] = min(doubt, doubts.get(role, WEAK))
    return sum(
        (3, 1, 0.9, 0.4, 0.6)[doubt]
        for role, doubt in doubts.items()
        if role not in (None, "remark")
    )


def find_header(sheet: Sheet, options: ReadOptions) -> tuple[int, float]:
    """Its index among the rows, and its score."""
    top = [cells for _, cells in islice(sheet.rows, HEADER_DEPTH)]
    filled = [sum(map(bool, cells)) for cells in top]
    # Rows of names, such as Job A and Machine B, must not beat a header in unknown words.
    scores = [
        header_score(cells, options) * (0.5 if any(map(is_number, cells)) and index else 1)
        for index, cells in enumerate(top)
    ]
    wide = next(
        index
        for index, count in enumerate(filled)
        if count >= max(max(filled) - 1, min(max(filled), 2)) or (count > 1 and scores[index] >= 1)
    )
    best = scores.index(max(scores))
    return (best, scores[best]) if scores[best] >= 1.5 else (wide, scores[wide])


def is_comment(cells: list[str]) -> bool:
    """Or a line of dashes under the header."""
    ruled = not cells[0].strip("-") and not any(cell.strip("-") for cell in cells)
    return ruled or (
        cells[0].startswith(("#", "```")) and not any(cells[1:]) and not is_error(cells[0])
    )


def is_units_row(cells: list[str]) -> bool:
    """Such as: blank, blank, min, pcs. One-letter names like S and H are not enough."""
    said = [meaning_of(cell).topics for cell in cells if cell.strip("-[]() ")]
    spelled = any(len(cell) > 1 for cell in cells) or not cells[0]
    return (
        spelled
        and any("unit" in each for each in said)
        and all(each and each <= _UNITS_ROW for each in said)
    )


def drop_totals(table: Table) -> None:
    """Leave out rows that add others up. They name no step and no machine."""
    named = [
        index
        for index, each in enumerate(table.meanings)
        if each.role in holding("name") and each.doubt <= GUESSED
    ]
    totals = [row for row in table.rows if _is_total(table, row, named)]
    if totals:
        numbers = {number for number, _ in totals}
        table.rows = [row for row in table.rows if row[0] not in numbers]
        table.changed()
        table.note(
            f"left out as totals: {'row' if table.sheet.name else 'line'} "
            f"{', '.join(map(str, sorted(numbers)[:12]))}"
        )


def _is_total(table: Table, row: Row, named: list[int]) -> bool:
    cells = row[1]
    names = [cells[index] for index in named if cells[index]]
    if len(names) == len(named) and len(set(names)) > 1:
        return False
    # A sum over all columns also adds up the numbers of the steps.
    steps = {cells[index] for index in named if table.roles[index] in STEPS}
    placeless = any(table.roles[index] in PLACES and not cells[index] for index in named)
    sums = {step for step in steps if placeless and is_number(step)}
    if len(set(names) - sums) > 1:
        return False
    label = next(filter(None, cells))
    if not is_number(label):
        words = tokens(label) or [""]
        # With one column of names, a job may well be called "Total Care".
        return says(label, "total") or (
            (len(named) > 1 or (len(words) == 2 and words[0] == "grand"))
            and (says(words[0], "total") or says(words[-1], "total"))
        )
    if names or row is not table.rows[-1] or len(table.rows) < 3:
        return False
    index = cells.index(label)
    numbers = table.numbers([index])
    with table.at(row[0]):
        *above, last = (
            numbers.read(cell, "a cell") for cell in table.cells(index) if is_number(cell)
        )
    return len(named) > 0 and sum(above) == last
