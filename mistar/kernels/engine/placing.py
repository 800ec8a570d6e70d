"""The one place that knows when an operation can run."""

from mistar.kernels.compiling import inner, unsigned
from mistar.kernels.engine.draft import Draft, link, links_of
from mistar.kernels.engine.resources import reserved_until, span_after
from mistar.kernels.engine.shop import INTO, LINKED_INTO, NEEDS_MORE, UNBROKEN, Shop


@inner
def job_ready(shop: Shop, draft: Draft, operation: int) -> tuple[int, int]:
    """When its arcs let an operation start, and the node that decides this."""
    nodes, node = draft.nodes, draft.nodes[operation]
    cause = node.job_before
    ready = nodes[cause].finish + node.lag
    if node.traits & LINKED_INTO:
        for index in range(*links_of(shop, INTO, operation)):
            other = draft.links[index]
            if nodes[other.node].finish + other.lag > ready:
                ready, cause = nodes[other.node].finish + other.lag, other.node
    return max(ready, node.release), cause if ready >= node.release else unsigned(len(shop.job))


@inner
def changeover(shop: Shop, draft: Draft, machine: int, before: int, operation: int) -> int:
    if len(shop.setup) == 0:
        return 0
    source, target = draft.nodes[before].family, draft.nodes[operation].family
    return shop.setup[shop.setup_table[machine], source, target]


@inner
def _joint_span(
    shop: Shop, draft: Draft, operation: int, machine: int, traits: int, time: int
) -> tuple[int, int]:
    """From `time` on, the first span in which all that the operation holds is open."""
    while True:
        span = span_after(shop.resources, machine, time)
        opens, closes = max(time, span.start), span.end
        if traits & NEEDS_MORE:
            for need in range(shop.need_offsets[operation], shop.need_offsets[operation + 1]):
                span = span_after(shop.resources, draft.needs[need].resource, time)
                opens, closes = max(opens, span.start), min(closes, span.end)
        if opens < closes:
            return opens, closes
        time = opens


@inner
def _work(
    shop: Shop, draft: Draft, operation: int, machine: int, traits: int, time: int, duration: int
) -> tuple[int, int]:
    """The start and end of work that pauses in closed time, or else must fit one span."""
    start = -1
    while True:
        opens, closes = _joint_span(shop, draft, operation, machine, traits, time)
        start = opens if start < 0 else start
        if opens + duration <= closes:
            return start, opens + duration
        time, own = closes, shop.resources.each[machine]
        if not traits & UNBROKEN:
            duration -= closes - opens
        else:
            start = -1
            if duration > own.longest_recurring and opens >= own.repeats_from:
                time = max(time, own.closed_from)


@inner
def place(
    shop: Shop, draft: Draft, operation: int, machine: int, before: int, duration: int, ready: int
) -> tuple[int, int]:
    """The earliest start and end of an operation that follows `before` on a machine."""
    free, setup = draft.nodes[before].finish, changeover(shop, draft, machine, before, operation)
    if shop.is_always_open:
        return max(ready, free + setup), max(ready, free + setup) + duration
    if setup:
        free = _work(shop, draft, operation, machine, unsigned(0), free, setup)[1]
    ready, traits = max(ready, free), draft.nodes[operation].traits
    while True:
        start, end = _work(shop, draft, operation, machine, traits, ready, duration)
        if len(shop.resources.reservations) == 0:
            return start, end
        ready = reserved_until(shop.resources, machine, start, end)
        for need in range(shop.need_offsets[operation], shop.need_offsets[operation + 1]):
            held = draft.needs[need].resource
            ready = max(ready, reserved_until(shop.resources, held, start, end))
        if ready == 0:
            return start, end


@inner
def _take_resources(shop: Shop, draft: Draft, operation: int, ready: int) -> None:
    """Meet each need with the resource that is first to be free and open, and join its queue."""
    for index in range(shop.need_offsets[operation], shop.need_offsets[operation + 1]):
        need, soonest = draft.needs[index], -1
        for choice in range(need.first_choice, need.end_choice):
            resource = shop.choices[choice]
            if draft.last_on[resource] != operation:
                free = max(ready, draft.nodes[draft.last_on[resource]].finish)
                free = max(free, span_after(shop.resources, resource, free).start)
                if soonest < 0 or free < soonest:
                    soonest, need.resource = free, resource
        before = draft.links[need.link_into].node = draft.last_on[need.resource]
        draft.links[need.link_out_of].node = len(shop.job)
        if before < len(shop.job):
            draft.links[draft.needs[draft.last_need[need.resource]].link_out_of].node = operation
        draft.last_on[need.resource], draft.last_need[need.resource] = operation, index


@inner
def append(shop: Shop, draft: Draft, rank: int, operation: int, option: int) -> None:
    """Put the operation that comes `rank`-th at the end of its queues, and time it."""
    node, machine = draft.nodes[operation], shop.option_machine[option]
    before, duration = draft.last_on[machine], shop.option_duration[option]
    ready = job_ready(shop, draft, operation)[0]
    if node.traits & NEEDS_MORE:
        _take_resources(shop, draft, operation, max(ready, draft.nodes[before].finish))
        ready = job_ready(shop, draft, operation)[0]
    node.start, node.finish = place(shop, draft, operation, machine, before, duration, ready)
    link(draft, operation, machine, before, duration)
    draft.last_on[machine] = draft.order[unsigned(rank)] = operation
    node.rank = rank
