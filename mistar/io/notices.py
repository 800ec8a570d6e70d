"""One-line notices about input that is legal but not used, or had to be interpreted."""

import warnings
from collections.abc import Iterable

from mistar.problem.errors import InputNotice


def notice(message: str) -> None:
    warnings.warn(message, InputNotice, stacklevel=2)


def listing(names: Iterable[object], most: int = 6) -> str:
    """Quote a few names, and count the rest."""
    quoted = [repr(str(name)[:60]) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest
