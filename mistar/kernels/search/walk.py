"""The state and the settings of one tabu search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.compiling import inner, signed, unsigned
from mistar.kernels.randomness import Stream, uniform
from mistar.kernels.shop import Indices, Shop, Solution
from mistar.problem.instance import Integers

# Entries of Walk.counters. Moments count iterations.
NOW, BEST, BEST_AT, MAKESPAN, SHORTLIST_SIZE = range(5)
# Columns of Walk.shortlist.
OPERATION, MACHINE, SLOT, DURATION, ESTIMATE = range(5)
MAX_SHORTLIST = 4
NUM_RULE_FEATURES = 12
NUM_RULE_UNITS = 8
_NUM_ORDER_SLOTS = 1 << 13


class TabuSettings(NamedTuple):
    """How a walk prices moves and how long it forbids their undoing."""

    scale: float  # the shop's mean shortest duration
    thrift: float  # the price of one more unit of work
    noise: float  # the most that is added to a price at random
    fatigue: float  # the price of each recent move of the same operation
    # Tenures are drawn between one and two times these, times the critical path's length + 15.
    rest_tenure: float  # the operation stays put
    return_tenure: float  # it does not return to the machine that it left
    order_tenure: float  # the pairs that it reversed stay reversed
    learned_share: float  # of the iterations in which the learned rule chooses


class Walk(NamedTuple):
    counters: Integers
    best: Solution
    stream: Stream
    path: Indices  # the critical path, last operation first
    load: Integers  # (machines,)
    moved_at: Integers  # (operations,)
    heat: NDArray[np.float64]  # (operations,) how often it moved lately
    rests_until: Integers  # (operations,)
    barred_until: Integers  # (options,)
    ordered_until: Integers  # by `order_slot`
    shortlist: Integers  # (MAX_SHORTLIST, columns) the cheapest moves, cheapest first
    prices: NDArray[np.float64]  # (MAX_SHORTLIST,)
    features: NDArray[np.float32]  # (NUM_RULE_FEATURES,) scratch
    rule: NDArray[np.float32]  # (NUM_RULE_UNITS, NUM_RULE_FEATURES + 2) inputs, bias, output


def new_walk(shop: Shop, stream: Stream, rule: NDArray[np.float32] | None = None) -> Walk:
    num_operations = len(shop.option_offsets) - 1

    def integers(*shape: int) -> Integers:
        return np.zeros(shape, dtype=np.int64)

    return Walk(
        counters=integers(5),
        best=Solution(integers(num_operations), integers(num_operations)),
        stream=stream,
        path=np.zeros(num_operations, dtype=np.uint32),
        load=integers(len(shop.capacity)),
        moved_at=integers(num_operations) - 10**6,
        heat=np.zeros(num_operations),
        rests_until=integers(num_operations),
        barred_until=integers(len(shop.option_machine)),
        ordered_until=integers(_NUM_ORDER_SLOTS),
        shortlist=integers(MAX_SHORTLIST, 5),
        prices=np.zeros(MAX_SHORTLIST),
        features=np.zeros(NUM_RULE_FEATURES, dtype=np.float32),
        rule=np.zeros((0, 0), dtype=np.float32) if rule is None else rule,
    )


@inner
def order_slot(first: int, second: int) -> int:
    """Where it is noted that `first` must stay before `second`. A rare clash does no harm."""
    return (signed(first) * 7919 + signed(second) * 104_723) & (_NUM_ORDER_SLOTS - 1)


@inner
def ceiling(walk: Walk) -> float:
    """The price that a move must stay under to enter the shortlist."""
    return walk.prices[unsigned(walk.counters[SHORTLIST_SIZE] - 1)]


@inner
def offer(walk: Walk, price: float, noise: float, move: tuple[int, int, int, int, int]) -> None:
    """Put a move, given as the shortlist's columns, on the shortlist if it is cheap enough."""
    if price >= ceiling(walk):
        return
    price += noise * uniform(walk.stream)
    if price >= ceiling(walk):
        return
    place = walk.counters[SHORTLIST_SIZE] - 1
    while place > 0 and walk.prices[place - 1] > price:
        walk.prices[place] = walk.prices[place - 1]
        for column in range(5):
            walk.shortlist[place, column] = walk.shortlist[place - 1, column]
        place -= 1
    walk.prices[place] = price
    row = walk.shortlist[place]
    row[OPERATION], row[MACHINE], row[SLOT], row[DURATION], row[ESTIMATE] = move
