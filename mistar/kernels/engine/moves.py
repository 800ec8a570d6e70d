"""Random moves around the operations that hold late work up.

Each kind only plans where some operations should go, from the current times. A job's steps that
stay are planned too, since their times will change.
"""

import math

from mistar.kernels.compiling import inner, signed, unsigned, with_staff
from mistar.kernels.engine.draft import Draft, option_on, source_of
from mistar.kernels.engine.holding import has_staff
from mistar.kernels.engine.passing import job_ready
from mistar.kernels.engine.resources import open_between
from mistar.kernels.engine.shop import Shop
from mistar.kernels.engine.walking import (
    ANOTHER_PLACE,
    ANOTHER_SEAT,
    MAX_STEPS,
    MoveShares,
    Walk,
    write_step,
)
from mistar.kernels.randomness import below, uniform

_ANYWHERE = 0.08  # the share of moves whose operation need not hold anything up
_BOTH = 0.15  # of the job moves: one job yields, and another hastens
_EXCHANGES, _FOLLOWERS = 0.55, 0.4  # of the transfers, and the chance of each further pair
_PLACES_TRIED = 7
_STEP_BACK = 0.6  # the chance that a job hastens from one step earlier
# Of the moves for workers and tools, in rising sums: the waiting operation finds others, the one in
# its way does, or the two trade places. In the rest, that one's job yields.
_OWN, _BLOCKERS, _TRADES = 0.3, 0.45, 0.8


@inner
def _middle(draft: Draft, operation: int) -> int:
    return (draft.nodes[operation].start + draft.nodes[operation].finish) >> 1


@inner
def place_at(draft: Draft, operation: int, before: int, time: int) -> int:
    """Walk along a queue to the node behind which an operation would start at `time`."""
    nothing, nodes, job = len(draft.order), draft.nodes, draft.nodes[operation].job
    # Within its job the operation keeps its place, whatever the old times say.
    while before < nothing and (
        before == operation
        or (_middle(draft, before) > time and not (nodes[before].job == job and before < operation))
    ):
        before = nodes[before].machine_before
    after = nodes[before].machine_after
    while after < nothing and (
        after == operation
        or (_middle(draft, after) < time and not (nodes[after].job == job and after > operation))
    ):
        before = before if after == operation else after
        after = nodes[after].machine_after
    return before


@inner
def nearby_on(draft: Draft, operation: int, machine: int) -> int:
    for rank in range(signed(draft.nodes[operation].rank) - 1, -1, -1):
        if draft.nodes[draft.order[unsigned(rank)]].machine == machine:
            return draft.order[unsigned(rank)]
    return source_of(draft, machine)


@inner
def _plan(draft: Draft, walk: Walk, count: int, operation: int, before: int) -> int:
    """Plan a move within the operation's own queue, and return how many are planned."""
    node = draft.nodes[operation]
    if count == MAX_STEPS:
        return count
    write_step(walk.planned[unsigned(count)], operation, node.machine, before, node.duration)
    return count + 1


@inner
def _plan_shift(draft: Draft, walk: Walk, reach: float, waiting: int) -> int:
    """Advance an operation in its queue, or postpone the one that it waits for."""
    stream, nothing, nodes = walk.stream, len(draft.order), draft.nodes
    before = nodes[waiting].machine_before
    if before < nothing and below(stream, 2):
        blocker, after = before, waiting
        before = nodes[blocker].machine_before
        while after < nothing and nodes[blocker].job_after != after:
            before, after = after, nodes[after].machine_after
            if uniform(stream) >= reach:
                break
        return _plan(draft, walk, 0, blocker, before)
    while before < nothing and nodes[waiting].job_before != before:
        before = nodes[before].machine_before
        if uniform(stream) >= reach:
            break
    return _plan(draft, walk, 0, waiting, before)


