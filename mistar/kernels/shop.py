"""An instance as the kernels see it.

Kernels rely on every duration being positive: ties could otherwise hide a cycle. So a tick is cut
into `grain` parts and a zero duration lasts one part. No path collects a whole tick that way, and
dividing by the grain gives the true times back. Times are also divided by their common divisor,
which makes every search blind to the unit.

Nodes are the operations, then one node for "nothing", then a source per job and per machine. A
source finishes when its job or machine becomes available, so no loop tests for a first operation.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.delays import Delays
from mistar.problem import limits
from mistar.problem.instance import Instance, Integers
from mistar.problem.schedule import Schedule

Indices = NDArray[np.uint32]
Floats = NDArray[np.float64]
NEVER = 2**62
_MAX_PAIRS = 50_000_000


class Shop(NamedTuple):
    job_offsets: Integers  # (jobs + 1,)
    option_offsets: Integers  # (operations + 1,)
    option_machine: Indices  # (options,)
    option_duration: Integers  # (options,) ascending within an operation
    capacity: Integers  # (machines,) how many operations a machine could get
    source_finish: Integers  # (jobs + machines,)
    delays: Delays | None


class Solution(NamedTuple):
    """All that defines a schedule without needless waiting."""

    machine: Integers  # (operations,)
    order: Integers  # (operations,) agrees with every job and every queue


class PackedShop:
    """A Shop, with the conversions between it and its instance."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        sources = np.concatenate([instance.releases, instance.machine_ready])
        times = [instance.option_durations, sources, instance.downtime[:, 1:].ravel()]
        if instance.setups:
            times.append(instance.setups.durations.ravel())
        self._divisor = max(int(np.gcd.reduce(np.concatenate(times))), 1)
        self.grain = int((instance.shortest_durations == 0).sum()) + 1
        by_duration = np.lexsort((instance.option_durations, instance.option_operations))
        self.shop = Shop(
            instance.job_offsets,
            instance.option_offsets,
            instance.option_machines[by_duration].astype(np.uint32),
            np.maximum(self._parts(instance.option_durations[by_duration]), 1),
            np.bincount(instance.option_machines, minlength=instance.num_machines),
            self._parts(sources),
            delays_of(instance, self._parts, self.grain - 1)
            if instance.setups or len(instance.downtime)
            else None,
        )
        # The mean shortest duration: the yardstick for time differences.
        self.scale = float(self.shop.option_duration[instance.option_offsets[:-1]].mean())

    def _parts(self, ticks: Integers) -> Integers:
        return ticks // self._divisor * self.grain

    def ticks(self, parts: int) -> int:
        """The true value of a kernel time."""
        return int(parts) // self.grain * self._divisor

    def latest_parts(self, ticks: int) -> int:
        """The largest kernel time whose true value is at most `ticks`."""
        return (ticks // self._divisor + 1) * self.grain - 1

    def duration_matrix(self) -> Integers:
        """Durations as (operations, machines), 0 where a machine is not eligible."""
        shape = (self.instance.num_operations, self.instance.num_machines)
        limits.require_within(shape[0] * shape[1], _MAX_PAIRS, "operation-machine pairs")
        durations = np.zeros(shape, dtype=np.int64)
        durations[self.instance.option_operations, self.shop.option_machine] = (
            self.shop.option_duration
        )
        return durations

    def schedule(self, solution: Solution, starts: Integers) -> Schedule:
        """The schedule of a solution whose operations start at these kernel times."""
        ticks = starts // self.grain * self._divisor
        return Schedule.from_times(self.instance, solution.machine, ticks, ranks=starts)


def delays_of(instance: Instance, convert: Callable[[Integers], Integers], margin: int) -> Delays:
    """Setups and downtime in kernel time. An operation may end `margin` after a window opens."""
    setups = instance.setups
    num_nodes = instance.num_operations + 1 + instance.num_jobs + instance.num_machines
    family = np.full(num_nodes, len(setups.family_names) if setups else 0, dtype=np.int64)
    if setups:
        family[: instance.num_operations] = setups.operation_families
        family[-instance.num_machines :] = setups.initial_families
    machines, starts, ends = instance.downtime.T
    return Delays(
        family=family,
        table=setups.machine_tables if setups else np.zeros(instance.num_machines, dtype=np.int64),
        setup=convert(setups.durations if setups else np.zeros((1, 1, 1), dtype=np.int64)),
        window_offsets=np.searchsorted(machines, np.arange(instance.num_machines + 1)),
        window_start=convert(starts) + margin,
        window_end=convert(ends),
        deadline=np.zeros(1, dtype=np.int64),
    )


def empty_solution(num_operations: int) -> Solution:
    """For a kernel to fill."""
    return Solution(*np.zeros((2, num_operations), dtype=np.int64))


def solution_of(schedule: Schedule) -> Solution:
    """`machine` goes on with the resource of each need, or -1 for any, and with flow the labels."""
    instance, held = schedule.instance, [schedule.machines]
    if instance.is_staffed and (workers := instance.workers) and schedule.seats is not None:
        seats = schedule.seats[:, : workers.slots.shape[1]][workers.slots]
        held.append(np.where(seats < 0, -1, instance.num_machines + seats))
    if instance.is_staffed and instance.tools:
        held.append(
            _copies(schedule) if instance.has_flow else np.full(len(instance.tools.uses), -1)
        )
    if instance.has_flow:
        held.append(schedule.leaders + 1)
    return Solution(np.concatenate(held).astype(np.int64), schedule.order.astype(np.int64))


def _copies(schedule: Schedule) -> NDArray[np.int64]:
    """By use of a tool. Appending could not find them, for loads and pushes come after it."""
    instance, tools = schedule.instance, schedule.instance.tools
    assert tools is not None
    free, offsets = tools.free_from.copy(), np.concatenate([[0], tools.counts.cumsum()])
    copies, ranks = np.zeros(len(tools.uses), dtype=np.int64), np.argsort(schedule.order)
    for use in np.argsort(ranks[tools.uses[:, 0]], kind="stable").tolist():
        operation, tool = tools.uses[use]
        copies[use] = offsets[tool] + free[offsets[tool] : offsets[tool + 1]].argmin()
        free[copies[use]] = schedule.ends[operation]
    return instance.num_machines + (len(instance.workers.hours) if instance.workers else 0) + copies
