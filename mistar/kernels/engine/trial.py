"""Trial moves that can be taken back."""

from mistar.kernels.compiling import Records, inner, signed, unsigned, with_flow, with_staff
from mistar.kernels.engine.draft import Draft, link, reorder, unlink
from mistar.kernels.engine.holding import needs_of, take
from mistar.kernels.engine.placing import changeover, settle_releases
from mistar.kernels.engine.restaffing import give_up_all, settle_staff
from mistar.kernels.engine.shop import Shop
from mistar.kernels.engine.staff import UNMET
from mistar.kernels.engine.stale import begin_trial, mark_stale, restore_times
from mistar.kernels.engine.walking import Walk, write_step


@with_flow(otherwise=False)
def _has_mates(shop: Shop, draft: Draft, operation: int) -> bool:
    node, label = draft.nodes[operation], draft.lots[operation].label
    is_first = draft.lots[node.machine_before].label != label
    return label > 0 and not (is_first and draft.lots[node.machine_after].label != label)


@with_flow(otherwise=0)
def _relabel(shop: Shop, draft: Draft, step: Records) -> int:
    """Returns the old label."""
    old, draft.lots[step.operation].label = draft.lots[step.operation].label, step.label
    return old


@with_flow(otherwise=None)
def _mark_loads(shop: Shop, draft: Draft, undo: Records) -> None:
    """One that is left or cut in two may start earlier."""
    for other in (undo.before, draft.nodes[undo.operation].machine_before):
        if draft.lots[other].label:
            mark_stale(draft, other)


@inner
def _work_of(shop: Shop, draft: Draft, operation: int) -> int:
    """What an operation adds to its machine's work and setups."""
    node = draft.nodes[operation]
    machine, before, after = node.machine, node.machine_before, node.machine_after
    if _has_mates(shop, draft, operation):
        return 0
    return (
        node.duration
        + changeover(shop, draft, machine, before, operation)
        + changeover(shop, draft, machine, operation, after)
        - changeover(shop, draft, machine, before, after)
    )


@inner
def _repair_order(
    shop: Shop, draft: Draft, walk: Walk, operation: int, before: int, after: int
) -> bool:
    """For an operation that has come between two others in a queue."""
    state, nodes, nothing = walk.state[0], draft.nodes, len(draft.order)
    start = stop = signed(nodes[operation].rank)
    if before < nothing and nodes[before].rank > start:
        stop = signed(nodes[before].rank)
    elif after < nothing and nodes[after].rank < start:
        stop = signed(nodes[after].rank)
    if min(start, stop) < state.first_free or max(start, stop) >= state.end_free:
        return False
    state.first_rank = min(state.first_rank, start, stop)
    state.last_rank = max(state.last_rank, start, stop)
    return start == stop or reorder(shop, draft, start, stop, 1 if stop > start else -1)


@with_staff(otherwise=True)
def _staff_as_tried(shop: Shop, draft: Draft, walk: Walk, count: int) -> bool:
    """As the estimate has chosen."""
    for row in range(count):
        operation = walk.planned[row].operation
        draft.attendance[operation].held = draft.attendance[operation].tried_held
        for index in range(*needs_of(shop, operation)):
            need = draft.needs[index]
            if need.tried_resource != UNMET:
                take(shop, draft, index, need.tried_resource, need.tried_before)
                before, after = draft.links[need.link_into].node, draft.links[need.link_out_of].node
                if not _repair_order(shop, draft, walk, operation, before, after):
                    return False
    return True


@with_staff(otherwise=None)
def _mark_followers(shop: Shop, draft: Draft, operation: int) -> None:
    for index in range(*needs_of(shop, operation)):
        mark_stale(draft, draft.needs[draft.needs[index].old_after].operation)
        mark_stale(draft, draft.needs[draft.needs[index].after].operation)


@inner
def take_steps(shop: Shop, draft: Draft, walk: Walk, count: int, in_order: bool) -> bool:
    """Begin a trial with the planned steps. Return False for a cycle, or if a rank is not free."""
    state, nodes = walk.state[0], draft.nodes
    begin_trial(draft)
    state.num_steps = state.extra_work = 0
    state.first_rank, state.last_rank = len(draft.order), -1
    if not give_up_all(shop, draft, walk, count):
        return False
    for index in range(count):
        # A job is postponed from its last step, or the first would pass its own successors.
        row = state.num_postponed - 1 - index if index < state.num_postponed else index
        step = walk.planned[unsigned(row)]
        operation, node = step.operation, nodes[step.operation]
        # An earlier step may have taken `before` elsewhere.
        if step.before == operation or nodes[step.before].machine != step.machine:
            return False
        write_step(walk.undo[index], operation, node.machine, node.machine_before, node.duration)
        state.num_steps += 1
        state.extra_work -= _work_of(shop, draft, operation)
        unlink(draft, operation)
        link(draft, operation, step.machine, step.before, step.duration)
        walk.undo[index].label = _relabel(shop, draft, step)
        state.extra_work += _work_of(shop, draft, operation)
        if in_order and not _repair_order(
            shop, draft, walk, operation, node.machine_before, node.machine_after
        ):
            return False
    return not in_order or _staff_as_tried(shop, draft, walk, count)


@inner
def mark_steps(shop: Shop, draft: Draft, walk: Walk) -> None:
    """Mark as stale what has moved or has another machine predecessor."""
    nodes = draft.nodes
    for index in range(walk.state[0].num_steps):
        undo = walk.undo[index]
        operation = undo.operation
        mark_stale(draft, operation)
        mark_stale(draft, nodes[operation].machine_after)
        mark_stale(draft, nodes[undo.before].machine_after)
        _mark_followers(shop, draft, operation)
        _mark_loads(shop, draft, undo)


@inner
def take_back(shop: Shop, draft: Draft, walk: Walk) -> None:
    state = walk.state[0]
    settle_releases(shop, draft, True)
    settle_staff(shop, draft, walk, True)
    restore_times(draft)
    for rank in range(state.first_rank, state.last_rank + 1):
        operation = walk.order[unsigned(rank)]
        draft.order[unsigned(rank)], draft.nodes[operation].rank = operation, rank
    for index in range(state.num_steps - 1, -1, -1):
        undo = walk.undo[unsigned(index)]
        unlink(draft, undo.operation)
        link(draft, undo.operation, undo.machine, undo.before, undo.duration)
        _relabel(shop, draft, undo)