@inner
def _plan_transfer(shop: Shop, draft: Draft, walk: Walk, scale: float, operation: int) -> int:
    """Move an operation to another machine. Sometimes a neighbour there takes its place."""
    stream, node = walk.stream, draft.nodes[operation]
    first, end = signed(shop.option_offsets[operation]), signed(shop.option_offsets[operation + 1])
    option = first + int(uniform(stream) ** 2 * (end - first - 1))  # shorter ones are likelier
    option += option >= option_on(shop, operation, node.machine)
    machine = shop.option_machine[option]
    waited = min(node.start - job_ready(shop, draft, operation)[0], 3 * scale)
    time = node.start + int((2 * uniform(stream) - 1) * (waited + scale / 2))
    before = place_at(draft, operation, nearby_on(draft, operation, machine), time)
    write_step(walk.planned[0], operation, machine, before, shop.option_duration[option])
    other = before if below(stream, 2) else draft.nodes[before].machine_after
    if uniform(stream) >= _EXCHANGES or other >= len(draft.order):
        return 1
    option = option_on(shop, other, node.machine)
    duration = shop.option_duration[max(option, 0)]
    write_step(walk.planned[1], other, node.machine, node.machine_before, duration)
    return 1 if option < 0 else _plan_followers(shop, draft, walk, (operation, other))


@inner
def _plan_followers(shop: Shop, draft: Draft, walk: Walk, pair: tuple[int, int]) -> int:
    """Behind two operations that exchange machines, further pairs may do so too."""
    count = 2
    while count < MAX_STEPS and uniform(walk.stream) < _FOLLOWERS:
        tails = pair
        pair = draft.nodes[pair[0]].machine_after, draft.nodes[pair[1]].machine_after
        for side in range(2):
            if pair[0] == len(draft.order) or pair[1] == len(draft.order):
                return count
            target = draft.nodes[pair[1 - side]].machine
            option = option_on(shop, pair[side], target)
            if option < 0:
                return count
            step = walk.planned[unsigned(count + side)]
            write_step(step, pair[side], target, tails[side], shop.option_duration[option])
        count += 2
    return count


@inner
def _plan_hastening(shop: Shop, draft: Draft, walk: Walk, count: int, operation: int) -> int:
    """From an operation on, let its job cut a share of each wait."""
    nodes, share = draft.nodes, uniform(walk.stream)
    job, ready = nodes[operation].job, job_ready(shop, draft, operation)[0]
    while operation < len(draft.order) and nodes[operation].job == job:
        node = nodes[operation]
        time = ready + int(share * max(node.start - ready, 0))
        before = place_at(draft, operation, node.machine_before, time)
        count = _plan(draft, walk, count, operation, before)
        operation = node.job_after
        ready = max(ready, min(nodes[before].finish, node.start)) + node.duration
        ready += nodes[operation].lag
    return count


@inner
def _with_room(
    shop: Shop, draft: Draft, walk: Walk, operation: int, before: int, ready: int
) -> int:
    """The first place from `before` on where an operation delays nothing dear, if one is near."""
    nodes, node, tried = draft.nodes, draft.nodes[operation], before
    for _ in range(_PLACES_TRIED):
        after = nodes[tried].machine_after
        if after == len(draft.order) or after == operation:
            return tried
        start = max(ready, nodes[tried].finish)
        delay = node.duration - open_between(
            shop.resources, node.machine, start, nodes[after].start
        )
        if delay <= (0 if walk.pulls[after].total > 0 else walk.pulls[after].dear_from):
            return tried
        tried = after
    return before


