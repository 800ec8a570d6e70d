"""What is said about input: notices, and the questions that stop a run."""

import difflib
import re
import shlex
import warnings
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from mistar.problem.errors import InputNotice

_MAX_COMPARED = 20_000


class Question(NamedTuple):
    text: str  # with its place, and the options that answer it
    column: int | None = None


def quoted(argument: str) -> str:
    """As it must be typed in a shell."""
    if re.fullmatch(r"[\w=.:/-]+", argument):
        return argument
    return shlex.quote(argument) if re.search(r'["$`\\!]', argument) else f'"{argument}"'


def notice(message: str) -> None:
    warnings.warn(message, InputNotice, stacklevel=2)


def listing(names: Iterable[object], most: int = 6) -> str:
    """Quote a few names, and count the rest."""
    quoted = [repr(str(name)[:60]) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def nearest(name: str, known: Iterable[str]) -> str:
    """A hint at the nearest spelling, to follow a message. Empty if none is near."""
    spellings = {str(each).casefold(): each for each in islice(known, _MAX_COMPARED)}
    close = difflib.get_close_matches(name[:100].casefold(), spellings, n=1, cutoff=0.55)
    return f" (the nearest spelling is {str(spellings[close[0]])!r})" if close else ""
