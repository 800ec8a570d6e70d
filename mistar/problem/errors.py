"""What the package raises and warns about."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file, value or option that cannot be used. The message names the place and the cause."""


class InputNotice(UserWarning):
    """Legal input that deserves a second look, such as a column that is not used."""


class NoScheduleError(RuntimeError):
    """A method ended without a feasible schedule."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(
            (f"{place}: ", f"{place}{os.sep}")
        ):  # it names the same file already, or one in that folder
            raise
        raise InputError(f"{place}: {error}") from None
