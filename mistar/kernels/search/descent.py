"""The hand-written improvement rules on Nopt2: greedy, first improvement and best improvement."""

import numpy as np

from mistar.kernels.batch.nopt2 import (
    MACHINE,
    MAKESPAN,
    NUM_COLUMNS,
    OPERATION,
    POSITION,
    list_moves,
    mark_critical_path,
)
from mistar.kernels.compiling import kernel
from mistar.kernels.plan import Draft, makespan_of, move
from mistar.kernels.randomness import Stream, uniform
from mistar.problem.instance import Integers

GREEDY, FIRST, BEST = range(3)
STUCK = -1


@kernel
def descend(draft: Draft, durations: Integers, rule: int, stream: Stream) -> int:
    """Make one move and return the new makespan, or STUCK if the rule accepts none.

    GREEDY takes the least makespan even if it is worse. BEST takes it only if it is better. FIRST
    takes the first better one, in the order of operation, machine and position.
    """
    size = len(draft.order)
    noise, critical = np.empty(size), np.empty(size, dtype=np.bool_)
    for operation in range(size):
        noise[operation] = uniform(stream)
    mark_critical_path(draft, noise, critical)
    room = count = 8 * size
    while count >= room:
        room = count + 1
        moves = np.empty((room, NUM_COLUMNS), dtype=np.int64)
        count = list_moves(draft, durations, critical, moves)
    makespan, chosen, least = makespan_of(draft), -1, (0, 0.0)
    for index in range(count):
        key = (moves[index, MAKESPAN], uniform(stream))
        if (rule == GREEDY or key[0] < makespan) and (chosen < 0 or key < least):
            chosen, least = index, key
            if rule == FIRST:
                break
    if chosen < 0:
        return STUCK
    operation, machine = moves[chosen, OPERATION], moves[chosen, MACHINE]
    slot = draft.queue_front[machine] + 1 + moves[chosen, POSITION]
    move(draft, operation, machine, slot, durations[operation, machine])
    return least[0]
