"""From the rules of all calendars to each machine's open spans. Times are seconds on the clock."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from mistar.io.cells.tables import Table
from mistar.io.notices import listing
from mistar.problem import limits
from mistar.problem.clock import MAX_YEARS, SECONDS, Clock, shown
from mistar.problem.constraints.calendars import SpanArray
from mistar.problem.routing import Integers

DAY, WEEK = SECONDS["days"], 7 * SECONDS["days"]
_ZONED_DAYS = 3 * 366  # Weeks with summer time do not repeat, so they are written out so far.
Place = tuple[Table, int]


class Rule(NamedTuple):
    days: frozenset[int] | date | None  # weekly, once, or on every day without naming them
    opens: int = 0
    closes: int = 0  # since the same midnight. With 0, it drops the shifts that begin on its days.
    first: date | None = None
    last: date | None = None
    is_open: bool = True
    headcount: int | None = None  # of a crew that is present

    @property
    def is_dated(self) -> bool:
        return isinstance(self.days, date)

    @property
    def breadth(self) -> float:
        if isinstance(self.days, date):
            return 0
        return (10 if self.days is None else len(self.days)) + 0.5 * (
            self.first == self.last is None
        )


class WorkingHours:
    """Gathers the rules. The most specific open rows hold for a machine or a worker."""

    def __init__(self, noun: str = "machine") -> None:
        self._noun = noun
        self._rules: dict[str, list[tuple[int, Rule]]] = defaultdict(list)
        self._holidays: dict[str, list[Rule]] = defaultdict(list)
        self._places: dict[Rule, Place] = {}
        self.working_days: dict[date, Place] = {}  # that a calendar marks, without hours

    def add(
        self, rule: Rule, level: int, machines: list[str], place: Place, needs_shifts: bool = False
    ) -> None:
        self._places.setdefault(rule, place)
        for name in machines:
            if needs_shifts:
                self._holidays[name].append(rule)
            else:
                self._rules[name].append((level, rule))

    def add_newcomer(self, name: str) -> None:
        """It gets the rows that hold for all."""
        general = (each for own in list(self._rules.values()) for each in own if each[0] == 0)
        if rules := list(dict.fromkeys(general)):
            self._rules[name] = rules
            self._holidays[name] = min(self._holidays.values(), key=len, default=[])

    def calendars(self, clock: Clock) -> dict[str, Any]:
        if always := [name for name in self._holidays if name not in self._rules]:
            self._places[self._holidays[always[0]][0]][0].note(
                f"it only takes from shifts, so machines without any stay open: {listing(always)}"
            )
        self._doubt_working_days(clock)
        seats = self.seat_calendars(clock, dict.fromkeys(self._rules, 1))
        return {name: own[0] for name, own in seats.items()}

    def seat_calendars(
        self, clock: Clock, counts: Mapping[str, int | None]
    ) -> dict[str, list[dict[str, Any]]]:
        """Seat k is open whenever k people are present. `counts` hold for rows without any."""
        built, result = dict[object, list[dict[str, Any]]](), {}
        for name, own in (each for each in self._rules.items() if each[0] in counts):
            top = self._counting_level(name, own)
            rules = [
                rule for level, rule in own if level >= top or (rule.is_dated and not rule.is_open)
            ]
            key = tuple(dict.fromkeys([*rules, *self._holidays.get(name, ())])), counts[name] or 1
            table = self._places[rules[0]][0]
            if key not in built:
                with table.at(table.header_number):
                    built[key] = _Calendar(key[0], clock, self._places).seats(key[1])
            if not built[key]:
                raise table.error(
                    f"{self._noun} {name!r} is never open from {shown(clock.origin)} on; "
                    "give it a shift, or another --start"
                )
            result[name] = built[key]
        return result

    def _counting_level(self, name: str, own: list[tuple[int, Rule]]) -> int:
        """A machine's own dated rows replace the weekly ones, unless they are only overtime."""
        opened = [(level, rule) for level, rule in own if rule.is_open]
        top = max((level for level, _ in opened), default=0)
        below = max((level for level, rule in opened if not rule.is_dated), default=top)
        if below == top:
            return top
        dated = [rule for level, rule in opened if level == top]
        weekly = [rule for level, rule in opened if level == below and not rule.is_dated]
        is_overtime = not any(
            _holds_on(usual, rule.days) and rule.opens <= usual.opens < rule.closes
            for rule in dated
            for usual in weekly
        )
        (table, index), effect = self._places[dated[0]], "add to" if is_overtime else "replace"
        table.guess(
            f"the dated shifts of {name!r} {effect} the weekly ones", index, table.used[index]
        )
        return below if is_overtime else top

    def _doubt_working_days(self, clock: Clock) -> None:
        opened = [each for each in self._places if each.is_open]
        for day, (table, index) in self.working_days.items() if opened else ():
            if day >= clock.origin.date() and not any(_holds_on(each, day) for each in opened):
                text = f"{day} is marked as a working day, but stays closed until it has a shift"
                table.guess(text, index, "date")


