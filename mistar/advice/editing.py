"""The shop of an export, with a planner's edits."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mistar.advice import additions
from mistar.advice import edits as said
from mistar.advice.edits import KINDS, Edit, Time
from mistar.io.cells.dates import given_date, is_date, length_of
from mistar.io.notices import notice
from mistar.io.reading import Reading
from mistar.problem.clock import SECONDS
from mistar.problem.constraints.progress import AS_PLANNED, DONE, RUNNING, WAITING, Reports
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.statement import Key
from mistar.problem.times import Exact, exact, plain

_MOST_DAYS = 366
_OPEN = WAITING, RUNNING


class Edited(NamedTuple):
    shop: Instance
    now: Exact | None
    lapsed: list[Edit]


def edited(
    reading: Reading, edits: Sequence[Edit], newest: Edit | None = None, begun: Collection[Key] = ()
) -> Edited:
    """An edit that no longer fits lapses, with a notice. Only the `newest` is refused.

    `begun` is the work that the old plan knows to have begun.
    """
    if not edits:
        return Edited(reading.instance, None, [])
    return _Editing(reading, newest).done(edits, begun)


class _Editing:
    def __init__(self, reading: Reading, newest: Edit | None) -> None:
        self._reading, self._shop, self._newest = reading, reading.instance, newest
        self._moment: Exact | None = None
        self._unreported, self._lapsed = AS_PLANNED, list[Edit]()

    def done(self, edits: Sequence[Edit], begun: Collection[Key]) -> Edited:
        shop, made = self._shop, []
        for edit in (each for each in edits if isinstance(each, said.Order)):
            with self._lapsing(edit):
                if edit.name.strip() in shop.job_index:
                    raise InputError(f"there is an order {edit.name!r} already")
                if edit.product is not None:
                    shop = additions.with_product(shop, edit.name, edit.product, edit.quantity)
                made.append(edit)
        self._model = Model.from_instance(shop)
        for kind in KINDS:
            for each in made if kind == said.Order.kind else edits:
                if each.kind == kind:
                    with self._lapsing(each):
                        getattr(self, f"_{kind}")(each)
        if self._model.stated.progress or self._is_strict:
            self._presume(shop, begun)
        shop = self._model.build()
        shop.source, shop.date_order = self._shop.source, self._shop.date_order
        return Edited(shop, self._moment, self._lapsed)

    @property
    def _is_strict(self) -> bool:
        return self._unreported == WAITING

    @contextmanager
    def _lapsing(self, edit: Edit) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if edit == self._newest:
                raise
            self._lapsed.append(edit)
            notice(f"this has lapsed: {edit} ({error})")

    def _time(self, time: Time) -> Exact:
        """A date holds only seconds, so one that lies so near to a tick means that tick."""
        shop, clock = self._shop, self._shop.clock
        if not (isinstance(time, str) and is_date(time)):
            number, slack = exact(time), Fraction(1, 10**6)
        elif clock is None:
            raise InputError(f"{time} is a date, but the shop has none; give a number")
        else:
            number = clock.number(given_date(time, "the time", None, clock.timezone))
            slack = Fraction(1, 2 * SECONDS[clock.unit])
        nearest = shop.exact_time(round(number * shop.ticks_per_unit))
        return nearest if -slack <= nearest - number <= slack else number

    def _span(self, edit: said.Breakdown | said.Absence | said.Shift) -> tuple[Exact, Exact]:
        start, end = self._time(edit.start), self._time(edit.end)
        if end <= start:
            raise InputError("it must end after it starts")
        if end <= 0:
            raise InputError(f"it is over before the plan starts, at {self._shop.when(0)}")
        return max(start, 0), end

    def _order(self, edit: said.Order) -> None:
        due = None if edit.due is None else self._time(edit.due)
        if edit.product is None:
            additions.copy_order(self._model, edit.name, edit.like or "")
        jobs = self._model.jobs
        name = edit.name if edit.name in jobs else " ".join(edit.name.split())
        self._model.change_job(name, due=due, weight=edit.weight)

    def _machine(self, edit: said.Machine) -> None:
        additions.copy_machine(self._model, edit.name, edit.like)

    def _shift(self, edit: said.Shift) -> None:
        shop, clock = self._shop, self._shop.clock
        if not 1 <= edit.days <= _MOST_DAYS:
            raise InputError(f"a shift can be added on 1 to {_MOST_DAYS} days")
        if edit.days > 1 and not shop.unit:
            raise InputError("the shop's times have no unit, so it has no days")

        def later(time: Exact, days: int) -> Exact:
            if clock and days:
                return clock.number(clock.moment(time) + timedelta(days))
            return exact(time + Fraction(days * SECONDS["days"], SECONDS[shop.unit or "days"]))

        start, end = self._span(edit)
        spans = [(later(start, day), later(end, day)) for day in range(edit.days)]
        additions.open_longer(self._model.stated, edit.name, edit.of, spans)

    def _breakdown(self, edit: said.Breakdown) -> None:
        self._model.add_downtime(edit.name, *self._span(edit))

    def _absence(self, edit: said.Absence) -> None:
        self._model.add_absence(edit.name, *self._span(edit), count=edit.count)

    def _now(self, edit: said.Now) -> None:
        if (now := self._time(edit.time)) < 0:
            raise InputError(f"it lies before the plan's start, {self._shop.when(0)}")
        self._moment, self._unreported = now, edit.unreported

    def _report(self, edit: said.Report) -> None:
        key, status, jobs = (edit.job, edit.operation), str(edit.status), self._reading.jobs
        left: Exact | dict[str, Exact] | None = None
        if edit.pieces is not None:
            is_read = jobs is not None and key in self._shop.operation_index
            if not (jobs and is_read and (whole := jobs.pieces(*key))):
                raise InputError("the export gives it no quantity; report the time left instead")
            if not 0 <= edit.pieces <= whole:
                raise InputError(f"it has {plain(whole)} pieces, not {edit.pieces:g}")
            share = 1 - Fraction(exact(edit.pieces)) / whole
            if status == RUNNING and not share:
                status = DONE
            elif status == RUNNING and edit.pieces:
                left = jobs.time_for(key, share, with_setup=False)
        if edit.left is not None and status == RUNNING:
            left = length_of(edit.left, self._shop, "the time left")
        self._model.set_progress(key, status, machine=edit.machine, left=left)

    def _pin(self, edit: said.Pin) -> None:
        start = None if edit.start is None else self._time(edit.start)
        if start is not None and start < (self._moment or 0):
            raise InputError(f"that time has passed; it is {self._shop.when(self._moment or 0)}")
        self._model.pin((edit.job, edit.operation), machine=edit.machine, start=start)

    def _presume(self, shop: Instance, begun: Collection[Key]) -> None:
        """For the steps of which the export cannot tell. None passes a reported one."""
        told = self._shop.operation_index if Reports in shop.parts else {}
        progress = self._model.stated.progress
        statuses = [progress.get(key, {}).get("status") for key in shop.operation_index]
        is_held = shop.precedences.with_later(np.array([each in _OPEN for each in statuses]))
        for key, operation in shop.operation_index.items():
            is_followed = key in begun or not self._is_strict
            status = AS_PLANNED if is_followed and not is_held[operation] else WAITING
            if key not in told:
                progress.setdefault(key, {"status": status})
