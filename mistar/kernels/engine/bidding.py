"""Jobs bid for machines and people, in cells of time: a Lagrangian relaxation of the capacities.

Each job in turn takes the cells in which its steps and its lateness cost least. A cell's price
follows its load at once, and after each round its base moves that way too, as in the exponential
method of multipliers. Times are open time, in mean durations.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.compiling import inner, kernel, signed, unsigned
from mistar.kernels.engine.shop import Shop
from mistar.kernels.perceptron import Singles
from mistar.kernels.shop import Floats, Indices
from mistar.problem.instance import Integers

_DEAR = np.float32(1e30)


class Market(NamedTuple):
    per_tick: float  # mean durations
    clock: Floats  # (cells,) in ticks
    blur: Floats  # the shares of a step's work in its own cell and those around it
    # By option, or empty without workers:
    pool: Indices  # the row of the people that it draws on
    pool_work: Singles
    # By row, of a machine or a pool, and cell:
    per_work: Singles  # one over the capacity
    base: Singles
    load: Singles  # as a share of the capacity
    price: Singles
    # By job:
    job_offsets: Integers
    end_cell: Integers  # with the shop to itself
    steps: Indices  # (operations,) job by job, in order of time
    # By step:
    earliest: Integers  # its cell with the shop to itself
    delay: Integers  # in cells, or -1 before its first bid
    option: Indices
    # Scratch, by a job's step and its delay:
    costs: Singles
    cheapest: NDArray[np.int32]  # the delay up to this one that costs least


class BiddingSettings(NamedTuple):
    """A job costs its weight times the first three, each times what it names."""

    tardiness: float
    is_late: float
    flow_time: float
    least_price: float
    stiffness: float  # how a price follows its load at once
    gain: float  # how its base does


@inner
def _reprice(market: Market, machine: int, cell: int, stiffness: float) -> None:
    factor = max(1 + stiffness * (market.load[machine, cell] - 1) / 4, 0.05) ** 2
    market.price[machine, cell] = market.base[machine, cell] * factor * factor


@inner
def _book(shop: Shop, market: Market, step: int, sign: int, stiffness: float) -> None:
    option, reach = market.option[step], len(market.blur) >> 1
    first = market.earliest[step] + market.delay[step] - reach
    row, work = shop.option_machine[option], shop.option_duration[option] * market.per_tick
    for is_pool in range(1 + (len(market.pool) > 0)):
        if is_pool:
            row, work = market.pool[option], market.pool_work[option]
        for index in range(max(first, 0), min(first + len(market.blur), len(market.clock))):
            cell = unsigned(index)
            share = market.blur[unsigned(index - first)] * market.per_work[row, cell]
            market.load[row, cell] += sign * work * share
            _reprice(market, row, cell, stiffness)


@inner
def _option_cost(shop: Shop, market: Market, option: int, cell: int) -> float:
    price = market.price[shop.option_machine[option], unsigned(cell)]
    cost = shop.option_duration[option] * market.per_tick * price
    if len(market.pool):
        cost += market.pool_work[option] * market.price[market.pool[option], unsigned(cell)]
    return cost


@inner
def _end_cost(shop: Shop, market: Market, settings: BiddingSettings, job: int, delay: int) -> float:
    end = market.clock[unsigned(market.end_cell[job] + delay)]
    late = max(end - shop.due[job], 0.0)
    cost = settings.tardiness * late + settings.is_late * (late > 0) + settings.flow_time * end
    return shop.weight[job] * cost


@inner
def _price_step(shop: Shop, market: Market, step: int, row: int, count: int) -> None:
    """The cost of a job's steps up to this one, by its delay. No step has less than the last."""
    costs, operation = market.costs[unsigned(row)], market.steps[step]
    for delay in range(count):
        costs[delay] = _DEAR
    for option in range(shop.option_offsets[operation], shop.option_offsets[operation + 1]):
        prices = market.price[shop.option_machine[option], market.earliest[step] :]
        work = np.float32(shop.option_duration[option] * market.per_tick)
        if len(market.pool):
            wages, hours = (
                market.price[market.pool[option], market.earliest[step] :],
                market.pool_work[option],
            )
            for delay in range(count):
                costs[delay] = min(costs[delay], work * prices[delay] + hours * wages[delay])
            continue
        for delay in range(count):
            cost = work * prices[delay]
            costs[delay] = cost if cost < costs[delay] else costs[delay]
    if row:
        before, cheapest = market.costs[unsigned(row - 1)], market.cheapest[unsigned(row - 1)]
        least, at = _DEAR, 0
        for delay in range(count):
            least, at = (before[delay], delay) if before[delay] < least else (least, at)
            costs[delay] += least
            cheapest[delay] = at


@inner
def _bid(shop: Shop, market: Market, settings: BiddingSettings, job: int) -> None:
    first, end = market.job_offsets[job], market.job_offsets[job + 1]
    count, paid = len(market.clock) - market.end_cell[job], np.inf
    if market.delay[first] >= 0:
        paid = _end_cost(shop, market, settings, job, market.delay[end - 1])
        for step in range(first, end):
            _book(shop, market, unsigned(step), -1, settings.stiffness)
        for step in range(first, end):
            cell = market.earliest[step] + market.delay[step]
            paid += _option_cost(shop, market, market.option[step], cell)
    # No end can win that by itself costs more than the job would pay where it is.
    least = 1
    while least < count:
        middle = (least + count) >> 1
        if _end_cost(shop, market, settings, job, middle) > paid:
            count = middle
        else:
            least = middle + 1
    for step in range(first, end):
        _price_step(shop, market, unsigned(step), step - first, count)
    paid, chosen, costs = np.inf, 0, market.costs[end - 1 - first]
    for delay in range(count):
        cost = costs[delay] + _end_cost(shop, market, settings, job, delay)
        paid, chosen = (cost, delay) if cost < paid else (paid, chosen)
    for step in range(end - 1, first - 1, -1):
        operation, market.delay[step], paid = market.steps[step], chosen, np.inf
        for option in range(shop.option_offsets[operation], shop.option_offsets[operation + 1]):
            cost = _option_cost(shop, market, option, market.earliest[step] + chosen)
            if cost < paid:
                paid, market.option[step] = cost, option
        _book(shop, market, unsigned(step), 1, settings.stiffness)
        chosen = signed(market.cheapest[unsigned(max(step - first - 1, 0)), unsigned(chosen)])


@kernel
def bid(shop: Shop, market: Market, settings: BiddingSettings, jobs: Integers) -> None:
    """One round, in which the jobs bid in this order."""
    for job in jobs:
        _bid(shop, market, settings, job)
    for machine in range(len(market.base)):
        for cell in range(len(market.clock)):
            change = math.exp(settings.gain * min(market.load[machine, cell] - 1, 1.0))
            base = market.base[machine, cell] * change
            market.base[machine, cell] = min(max(base, settings.least_price), 1e15)
            _reprice(market, machine, cell, settings.stiffness)
