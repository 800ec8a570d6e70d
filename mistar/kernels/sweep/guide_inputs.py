"""What the guide of the sweeps knows of the current schedule. Times are in mean durations."""

import math
from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import inner, kernel
from mistar.kernels.engine.draft import Draft, job_end
from mistar.kernels.engine.outlook import Outlook
from mistar.kernels.engine.placing import job_ready
from mistar.kernels.engine.shop import MAKESPAN, Shop
from mistar.kernels.perceptron import Singles
from mistar.kernels.shop import Floats


class GuideInputs(NamedTuple):
    """What the network sees of an operation."""

    progress: int
    jobs_per_machine: int
    job_length: int
    flexibility: int
    share_late: int  # for the makespan, how far that is above the largest load
    moment: int
    criticality: int
    duration: int
    extra_work: int
    waited: int
    next_waits: int
    machine_idled: int
    machine_busy: int
    work_left: int
    share_done: int
    waits_to_come: int
    waits_so_far: int
    job_moment: int
    lateness: int
    slack: int
    weight: int
    weight_per_work: int
    weight_per_work_left: int
    job_heavy_share: int


OF_OPERATION = GuideInputs(*range(len(GuideInputs._fields)))


class Tally(NamedTuple):
    horizon: float  # the makespan
    busiest: float
    busy: Floats  # (machines,)
    # By job:
    begin: Floats
    end: Floats
    work: Floats
    log_work: Floats  # against the mean
    heavy: Floats


@kernel
def tally_of(shop: Shop, outlook: Outlook, draft: Draft) -> Tally:
    rows, busy = np.zeros((5, len(shop.last))), np.zeros(len(outlook.load))
    begin, end, work, log_work, heavy = rows[0], rows[1], rows[2], rows[3], rows[4]
    per_scale, horizon, busiest = 1 / outlook.scale, 1e-9, 1e-9
    for job in range(len(shop.last)):
        begin[job] = end[job] = job_end(shop, draft, job)[0] * per_scale
    for operation in range(len(shop.job)):
        job, duration = shop.job[operation], draft.nodes[operation].duration * per_scale
        begin[job] = min(begin[job], draft.nodes[operation].finish * per_scale - duration)
        work[job] = max(work[job], outlook.work_left[operation])
        heavy[job] = max(heavy[job], outlook.heavy_left[operation])
        busy[draft.nodes[operation].machine] += duration
        busiest = max(busiest, busy[draft.nodes[operation].machine])
    for job in range(len(shop.last)):
        horizon = max(horizon, end[job])
        log_work[job] = math.log((work[job] + 0.05) / outlook.job_work)
    return Tally(horizon, busiest, busy, begin, end, work, log_work, heavy)


@inner
def lateness_of(shop: Shop, outlook: Outlook, tally: Tally, operation: int) -> float:
    """Of its job, in mean jobs' work. Under the makespan, all are due when the last one ends."""
    due = tally.horizon if shop.objective == MAKESPAN else outlook.due[operation]
    return (tally.end[shop.job[operation]] - due) / outlook.job_work


@inner
def describe_shop(
    shop: Shop, outlook: Outlook, tally: Tally, progress: float, inputs: Singles
) -> None:
    num_jobs, num_late = len(shop.last), 0
    for last in shop.last:
        num_late += lateness_of(shop, outlook, tally, last) > 0
    inputs[OF_OPERATION.progress] = 3 * progress - 1.5
    inputs[OF_OPERATION.jobs_per_machine] = 2 * math.log(num_jobs / len(tally.busy)) - 2.5
    inputs[OF_OPERATION.job_length] = 2 * math.log(len(shop.job) / num_jobs) - 5
    inputs[OF_OPERATION.flexibility] = 3 * math.log(outlook.flexibility) - 1
    if shop.objective == MAKESPAN:
        inputs[OF_OPERATION.share_late] = 10 * (tally.horizon / tally.busiest - 1) - 1
    else:
        inputs[OF_OPERATION.share_late] = 4 * num_late / num_jobs - 2


@inner
def describe_operation(
    shop: Shop, outlook: Outlook, draft: Draft, tally: Tally, operation: int, inputs: Singles
) -> None:
    per_scale, following = 1 / outlook.scale, draft.nodes[operation].job_after
    duration, end = (
        draft.nodes[operation].duration * per_scale,
        draft.nodes[operation].finish * per_scale,
    )
    start, busy = end - duration, tally.busy[draft.nodes[operation].machine]
    shortest = shop.option_duration[shop.option_offsets[operation]] * per_scale
    ready = job_ready(shop, draft, operation)[0] * per_scale
    free = draft.nodes[draft.nodes[operation].machine_before].finish * per_scale
    resumed = (draft.nodes[following].finish - draft.nodes[following].duration) * per_scale
    inputs[OF_OPERATION.moment] = 3 * start / tally.horizon - 1.5
    inputs[OF_OPERATION.duration] = 2 * (duration - 1)
    inputs[OF_OPERATION.extra_work] = 3 * (duration - shortest)
    inputs[OF_OPERATION.waited] = start - ready - 0.5
    inputs[OF_OPERATION.next_waits] = max(resumed - end, 0) - 0.5
    inputs[OF_OPERATION.machine_idled] = 3 * (start - free)
    inputs[OF_OPERATION.machine_busy] = 8 * (busy / tally.busiest - 1) + 1

    job, work, per_job = shop.job[operation], outlook.work_left[operation], 1 / outlook.job_work
    done, log_weight = tally.work[job] - work, outlook.log_weight[operation]
    slack = 0.0 if shop.objective == MAKESPAN else outlook.due[operation] - start - work
    inputs[OF_OPERATION.work_left] = 3 * work * per_job - 1.5
    inputs[OF_OPERATION.share_done] = 3 * done / (tally.work[job] + 0.05) - 1.5
    inputs[OF_OPERATION.waits_to_come] = 2 * (tally.end[job] - start - work) * per_job - 1
    inputs[OF_OPERATION.waits_so_far] = 2 * (start - tally.begin[job] - done) * per_job - 1
    inputs[OF_OPERATION.job_moment] = 3 * tally.end[job] / tally.horizon - 1.5
    inputs[OF_OPERATION.lateness] = 3 * lateness_of(shop, outlook, tally, operation)
    inputs[OF_OPERATION.slack] = slack * per_job
    inputs[OF_OPERATION.weight] = 1.5 * log_weight
    inputs[OF_OPERATION.weight_per_work] = 1.5 * (log_weight - tally.log_work[job])
    inputs[OF_OPERATION.job_heavy_share] = 4 * tally.heavy[job] / (tally.work[job] + 0.05) - 2
