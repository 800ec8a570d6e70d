"""Units of time, and the dates that a plan's numbers stand for.

Dates are clock time. In a shop with a time zone, its numbers count the time that really passes.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from difflib import get_close_matches
from fractions import Fraction
from zoneinfo import ZoneInfo, available_timezones

from mistar.problem.errors import InputError
from mistar.problem.times import Exact, exact

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
MAX_YEARS = 20  # further from the start than this, a date is a typing error


def require_unit(unit: str | None) -> None:
    if unit is not None and unit not in tuple(SECONDS):
        raise InputError(f"unknown unit {unit!r}; choose from {', '.join(SECONDS)}")


def require_zone(zone: object) -> None:
    if zone is None:
        return
    try:
        ZoneInfo(zone)  # type: ignore[arg-type]
    except (KeyError, ValueError, TypeError, OSError):
        known = sorted(available_timezones())
        cities = [each for each in known if each.lower().endswith(str(zone).lower())]
        near = [*cities, *get_close_matches(str(zone), known, 1), "Europe/Berlin"][0]
        raise InputError(f"unknown time zone {zone!r}; write it like {near}") from None


def local(moment: datetime, zone: str | None) -> datetime:
    """As the shop's clocks show it."""
    if zone and moment.tzinfo:
        moment = moment.astimezone(ZoneInfo(zone))
    return moment.replace(tzinfo=None)


def shown(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


@dataclass(frozen=True)
class Clock:
    origin: datetime
    unit: str
    timezone: str | None = None

    def zoned(self, moment: datetime) -> datetime:
        return moment.replace(tzinfo=ZoneInfo(self.timezone)) if self.timezone else moment

    def since_origin(self, moment: datetime) -> timedelta:
        """A time that the clocks show twice is the first, unless its `fold` says otherwise."""
        if not self.timezone:
            return moment - self.origin
        return self.zoned(moment).astimezone(UTC) - self.zoned(self.origin).astimezone(UTC)

    def number(self, moment: datetime) -> Exact:
        """Units since the origin, to the second."""
        if abs((moment - self.origin).days) > 366 * MAX_YEARS:
            raise InputError(
                f"{shown(moment)} is more than {MAX_YEARS} years from the plan's start, "
                f"{shown(self.origin)}; is a year mistyped?"
            )
        return self.length(self.since_origin(moment))

    def length(self, span: timedelta) -> Exact:
        return exact(Fraction(round(span.total_seconds()), SECONDS[self.unit]))

    def moment(self, time: Exact | float) -> datetime:
        try:
            origin = self.zoned(self.origin).astimezone(UTC) if self.timezone else self.origin
            return local(
                origin + timedelta(seconds=round(time * SECONDS[self.unit])), self.timezone
            )
        except OverflowError:
            raise InputError(
                f"{float(time):.6g} {self.unit} after the start is no date; is the unit right?"
            ) from None
