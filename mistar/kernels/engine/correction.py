"""The learned part of the dispatcher: a network that corrects the shortlisted prices."""

import numpy as np

from mistar.kernels.compiling import inner, unsigned
from mistar.kernels.engine.floor import (
    LEVEL,
    NUM_OTHER_MACHINES,
    NUM_RIVALS,
    DispatchSettings,
    Floor,
)
from mistar.kernels.engine.outlook import Outlook
from mistar.kernels.engine.pair_inputs import bid_of, describe
from mistar.kernels.engine.queues import pair_price, shortlist
from mistar.kernels.engine.shop import Shop
from mistar.kernels.perceptron import Singles, activate, output

_REACH = 3.0  # a pair whose hand price is so much above the least is not looked at


@inner
def _shortlist_other_machines(
    shop: Shop, outlook: Outlook, floor: Floor, settings: DispatchSettings, option: int
) -> None:
    operation = outlook.owner[option]
    for row in range(NUM_RIVALS):
        floor.prices[row] = np.inf
    for index in range(shop.option_offsets[operation], shop.option_offsets[operation + 1]):
        other = unsigned(index)
        least = floor.ready_at[operation] / outlook.scale + floor.option_base[floor.place[other]]
        if least >= floor.prices[NUM_OTHER_MACHINES - 1]:
            break
        if other != option:
            price = pair_price(shop, outlook, floor, settings, other)
            shortlist(floor, NUM_OTHER_MACHINES, other, price)


@inner
def choose(
    shop: Shop, outlook: Outlook, floor: Floor, settings: DispatchSettings, network: Singles
) -> int:
    """The option with the least corrected price: on the shortlist, or else for its winner."""
    first = chosen = bid_of(shop, outlook, floor, settings, 0)
    second = bid_of(shop, outlook, floor, settings, int(floor.prices[1] < np.inf))
    least = np.inf
    for stage in range(2):
        if stage:
            _shortlist_other_machines(shop, outlook, floor, settings, chosen.option)
        for row in range(NUM_RIVALS):
            if floor.prices[row] > first.price + _REACH:
                break
            bid = bid_of(shop, outlook, floor, settings, row)
            rival = first if stage or row else second
            describe(shop, outlook, floor, bid, rival, first.price)
            activate(floor.perceptron, network)
            price = bid.price + output(floor.perceptron, network, 0)
            if price < least:
                least, chosen = price, bid
    floor.gauges[LEVEL] += (chosen.urgency - floor.gauges[LEVEL]) / (2 * len(floor.load))
    return chosen.option
