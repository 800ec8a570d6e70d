"""A child of two schedules that takes each job whole from one of them.

A sum over jobs depends above all on which jobs go first. A point halfway between two schedules
serves every job half-heartedly, whereas this keeps each job's steps together.
"""

import numpy as np

from mistar.kernels.compiling import inner, kernel, signed, unsigned
from mistar.kernels.engine.draft import Draft, link, links_of, sort_by_finish, store
from mistar.kernels.engine.passing import job_ready
from mistar.kernels.engine.placing import place
from mistar.kernels.engine.shop import INTO, Shop
from mistar.kernels.randomness import Stream, uniform
from mistar.kernels.shop import Solution

_GAPS_TRIED = 12
_THRIFT = 1.0  # the price of a longer duration, beyond the later end


@inner
def _first_gap(
    shop: Shop, draft: Draft, operation: int, option: int, ready: int
) -> tuple[int, int, int]:
    """The node behind which an option ends soonest without delaying others, and its times there."""
    machine, duration, nodes = (
        shop.option_machine[option],
        shop.option_duration[option],
        draft.nodes,
    )
    before = draft.last_on[machine]
    chosen = before, 0, 0
    for tried in range(_GAPS_TRIED):
        start, end = place(shop, draft, operation, machine, before, duration, ready)
        if tried == 0 or end < nodes[nodes[before].machine_after].start + (duration > 0):
            chosen = before, start, end
        if before >= len(draft.order) or nodes[before].finish <= ready:
            break
        before = nodes[before].machine_before
    return chosen


@inner
def _insert(shop: Shop, draft: Draft, operation: int, loyalty: float) -> None:
    """Put an operation on its parent's machine, unless another is better by over `loyalty`."""
    node, ready = draft.nodes[operation], job_ready(shop, draft, operation)[0]
    least, best_option, best_before = np.inf, 0, unsigned(0)
    for option in range(shop.option_offsets[operation], shop.option_offsets[operation + 1]):
        duration = shop.option_duration[option]
        extra = _THRIFT * duration - loyalty * (shop.option_machine[option] == node.machine)
        if ready + duration + extra < least:
            before, start, end = _first_gap(shop, draft, operation, option, ready)
            if end + extra < least:
                least, best_option, best_before = end + extra, signed(option), before
                node.start, node.finish = start, end
    machine = shop.option_machine[best_option]
    link(draft, operation, machine, best_before, shop.option_duration[best_option])
    if best_before == draft.last_on[machine]:
        draft.last_on[machine] = operation


@kernel
def cross(
    shop: Shop,
    draft: Draft,
    origin: Solution,
    guide: Solution,
    share: float,
    jolt: float,
    loyalty: float,
    stream: Stream,
    child: Solution,
) -> None:
    """On a new draft, take about `share` of the jobs from the guide.

    One job also moves by up to `jolt` of the order.
    """
    size, nodes, is_guided = len(draft.order), draft.nodes, draft.deferred
    for job in range(len(shop.last)):
        is_guided[job] = uniform(stream) < share
    jolted, shift = int(uniform(stream) * len(shop.last)), int(2 * uniform(stream) * jolt * size)
    # Until it is inserted, an operation's finish is its place in its parent.
    for rank in range(size):
        for side in range(2):
            operation = guide.order[rank] if side else origin.order[rank]
            node = nodes[operation]
            if is_guided[node.job] == side:
                node.finish = rank + (shift if node.job == jolted else int(jolt * size))
                node.machine = guide.machine[operation] if side else origin.machine[operation]
    for rank in range(size):
        operation = draft.order[rank] = unsigned(origin.order[rank])
        nodes[operation].finish = max(
            nodes[operation].finish, _latest_before(shop, draft, operation)
        )
    for stage in range(2):
        if stage:
            for operation in draft.order:
                _insert(shop, draft, operation, loyalty)
        sort_by_finish(shop, draft, 0, size)
    store(draft, child)


@inner
def _latest_before(shop: Shop, draft: Draft, operation: int) -> int:
    latest = draft.nodes[draft.nodes[operation].job_before].finish
    for index in range(*links_of(shop, INTO, operation)):
        latest = max(latest, draft.nodes[draft.links[index].node].finish)
    return latest
