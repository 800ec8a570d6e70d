"""What the sweeps are told about each operation: a hand-written guide, and a network's corrections.

A sweep prices a move by the paths that it touches. It cannot see that a job should pass another on
its whole route, because no single step of that pays. The guide gives such steps a drift.
"""

import math
from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import inner, kernel
from mistar.kernels.forward.draft import Draft
from mistar.kernels.forward.outlook import Outlook
from mistar.kernels.forward.plant import MAKESPAN, Plant
from mistar.kernels.forward.timing import job_end, job_ready
from mistar.kernels.forward.trial import Floats
from mistar.kernels.perceptron import Perceptron, Singles, activate, output
from mistar.kernels.sweep.network import BACKWARD, FORWARD
from mistar.kernels.sweep.paths import Sweep

# Columns of the advice. Of two operations, the one with more urgency tends to go first.
URGENCY, WARMTH, COST_WARMTH, TRANSFER_WARMTH, THRIFT, LOG_WEIGHT = range(6)
NUM_ADVICES = 6
_URGENCY_GAIN = 0.03  # a drift acts on every move, so a little goes far


class Climate(NamedTuple):
    """The settings at one moment of a run. The first five are in mean durations."""

    softness: float
    temperature: float  # for the paths through the operations that a move touches
    cost_temperature: float  # for a sum over jobs, in mean weights: both must allow a move
    transfer_warmth: float  # times both, for a move to another machine
    thrift: float  # the price of more work
    drift: float  # urgency per log of a job's weight per work left; for the makespan, of work left
    favour: float  # a job's weight is multiplied by its weight per work, to this power
    patience: float  # urgency lost by a job that is early


class GuideInputs(NamedTuple):
    """What the network sees of an operation. Times are shares of a mean job's work."""

    progress: int
    jobs_per_machine: int
    job_length: int
    flexibility: int
    share_late: int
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


class Jobs(NamedTuple):
    """Arrays by job, for the current schedule."""

    begin: Floats
    end: Floats
    work: Floats
    heavy: Floats


@inner
def _tally(plant: Plant, outlook: Outlook, draft: Draft, jobs: Jobs, busy: Floats) -> None:
    per_scale = 1 / outlook.scale
    for job in range(len(plant.last)):
        jobs.end[job] = jobs.begin[job] = (
            job_end(plant, plant.rules, draft.finish, job)[0] * per_scale
        )
    for operation in range(len(plant.job)):
        job, duration = plant.job[operation], draft.duration[operation] * per_scale
        jobs.begin[job] = min(jobs.begin[job], draft.finish[operation] * per_scale - duration)
        jobs.work[job] = max(jobs.work[job], outlook.work_left[operation])
        jobs.heavy[job] = max(jobs.heavy[job], outlook.heavy_left[operation])
        busy[draft.machine[operation]] += duration