@inner
def _plan_yielding(
    shop: Shop, draft: Draft, walk: Walk, scale: float, operation: int, time: int
) -> int:
    """Postpone an operation. Its job's later steps follow, so that no machine waits for them."""
    nodes, count, patience = draft.nodes, 0, int(scale * uniform(walk.stream))
    job = nodes[operation].job
    while operation < len(draft.order) and nodes[operation].job == job:
        node = nodes[operation]
        if time <= node.start:
            break
        before = place_at(draft, operation, node.machine_before, time + patience)
        if count:
            before = _with_room(shop, draft, walk, operation, before, time)
        count = _plan(draft, walk, count, operation, before)
        operation = node.job_after
        # Those that it lets pass will end earlier.
        time = max(time, nodes[before].finish - node.duration // 2) + node.duration
        time += nodes[operation].lag
    return count


@inner
def drawn_operation(draft: Draft, walk: Walk) -> int:
    state = walk.state[0]
    if uniform(walk.stream) >= _ANYWHERE:
        while state.num_critical:
            index = unsigned(below(walk.stream, state.num_critical))
            operation = walk.critical[index]
            if walk.pulls[operation].total > 0:
                return operation
            state.num_critical -= 1
            walk.critical[index] = walk.critical[unsigned(state.num_critical)]
            walk.pulls[operation].is_listed = 0
    rank = state.first_free + below(walk.stream, state.end_free - state.first_free)
    return draft.order[unsigned(rank)]


@inner
def _plan_staying(draft: Draft, walk: Walk, count: int, operation: int, shuns: int) -> int:
    """It keeps its place on its machine, and finds its workers and tools anew."""
    _plan(draft, walk, count, operation, draft.nodes[operation].machine_before)
    walk.planned[unsigned(count)].shuns = shuns
    return count + 1


@with_staff(otherwise=0)
def _plan_staffing(shop: Shop, draft: Draft, walk: Walk, shares: MoveShares, scale: float) -> int:
    stream, nothing, nodes = walk.stream, len(draft.order), draft.nodes
    if uniform(stream) >= shares.staffing:
        return 0
    operation, kind, walk.state[0].num_postponed = drawn_operation(draft, walk), uniform(stream), 0
    # Go back along the path to an operation that waits for more than its own job.
    while kind >= _OWN and walk.pulls[operation].cause == nodes[operation].job_before < nothing:
        operation = nodes[operation].job_before
    blocker = walk.pulls[operation].cause
    if kind < _OWN or blocker >= nothing:
        return _plan_staying(draft, walk, 0, operation, 1 + below(stream, 2))
    if kind < _BLOCKERS:
        return _plan_staying(draft, walk, 0, blocker, ANOTHER_SEAT)
    if kind >= _TRADES:
        time = _yielded_to(draft, walk, shares, scale, operation)
        walk.state[0].num_postponed = _plan_yielding(shop, draft, walk, scale, blocker, time)
        walk.planned[0].not_before = time
        return walk.state[0].num_postponed
    if blocker == nodes[operation].machine_before:
        _plan(draft, walk, 0, operation, nodes[blocker].machine_before)
        return _plan(draft, walk, 1, blocker, operation)
    _plan_staying(draft, walk, 0, operation, ANOTHER_PLACE)
    return _plan_staying(draft, walk, 1, blocker, 0)


@inner
def _yielded_to(draft: Draft, walk: Walk, shares: MoveShares, scale: float, waiting: int) -> int:
    distance = -math.log(1 - uniform(walk.stream)) * shares.farthest ** uniform(walk.stream)
    return _middle(draft, waiting) + 1 + int(distance * scale)


@inner
def _plan_move(
    shop: Shop, draft: Draft, walk: Walk, shares: MoveShares, scale: float
) -> tuple[int, int]:
    """Return how many steps are planned, and how many of the first ones postpone a job."""
    stream, nothing, nodes = walk.stream, len(draft.order), draft.nodes
    operation = drawn_operation(draft, walk)
    flexible = shop.option_offsets[operation + 1] > shop.option_offsets[operation] + 1
    if flexible and uniform(stream) < shares.transfers:
        return _plan_transfer(shop, draft, walk, scale, operation), 0
    # Go back along the path to an operation that waits for its machine.
    pull = walk.pulls[operation]
    while pull.cause != nodes[operation].machine_before and pull.cause < nothing and pull.total > 0:
        operation, pull = pull.cause, walk.pulls[pull.cause]
    blocker = nodes[operation].machine_before
    if blocker >= nothing or uniform(stream) >= shares.job_moves:
        return _plan_shift(draft, walk, shares.reach, operation), 0
    # The blocker's job yields, or the waiting job hastens, or both.
    kind, count = uniform(stream), 0
    if kind < shares.yielding:
        time = _yielded_to(draft, walk, shares, scale, operation)
        count = _plan_yielding(shop, draft, walk, scale, blocker, time)
    if kind < shares.yielding - _BOTH:
        return count, count
    while uniform(stream) < _STEP_BACK and nodes[operation].job_before < nothing:
        operation = nodes[operation].job_before
    return _plan_hastening(shop, draft, walk, count, operation), count


@inner
def propose(shop: Shop, draft: Draft, walk: Walk, shares: MoveShares, scale: float) -> int:
    """Plan a random move, and return its number of steps: 0 if it would change nothing."""
    count = _plan_staffing(shop, draft, walk, shares, scale)
    if count == 0:
        count, walk.state[0].num_postponed = _plan_move(shop, draft, walk, shares, scale)
    if has_staff(shop):
        return count
    for index in range(count):
        step = walk.planned[index]
        if step.before != draft.nodes[step.operation].machine_before:
            return count
    return 0
