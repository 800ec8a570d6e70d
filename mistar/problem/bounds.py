"""Lower bounds on the makespan and on the other objectives, in ticks.

Each one relaxes the problem, so it also holds with constraints that only add delay. Overlap and
ovens save time, and are allowed for. A shop with any other kind gets no bound.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.problem.constraints.base import Mask
from mistar.problem.constraints.calendars import Calendar
from mistar.problem.constraints.downtime import Downtime
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import FLOW_TIME, LATE_JOBS, MAKESPAN, Score
from mistar.problem.ragged import gathered

_ONLY_DELAY = {"release times", "setup times", "downtime", "shifts", "waits", "assemblies"}
_ONLY_DELAY |= {"material dates", "pins", "workers", "tools", "transport", "longest waits"}
_SUPPORTED = _ONLY_DELAY | {"overlap", "ovens"}
_MAX_GROUPS = 64
_MAX_DEPTH, _MAX_WINDOWS = 200, 4
_SUBSETS = (0.25, 0.5, 0.75, 1)  # shares of the jobs, by due date
_WEIGHT_WORK = 3_000_000  # options times rounds: keeps the largest shops to some 50 ms


def score_bound(instance: Instance) -> Score:
    """No schedule is below this in any of the three."""
    if not _SUPPORTED.issuperset(instance.constraints):
        return Score(0, 0, 0)
    objective, shortest = instance.objective, instance.shortest_durations
    heads, ends, tails = _heads_ends_and_tails(instance, shortest)
    makespan = max(_makespan_bound(instance, heads, ends, tails), objective.settled.makespan)
    if objective.name == MAKESPAN:
        return Score.of_makespan(makespan)
    job_ends = np.maximum.reduceat(ends, instance.job_offsets[:-1])
    alone, job_ends = objective.score(job_ends), np.maximum(job_ends, objective.least_ends)
    queueing = (instance, heads, tails, job_ends)
    tardiness = alone.tardiness + _queueing_cost(*queueing, objective.due, objective.has_due)
    if objective.name == FLOW_TIME:
        everyone = np.ones(instance.num_jobs, dtype=bool)
        return Score(
            alone.cost + _queueing_cost(*queueing, objective.entered, everyone), tardiness, makespan
        )
    return Score(alone.cost if objective.name == LATE_JOBS else tardiness, tardiness, makespan)


def lower_bound(instance: Instance) -> int:
    """A bound on the makespan."""
    if not _SUPPORTED.issuperset(instance.constraints):
        return 0
    return _makespan_bound(instance, *_heads_ends_and_tails(instance, instance.shortest_durations))


def earliest_starts(instance: Instance) -> Integers:
    """(operations,) none can start before its predecessors could end with all machines free."""
    return _heads_ends_and_tails(instance, instance.shortest_durations)[0]


def _makespan_bound(instance: Instance, heads: Integers, ends: Integers, tails: Integers) -> int:
    """The best of the job, machine-group, single-machine and weighted-load bounds."""
    shortest = np.minimum.reduceat(_occupations(instance), instance.option_offsets[:-1])
    bound = max(
        int((ends + tails).max()),
        _group_bound(instance, heads, tails),
        _single_machine_bound(instance, heads, shortest, tails),
        _weighted_load_bound(instance, heads, tails),
    )
    if instance.constraints:
        return bound
    # A plain makespan is a sum of durations, so a multiple of their common divisor.
    divisor = max(int(np.gcd.reduce(instance.option_durations)), 1)
    return -(-bound // divisor) * divisor


def _occupations(instance: Instance) -> Integers:
    """(options,) A lot takes only its part of a load."""
    return (
        (instance.option_durations * _parts_of_loads(instance)).astype(np.int64)
        if instance.ovens
        else instance.option_durations
    )


def _parts_of_loads(instance: Instance) -> NDArray[np.float64]:
    """(options,) A little less, so that rounding never makes a bound too high."""
    assert instance.ovens is not None
    room = instance.ovens.capacities[instance.option_machines]
    sizes = instance.ovens.sizes[instance.option_operations]
    parts = np.minimum(sizes / np.maximum(room, 1), 1) * (1 - 1e-12)
    return np.where((room > 0) & (sizes < room), parts, 1.0)


def _lags(instance: Instance) -> dict[tuple[int, int], int]:
    """By arc: the shortest transport, where there is one."""
    if not (transport := instance.transport) or len(instance.option_machines) > _WEIGHT_WORK // 50:
        return {}
    machines = np.split(instance.option_machines, instance.option_offsets[1:-1])
    return {
        (before, after): int(transport.times[machines[before][:, None], machines[after]].min())
        for before, after in instance.precedences.arcs.tolist()
    }


def _first_pieces(instance: Instance) -> list[int]:
    """By operation: the least work before an overlap lets the next step start."""
    if not (overlap := instance.overlap):
        return []
    # A setter may be quicker than the setup that is stated.
    is_sure = ~instance.workers.is_for_setup[instance.option_operations] if instance.workers else 1
    setups = np.minimum(overlap.setups * is_sure, durations := instance.option_durations)
    share, whole = overlap.shares[instance.option_operations].T
    work = setups - (-(durations - setups) * share // whole)
    return np.minimum.reduceat(work, instance.option_offsets[:-1]).tolist()


def load_bound(instance: Instance) -> float:
    """The shortest possible work, spread evenly over all machines."""
    return int(instance.shortest_durations.sum()) / instance.num_machines


def _heads_ends_and_tails(
    instance: Instance, shortest: Integers
) -> tuple[Integers, Integers, Integers]:
    """With every machine free: each operation's earliest start and end, and the time after it."""
    order, predecessors = instance.precedences.order, instance.precedences.predecessors
    heads, waits, least = (
        instance.operation_releases.tolist(),
        instance.waits.tolist(),
        shortest.tolist(),
    )
    ends, tails, ways = [0] * len(order), [0] * len(order), _lags(instance)
    firsts, is_plain = _first_pieces(instance), not instance.has_flow
    # One round per depth of the graph, so that calendars are asked about many operations at once.
    depths, rounds = [0] * len(order), defaultdict(list)
    for operation in order:
        for before in predecessors[operation]:
            depths[operation] = max(depths[operation], depths[before] + 1)
        rounds[depths[operation]].append(operation)
    stops = bool(instance.calendars.kinds or len(instance.downtime)) and len(rounds) <= _MAX_DEPTH
    for operations in (rounds[depth] for depth in range(len(rounds))):
        for operation in operations:
            for before in predecessors[operation]:
                passed = ends[before] + waits[before]
                if not is_plain:
                    passed += ways.get((before, operation), 0)
                    if instance.overlapping(before, operation):
                        ends[operation] = max(ends[operation], passed)
                        passed += heads[before] + firsts[before] - ends[before]
                heads[operation] = max(heads[operation], passed)
            ends[operation] = max(ends[operation], heads[operation] + least[operation])
        if stops:
            offsets, options = gathered(instance.option_offsets, operations)
            starts = np.repeat([heads[each] for each in operations], np.diff(offsets))
            finishes = _earliest_ends(
                instance,
                instance.option_machines[options],
                starts,
                instance.option_durations[options],
            )
            for operation, end in zip(
                operations, np.minimum.reduceat(finishes, offsets[:-1]).tolist(), strict=True
            ):
                ends[operation] = max(ends[operation], end)
    for operation in reversed(order):
        for before in predecessors[operation]:
            own = least[operation]
            if not is_plain:
                own *= not instance.overlapping(before, operation)
                own += ways.get((before, operation), 0)
            tails[before] = max(tails[before], waits[before] + own + tails[operation])
    return np.array(heads), np.array(ends), np.array(tails)


