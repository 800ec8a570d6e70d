"""Units of time, and the dates that a plan's numbers stand for. Dates are local clock time."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction

from mistar.problem.errors import InputError
from mistar.problem.times import Exact, exact

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
_MAX_YEARS = 20  # further from the start than this, a date is a typing error


def require_unit(unit: str | None) -> None:
    if unit is not None and unit not in tuple(SECONDS):
        raise InputError(f"unknown unit {unit!r}; choose from {', '.join(SECONDS)}")


def shown(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


@dataclass(frozen=True)
class Clock:
    origin: datetime
    unit: str

    def number(self, moment: datetime) -> Exact:
        """Units since the origin, to the second."""
        if abs((moment - self.origin).days) > 366 * _MAX_YEARS:
            raise InputError(
                f"{shown(moment)} is more than {_MAX_YEARS} years from the plan's start, "
                f"{shown(self.origin)}; is a year mistyped?"
            )
        return self.length(moment - self.origin)

    def length(self, span: timedelta) -> Exact:
        return exact(Fraction(round(span.total_seconds()), SECONDS[self.unit]))

    def moment(self, time: Exact | float) -> datetime:
        try:
            return self.origin + timedelta(seconds=round(time * SECONDS[self.unit]))
        except OverflowError:
            raise InputError(
                f"{float(time):.6g} {self.unit} after the start is no date; is the unit right?"
            ) from None
