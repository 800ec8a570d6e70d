"""An instance as the forward kernels see it.

Nodes are numbered as in `mistar.kernels.shop`. An explicit order of the operations rules out
cycles here, so zero durations need no special care, and times are the instance's own ticks.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.delays import Delays
from mistar.kernels.shop import Indices, delays_of
from mistar.problem import limits
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import OBJECTIVES

NO_DUE = 2**61
MAKESPAN, TARDINESS, LATE_JOBS, FLOW_TIME = range(len(OBJECTIVES))
_BUCKETS_PER_SPAN = 8


class Links(NamedTuple):
    """A list of operations for each operation or job."""

    offsets: Indices
    members: Indices


class Rules(NamedTuple):
    """All that goes beyond chains with releases. Plain shops have None, and compile without it."""

    more_before: Links  # the predecessors other than `Plant.job_before`
    more_after: Links
    more_last: Links  # by job
    wait: Integers  # (nodes,)
    release: Integers  # (operations,)
    delays: Delays
    has_setups: bool
    has_downtime: bool
    unpausable: NDArray[np.bool_]  # (operations,)
    # A row per machine: see the columns below. Always open where its first bucket is -1.
    calendar: Integers
    bucket_span: Indices  # the first span that ends after a bucket of time begins
    span: Integers  # (spans, 2) each calendar ends with one that lasts for ever


FIRST_BUCKET, LAST_BUCKET, BUCKET_BITS, REPEATING_SPAN, LAST_SPAN, LONGEST_RECURRING = range(6)


class Plant(NamedTuple):
    job_before: Indices  # (operations,) a predecessor, or the job's source
    job_after: Indices  # (operations,) a successor, or "nothing"
    job: Indices  # (operations,)
    option_offsets: Indices
    option_machine: Indices
    option_duration: Integers  # ascending within an operation
    source_finish: Integers  # (jobs + machines,)
    objective: int
    last: Indices  # (jobs,) an operation that nothing of its job follows
    due: Integers  # (jobs,)
    weight: Integers
    entered: Integers
    least_end: Integers
    settled: Integers  # (3,) the score of finished work
    rules: Rules | None


def pack(instance: Instance) -> Plant:
    size, objective = instance.num_operations, instance.objective
    arcs, jobs = instance.precedences.arcs, instance.operation_jobs
    closing = np.flatnonzero(instance.precedences.closes_job)
    job_before, more_before = _first_and_rest(arcs[:, 1], arcs[:, 0], size + 1 + jobs)
    job_after, more_after = _first_and_rest(arcs[:, 0], arcs[:, 1], np.full(size, size))
    last, more_last = _first_and_rest(jobs[closing], closing, np.zeros(instance.num_jobs))
    rules, horizon = None, instance.horizon
    if instance.setups or len(instance.downtime) or not instance.is_plainly_timed:
        calendar, bucket_span, span = _calendars(instance, horizon)
        wait = np.zeros(size + 1 + instance.num_jobs + instance.num_machines, dtype=np.int64)
        wait[:size] = instance.waits
        rules = Rules(
            *(more_before, more_after, more_last, wait, instance.operation_releases.copy()),
            delays=delays_of(instance, np.copy, 0),
            has_setups=instance.setups is not None,
            has_downtime=len(instance.downtime) > 0,
            unpausable=instance.calendars.unpausable,
            calendar=calendar,
            bucket_span=bucket_span,
            span=span,
        )
    objective.require_summable(horizon * (4 if instance.calendars.kinds else 1))
    by_duration = np.lexsort((instance.option_durations, instance.option_operations))
    counts_due = objective.has_due & (objective.name != OBJECTIVES[MAKESPAN])
    return Plant(
        job_before=job_before,
        job_after=job_after,
        job=jobs.astype(np.uint32),
        option_offsets=instance.option_offsets.astype(np.uint32),
        option_machine=instance.option_machines[by_duration].astype(np.uint32),
        option_duration=instance.option_durations[by_duration],
        source_finish=np.concatenate([instance.releases * (rules is None), instance.machine_ready]),
        objective=OBJECTIVES.index(objective.name),
        last=last,
        due=np.where(counts_due, objective.due, NO_DUE),
        weight=objective.weights.copy(),
        entered=objective.entered.copy(),
        least_end=objective.least_ends.copy(),
        settled=np.array(objective.settled, dtype=np.int64),
        rules=rules,
    )


def _first_and_rest(owners: Integers, members: Integers, default: NDArray) -> tuple[Indices, Links]:
    """Most lists have one member, which the kernels then find without a loop."""
    by_owner = np.argsort(owners, kind="stable")
    owners, members = owners[by_owner], members[by_owner]
    leads = np.diff(owners, prepend=-1) > 0
    first = default.astype(np.uint32)
    first[owners[leads]] = members[leads]
    offsets = np.searchsorted(owners[~leads], np.arange(len(default) + 1))
    return first, Links(offsets.astype(np.uint32), members[~leads].astype(np.uint32))


def _calendars(instance: Instance, horizon: int) -> tuple[Integers, Indices, Integers]:
    """Write the spans out, with a table that finds a moment's span in constant time.

    Work that fits into none of them lands in a last span, so late that any search avoids it.
    """
    kinds = instance.calendars.kinds
    rows = np.full((len(kinds) + 1, 6), -1)
    buckets, spans = [np.zeros(0, dtype=np.int64)], [np.zeros((0, 2), dtype=np.int64)]
    for row, calendar in zip(rows, kinds, strict=False):
        own = calendar.until(horizon, limits.MAX_SHIFTS // len(kinds))
        end, first_span = int(own[-1, 1]), sum(map(len, spans))
        bits = (end // (_BUCKETS_PER_SPAN * len(own))).bit_length()
        moments = np.arange((end >> bits) + 1) << bits
        row[FIRST_BUCKET], row[LAST_BUCKET], row[BUCKET_BITS] = (
            sum(map(len, buckets)),
            len(moments) - 1,
            bits,
        )
        row[REPEATING_SPAN] = first_span + len(calendar.spans)
        row[LAST_SPAN], row[LONGEST_RECURRING] = first_span + len(own), calendar.longest_recurring
        buckets.append(first_span + own[:, 1].searchsorted(moments, side="right"))
        spans += [own, np.array([[max(end, horizon) + horizon + 1, NO_DUE]])]
    return (
        rows[instance.calendars.of_machine],
        np.concatenate(buckets).astype(np.uint32),
        np.concatenate(spans),
    )
