"""Files that hold several instances."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any

from mistar.io.notices import listing, nearest
from mistar.io.shops.oven_shops import OBJECTIVES
from mistar.io.shops.text_shops import Line, is_label, is_number
from mistar.problem.errors import InputError

Arguments = dict[str, Any]
_TITLES = [
    re.compile(r"\W*instance[\s:]+(\S+)\s*", re.IGNORECASE),
    re.compile(r"\W*([^\W\d][\w.-]*)\W*"),
]


class Several:
    """Each instance is read only when it is asked for."""

    def __init__(
        self, readers: Sequence[Callable[[], Arguments]], names: Sequence[str | None] = ()
    ) -> None:
        width = max(3, len(str(len(readers))))
        self.is_named = len(set(names) - {None, ""}) == len(readers)
        numbers = [str(number).zfill(width) for number in range(1, len(readers) + 1)]
        self.readers = dict(
            zip(map(str, names) if self.is_named else numbers, readers, strict=True)
        )

    def choose(self, wanted: str | int | None) -> str:
        """The name of the instance with this name, or else with this number from 1."""
        names, text = list(self.readers), str(wanted).strip()
        choices = f"a number from 1 to {len(names)}"
        choices += f" or one of {listing(names)}" * self.is_named
        if wanted is None:
            if len(names) == 1:
                return names[0]
            raise InputError(f"the file holds several instances; choose with --instance: {choices}")
        if isinstance(wanted, str) and text in names:
            return text
        if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(names):
            return names[int(text) - 1]
        hint = nearest(text, names) * self.is_named
        raise InputError(f"there is no instance {text!r}{hint}; --instance takes {choices}")


def text_instances(
    text: str, lines: list[Line], read: Callable[[list[Line]], Arguments]
) -> Arguments | Several:
    if len(blocks := _titled_blocks(lines)) < 2:
        try:
            return read(lines)
        except InputError:
            if not (blocks := _counted_blocks(lines, read)):
                raise
    rows = text.split("\n")
    ends = [0, *(block[-1][0] for block in blocks)]
    names = [_title(rows[end : block[0][0] - 1]) for end, block in zip(ends, blocks, strict=False)]
    return Several([partial(read, block) for block in blocks], names)


def _is_prose(line: Line) -> bool:
    return not (is_number(line[1][0]) or is_label(line) or " ".join(line[1]) in OBJECTIVES)


def _titled_blocks(lines: list[Line]) -> list[list[Line]]:
    """Collections put a title between blocks of numbers, each of which begins with a short line."""
    starts = [
        index
        for index, (_, words) in enumerate(lines)
        if 2 <= len(words) <= 6
        and (index == 0 or _is_prose(lines[index - 1]))
        and all(map(is_number, words))
    ]
    blocks = [lines[first:stop] for first, stop in pairwise([*starts, len(lines)])]
    for block in blocks:
        while _is_prose(block[-1]):
            block.pop()
    return blocks if starts[:1] == [0] else []


def _counted_blocks(lines: list[Line], read: Callable[[list[Line]], Arguments]) -> list[list[Line]]:
    """Without titles: headers, each followed by a line or two per job, or by one per machine."""
    for column, factor in ((0, 1), (0, 2), (1, 1)):
        blocks, first = [], 0
        while first < len(lines) and 2 <= len(header := lines[first][1]) <= 6:
            if not header[column].isdecimal() or not (count := int(header[column][:9])) > 0:
                break
            blocks.append(lines[first : (first := first + 1 + factor * count)])
        if first == len(lines) and len(blocks) > 1:
            with suppress(InputError):
                read(blocks[0]), read(blocks[-1])
                return blocks
    return []


def _title(rows: list[str]) -> str | None:
    matches = (pattern.fullmatch(row[:200]) for pattern in _TITLES for row in reversed(rows))
    return next((match[1] for match in matches if match), None)
