"""What the sweeps are told about each operation: a hand-written guide, and a network's corrections.

A sweep prices a move by the paths that it touches. It cannot see that a job should pass another on
its whole route, because no single step of that pays. The guide gives such steps a drift.
"""

import math
from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import inner, kernel
from mistar.kernels.engine.draft import Draft
from mistar.kernels.engine.outlook import Outlook
from mistar.kernels.engine.shop import MAKESPAN, Shop
from mistar.kernels.perceptron import Perceptron, Singles, activate, output
from mistar.kernels.shop import Indices
from mistar.kernels.sweep.guide_inputs import (
    OF_OPERATION,
    Tally,
    describe_operation,
    describe_shop,
    lateness_of,
)
from mistar.kernels.sweep.network import BACKWARD, FORWARD
from mistar.kernels.sweep.paths import Sweep

# Columns of the advice. Of two operations, the one with more urgency tends to go first. The last
# is added to the log of its job's weight. Those between multiply the settings of the settings.
URGENCY, WARMTH, COST_WARMTH, TRANSFER_WARMTH, THRIFT, LOG_WEIGHT = range(6)
NUM_ADVICES = 6
_URGENCY_GAIN = 0.03  # a drift acts on every move, so a little goes far


class SweepSettings(NamedTuple):
    """The settings at one moment of a run. The first five are in mean durations."""

    softness: float
    temperature: float  # for the paths through the operations that a move touches
    cost_temperature: float  # for a sum over jobs, in mean weights: both must allow a move
    transfer_warmth: float  # times both, for a move to another machine
    thrift: float  # the price of more work
    drift: float  # urgency per log of a job's weight per work left; for the makespan, of work left
    favour: float  # a job's weight is multiplied by its weight per work, to this power
    patience: float  # urgency lost by a job that is early


@inner
def _correct(perceptron: Perceptron, network: Singles, row: Singles) -> None:
    activate(perceptron, network)
    row[URGENCY] += _URGENCY_GAIN * output(perceptron, network, URGENCY)
    row[LOG_WEIGHT] += output(perceptron, network, LOG_WEIGHT)
    for column in range(WARMTH, THRIFT + 1):
        # Close to the exponential, at a fraction of its cost.
        change = output(perceptron, network, column)
        row[column] = 1 + change if change > 0 else 1 / (1 - change)


@kernel
def advise(
    shop: Shop,
    outlook: Outlook,
    draft: Draft,
    tally: Tally,
    sweep: Sweep,
    settings: SweepSettings,
    network: Singles,
    perceptron: Perceptron,
    progress: float,
    operations: Indices,
    node_of: Indices,
    advice: Singles,
) -> None:
    """Fill some operations' rows of `advice`, for the schedule that `draft` and `sweep` timed.

    `node_of` (operations,) are their numbers in `sweep` and `advice`.
    """
    inputs, longest = perceptron.inputs, -np.inf
    sums, log_job_work = shop.objective != MAKESPAN, math.log(outlook.job_work)
    describe_shop(shop, outlook, tally, progress, inputs)
    for last in shop.last:
        longest = max(longest, sweep.length[FORWARD, node_of[last]])
    for operation in operations:
        node = node_of[operation]
        row, log_weight = advice[node], outlook.log_weight[operation]
        early = max(-lateness_of(shop, outlook, tally, operation), 0)
        pressing = log_weight - outlook.log_work[operation] + log_job_work
        lead = pressing if sums else outlook.work_left[operation] / outlook.job_work
        row[URGENCY] = settings.drift * lead - settings.patience * early / (early + 0.25)
        row[LOG_WEIGHT] = settings.favour * (log_weight - tally.log_work[shop.job[operation]])
        row[WARMTH] = row[COST_WARMTH] = row[TRANSFER_WARMTH] = row[THRIFT] = 1
        if len(network):
            through = sweep.length[FORWARD, node] + sweep.length[BACKWARD, node]
            through -= draft.nodes[operation].duration / (outlook.scale * settings.softness)
            inputs[OF_OPERATION.criticality] = (through if sums else through - longest + 4) / 2
            inputs[OF_OPERATION.weight_per_work_left] = pressing - 0.7
            describe_operation(shop, outlook, draft, tally, operation, inputs)
            _correct(perceptron, network, row)
