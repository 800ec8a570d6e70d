"""The table of holidays: whole days, ranges of them, and parts of days."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

from mistar.io.calendars.hours import DAY, Hours, Openness
from mistar.io.calendars.owners import row_owners
from mistar.io.calendars.spans import Rule
from mistar.io.cells.catalogue import promised_by
from mistar.io.cells.dates import is_date
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import says
from mistar.io.shops.machines import Owners
from mistar.io.shops.parts import Parts
from mistar.io.shops.times import Times
from mistar.io.staff.roster import People
from mistar.problem.errors import InputError


class HolidayTable:
    def __init__(self, table: Table) -> None:
        self.table, self._owners = table, Owners(table)
        if is_date(table.header[0]):  # a bare list
            table.rows.insert(0, (table.header_number, table.header))
            table.header = [""] * len(table.header)
            table.changed()
        dated = [
            index
            for index in range(len(table.header))
            if any(map(is_date, table.distinct(index))) and table.roles[index] != "ignore"
        ]
        first = [
            each for each in table.having("from", "start", "date", "valid_from") if each in dated
        ]
        last = [each for each in table.having("to", "end", "valid_to") if each in dated]
        if not dated and table.rows:
            raise table.lacking("date")
        self._first = table.claim([*first, *dated, 0][0], "date")
        self._last = table.claim(last[0], "end") if last else None
        self._clocks = [
            next(
                (
                    table.claim(each, role)
                    for each in table.having(role, other)
                    if each not in dated
                ),
                None,
            )
            for role, other in (("start", "from"), ("end", "to"))
        ]
        self._openness = Openness(table)
        self._people = People(table)
        is_plain = self._owners.columns or self._people.columns
        self._strangers = [] if is_plain else table.having("unmodelled")
        if promised_by(table.name) == "shifts" and not (
            self._openness.columns or table.is_kind_given
        ):
            table.ask(
                "nothing says which of its days are closed; name that column with "
                f"{table.option('open')} or {table.option('closed')}; if all are, give "
                f"{table.kind_option('holidays')}; or do without it: {table.ignoring}"
            )
        # A calendar of all days closes machines, while a holiday only drops their shifts.
        self._drops_shifts = not self._openness.columns
        is_personal = all(self._people.are_named(cells) for _, cells in table.rows)
        self.needs_shifts = self._drops_shifts and not is_personal

    def read(self, shop: Parts) -> None:
        table = self.table
        with table.at(table.header_number):
            self._hours = Hours(table, [each for each in self._clocks if each is not None], None)
        for number, cells in table.rows:
            if any(cells[each] and not says(cells[each], "all") for each in self._strangers):
                table.note(
                    "the shop has no workers, so the days off of single people close nothing"
                )
                continue
            with table.at(number):
                if self._openness.of(cells):
                    day = shop.times.dates.read(cells[self._first], "the day").date()
                    shop.hours.working_days[day] = table, self._first
                owners = list(row_owners(self._owners, self._people, cells, shop))
                if self._people.count(cells) is not None:
                    raise InputError(
                        "a holiday is for a whole crew; for some, give an absence with times"
                    )
                for rule in () if self._openness.of(cells) else self._rules(cells, shop.times):
                    for hours, level, names, is_general in owners:
                        is_soft = self._drops_shifts if hours is shop.hours else is_general
                        hours.add(rule, level, names, (table, self._first), is_soft)

    def _rules(self, cells: list[str], times: Times) -> Iterator[Rule]:
        begins = times.dates.read(cells[self._first], "the holiday")
        midnight = datetime.combine(begins, time())
        ends = midnight + timedelta(1)
        if self._last is not None and cells[self._last]:
            last = times.dates.read(cells[self._last], "the holidays' end")
            is_whole = last.time() in (time(), time(23, 59), time(23, 59, 59))
            is_whole &= begins == midnight or last.time() != time()
            ends = datetime.combine(last, time()) + timedelta(1) if is_whole else last
        opens, closes = (
            self._hours.seconds(cells[each], "the holiday's time") if each and cells[each] else 0
            for each in self._clocks
        )
        begins += timedelta(seconds=opens)
        ends += timedelta(seconds=closes - DAY) if closes else timedelta()
        if ends <= begins:
            last_day = (ends - timedelta(seconds=1)).date()
            raise InputError(
                f"the holidays end on {last_day}, before their start on {begins.date()}"
            )
        times.require_near(begins, ends)
        opens, closes = (round((each - midnight).total_seconds()) for each in (begins, ends))
        if opens or closes % DAY:
            yield Rule(midnight.date(), opens, closes, is_open=False)
        else:
            for count in range(closes // DAY):
                yield Rule(midnight.date() + timedelta(count), is_open=False)