@kernel
def advise(
    plant: Plant,
    outlook: Outlook,
    draft: Draft,
    sweep: Sweep,
    climate: Climate,
    network: Singles,
    perceptron: Perceptron,
    progress: float,
    advice: Singles,
) -> None:
    """Fill `advice` (operations, NUM_ADVICES) for a schedule that `draft` and `sweep` have timed."""
    size, num_jobs, inputs = len(plant.job), len(plant.last), perceptron.inputs
    rows = np.zeros((4, num_jobs))
    jobs, busy = Jobs(rows[0], rows[1], rows[2], rows[3]), np.zeros(len(outlook.load))
    _tally(plant, outlook, draft, jobs, busy)
    per_scale, per_job, sums = 1 / outlook.scale, 1 / outlook.job_work, plant.objective != MAKESPAN
    horizon, busiest, num_late, longest = 1e-9, 1e-9, 0, -np.inf
    log_work, log_job_work = np.empty(num_jobs), math.log(outlook.job_work)
    for job in range(num_jobs):
        horizon = max(horizon, jobs.end[job])
        num_late += jobs.end[job] > outlook.due[plant.last[job]]
        longest = max(longest, sweep.length[FORWARD, plant.last[job]])
        log_work[job] = math.log((jobs.work[job] + 0.05) * per_job)
    for load in busy:
        busiest = max(busiest, load)
    inputs[OF_OPERATION.progress] = 3 * progress - 1.5
    inputs[OF_OPERATION.jobs_per_machine] = 2 * math.log(num_jobs / len(busy)) - 2.5
    inputs[OF_OPERATION.job_length] = 2 * math.log(size / num_jobs) - 5
    inputs[OF_OPERATION.flexibility] = 3 * math.log(outlook.flexibility) - 1
    inputs[OF_OPERATION.share_late] = (
        4 * num_late / num_jobs - 2 if sums else 10 * (horizon / busiest - 1) - 1
    )
    for operation in range(size):
        job, work = plant.job[operation], outlook.work_left[operation]
        duration, end = draft.duration[operation] * per_scale, draft.finish[operation] * per_scale
        start, log_weight = end - duration, outlook.log_weight[operation]
        late = (jobs.end[job] - (outlook.due[operation] if sums else horizon)) * per_job
        left = outlook.log_work[operation] - log_job_work
        urgency = climate.drift * (log_weight - left if sums else work * per_job)
        urgency -= climate.patience * (late < 0) * -late / (abs(late) + 0.25)
        row = advice[operation]
        row[URGENCY], row[LOG_WEIGHT] = urgency, climate.favour * (log_weight - log_work[job])
        row[WARMTH] = row[COST_WARMTH] = row[TRANSFER_WARMTH] = row[THRIFT] = 1
        if not len(network):
            continue
        through = sweep.length[FORWARD, operation] + sweep.length[BACKWARD, operation]
        through -= duration / climate.softness + (0 if sums else longest)
        shortest = plant.option_duration[plant.option_offsets[operation]] * per_scale
        ready = job_ready(plant, plant.rules, draft.finish, operation)[0] * per_scale
        free = draft.finish[draft.machine_before[operation]] * per_scale
        following = plant.job_after[operation]
        resumed = (draft.finish[following] - draft.duration[following]) * per_scale
        done = jobs.work[job] - work
        inputs[OF_OPERATION.moment] = 3 * start / horizon - 1.5
        inputs[OF_OPERATION.criticality] = through / 2 + (0 if sums else 2)
        inputs[OF_OPERATION.duration] = 2 * (duration - 1)
        inputs[OF_OPERATION.extra_work] = 3 * (duration - shortest)
        inputs[OF_OPERATION.waited] = start - ready - 0.5
        inputs[OF_OPERATION.next_waits] = max(resumed - end, 0) - 0.5
        inputs[OF_OPERATION.machine_idled] = 3 * (start - free)
        inputs[OF_OPERATION.machine_busy] = 8 * (busy[draft.machine[operation]] / busiest - 1) + 1
        inputs[OF_OPERATION.work_left] = 3 * work * per_job - 1.5
        inputs[OF_OPERATION.share_done] = 3 * done / (jobs.work[job] + 0.05) - 1.5
        inputs[OF_OPERATION.waits_to_come] = 2 * (jobs.end[job] - start - work) * per_job - 1
        inputs[OF_OPERATION.waits_so_far] = 2 * (start - jobs.begin[job] - done) * per_job - 1
        inputs[OF_OPERATION.job_moment] = 3 * jobs.end[job] / horizon - 1.5
        inputs[OF_OPERATION.lateness] = 3 * late
        inputs[OF_OPERATION.slack] = sums * (outlook.due[operation] - start - work) * per_job
        inputs[OF_OPERATION.weight] = 1.5 * log_weight
        inputs[OF_OPERATION.weight_per_work] = 1.5 * (log_weight - log_work[job])
        inputs[OF_OPERATION.weight_per_work_left] = log_weight - left - 0.7
        inputs[OF_OPERATION.job_heavy_share] = 4 * jobs.heavy[job] / (jobs.work[job] + 0.05) - 2
        activate(perceptron, network)
        row[URGENCY] += _URGENCY_GAIN * output(perceptron, network, URGENCY)
        row[LOG_WEIGHT] += output(perceptron, network, LOG_WEIGHT)
        for column in range(WARMTH, THRIFT + 1):
            # Close to the exponential, at a fraction of its cost.
            change = output(perceptron, network, column)
            row[column] = 1 + change if change > 0 else 1 / (1 - change)
