"""The calls that state what lies between steps, and ovens."""

from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from mistar.problem.building import Operation, place_of
from mistar.problem.constraints.longest_waits import LongestWaits
from mistar.problem.errors import InputError
from mistar.problem.staff_calls import StaffCalls
from mistar.problem.statement import Key
from mistar.problem.times import Exact, Number, exact, exact_time, plain

_KEEP: Any = ...
_FINEST_SHARE = 86_400  # parts: what a float in JSON gives back
Changes = list[tuple[dict[Key, Exact], Exact | None]]


class FlowCalls(StaffCalls):
    def add_transport(self, source: Hashable, target: Hashable, duration: Number) -> None:
        """Clock time from one machine to another, in this direction. It adds to the wait."""
        what = f"the transport from {source!r} to {target!r}"
        pair, time = (
            (self._machine(source, what), self._machine(target, what)),
            exact_time(duration, what),
        )
        if self.stated.transport.setdefault(pair, time) != time:
            raise InputError(f"{what} is given twice, with different durations")

    def set_oven(self, machine: Hashable, capacity: Number | None) -> None:
        """Let a machine run loads whose sizes add up to at most this. None takes that back."""
        name = self._machine(machine, "an oven")
        if capacity is None:
            self.stated.ovens.pop(name, None)
        elif amount := exact_time(capacity, f"the capacity of {name!r}"):
            self.stated.ovens[name] = amount
        else:
            raise InputError(f"the capacity of {name!r} is 0")

    def add_operation(
        self,
        job: Hashable,
        name: Hashable,
        durations: Mapping[Any, Any],
        *,
        overlap: Number | None = None,
        max_wait: Number | None = None,
        size: Number = 1,
        **facts: Any,
    ) -> Operation:
        """Append an operation to a job, with its duration on each machine that can run it.

        Parameters
        ----------
        durations
            By machine. A value may be {worker: duration}, which also says who can do it there.
        overlap
            The share of its pieces after which the next step may start.
        max_wait
            Each successor starts at most so long after it ends.
        size
            What it takes of an oven's capacity.
        facts
            Any of these keywords:

            - `wait` (0): the time before its successors may start.
            - `release`: its own earliest start.
            - `after`: a list of the operations and whole jobs that must end first, in place of
              the job's previous operation.
            - `family` (the job's): for changeovers and loads.
            - `pausable` (True): if not, it needs one open span.
            - `workers`, `workers_needed` (1): a list of who may do it, and how many of them.
            - `tools`: a list of all that it holds.
            - `setup` (0): the fixed part of each duration. With `attend="setup"`, only that
              holds the workers.
            - `skill`: a name under which its workers' load is shown.
        """
        if overlap is None and max_wait is None and size == 1:
            return super().add_operation(job, name, durations, **facts)
        changes = self._flow((str(job), str(name)), overlap, max_wait, size)
        _apply(operation := super().add_operation(job, name, durations, **facts), changes)
        return operation

    def change_operation(
        self,
        operation: Sequence[Hashable],
        *,
        overlap: Number | None = _KEEP,
        max_wait: Number | None = _KEEP,
        size: Number = _KEEP,
        **facts: Any,
    ) -> None:
        """It takes the keywords of `add_operation`, and `durations`. What is not given stays."""
        changes = self._flow(key := self._operation(operation), overlap, max_wait, size)
        if facts:
            super().change_operation(key, **facts)
        _apply(key, changes)

    def _flow(self, key: Key, overlap: Any, max_wait: Any, size: Any) -> Changes:
        stated, what, changes = self.stated, place_of(key), Changes()
        if overlap is not _KEEP:
            if (share := exact_time(overlap or 0, f"the overlap of {what}")) > 1:
                raise InputError(
                    f"the overlap of {what} is a share from 0 to 1, not {plain(share)}"
                )
            near = max(Fraction(share).limit_denominator(_FINEST_SHARE), Fraction(1, _FINEST_SHARE))
            changes.append((stated.overlaps, exact(near) if share and near < 1 else None))
        if max_wait is not _KEEP:
            is_given = max_wait is not None
            time = exact_time(max_wait, f"the longest wait after {what}") if is_given else None
            changes.append((stated.step_times[LongestWaits.LABEL], time))
        if size is not _KEEP:
            amount = exact_time(size, f"the size of {what}")
            changes.append((stated.sizes, None if amount == 1 else amount))
        return changes


def _apply(key: Key, changes: Changes) -> None:
    for table, value in changes:
        table.pop(key, None)
        table |= {} if value is None else {key: value}
