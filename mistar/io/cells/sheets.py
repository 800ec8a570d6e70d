"""Rows of cells, from a worksheet or split from CSV, TSV or Markdown."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from mistar.problem import limits
from mistar.problem.errors import InputError

Row = tuple[int, list[str]]  # the line or row number, and the cells
HEADER_DEPTH = 60  # rows that may stand above a header
UNCALCULATED = "=(a formula that was never calculated)"
_END = "end-of-file"  # an open quote would swallow this line, with all the rows before it
_INVISIBLE = " \t\n\xa0\u200b\u202f\u3000"
_ERROR = re.compile(r"#(N/A|NV|N/D|DIV/0!|¡?[A-ZÜ]{3,11}!|¿?(NAME|NOM|NOME|NOMBRE)\?|#{3,})")
_MARKDOWN_RULE = re.compile(r"^ *\|? *:?-+:? *(\| *:?-+:? *)+\|? *$", re.MULTILINE)


class Typed(str):
    """A workbook's number, date or time. It shows as text, but is never guessed from that."""

    value: Any
    shows_time = False  # a date whose format has hours

    def __new__(cls, text: str, value: Any) -> "Typed":
        cell = super().__new__(cls, text)
        cell.value = value
        return cell


def is_error(cell: str) -> bool:
    """As spreadsheets in the common languages write one."""
    return bool(_ERROR.fullmatch(cell))


def tidy(cell: str) -> str:
    """Trim a cell, and give an accented letter one code, whichever way it was stored."""
    return unicodedata.normalize("NFC", cell.strip(_INVISIBLE))


@dataclass
class Sheet:
    """The rows of one text file or worksheet that are not empty."""

    name: str | None  # None for text
    rows: list[Row]
    usual_decimal: str | None = "."
    hidden: list[str] = field(default_factory=list)  # such as "row 3"

    def place(self, number: int) -> str:
        return f"line {number}" if self.name is None else f"sheet {self.name!r}, row {number}"


def _split(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line, num_cells = 1, 0
    try:
        for cells in reader:
            num_cells += len(cells)
            limits.require_within(num_cells, limits.MAX_TABLE_CELLS, "cells")
            if any(cells := list(map(tidy, cells))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quote left open?") from None


def _markdown(text: str, rule: re.Match[str]) -> Sheet:
    """The table around its rule of dashes. Prose may stand above and below it."""
    lines, header = text.split("\n"), text.count("\n", 0, rule.start())
    rows = []
    for number in (header, *range(header + 2, len(lines) + 1)):
        line = lines[number - 1].strip()
        if "|" not in line:
            if _MARKDOWN_RULE.search("\n".join(lines[number:])):
                raise InputError("the file holds several tables; give each a file of its own")
            break
        cells = re.split(r"(?<!\\)\|", line.removeprefix("|").removesuffix("|"))
        rows.append(
            (
                number,
                [
                    tidy(re.sub(r"^\s*(\*\*|`)(.*)\1\s*$", r"\2", each).replace("\\|", "|"))
                    for each in cells
                ],
            )
        )
    return Sheet(None, [row for row in rows if any(row[1])])


def split_text(text: str, header_score: Callable[[list[str]], float]) -> Sheet | None:
    """Split text at the separator that gives the best header, or else the evenest rows."""
    start, merits = text[:100_000], dict[str, tuple[float, ...]]()
    if (
        (rule := _MARKDOWN_RULE.search(start))
        and rule.start()
        and start[: rule.start()].rstrip("\n").rpartition("\n")[2].count("|")
    ):
        return _markdown(text, rule)
    for separator in ",;\t| ":
        rows = [cells for _, cells in islice(_split(start, separator), HEADER_DEPTH)]
        if not rows:
            continue
        scores = list(map(header_score, rows))
        index = scores.index(max(scores))
        widths = Counter(len(cells) for cells in rows[index:])
        width, count = widths.most_common(1)[0]
        # Split at spaces, a sentence can look like a header. Rows of equal width cannot.
        uneven = (
            len(widths) > 1
            or rows[index][0].startswith("#")
            or any(score >= 2 for score, *_ in merits.values())
        )
        if max(widths) > 1 and not (separator == " " and uneven):
            merits[separator] = (
                scores[index] if len(rows[index]) > 1 else 0,
                separator != " ",
                count * (width > 1),
                width,
            )
    if not merits and "\n" not in start.strip():
        return None
    separator = max(merits, key=merits.__getitem__, default=",")
    *split, (line, last) = _split(f"{text}\n{_END}", separator)
    if last != [_END]:
        raise InputError(f"line {line}: a quote is left open")
    return Sheet(None, split, "," if separator == ";" else ".") if split else None
