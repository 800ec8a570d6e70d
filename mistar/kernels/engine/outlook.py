"""What a dispatcher knows about a shop before it starts. Times are in mean shortest durations."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mistar.kernels.engine.demands import NEVER
from mistar.kernels.engine.shop import FLOW_TIME, MAKESPAN, Shop, pack
from mistar.kernels.shop import Floats, Indices
from mistar.problem.instance import Instance, Integers

_FAR = 1e9  # the due date of a job that has none
_TOLERANCE = 0.15  # an option that takes this much longer is expected a third as often


class Outlook(NamedTuple):
    scale: float  # in ticks
    stretch: float  # clock time per open time
    job_work: float  # the mean
    flexibility: float  # how many machines an operation has that are about as fast as its best
    # By operation:
    shift: Floats  # added to its price
    work_left: Floats  # from its start to the end of the job that it is for
    wait_left: Floats
    heavy_left: Floats  # the same work, weighted by how busy its machines are
    due: Floats  # of the most pressing job that needs it
    log_weight: Floats
    log_work: Floats  # of the work left
    log_duration: Floats
    num_before: Integers
    arrivals: Integers  # the operations with no predecessor, the most pressing first
    expected: Floats  # (options,) the work that each is expected to give its machine
    owner: Indices  # (options,) its operation
    load: Floats  # (machines,)
    queue_offsets: Indices  # (machines,) the options of all machines before it


def mean_duration(instance: Instance) -> float:
    return (
        float(instance.shortest_durations.mean()) or float(instance.option_durations.max()) or 1.0
    )


def _stretch(instance: Instance) -> float:
    shares = [
        each.work_per_period / each.period
        if each.period
        else np.diff(each.spans).sum() / each.spans.max()
        for each in instance.calendars.kinds
    ]
    return float(1 / np.array([*shares, 1.0])[instance.calendars.of_machine].mean())


def _outlook_of(instance: Instance, shop: Shop) -> Outlook:
    scale, stretch, jobs = mean_duration(instance), _stretch(instance), instance.operation_jobs
    firsts, owners = instance.option_offsets[:-1], instance.option_operations
    durations, shortest = shop.option_duration / scale, instance.shortest_durations / scale
    chances = np.exp((shortest[owners] - durations) / _TOLERANCE)
    expected = durations * chances / np.add.reduceat(chances, firsts)[owners]
    load = np.bincount(shop.option_machine, expected, instance.num_machines)
    heavy = np.add.reduceat(
        expected * (load / max(load.max(), 1e-9))[shop.option_machine] ** 4, firsts
    )

    due = np.where(shop.due == NEVER, _FAR, shop.due / scale)
    if shop.objective in (MAKESPAN, FLOW_TIME):
        due = np.zeros_like(due) - _FAR * (shop.objective == FLOW_TIME)
    weight = (
        np.ones(len(due))
        if shop.objective == MAKESPAN
        else shop.weight / max(shop.weight.mean(), 1e-9)
    )
    # Each operation's most pressing path ahead: (slack, due, weight, work, wait, heavy).
    own = list(
        zip(
            due[jobs].tolist(),
            weight[jobs].tolist(),
            shortest.tolist(),
            heavy.tolist(),
            strict=True,
        )
    )
    paths = [
        (date - stretch * work, date, price, work, 0.0, busy) for date, price, work, busy in own
    ]
    waits, predecessors = (instance.waits / scale).tolist(), instance.precedences.predecessors
    for operation in reversed(instance.precedences.order):
        slack, date, price, work, wait, busy = paths[operation]
        for before in predecessors[operation]:
            _, _, step, heavy_step = own[before]
            path = (
                slack - stretch * step - waits[before],
                date,
                price,
                work + step,
                wait + waits[before],
                busy + heavy_step,
            )
            paths[before] = path if path[0] <= paths[before][0] else paths[before]
    slack, dates, prices, work_left, wait_left, heavy_left = np.array(paths).T.copy()
    log_weight, log_work = np.log(prices + 1e-3), np.log(work_left + 0.05)

    num_before = np.bincount(instance.precedences.arcs[:, 1], minlength=len(jobs))
    roots, released = np.flatnonzero(num_before == 0), instance.operation_releases / scale
    job_work = max(float(shortest.sum()) / instance.num_jobs, 1.0)
    begin = released[roots] if shop.objective == MAKESPAN else np.maximum(slack, released)[roots]
    pressing = (
        slack[roots] / 1e6
        if shop.objective == MAKESPAN
        else job_work * (log_work - log_weight)[roots]
    )
    num_options = np.bincount(shop.option_machine, minlength=instance.num_machines)
    return Outlook(
        *(scale, stretch, job_work, float(chances.sum()) / len(jobs), np.zeros(len(jobs))),
        *(work_left, wait_left, heavy_left, dates, log_weight, log_work),
        log_duration=np.log(shortest + 0.05),
        num_before=num_before,
        arrivals=roots[np.argsort(begin + pressing, kind="stable")],
        expected=expected,
        owner=owners.astype(np.uint32),
        load=load.astype(float),
        queue_offsets=(np.cumsum(num_options) - num_options).astype(np.uint32),
    )


_PREPARED: WeakKeyDictionary[Instance, tuple[Shop, Outlook]] = WeakKeyDictionary()


def prepared(instance: Instance) -> tuple[Shop, Outlook]:
    """Built once for all phases of a search. Kernels only read them."""
    if instance not in _PREPARED:
        shop = pack(instance)
        _PREPARED[instance] = shop, _outlook_of(instance, shop)
    return _PREPARED[instance]
