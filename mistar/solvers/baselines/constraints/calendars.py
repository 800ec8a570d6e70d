"""Shift calendars in CP-SAT: an operation's start and end each lie in one open span."""

from collections import defaultdict
from typing import Any

from ortools.sat.python import cp_model

from mistar.problem import limits
from mistar.problem.constraints.calendars import Calendar
from mistar.problem.instance import Instance

_MAX_CHOICES = 600_000


class Shifts:
    def __init__(self, model: cp_model.CpModel, instance: Instance) -> None:
        self._model, self._instance, self._num_choices = model, instance, 0
        # The working time that has passed on a calendar at an operation's start and at its end.
        self.worked: dict[tuple[int, Calendar], tuple[Any, Any]] = {}

    def add(
        self,
        operation: int,
        times: tuple[Any, Any, Any],
        runs_on: dict[int, Any],
        window: tuple[int, int],
        attended: tuple[Any, Any] | None = None,
    ) -> Any:
        """From its start, end and duration, return its length on the clock, with its pauses.

        If it is `attended` until some moment and for some work, its machine decides only the rest.
        """
        calendars = self._instance.calendars
        choices = [(calendars.on(machine), chosen) for machine, chosen in runs_on.items()]
        is_unbroken = bool(calendars.unpausable[operation])
        length, worked = self.follow(times, choices, window, is_unbroken, attended)
        self.worked |= {(operation, calendar): each for calendar, each in worked.items()}
        return length

    def follow(
        self,
        times: tuple[Any, Any, Any],
        choices: list[tuple[Calendar | None, Any]],
        window: tuple[int, int],
        is_unbroken: bool = False,
        attended: tuple[Any, Any] | None = None,
    ) -> tuple[Any, dict[Calendar, tuple[Any, Any]]]:
        model, (start, end, duration) = self._model, times
        by_calendar, worked = defaultdict(list), {}
        for calendar, chosen in choices:
            by_calendar[calendar].append(chosen)
        if list(by_calendar) == [None] and not attended:
            return duration, {}
        length = model.new_int_var(0, window[1], "")
        model.add(length >= duration)
        release, held = attended or (start, 0)
        for calendar, own in by_calendar.items():
            model.add((follows := model.new_bool_var("")) == sum(own))
            if is_unbroken or (calendar is None and not attended):
                model.add(length == duration).only_enforce_if(follows)
            if calendar is None:
                model.add(end == release + duration - held).only_enforce_if(follows)
                continue
            begun, done = worked[calendar] = self._two_numbers(window)
            self._place(calendar, start, begun, [follows], window, (0, 0))
            if attended:
                begun = model.new_int_var(0, window[1], "")
                self._place(calendar, release, begun, [follows], window, (0, 1))
            model.add(done == begun + duration - held).only_enforce_if(follows)
            # Work of no duration ends where it starts. Other work may end just as a shift does.
            model.add(duration > 0).only_enforce_if(lasts := model.new_bool_var(""))
            model.add(duration + length == 0).only_enforce_if(~lasts)
            self._place(calendar, end, done, [follows, lasts], window, (1, 1))
        return length, worked

    def moment_after(
        self, start: Any, work: int, calendar: Calendar, chosen: Any, window: tuple[int, int]
    ) -> Any:
        """When some work is done. It begins in open time, or just as that ends."""
        (begun, moment), done = self._two_numbers(window), self._two_numbers(window)[0]
        self._model.add(done == begun + work).only_enforce_if(chosen)
        self._place(calendar, start, begun, [chosen], window, (0, 1))
        self._place(calendar, moment, done, [chosen], window, (1, 1))
        return moment

    def _two_numbers(self, window: tuple[int, int]) -> tuple[Any, Any]:
        return self._model.new_int_var(0, window[1], ""), self._model.new_int_var(0, window[1], "")

    def _place(
        self,
        calendar: Calendar,
        clock: Any,
        worked: Any,
        conditions: list[Any],
        window: tuple[int, int],
        shifts: tuple[int, int],
    ) -> None:
        model, spans = self._model, calendar.until(window[1] + 1)
        spans = spans[(spans[:, 1] >= window[0]) & (spans[:, 0] <= window[1])]
        spans = spans[spans[:, 1] > spans[:, 0]]
        self._num_choices += len(spans)
        limits.require_within(self._num_choices, _MAX_CHOICES, "choices of a shift for cpsat")
        inside = [model.new_bool_var("") for _ in spans]
        model.add_bool_or(inside).only_enforce_if(conditions)
        closed = spans[:, 0] - calendar.worked(spans[:, 0])
        for chosen, (opens, closes), lost in zip(
            inside, spans.tolist(), closed.tolist(), strict=True
        ):
            first, last = opens + shifts[0], closes - 1 + shifts[1]
            model.add_linear_constraint(clock, first, last).only_enforce_if(chosen)
            model.add(worked == clock - lost).only_enforce_if(chosen)


def add(shop: object) -> None:
    """Shifts decide how long an interval is, so the model adds them with each operation."""
