"""Repairing a topological order after a move, for any kind of draft."""

from collections.abc import Callable
from typing import Any

from mistar.kernels.compiling import inner, unsigned


def reordering(
    hangs_on_marked: Callable[[Any, Any, int, int], int], set_rank: Callable[[Any, int, int], None]
) -> Callable[[Any, Any, int, int, int], bool]:
    """Both are inner functions. The first gets the arcs, a draft, an operation and the step."""

    @inner
    def reorder(arcs: Any, draft: Any, start: int, stop: int, step: int) -> bool:
        """Carry the operation at rank `start`, and all that hangs on it, past rank `stop`.

        `step` is 1 or -1. Return False if the one at `stop` hangs on it too, which is a cycle.
        """
        draft.deferred[0] = draft.order[unsigned(start)]
        draft.marked[draft.deferred[0]] = 1
        num_deferred, free, hangs = 1, start, 0
        for count in range((stop - start) * step):
            rank = start + (count + 1) * step
            operation = draft.order[unsigned(rank)]
            hangs = hangs_on_marked(arcs, draft, operation, step)
            # Both places are written and one is kept: a branch here would be a coin toss.
            draft.marked[operation] = hangs
            draft.deferred[unsigned(num_deferred)] = draft.order[unsigned(free)] = operation
            set_rank(draft, operation, free)
            num_deferred += hangs
            free += step * (1 - hangs)
        for index in range(num_deferred):
            operation = draft.deferred[index]
            draft.marked[operation], draft.order[unsigned(free)] = 0, operation
            set_rank(draft, operation, free)
            free += step
        return hangs == 0

    return reorder
