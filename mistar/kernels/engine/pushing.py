"""A longest lag pushes an operation later, by raising its release."""

from mistar.kernels.compiling import inner, unsigned
from mistar.kernels.engine.demands import NEVER
from mistar.kernels.engine.draft import Draft, links_of
from mistar.kernels.engine.loads import leader_of, load_ready
from mistar.kernels.engine.placing import place
from mistar.kernels.engine.shop import INTO, PUSHES, Shop
from mistar.kernels.engine.stale import keep_times, mark_stale, may_return_to


@inner
def release_to_finish(shop: Shop, draft: Draft, operation: int, least_finish: int) -> int:
    """The earliest with which an operation, with its load, finishes no sooner."""
    leader = timed = leader_of(shop, draft, operation)
    node = draft.nodes[leader]
    early, late = node.start, least_finish - node.duration
    if shop.is_always_open:
        return late
    if draft.lots[leader].label:
        timed = load_ready(shop, draft, leader)[2]
    ready = late - 1  # which settles it at once, unless the work pauses
    while late - early > 1:
        _, end = place(shop, draft, timed, node.machine, node.machine_before, node.duration, ready)
        early, late = (early, ready) if end >= least_finish else (ready, late)
        ready = (early + late) >> 1
    return late


@inner
def push_predecessors(shop: Shop, draft: Draft, operation: int) -> bool:
    """Returns False if that seems to have no end."""
    start = draft.nodes[operation].start
    for index in range(*links_of(shop, INTO, operation)):
        arc = draft.links[index]
        other = draft.nodes[arc.node]
        if start - arc.longest > other.finish:
            if not may_return_to(draft, arc.node) or start > shop.horizon:
                return False
            keep_times(draft, arc.node)
            release = release_to_finish(shop, draft, arc.node, start - arc.longest)
            other.release = max(other.release, release)
            mark_stale(draft, arc.node)
            mark_stale(draft, operation)
    return True


@inner
def relax(shop: Shop, draft: Draft, operation: int) -> None:
    """When a trial first reaches an operation, it and what it has pushed may start earlier."""
    nodes, nothing = draft.nodes, len(draft.order)
    keep_times(draft, operation)
    nodes[operation].release = shop.nodes[operation].release
    while operation < nothing and nodes[operation].traits & PUSHES:
        first, end = links_of(shop, INTO, operation)
        operation = unsigned(nothing)
        for index in range(first, end):
            other = draft.links[index].node
            if (
                draft.links[index].longest < NEVER
                and nodes[other].release > shop.nodes[other].release
            ):
                keep_times(draft, other)
                nodes[other].release, operation = shop.nodes[other].release, other
                mark_stale(draft, other)
