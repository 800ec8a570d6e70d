"""When its arcs let an operation start: waits, transport and overlap."""

from mistar.kernels.compiling import inner, signed, unsigned, with_flow, with_staff
from mistar.kernels.engine.draft import Draft, links_of, option_on
from mistar.kernels.engine.flow import HELD
from mistar.kernels.engine.shop import FLOWS, INTO, LINKED_INTO, NEEDS_MORE, UNBROKEN, Shop
from mistar.kernels.engine.working import attended


@with_staff(otherwise=0)
def _held(shop: Shop, draft: Draft, operation: int) -> int:
    return draft.attendance[operation].held


@inner
def _share_of_run(
    shop: Shop, draft: Draft, operation: int, machine: int, duration: int, share: tuple[int, int]
) -> tuple[int, int]:
    """The setup, and so much of the rest, rounded up."""
    setup = shop.flow.option_setup[max(option_on(shop, operation, machine), 0)]
    setup = min(signed(_held(shop, draft, operation)) if setup == HELD else setup, duration)
    return setup, ((duration - setup) * share[0] + share[1] - 1) // share[1]


@inner
def _done_by(shop: Shop, draft: Draft, operation: int, machine: int, start: int, work: int) -> int:
    traits = unsigned(draft.nodes[operation].traits & NEEDS_MORE)
    return attended(shop, draft, operation, machine, traits, start, work)[1]


@inner
def overlaps(shop: Shop, before: int, operation: int) -> bool:
    return shop.flow.steps[before].share > 0 and not shop.flow.steps[operation].is_whole


def _finish(shop: Shop, draft: Draft, before: int, operation: int) -> int:
    return draft.nodes[before].finish


@with_flow(otherwise=_finish)
def _passed_on(shop: Shop, draft: Draft, before: int, operation: int) -> int:
    """When the first pieces leave `before`."""
    node, own = draft.nodes[before], shop.flow.steps[before]
    if not overlaps(shop, before, operation):
        return node.finish
    parts = _share_of_run(shop, draft, before, node.machine, node.duration, (own.share, own.whole))
    if node.finish - node.start <= node.duration:
        return min(node.start + parts[0] + parts[1], node.finish)
    return min(
        _done_by(shop, draft, before, node.machine, node.start, parts[0] + parts[1]), node.finish
    )


@inner
def job_ready(shop: Shop, draft: Draft, operation: int) -> tuple[int, int]:
    """On any machine, and the node that decides this."""
    node = draft.nodes[operation]
    cause = node.job_before
    ready = _passed_on(shop, draft, cause, operation) + node.lag
    if node.traits & LINKED_INTO:
        for index in range(*links_of(shop, INTO, operation)):
            other = draft.links[index]
            time = _passed_on(shop, draft, other.node, operation) + other.lag
            if time > ready:
                ready, cause = time, other.node
    return max(ready, node.release), cause if ready >= node.release else unsigned(len(shop.job))


@inner
def way_between(shop: Shop, source: int, target: int) -> int:
    return shop.flow.transport[source, target] if len(shop.flow.transport) else 0


@inner
def _fed(
    shop: Shop, draft: Draft, operation: int, machine: int, times: tuple, share: tuple[int, int]
) -> int:
    """The first start from `ready` on with which the last share begins no sooner than `until`."""
    ready, duration, until = times
    lead = duration - _share_of_run(shop, draft, operation, machine, duration, share)[1]
    early, late = ready - 1, until - lead
    if shop.is_always_open or draft.nodes[operation].traits & UNBROKEN:
        return max(ready, late)
    start, step = late - 1, signed(lead < duration)  # which settles it at once, unless work pauses
    while late - early > 1:
        is_fed = _done_by(shop, draft, operation, machine, start, lead + step) - step >= until
        early, late = (early, start) if is_fed else (start, late)
        start = (early + late) >> 1
    return max(ready, late)


def _as_ready(
    shop: Shop, draft: Draft, operation: int, machine: int, duration: int, ready: int
) -> int:
    return ready


@with_flow(otherwise=_as_ready)
def arrival(
    shop: Shop, draft: Draft, operation: int, machine: int, duration: int, ready: int
) -> int:
    """From `ready` on, when transport and overlap let an operation start on this machine."""
    node, own = draft.nodes[operation], shop.flow.steps[operation]
    if not node.traits & FLOWS:
        return ready
    first, end = links_of(shop, INTO, operation)
    num_arcs, num_begun = (
        1 + signed(end) - signed(first),
        signed(own.end_arrival - own.first_arrival),
    )
    for index in range(num_arcs + num_begun):
        if index < num_arcs:
            before, lag = node.job_before, node.lag
            if index:
                before, lag = (
                    draft.links[first + index - 1].node,
                    draft.links[first + index - 1].lag,
                )
            if before >= len(shop.job) or lag < 0:  # as for the link of a need
                continue
            other, step = draft.nodes[before], shop.flow.steps[before]
            source, share = (
                other.machine,
                (step.share * overlaps(shop, before, operation), step.whole),
            )
            leaves, ends = _passed_on(shop, draft, before, operation) + lag, other.finish + lag
        else:
            begun = shop.flow.arrivals[own.first_arrival + index - num_arcs]
            source, share, leaves, ends = (
                begun.machine,
                (begun.share, begun.whole),
                begun.first,
                begun.last,
            )
        way = way_between(shop, source, machine)
        ready = max(ready, leaves + way)
        if share[0]:
            ready = _fed(shop, draft, operation, machine, (ready, duration, ends + way), share)
    return ready