def _earliest_ends(
    instance: Instance, machines: Integers, ready: Integers, durations: Integers
) -> Integers:
    """Within the shifts, and behind the first few windows of downtime that are in the way."""
    calendars = instance.calendars
    for _ in range(_MAX_WINDOWS if len(instance.downtime) else 0):
        starts = calendars.finishes(machines, ready, np.ones_like(durations)) - 1
        ready = instance.parts[Downtime].cleared(
            machines, starts, calendars.finishes(machines, starts, durations)
        )
        if (ready == starts).all():
            break
    return calendars.finishes(machines, ready, durations)


class _Group(NamedTuple):
    """Machines, seats or copies, and the operations that are confined to them."""

    members: list[Calendar | None]
    counts: Integers  # (operations,) how many of them each holds
    lengths: Integers  # and for how long at least


def _commonest(members: Integers, offsets: Integers, size: int) -> Iterator[tuple[Mask, Mask]]:
    """All members and the commonest eligible sets, each with the operations confined to it."""
    listed, padded = members.tolist(), np.append(members, size)
    is_empty = offsets[1:] == offsets[:-1]
    eligible = Counter(frozenset(listed[start:stop]) for start, stop in pairwise(offsets.tolist()))
    num_groups = min(_MAX_GROUPS, _WEIGHT_WORK // len(listed))
    for group in [frozenset(listed), *(group for group, _ in eligible.most_common(num_groups))]:
        inside = np.zeros(size + 1, dtype=bool)
        inside[[*group, size]] = True
        yield inside[:size], np.logical_and.reduceat(inside[padded], offsets[:-1]) | is_empty


def _groups(instance: Instance) -> Iterator[_Group]:
    shortest, firsts = instance.shortest_durations, instance.option_offsets
    occupied = np.minimum.reduceat(_occupations(instance), firsts[:-1])
    hours = list(map(instance.calendars.on, range(instance.num_machines)))
    for inside, confined in _commonest(instance.option_machines, firsts, instance.num_machines):
        yield _Group(list(compress(hours, inside.tolist())), confined.astype(np.int64), occupied)
    if (workers := instance.workers) and workers.label:
        is_attended = np.logical_and.reduceat(np.diff(workers.pair_offsets) > 0, firsts[:-1])
        offsets = workers.pair_offsets[firsts]
        held = np.minimum.reduceat(np.append(workers.pair_held, 2**61), offsets[:-1]) * is_attended
        if instance.ovens:  # A load takes its workers once.
            held = (held * np.minimum.reduceat(_parts_of_loads(instance), firsts[:-1])).astype(
                np.int64
            )
        for inside, confined in _commonest(workers.pair_workers, offsets, len(workers.names)):
            if (counts := workers.needed * (confined & is_attended)).any():
                seats = np.flatnonzero(inside[workers.seat_workers])
                yield _Group([workers.hours[each] for each in seats], counts, held)
    if (tools := instance.tools) and tools.label:
        operations, used = tools.uses.T
        loads = np.bincount(used, shortest[operations], len(tools.names)) / tools.counts
        for tool in np.argsort(-loads)[: min(_MAX_GROUPS, np.count_nonzero(loads))]:
            counts = np.bincount(operations[used == tool], minlength=len(shortest))
            yield _Group([None] * tools.counts[tool], counts, shortest)


def _open_by(
    instance: Instance, group: list[Calendar | None], begin: int, work: Integers
) -> Integers:
    """The first moments by which a group has been open for so long in all since `begin`."""
    low = begin - (-work // len(group))
    if not any(group):
        return low
    kinds = Counter(group)

    def worked(clock: Integers) -> Integers | int:
        return sum(
            count * (each.worked(clock) - each.worked(begin) if each else clock - begin)
            for each, count in kinds.items()
        )

    high = np.maximum(low, instance.horizon)
    while (low < high).any():
        middle = (low + high) // 2
        enough = (worked(middle) >= work) | (low == high)
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return low


def _group_bound(instance: Instance, heads: Integers, tails: Integers) -> int:
    """Work confined to a group, each of whose members waits for a head and leaves a tail."""
    bound = 0
    for group, counts, lengths in _groups(instance):
        work, confined = (counts * lengths).sum(), counts > 0
        idle = np.cumsum(
            (np.sort(heads.repeat(counts)) + np.sort(tails.repeat(counts)))[: len(group)]
        )
        num_used = np.arange(1, len(idle) + 1)
        [done] = _open_by(instance, group, int(heads[confined].min()), np.array([work]))
        bound = max(
            bound, int((-(-(idle + work) // num_used)).min()), int(done + tails[confined].min())
        )
    return bound


def _queueing_cost(
    instance: Instance,
    heads: Integers,
    tails: Integers,
    ends: Integers,
    due: Integers,
    counted: Mask,
) -> int:
    """How much sharing a group must add to the weighted time past `due` of jobs that end at `ends`.

    Time past a date is at least end minus date, for any subset of the jobs. If the group worked as
    one fast machine, Smith's rule would give the least weighted sum of their ends.
    """
    firsts, weights = instance.job_offsets[:-1], instance.objective.weights.astype(float)
    # Another job's work does not delay this one's end.
    tails = tails * instance.precedences.are_chains
    alone, most = np.maximum(ends - due, 0), 0.0
    for group, counts, lengths in _groups(instance):
        work, confined = np.add.reduceat(lengths * counts, firsts), counts > 0
        head, tail = (
            np.minimum.reduceat(np.where(confined, each, each.max()), firsts)
            for each in (heads, tails)
        )
        jobs = np.flatnonzero(counted & (work > 0) & (weights > 0))
        jobs = jobs[np.argsort(work[jobs] / weights[jobs])]
        for latest in (
            np.unique(np.quantile(due[jobs], _SUBSETS, method="higher")) if len(jobs) else ()
        ):
            some = jobs[due[jobs] <= latest]
            done = head[some].min() + np.cumsum(work[some] / len(group)) + tail[some]
            terms = weights[some] * (done - due[some] - alone[some])
            # The margin covers rounding, so that the bound is never too high.
            most = max(most, terms.sum() - 1e-9 * (weights[some] @ (done + np.abs(due[some]))))
    return math.ceil(most)


def _single_machine_bound(
    instance: Instance, heads: Integers, shortest: Integers, tails: Integers
) -> int:
    """Jackson's preemptive schedule of the operations that have one machine only."""
    fixed = np.flatnonzero(np.diff(instance.option_offsets) == 1)
    machines = instance.option_machines[instance.option_offsets[fixed]]
    arrivals = np.maximum(heads[fixed], instance.machine_ready[machines])
    tasks = np.stack([arrivals, shortest[fixed], tails[fixed]], axis=1)
    bound = 0
    for machine in np.unique(machines):
        pending = sorted(tasks[machines == machine].tolist(), reverse=True)
        waiting: list[tuple[int, int]] = []
        time = 0
        while pending or waiting:
            if not waiting:
                time = max(time, pending[-1][0])
            while pending and pending[-1][0] <= time:
                _, work, tail = pending.pop()
                heapq.heappush(waiting, (-tail, work))
            priority, work = heapq.heappop(waiting)
            done = min(work, pending[-1][0] - time) if pending else work
            time += done
            if done < work:
                heapq.heappush(waiting, (priority, work - done))
            else:
                bound = max(bound, time - priority)
    return bound


def _weighted_load_bound(instance: Instance, heads: Integers, tails: Integers) -> int:
    """The Lagrangian bound of the assignment: any weighted mean of machine spans is a bound."""
    machines, operations = instance.option_machines, instance.option_operations
    offsets = instance.option_offsets[:-1]
    durations = _occupations(instance).astype(float)
    used = np.bincount(machines, minlength=instance.num_machines) > 0
    idle = np.zeros(instance.num_machines)
    for margins in (heads, tails):
        least = np.full(instance.num_machines, margins.max())
        np.minimum.at(least, machines, margins[operations])
        idle += least
    weights: NDArray[np.float64] = used / used.sum()
    bound = 0.0
    for step in range(min(120, _WEIGHT_WORK // len(machines) + 1)):
        costs = weights[machines] * durations
        cheapest = np.minimum.reduceat(costs, offsets)
        bound = max(bound, cheapest.sum() + weights @ idle)
        chosen = costs == cheapest[operations]
        shares = chosen / np.add.reduceat(chosen.astype(float), offsets)[operations]
        spans = idle + np.bincount(machines, shares * durations, instance.num_machines)
        excess = spans / max(float(weights @ spans), 1e-9) - 1
        weights = weights * np.exp(0.95**step * np.clip(excess, -1, 1))
        weights /= weights.sum()
    # The margin covers rounding, so that the bound is never too high.
    return math.ceil(bound * (1 - 1e-9))
