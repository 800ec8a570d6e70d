"""Building a schedule by putting operations into gaps, so that none delays those before it."""

from mistar.kernels.compiling import inner, kernel, signed, unsigned
from mistar.kernels.engine.draft import Draft, link, source_of
from mistar.kernels.engine.placing import job_ready, place
from mistar.kernels.engine.shop import PINNED, Shop
from mistar.problem.instance import Integers

_MISS = 1e9  # the price of each tick by which a pin is missed


@inner
def _first_gap(
    shop: Shop, draft: Draft, operation: int, option: int, before: int
) -> tuple[int, int, int]:
    """From a node on, the first behind which an option fits, and its times there."""
    machine, duration = shop.option_machine[option], shop.option_duration[option]
    nodes, ready = draft.nodes, job_ready(shop, draft, operation)[0]
    while True:
        after = nodes[before].machine_after
        other = nodes[after]
        if after == len(draft.order) or other.start >= max(ready, nodes[before].finish) + duration:
            start, end = place(shop, draft, operation, machine, before, duration, ready)
            if after == len(draft.order):
                return before, start, end
            nodes[operation].finish = end
            if (
                other.start >= end
                and other.start
                == (place(shop, draft, after, machine, operation, other.duration, other.start)[0])
            ):
                return before, start, end
        before = after


@kernel
def insert_all(
    shop: Shop, draft: Draft, order: Integers, machines: Integers, num_ahead: int, end_in_turn: int
) -> None:
    """Insert the operations into a new draft in this order, each after its predecessors.

    Only pinned ones may come before theirs. Those from `num_ahead` to `end_in_turn` stay in this
    order among themselves. An operation takes its entry of `machines`, or with -1 its best.
    """
    for rank in range(len(order)):
        operation, is_in_turn = unsigned(order[rank]), num_ahead <= rank < end_in_turn
        node, least, chosen = draft.nodes[operation], 1e300, (0, unsigned(0), 0, 0)
        for option in range(shop.option_offsets[operation], shop.option_offsets[operation + 1]):
            machine = shop.option_machine[option]
            is_wanted = machines[operation] < 0 or machines[operation] == machine
            if is_wanted or node.traits & PINNED:
                first = draft.last_on[machine] if is_in_turn else source_of(draft, machine)
                before, start, end = _first_gap(shop, draft, operation, option, first)
                price = float(end + shop.option_duration[option])
                if node.traits & PINNED:
                    price = _MISS * (start - node.release + (not is_wanted) / 2) + end - start
                if price < least:
                    least, chosen = price, (signed(option), unsigned(before), start, end)
        machine, node.start, node.finish = shop.option_machine[chosen[0]], chosen[2], chosen[3]
        link(draft, operation, machine, chosen[1], shop.option_duration[chosen[0]])
        if is_in_turn:
            draft.last_on[machine] = operation
