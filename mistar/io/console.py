"""How the commands end: one line on standard error, an exit status, and no traceback."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from mistar.problem.errors import InputError, InputNotice, NoScheduleError


def printable(line: object) -> str:
    """Control characters in a name must not reach the terminal, nor break the line."""
    return "".join(each if each.isprintable() else " " for each in str(line))


def show(lines: Iterable[str]) -> None:
    for line in lines:
        print(*map(printable, line.split("\n")), sep="\n")


def _say(prefix: str, message: object) -> None:
    print(f"{prefix}: {printable(message)}", file=sys.stderr)


@contextmanager
def reporting_errors() -> Iterator[Callable[[], None]]:
    """Turn errors into exit statuses.

    Notices are held back until the yielded function is called, or the work is done, so that bad
    input gets one message only.
    """
    held: dict[str, bool] = {}  # and whether each was shown
    show_other = warnings.showwarning

    def hold(message: Any, category: type[Warning], *place: Any, **named: Any) -> None:
        if issubclass(category, InputNotice):
            held.setdefault(str(message), False)
        else:
            show_other(message, category, *place, **named)

    def show_notices() -> None:
        for message in [each for each, shown in held.items() if not shown]:
            _say("note", message)
            held[message] = True

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputNotice)
        warnings.showwarning = hold
        try:
            yield show_notices
        except (InputError, NoScheduleError) as error:
            first, *others = getattr(error, "lines", [error])
            _say("error", first)
            for line in others:
                print(f"  {printable(line)}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt:
            _say("error", "interrupted")
            sys.exit(130)
        show_notices()
