"""Times with all the digits of a float, rounded to what the limit on ticks allows."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import numpy as np

from mistar.problem.times import exact

_LONG = 10**6  # a numerator beyond this came from a computer, not from a person
_CONTAINERS = (list, tuple, np.ndarray)


def _is_fractional(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, Integral)


def _fractions(value: Any) -> Iterator[Any]:
    if isinstance(value, (Mapping, *_CONTAINERS)):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _fractions(each)
    elif _is_fractional(value):
        yield exact(value)


def has_long_numbers(value: Any) -> bool:
    return any(each.denominator > 1 and each.numerator > _LONG for each in _fractions(value))


def rounded(value: Any, digits: int) -> Any:
    """The same nesting, with each number rounded to so many decimals. Keys stay."""
    if isinstance(value, Mapping):
        return {key: rounded(each, digits) for key, each in value.items()}
    if isinstance(value, _CONTAINERS):
        items = [rounded(each, digits) for each in value]
        return tuple(items) if isinstance(value, tuple) else items
    return round(Fraction(exact(value)), digits) if _is_fractional(value) else value
