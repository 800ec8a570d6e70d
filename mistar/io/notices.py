"""One-line notices about input that is legal but not used, or had to be interpreted."""

import difflib
import warnings
from collections.abc import Iterable
from itertools import islice

from mistar.problem.errors import InputNotice

_MAX_COMPARED = 20_000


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