def _holds_on(rule: Rule, day: Any) -> bool:
    return (
        day.weekday() in rule.days if isinstance(rule.days, frozenset) else rule.days in (None, day)
    )


class _Calendar:
    """Written out until nothing special is left, and then for the week that repeats."""

    def __init__(self, rules: Sequence[Rule], clock: Clock, places: dict[Rule, Place]) -> None:
        self._rules, self._clock, self._places = rules, clock, places
        self._day_zero = clock.origin.date() - timedelta(2)  # A night shift may reach in.
        self._midnight = datetime.combine(self._day_zero, time())
        self._start = round((clock.origin - self._midnight).total_seconds())
        special = [self._start]
        for rule in rules:
            if isinstance(rule.days, date):
                special.append(self._number(rule.days) * DAY + (rule.closes or 2 * DAY))
            edges = (self._number(each) + 2 for each in (rule.first, rule.last) if each)
            special += [DAY * min(each, 366 * MAX_YEARS + 4) for each in edges]
        self._repeat_from = max(special)
        if clock.timezone and not all(rule.is_dated and rule.is_open for rule in rules):
            self._repeat_from = max(self._repeat_from, self._start + _ZONED_DAYS * DAY)
            while self._shift_at(self._repeat_from - DAY) != self._shift_at(
                self._repeat_from + WEEK + DAY
            ):
                self._repeat_from += WEEK
        self._days = np.arange(self._repeat_from // DAY + 9)

    def _number(self, day: date) -> int:
        return (day - self._day_zero).days

    def _days_of(self, rule: Rule) -> Integers:
        if isinstance(rule.days, date):
            return np.array([self._number(rule.days)])
        first = max(self._number(rule.first), 0) if rule.first else 0
        days = self._days[first : max(self._number(rule.last) + 1, 0) if rule.last else None]
        if rule.days is None:
            return days
        return days[np.isin((days + self._day_zero.weekday()) % 7, list(rule.days))]

    def seats(self, usual: int) -> list[dict[str, Any]]:
        """Only where rows give counts do those of overlapping shifts add up."""
        opened = [each for each in self._rules if each.is_open] or [Rule(None, 0, DAY)]
        closed = [each for each in self._rules if not each.is_open]
        weekly = {each: self._days_of(each) for each in opened if not each.is_dated}
        for rule in opened:
            for broader in _overruled(rule, list(weekly)):
                left = np.setdiff1d(weekly[broader], self._days_of(rule), assume_unique=True)
                if len(left) < len(weekly[broader]):
                    weekly[broader], (table, index) = left, self._places[rule]
                    text = "a row for fewer days cuts short the broader ones that it overlaps"
                    table.guess(text, index, table.used[index])
        dated = {each: self._days_of(each) for each in opened if each.is_dated}
        rules = {**weekly, **dated}
        counts = {each: usual if each.headcount is None else each.headcount for each in rules}
        is_counted = any(each.headcount is not None for each in rules)
        limits.require_within(max(counts.values()), limits.MAX_MACHINES, "workers")
        layers = []
        for rule, days in rules.items() if is_counted else ():
            own = [each for each in closed if each.is_dated or not rule.is_dated]
            layers += [self._without({rule: days}, own)] * counts[rule]
        if not is_counted:
            # Overtime on one date holds even on a weekday that is closed.
            once = self._without(dated, [each for each in closed if each.is_dated])
            layers = [self._without(weekly, closed), once]
        spans = np.concatenate([*layers, np.zeros((0, 2), dtype=np.int64)])
        spans = self._elapsed(spans.clip(self._start, self._repeat_from + WEEK))
        repeat_from = timedelta(seconds=self._repeat_from + self._shift_at(self._repeat_from))
        cycle = {
            "period": self._clock.length(timedelta(7)) if weekly else 0,
            "repeat_from": self._clock.length(repeat_from),
        }
        seats: list[dict[str, Any]] = []
        while (is_counted or not seats) and len(
            own_spans := _covered(spans, spans[:0], len(seats) + 1)
        ):
            is_weekly = own_spans[-1, 1] > repeat_from.total_seconds()
            hours = {"open": SpanArray(own_spans, SECONDS[self._clock.unit]), **cycle}
            seats.append(hours if is_weekly or not seats else {"open": hours["open"]})
        return seats if is_counted else seats * usual

    def _without(self, opened: dict[Rule, Integers], closed: list[Rule]) -> Integers:
        dropped = [self._days_of(each) for each in closed if not each.closes]
        off = np.concatenate([*dropped, self._days[:0]])
        limits.require_within(sum(map(len, opened.values())), limits.MAX_SHIFTS, "shifts")
        spans = _spans(opened, off)
        return _covered(
            spans, _spans({each: self._days_of(each) for each in closed if each.closes}, off[:0])
        )

    def _shift_at(self, second: int) -> int:
        """What to add to a time on the clock, for the time that has passed since the start."""
        passed = self._clock.since_origin(self._midnight + timedelta(seconds=second))
        return round(passed.total_seconds()) - second

    def _elapsed(self, spans: Integers) -> Integers:
        if not self._clock.timezone:
            return spans - self._start
        shifts = np.array([self._shift_at(each * DAY) for each in range(len(self._days) + 1)])
        elapsed = spans + shifts[spans // DAY]
        for place in np.argwhere(np.diff(shifts)[spans // DAY]):  # on the days of a change
            elapsed[*place] = spans[*place] + self._shift_at(int(spans[*place]))
        return elapsed.clip(0)


def _overruled(rule: Rule, weekly: list[Rule]) -> list[Rule]:
    """The broader rows that give way to one on its days, as to a short Friday."""
    broader = [each for each in weekly if each.breadth > rule.breadth]
    met = [each for each in broader if each.opens < rule.closes and rule.opens < each.closes]
    if any(each.days is None for each in met) and isinstance(rule.days, frozenset):
        return [each for each in broader if each.days is None]
    around = [each for each in met if each.opens <= rule.opens and rule.closes <= each.closes]
    return [
        each
        for each in broader
        if any(each.opens >= other.opens and each.days == other.days for other in around)
    ]


def _spans(rules: dict[Rule, Integers], off: Integers) -> Integers:
    days = np.concatenate([*rules.values(), off[:0]])
    edges = np.array([(each.opens, each.closes) for each in rules], dtype=np.int64).reshape(-1, 2)
    spans = days[:, None] * DAY + edges.repeat([len(each) for each in rules.values()], axis=0)
    return spans[~np.isin(days, off)]


def _covered(opened: Integers, closed: Integers, least: int = 1) -> Integers:
    """The time in so many of the one and none of the other, as ascending spans with gaps."""
    opened = opened[opened[:, 0] < opened[:, 1]]
    edges = np.sort(np.concatenate([opened, closed]), axis=None)

    def depth(spans: Integers) -> Integers:
        begun, ended = (np.sort(side).searchsorted(edges, side="right") for side in spans.T)
        return begun - ended

    changes = np.diff((depth(opened) >= least) & (depth(closed) <= 0), prepend=False)
    return edges[changes].reshape(-1, 2)
