"""Exact times. Users give decimals; solvers count whole ticks of a common fraction."""

from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Integral, Real

from mistar.problem.errors import InputError

Exact = int | Fraction
Number = int | float | Fraction | Decimal

_SECONDS_PER_DAY = 86_400
_ROUNDED_DIGITS = 14


def exact(value: object) -> Exact:
    """Return a number, or its decimal text, as an integer or a fraction."""
    if type(value) is int:
        return value
    if type(value) is Fraction:
        return value.numerator if value.denominator == 1 else value
    if isinstance(value, bool) or not isinstance(value, Real | Decimal | str):
        raise InputError(f"{value!r} is not a number")
    if isinstance(value, Integral):
        return int(value)
    fraction = value if isinstance(value, Fraction) else _from_decimal(str(value))
    return fraction.numerator if fraction.denominator == 1 else fraction


def _from_decimal(text: str) -> Fraction:
    try:
        decimal = Decimal(text)
    except InvalidOperation:
        raise InputError(f"{text[:40]!r} is not a number") from None
    if not decimal.is_finite() or "_" in text:
        raise InputError(f"{text[:40]!r} is not a finite number")
    if abs(decimal.adjusted()) > 30 or len(text) > 100:
        raise InputError(f"{text[:40]} is too large or too fine for a time")
    fraction = Fraction(decimal)
    if len(decimal.as_tuple().digits) >= _ROUNDED_DIGITS:
        # All the digits of a float: 0.333333333333333 is a spreadsheet's way to write 20/60.
        simple = fraction.limit_denominator(_SECONDS_PER_DAY)
        if abs(simple - fraction) * 10**_ROUNDED_DIGITS <= abs(fraction):
            return simple
    return fraction


def exact_time(value: object, what: str) -> Exact:
    """Return a time that must not be negative. `what` names it in the error."""
    try:
        time = exact(value)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    if time.numerator < 0:
        raise InputError(f"{what} is negative ({plain(time)})")
    return time


def plain(time: Exact) -> int | float:
    """Return a time as users see it: an integer when whole, else the nearest float."""
    return int(time) if time.denominator == 1 else float(time)
