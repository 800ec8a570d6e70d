"""A saved plan says each time in several ways. Its seal tells which of them someone has edited."""

import re
import zlib
from fractions import Fraction
from functools import lru_cache

from mistar.problem.times import Exact

_LETTERS = "bcdfghjklmnpqrstvwxz"  # No spreadsheet takes these for a number or a date.
MACHINE, START, END = range(3)


@lru_cache(maxsize=1 << 14)
def _mark(value: str | Exact | float) -> str:
    text = " ".join(value.split()) if isinstance(value, str) else f"{float(value):.9g}"
    code = zlib.crc32(text.encode(errors="replace"))
    return "".join(_LETTERS[code // len(_LETTERS) ** place % len(_LETTERS)] for place in range(3))


def seal_of(machine: str, start: float, end: float) -> str:
    return _mark(machine) + _mark(start) + _mark(end)


def is_as_sealed(seal: object, part: int, value: str | int | Fraction) -> bool | None:
    """None without a seal."""
    if not (isinstance(seal, str) and re.fullmatch(f"[{_LETTERS}]{{9}}", seal)):
        return None
    return seal[3 * part : 3 * part + 3] == _mark(value)
