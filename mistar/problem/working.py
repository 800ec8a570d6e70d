"""The time in which a machine can work: its shifts less its downtime. All in ticks."""

from mistar.problem.constraints.downtime import Downtime
from mistar.problem.constraints.joint_time import room_in
from mistar.problem.instance import Instance, Integers
from mistar.problem.staffing import hours_of


class WorkingTime:
    """For work that has begun, which a breakdown pauses."""

    def __init__(self, instance: Instance, machine: int, seats: Integers | None = None) -> None:
        """With `seats`, those workers must be there too."""
        self._calendar, downtime = hours_of(instance, machine, seats), instance.parts[Downtime]
        if room_in(self._calendar)[0] < 0:  # They never meet, and yet the work was begun.
            self._calendar = instance.calendars.on(machine)
        self.windows: list[list[int]] = downtime.spans[downtime.machines == machine].tolist()

    def _open(self, start: int, end: int) -> int:
        if end <= start:
            return 0
        hours = self._calendar
        if (
            hours and hours.period and start < 0
        ):  # Before the plan's start, the weeks were as usual.
            shift = -((start - int(hours.cycle[0])) // hours.period) * hours.period
            usual = hours.worked(min(end, 0) + shift) - hours.worked(start + shift)
            return int(usual) + self._open(0, end)
        return int(hours.worked(end) - hours.worked(start)) if hours else end - start

    def between(self, start: int, end: int) -> int:
        lost = (self._open(max(opens, start), min(closes, end)) for opens, closes in self.windows)
        return self._open(start, end) - sum(lost)

    def finish(self, start: int, work: int) -> int:
        for opens, closes in self.windows if work else ():
            if closes > start:
                if (room := self._open(start, opens)) >= work:
                    break
                start, work = closes, work - room
        return int(self._calendar.finish(start, work)) if self._calendar else start + work

    def down_since(self, moment: int) -> int | None:
        """When the window began that the machine is in at this moment."""
        return next((opens for opens, closes in self.windows if opens <= moment < closes), None)
