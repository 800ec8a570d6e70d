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
        start: Any,
        end: Any,
        duration: Any,
        runs_on: dict[int, Any],
        window: tuple[int, int],
    ) -> Any:
        """Return the operation's length on the clock, with its pauses."""
        model, calendars = self._model, self._instance.calendars
        by_calendar = defaultdict(list)
        for machine, chosen in runs_on.items():
            by_calendar[calendars.on(machine)].append(chosen)
        if list(by_calendar) == [None]:
            return duration
        length = model.new_int_var(0, window[1], "")
        model.add(length >= duration)
        for calendar, choices in by_calendar.items():
            model.add((follows := model.new_bool_var("")) == sum(choices))
            if calendar is None or calendars.unpausable[operation]:
                model.add(length == duration).only_enforce_if(follows)
            if calendar is None:
                continue
            begun, done = (model.new_int_var(0, window[1], "") for _ in range(2))
            model.add(done == begun + duration).only_enforce_if(follows)
            self.worked[operation, calendar] = begun, done
            self._place(calendar, start, begun, [follows], window, shift=0)
            # Work of no duration ends where it starts. Other work may end just as a shift does.
            model.add(duration > 0).only_enforce_if(lasts := model.new_bool_var(""))
            model.add(duration + length == 0).only_enforce_if(~lasts)
            self._place(calendar, end, done, [follows, lasts], window, shift=1)
        return length

    def _place(
        self,
        calendar: Calendar,
        clock: Any,
        worked: Any,
        conditions: list[Any],
        window: tuple[int, int],
        shift: int,
    ) -> None:
        model, spans = self._model, calendar.until(window[1] + 1)
        spans = spans[(spans[:, 1] >= window[0]) & (spans[:, 0] <= window[1])]
        self._num_choices += len(spans)
        limits.require_within(self._num_choices, _MAX_CHOICES, "choices of a shift for cpsat")
        inside = [model.new_bool_var("") for _ in spans]
        model.add_bool_or(inside).only_enforce_if(conditions)
        closed = spans[:, 0] - calendar.worked(spans[:, 0])
        for chosen, (opens, closes), lost in zip(
            inside, spans.tolist(), closed.tolist(), strict=True
        ):
            model.add_linear_constraint(clock, opens + shift, closes - 1 + shift).only_enforce_if(
                chosen
            )
            model.add(worked == clock - lost).only_enforce_if(chosen)


def add(shop: object) -> None:
    """Shifts decide how long an interval is, so the model adds them with each operation."""
