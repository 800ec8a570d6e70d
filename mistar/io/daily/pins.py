"""Pins from a table of their own, or from a flag beside a planned start."""

from functools import partial
from typing import Any

from mistar.io.calendars.hours import require_words
from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import flag_of
from mistar.io.daily.cells import filled, moments_in, one_machine
from mistar.io.daily.keys import Subject, Subjects
from mistar.io.daily.statuses import CONFIRMED, LOCKED, status_of
from mistar.io.notices import listing
from mistar.io.shops.jobs import Jobs
from mistar.io.shops.parts import Parts
from mistar.io.shops.time_columns import claim_moment
from mistar.problem.model import Model


def _locks(cell: str) -> bool | None:
    status = status_of(cell)
    return None if status is None else bool(flag_of(cell)) or status in (LOCKED, CONFIRMED)


class PinColumns:
    """Those of one table. It claims them when it is made."""

    def __init__(self, table: Table, jobs: Jobs) -> None:
        self.table, self._jobs, self._subjects = table, jobs, Subjects(table, jobs)
        self._flag, is_own = table.column("locked"), table.kind == "pins"
        if self._flag is not None:
            require_words(table, self._flag, _locks)
        for index in table.having("status")[: self._flag is None]:
            self._flag = index if LOCKED in map(status_of, table.distinct(index)) else None
        is_plain = is_own or self._flag is not None
        self._start = claim_moment(
            table,
            "pinned_start",
            "start" if is_plain and not table.has("pinned_start") else "pinned_start",
        )
        self._machine = table.column("pinned_machine", *("machine", "work_centre") * is_own)
        if is_own and self._start is None and self._machine is None:
            raise table.error(f"a table of pins needs a machine or a start: {table.explained()}")

    def _is_locked(self, row: Row) -> bool:
        if self._flag is None:
            return True
        cell = row[1][self._flag]
        return (
            bool(_locks(cell))
            if self.table.roles[self._flag] == "locked"
            else (status_of(cell) == LOCKED)
        )

    def read(self, shop: Parts) -> None:
        table, empty = self.table, []
        for subject in self._subjects:
            if not (rows := list(filter(self._is_locked, subject.rows))):
                continue
            what = f"the pinned start of {subject}"
            starts = set(moments_in(table, shop.times, rows, self._start, what))
            machines = self._machines(subject, rows, shop)
            if len(starts) > 1 or len(machines) > 1:
                raise table.error(f"{subject} has two pins", rows[-1][0])
            if starts or machines:
                key = subject.job, subject.step or self._jobs.steps[subject.job][0].name
                pin = {"machine": min(machines, default=None), "start": min(starts, default=None)}
                shop.arguments.setdefault("calls", []).append(partial(_pin, key=key, pin=pin))
            elif self._flag is not None or table.kind == "pins":
                empty.append(f"{subject.job} {subject.step or ''}".strip())
        if empty:
            table.note(
                f"{listing(empty)} have no start and no single machine, so nothing is pinned"
            )

    def _machines(self, subject: Subject, rows: list[Row], shop: Parts) -> set[str]:
        table, column, found = self.table, self._machine, set()
        if column is None and self._subjects.is_operations and len(rows) < len(subject.rows):
            # The flag chooses among the rows of the step's machines.
            column = next((at for at, role in table.used.items() if role == "machine"), None)
        for number, _, name in filled(rows, column):
            with table.at(number):
                found.add(one_machine(shop.machines, name))
        return {each for each in found if each is not None}


def _pin(model: Model, key: tuple[str, str], pin: dict[str, Any]) -> None:
    """Two tables may each give a part of it."""
    given = {name: value for name, value in pin.items() if value is not None}
    model.pin(key, **{**model.stated.pins.get(key, {}), **given})
