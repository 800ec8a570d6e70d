"""What a trial must time again, and the times that it can go back to."""

import numpy as np

from mistar.kernels.compiling import inner, signed, unsigned
from mistar.kernels.engine.draft import Draft

_ROUNDS_OF_A_TRIAL = 6


@inner
def begin_trial(draft: Draft) -> None:
    state = draft.state[0]
    state.first_stale, state.last_stale = len(draft.order), 0
    state.num_retimed, state.most_rounds = 0, _ROUNDS_OF_A_TRIAL + 600 // len(draft.order)
    state.trial += 1


@inner
def mark_later(draft: Draft, node: int) -> None:
    rank = draft.nodes[node].rank  # 0 for all but operations
    draft.stale[rank >> 6] |= np.uint64(node < len(draft.order)) << np.uint64(rank & 63)
    draft.state[0].last_stale = max(draft.state[0].last_stale, signed(rank))


@inner
def mark_stale(draft: Draft, node: int) -> None:
    if node < len(draft.order):
        mark_later(draft, node)
        draft.state[0].first_stale = min(draft.state[0].first_stale, signed(draft.nodes[node].rank))


@inner
def keep_times(draft: Draft, operation: int) -> None:
    """Note an operation's times before the trial first touches them."""
    state, node = draft.state[0], draft.nodes[operation]
    if node.trial != state.trial:
        old = draft.retimed[unsigned(state.num_retimed)]
        old.operation, old.start = operation, node.start
        old.finish, old.release = node.finish, node.release
        node.trial, state.num_retimed = state.trial, state.num_retimed + 1


@inner
def restore_times(draft: Draft) -> None:
    state = draft.state[0]
    for word in range(state.first_stale >> 6, (state.last_stale >> 6) + 1):
        draft.stale[unsigned(word)] = 0
    for index in range(state.num_retimed):
        old = draft.retimed[index]
        node = draft.nodes[old.operation]
        node.start, node.finish, node.release = old.start, old.finish, old.release


@inner
def may_return_to(draft: Draft, operation: int) -> bool:
    """Times that keep chasing each other show that the queues contradict a load or a lag."""
    lot, state = draft.lots[operation], draft.state[0]
    lot.rounds = 1 + lot.rounds * (lot.counted_in == state.trial)
    lot.counted_in = state.trial
    return lot.rounds <= state.most_rounds
