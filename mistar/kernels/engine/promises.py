"""What lets two walks change one schedule at once, each in its own stretch of the order."""

from mistar.kernels.compiling import inner, with_staff
from mistar.kernels.engine.demands import NEVER
from mistar.kernels.engine.draft import Draft, links_of, source_of
from mistar.kernels.engine.holding import needs_of, released_at
from mistar.kernels.engine.shop import LINKED_OUT_OF, OUT_OF, Shop
from mistar.kernels.engine.staff import UNMET
from mistar.kernels.engine.walking import Walk


@with_staff(otherwise=False)
def _promise_holds(shop: Shop, draft: Draft, walk: Walk, operation: int) -> bool:
    """Returns whether its needs are all the links that it has."""
    first, end = needs_of(shop, operation)
    for index in range(first, end):
        if draft.needs[index].resource != UNMET:
            source = source_of(draft, draft.needs[index].resource)
            walk.pulls[source].promised = released_at(draft, index)
    links = links_of(shop, OUT_OF, operation)
    return links[1] - links[0] == end - first


@with_staff(otherwise=False)
def _holds_too_long(shop: Shop, draft: Draft, walk: Walk, operation: int) -> bool:
    for index in range(*needs_of(shop, operation)):
        resource = draft.needs[index].resource
        if (
            resource != UNMET
            and released_at(draft, index) > walk.pulls[source_of(draft, resource)].promised
        ):
            return True
    return False


@inner
def promise(shop: Shop, draft: Draft, walk: Walk) -> None:
    """Another walk changes the later ranks, and counts on what they wait for to end no later.

    Otherwise both would spend the same slack. A machine's promise is kept with its source.
    """
    nodes, end_free = draft.nodes, walk.state[0].end_free
    for node in range(len(nodes)):
        walk.pulls[node].promised = nodes[node].finish
    for rank in range(end_free):
        operation = draft.order[rank]
        node = nodes[operation]
        walk.pulls[source_of(draft, node.machine)].promised = node.finish
        is_plain = _promise_holds(shop, draft, walk, operation) or not node.traits & LINKED_OUT_OF
        if nodes[node.job_after].rank < end_free and is_plain:
            walk.pulls[operation].promised = NEVER


@inner
def breaks_promise(shop: Shop, draft: Draft, walk: Walk, operation: int) -> bool:
    node = draft.nodes[operation]
    promised = walk.pulls[source_of(draft, node.machine)].promised
    if node.rank >= walk.state[0].end_free:
        return False
    is_late = node.finish > min(promised, walk.pulls[operation].promised)
    return is_late or _holds_too_long(shop, draft, walk, operation)
