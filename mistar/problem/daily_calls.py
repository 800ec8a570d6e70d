"""The calls that state what changes from day to day: progress and pins."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from mistar.problem.building import Builder, Moment, place_of
from mistar.problem.constraints.progress import DONE, RUNNING, STATUSES
from mistar.problem.errors import InputError, located
from mistar.problem.times import Exact, Number, exact, exact_time


class DailyCalls(Builder):
    def set_progress(
        self,
        operation: Sequence[Hashable],
        status: str | None,
        *,
        machine: Hashable | None = None,
        start: Moment | None = None,
        end: Moment | None = None,
        left: Number | Mapping[Any, Number] | None = None,
        workers: Sequence[Hashable] = (),
    ) -> None:
        """Report on an operation. Once any has a report, those without one have not begun.

        Parameters
        ----------
        status
            "waiting", "running", "done", "cancelled", or "as planned" to trust the old plan.
            None takes the report back.
        machine, start, end
            As far as they are known. The end of running work is the one that is expected.
        left
            The working time that running work still needs, if need be by machine.
        workers
            Who is at it.
        """
        key = self._operation(operation)
        what = f"the progress of {place_of(key)}"
        if status is None:
            self.stated.progress.pop(key, None)
            return
        if status not in STATUSES:
            raise InputError(f"{what} is {status!r}; choose from {', '.join(STATUSES)}")
        report = self._place_and_times(what, machine, start=start, end=end)
        if report.get("start", 0) > report.get("end", report.get("start", 0)) and "start" in report:
            raise InputError(f"{what} ends before it starts")
        if isinstance(left, Mapping):
            report["left"] = self._options(key, left)
        elif left is not None:
            report["left"] = exact_time(left, f"the time left of {place_of(key)}")
        if isinstance(workers, str) or not isinstance(workers, Sequence):
            raise InputError(f"the workers in {what} must be a list")
        if workers:
            report["workers"] = [self._worker(each, what) for each in workers]
        if status != RUNNING and report.pop("left", 0):
            raise InputError(f"{what} is {status}, and only running work has time left")
        self.stated.progress[key] = (
            {"status": status, **report} if status in (RUNNING, DONE) else {"status": status}
        )

    def pin(
        self,
        operation: Sequence[Hashable],
        *,
        machine: Hashable | None = None,
        start: Moment | None = None,
    ) -> None:
        """Fix an operation's machine, its start, or both. With neither, it is free again."""
        key = self._operation(operation)
        if pin := self._place_and_times(f"the pin of {place_of(key)}", machine, start=start):
            self.stated.pins[key] = pin
        else:
            self.stated.pins.pop(key, None)

    def _place_and_times(
        self, what: str, machine: Hashable | None, **moments: Moment | None
    ) -> dict[str, Any]:
        found: dict[str, str | Exact] = {}
        if machine is not None:
            found["machine"] = self._machine(machine, what)
        for name, moment in moments.items():
            if moment is not None:
                with located(f"the {name} in {what}"):
                    found[name] = exact(self._moment(moment))
        return found
