"""What lets two walks change one schedule at once, each in its own stretch of the order."""

from mistar.kernels.compiling import inner
from mistar.kernels.engine.demands import NEVER
from mistar.kernels.engine.draft import Draft, source_of
from mistar.kernels.engine.shop import LINKED_OUT_OF
from mistar.kernels.engine.trial import Walk


@inner
def promise(draft: Draft, walk: Walk) -> None:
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
        if nodes[node.job_after].rank < end_free and not node.traits & LINKED_OUT_OF:
            walk.pulls[operation].promised = NEVER


@inner
def breaks_promise(draft: Draft, walk: Walk, operation: int) -> bool:
    node = draft.nodes[operation]
    promised = walk.pulls[source_of(draft, node.machine)].promised
    return node.rank < walk.state[0].end_free and node.finish > min(
        promised, walk.pulls[operation].promised
    )
