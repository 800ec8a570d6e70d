"""Dates, times of day and lengths of time, as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from mistar.io.cells.sheets import Typed
from mistar.io.cells.vocabulary import folded, meanings, word_lists
from mistar.io.notices import notice
from mistar.problem.clock import SECONDS, local
from mistar.problem.errors import InputError, located
from mistar.problem.instance import Instance
from mistar.problem.times import Exact, exact, exact_time

DAY_FIRST, MONTH_FIRST = DATE_ORDERS = ("day-first", "month-first")
YEAR_FIRST = "year-first"  # for years of two digits
_CLOCK = (
    r"(\d{1,2})(?:[:h](\d{2})(?::(\d{2}(?:[.,]\d+)?))?|h|(?= ?[ap]\.? ?m))"
    r" ?(?:([ap])\.? ?m\.?|uhr|h)?"
)
_WITH_CLOCK = re.compile(rf"(.*?\d\D*?)(?:[ ,t]+|,? (?:at|um|a) ){_CLOCK} ?(z|utc|[-+]\d\d:?\d\d)?")
_YEAR_FIRST = re.compile(
    r"(\d{4}) ?[-/.年년] ?(\d{1,2}) ?[-/.月월] ?(\d{1,2})[日일.]?|((?:19|20)\d\d)([01]\d)([0-3]\d)"
)
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{2})")
_AMOUNTS = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\W\d]+)\.? ?")


class _Parsed(NamedTuple):
    year: int
    first: int  # the month, unless the order is open
    second: int
    order_is_open: bool
    clock: timedelta | None
    zone: str | None = None


def _clock(
    hours: str, minutes: str | None, seconds: str | None, half: str | None
) -> timedelta | None:
    hour, minute, second = (
        int(hours),
        int(minutes or 0),
        round(float((seconds or "0").replace(",", "."))),
    )
    clock = timedelta(
        hours=hour % 12 + 12 * (half == "p") if half else hour, minutes=minute, seconds=second
    )
    return (
        clock
        if minute < 60 and second <= 60 and clock <= timedelta(1) and not (half and hour > 12)
        else None
    )


def _month(word: str) -> int | None:
    found = {
        index + 1
        for names in word_lists("months").values()
        for index, name in enumerate(names)
        if name.startswith(word)
    }
    return found.pop() if len(found) == 1 and len(word) >= 3 else None


@lru_cache(maxsize=65536)
def _parse(cell: str) -> _Parsed | None:
    text, clock, zoned = " ".join(folded(cell[:80]).split()), None, None
    if match := _WITH_CLOCK.fullmatch(text):
        text, clock, zoned = match[1], _clock(*match.group(2, 3, 4, 5)), match[6]
        if clock is None:
            return None
    weekday = re.match(r"([a-z]{2,})\.?,? ", text)
    if (
        weekday
        and not _month(weekday[1])
        and any(
            name.startswith(weekday[1])
            for names in word_lists("weekdays").values()
            for name in names
        )
    ):
        text = text[weekday.end() :]
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, filter(None, match.groups()))
        return _Parsed(year, month, day, False, clock, zoned)
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = (
            int(match[1]),
            int(match[3]),
            int(match[4]) + 2000 * (len(match[4]) == 2),
        )
        # Points between the numbers mean that the day comes first, wherever they are used.
        return (
            _Parsed(year, second, first, False, clock, zoned)
            if match[2] == "."
            else _Parsed(year, first, second, True, clock, zoned)
        )
    words = [
        word
        for word in re.findall(r"[a-z]+", text)
        if word not in ("st", "nd", "rd", "th", "er", "de", "of")
    ]
    numbers = sorted(re.findall(r"\d+", text), key=lambda number: len(number) == 4)
    if (
        len(words) == 1
        and (month := _month(words[0]) or 0)
        and len(numbers) == 2
        and len(numbers[0]) <= 2
        and len(numbers[1]) in (2, 4)
    ):
        return _Parsed(
            int(numbers[1]) + 2000 * (len(numbers[1]) == 2),
            month,
            int(numbers[0]),
            False,
            clock,
            zoned,
        )
    return None


def is_date(cell: str) -> bool:
    if isinstance(cell, Typed) and not isinstance(cell.value, int):
        return isinstance(cell.value, date)
    return len(cell) > 5 and _parse(cell) is not None


def is_no_date(cell: str) -> bool:
    """What systems write for "never" and "not set"."""
    if len(cell) < 8:
        return False
    parsed = _parse(cell)
    if parsed is None:
        return bool(re.fullmatch(r"0{8}|0000-00-00( 00:00:00)?|00[./]00[./]0000", cell))
    return parsed.year >= 2999 or parsed.year in (1, 1753, 1899, 1900, 2099)


def has_short_year(cell: str) -> bool:
    """Whether its first number could be the year, as in 27/03/01."""
    return bool(re.match(r"[23]\d([-/.])(0\d|1[012])\1[0-3]\d\b", cell))


def time_of_day(cell: str) -> timedelta | None:
    if isinstance(cell, Typed) and isinstance(cell.value, time | timedelta):
        return timedelta(seconds=float(length_in_seconds(cell) or 0))
    match = re.fullmatch(_CLOCK, folded(cell))
    return match and _clock(*match.group(1, 2, 3, 4))


def length_in_seconds(cell: str, unit: str | None = None) -> Exact | None:
    """A length of time that carries its own unit: a time cell, 1:30:00, 90 min or PT1H30M."""
    if isinstance(cell, Typed):
        value = cell.value
        if isinstance(value, time):
            value = datetime.combine(date.min, value) - datetime.min
        return (
            exact(Fraction(round(1000 * value.total_seconds()), 1000))
            if isinstance(value, timedelta)
            else None
        )
    if match := re.fullmatch(r"(\d{1,5}) (?:days?,? )?(\d\d?:\d\d:\d\d)", cell):
        return int(match[1]) * SECONDS["days"] + (length_in_seconds(match[2]) or 0)
    if match := re.fullmatch(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?", cell):
        # Without seconds, it could as well be minutes and seconds.
        return (
            3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)
            if match[3] or unit == "hours"
            else None
        )
    text = re.sub(
        r"^pt(?=\d)|(?<=\dh)(\d\d)$",
        lambda found: f"{found[1]}min" if found[1] else "",
        folded(cell[:60]),
    )
    amounts, units = (
        _AMOUNTS.findall(text),
        {**meanings("units"), "m": "minutes", "d": "days", "std": "hours"},
    )
    if (
        not amounts
        or _AMOUNTS.sub("", text)
        or any(
            word not in units or re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", number)
            for number, word in amounts
        )
    ):
        return None
    return sum(exact(number.replace(",", ".")) * SECONDS[units[word]] for number, word in amounts)


class DateReader:
    """Reads the dates of one shop. Where day and month could change places, one order holds."""

    def __init__(self, cells: Iterable[str], order: str | None, zone: str | None = None) -> None:
        self._zone = zone
        self._proofs: dict[str, str] = {}
        for cell in cells if order is None else ():
            parsed = None if isinstance(cell, Typed) else _parse(cell)
            if parsed and parsed.order_is_open and min(parsed[1:3]) <= 12 < max(parsed[1:3]):
                self._proofs.setdefault(DAY_FIRST if parsed.first > 12 else MONTH_FIRST, cell)
        self.order = order or (next(iter(self._proofs)) if len(self._proofs) == 1 else None)

    def read(self, cell: str, what: str, *, end_of_day: bool = False) -> datetime:
        """`end_of_day` makes a date without a time mean the end of that day."""
        if isinstance(cell, Typed) and isinstance(cell.value, datetime):
            value = cell.value + timedelta(microseconds=500_000)
            clock = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
            parsed: _Parsed | None = _Parsed(
                value.year, value.month, value.day, False, clock or None
            )
        elif self.order == YEAR_FIRST and has_short_year(cell):
            parsed = _parse(f"20{cell}")
        elif (parsed := _parse(cell)) is None:
            raise InputError(
                f"{what} is {cell[:40]!r}, which is not a date; write it like 2027-03-08 14:30"
            )
        assert parsed is not None
        month, day = parsed.first, parsed.second
        if parsed.order_is_open and month != day:
            if len(self._proofs) > 1:
                raise InputError(
                    f"the dates mix two orders: {self._proofs[DAY_FIRST]!r} is day-first, "
                    f"and {self._proofs[MONTH_FIRST]!r} month-first"
                )
            if self.order in (None, YEAR_FIRST) and max(month, day) <= 12:
                raise InputError(
                    f"{what} is {cell!r}, whose day and month can change places; "
                    "give --dates day-first or --dates month-first"
                )
            month, day = (day, month) if self.order == DAY_FIRST else (month, day)
        if parsed.zone and not self._zone:
            notice("time zones are ignored, and dates taken as clock time; --timezone heeds them")
        try:
            moment = datetime(parsed.year, month, day) + (
                timedelta(end_of_day) if parsed.clock is None else parsed.clock
            )
            if parsed.zone and self._zone:
                offset = "Z" if parsed.zone.isalpha() else parsed.zone
                return local(datetime.fromisoformat(moment.isoformat() + offset), self._zone)
            return moment
        except (ValueError, OverflowError):
            order = f" when read {self.order}" if parsed.order_is_open and self.order else ""
            raise InputError(
                f"{what} is {cell!r}, which is no date of the calendar{order}"
            ) from None


def given_date(
    value: str | date, what: str, order: str | None, zone: str | None = None
) -> datetime:
    """A date from an option."""
    if isinstance(value, date):
        return (
            local(value, zone) if isinstance(value, datetime) else datetime.combine(value, time())
        )
    return DateReader([str(value)], order, zone).read(str(value), what)


def length_of(value: object, shop: Instance, what: str) -> Exact:
    """A number in the shop's unit, or a length with its own, such as 8h."""
    if isinstance(value, timedelta):
        seconds: Exact | None = round(value.total_seconds())
    elif isinstance(value, str) and not re.fullmatch(r"[-+\d.eE]+", value.strip()):
        if (seconds := length_in_seconds(value.strip(), "hours")) is None:
            raise InputError(f"{what} is {value!r}; give a number, or a length such as 8h or 2d")
    else:
        return exact_time(value, what)
    if shop.unit is None:
        raise InputError(f"{what} has a unit, but the shop has none; give --unit, or a number")
    return exact_time(Fraction(seconds or 0, SECONDS[shop.unit]), what)


def moment_of(value: object, shop: Instance, what: str) -> Exact:
    """A number in the shop's unit or, if it is dated, a date."""
    if not (isinstance(value, date) or (isinstance(value, str) and is_date(value))):
        return exact_time(value, what)
    if shop.clock is None:
        raise InputError(
            f"{what} is a date, but the shop has none; give --start and --unit, or a number"
        )
    moment = given_date(value, what, shop.date_order, shop.clock.timezone)
    with located(what):
        number = shop.clock.number(moment)
    if number < 0:
        raise InputError(f"{what} lies before the plan's start, {shop.when(0)}")
    return number
