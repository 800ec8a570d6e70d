"""Moves that carry, join and split the loads of ovens, and the loads that other moves end in."""

from mistar.kernels.compiling import Records, inner, signed, unsigned, with_flow
from mistar.kernels.engine.draft import Draft, option_on
from mistar.kernels.engine.holding import has_staff
from mistar.kernels.engine.loads import (
    is_joined,
    last_of,
    leader_of,
    may_join,
    new_label,
    room_beside,
)
from mistar.kernels.engine.moves import drawn_operation, nearby_on, place_at
from mistar.kernels.engine.shop import Shop
from mistar.kernels.engine.walking import MAX_STEPS, MoveShares, Walk, write_step
from mistar.kernels.randomness import below, uniform

_JOINS = 0.85  # the chance that a lot joins a load beside which it lands
# Of the moves, in rising sums. The rest pair an operation with a like one nearby.
_CARRIES, _SPLITS = 0.3, 0.38
_MERGES, _LOOKS = 0.3, 5


@inner
def _plan_lot(shop: Shop, walk: Walk, count: int, operation: int, place: tuple) -> int:
    """`place` is a machine, the node to follow and a label. Returns the count, or 0."""
    machine, before, label = place
    option = option_on(shop, operation, machine)
    if option < 0 or count == MAX_STEPS or before == operation:
        return 0
    step = walk.planned[unsigned(count)]
    write_step(step, operation, machine, before, shop.option_duration[option])
    step.label = label
    return count + 1


@inner
def _plan_load(shop: Shop, draft: Draft, walk: Walk, leader: int, place: tuple) -> int:
    (machine, before, label), member, count = place, leader, 0
    while True:
        count = _plan_lot(shop, walk, count, member, (machine, before, label))
        before, member = member, draft.nodes[member].machine_after
        if count == 0 or not is_joined(shop, draft, member):
            return count


@inner
def _plan_carrying(shop: Shop, draft: Draft, walk: Walk, reach: float, operation: int) -> int:
    """A whole load passes others, or goes to another oven."""
    nodes, stream, nothing = draft.nodes, walk.stream, len(draft.order)
    leader, last = leader_of(shop, draft, operation), last_of(shop, draft, operation)
    first, end = signed(shop.option_offsets[leader]), signed(shop.option_offsets[leader + 1])
    node, machine = nodes[leader], shop.option_machine[first + below(stream, end - first)]
    if machine != node.machine:
        time = node.start + int((2 * uniform(stream) - 1) * node.duration)
        before = last_of(
            shop, draft, place_at(draft, leader, nearby_on(draft, leader, machine), time)
        )
        if shop.flow.capacity[machine] < shop.flow.capacity[node.machine] - room_beside(
            shop, draft, last
        ):
            return 0
    else:
        is_back = below(stream, 2)
        before = node.machine_before if is_back else last
        while (before if is_back else nodes[before].machine_after) < nothing:
            if is_back:
                before = nodes[leader_of(shop, draft, before)].machine_before
            else:
                before = last_of(shop, draft, nodes[before].machine_after)
            if uniform(stream) >= reach:
                break
        if before == last or before == node.machine_before:
            return 0
    return _plan_load(shop, draft, walk, leader, (machine, before, new_label(draft)))


@inner
def _partner(shop: Shop, draft: Draft, walk: Walk, operation: int) -> int:
    """Of a few operations of its kind in other loads, the nearest in time. -1 for none."""
    flow, nodes, found, least = shop.flow, draft.nodes, -1, 2**62
    kind, label = flow.steps[operation].kind, draft.lots[operation].label
    first, end = signed(flow.kind_offsets[kind]), signed(flow.kind_offsets[kind + 1])
    for _ in range(1 + below(walk.stream, _LOOKS + (end - first) // 4)):
        other = flow.by_kind[first + below(walk.stream, end - first)]
        distance = abs(nodes[other].start - nodes[operation].start)
        is_apart = other != operation and not 0 < label == draft.lots[other].label
        if is_apart and distance < least and nodes[other].job != nodes[operation].job:
            found, least = signed(other), distance
    return found


@inner
def _plan_pairing(shop: Shop, draft: Draft, walk: Walk, mover: int, host: int) -> int:
    """The mover joins the host's load, perhaps with its own, or else takes the host's place."""
    nodes, label = draft.nodes, draft.lots[host].label
    if label == 0:
        return 0
    last, own_last = last_of(shop, draft, host), last_of(shop, draft, mover)
    room, place = room_beside(shop, draft, last), (nodes[host].machine, last, label)
    if draft.lots[mover].label and uniform(walk.stream) < _MERGES:
        fill = shop.flow.capacity[nodes[mover].machine] - room_beside(shop, draft, own_last)
        if fill <= room:
            return _plan_load(shop, draft, walk, leader_of(shop, draft, mover), place)
    if room >= shop.flow.steps[mover].size and below(walk.stream, 4):
        return _plan_lot(shop, walk, 0, mover, place)
    behind = nodes[mover].machine_before if own_last == mover else own_last
    if behind == host:  # They are neighbours, and the host stays ahead of the mover's old load.
        behind = mover
    last = nodes[host].machine_before if last == host else last
    if last == mover:
        return 0
    count = _plan_lot(shop, walk, 0, mover, (nodes[host].machine, last, label))
    back = nodes[mover].machine, behind, draft.lots[mover].label
    return _plan_lot(shop, walk, 1, host, back) if count else 0


@with_flow(otherwise=0)
def plan_loading(shop: Shop, draft: Draft, walk: Walk, shares: MoveShares) -> int:
    """Returns the number of steps: 0 if another kind of move is due."""
    stream, nodes = walk.stream, draft.nodes
    if len(shop.flow.kind_offsets) < 2 or uniform(stream) >= shares.loading:
        return 0
    operation = drawn_operation(draft, walk)
    if shop.flow.steps[operation].kind < 0:
        return 0
    kind, walk.state[0].num_postponed = uniform(stream), 0
    if draft.lots[operation].label and kind < _CARRIES:
        return _plan_carrying(shop, draft, walk, shares.reach, operation)
    if draft.lots[operation].label and kind < _SPLITS:
        leader, last = leader_of(shop, draft, operation), last_of(shop, draft, operation)
        before = nodes[leader].machine_before if below(stream, 2) else last
        before = nodes[operation].machine_before if before == operation else before
        place = nodes[operation].machine, before, new_label(draft)
        return 0 if leader == last else _plan_lot(shop, walk, 0, operation, place)
    found = _partner(shop, draft, walk, operation)
    if found < 0:
        return 0
    pair = (operation, unsigned(found)) if below(stream, 2) else (unsigned(found), operation)
    return _plan_pairing(shop, draft, walk, pair[0], pair[1])


@inner
def _label(shop: Shop, draft: Draft, walk: Walk, step: Records) -> None:
    """A step ends behind a whole load, and mostly joins that or the next if it may."""
    nodes, operation, own = draft.nodes, step.operation, draft.lots[step.operation].label
    if step.before == nodes[operation].machine_before or 0 < own == draft.lots[step.before].label:
        step.before, step.label = nodes[operation].machine_before, own
        return
    step.before, step.label = last_of(shop, draft, step.before), new_label(draft)
    if uniform(walk.stream) < _JOINS:
        sides = step.before, last_of(shop, draft, nodes[step.before].machine_after)
        first = below(walk.stream, 2)
        for last in (sides[first], sides[1 - first]):
            is_alike = has_staff(shop) or nodes[last].duration == step.duration
            if (
                is_alike
                and draft.lots[last].label != own
                and may_join(shop, draft, operation, last)
            ):
                step.before, step.label = last, draft.lots[last].label
                return


def _unlabelled(shop: Shop, draft: Draft, walk: Walk, count: int) -> int:
    return count


@with_flow(otherwise=_unlabelled)
def with_labels(shop: Shop, draft: Draft, walk: Walk, count: int) -> int:
    """Give each planned step into an oven its load. Returns 0 if the move changes nothing."""
    is_idle = not has_staff(shop)
    for index in range(count):
        step = walk.planned[index]
        if step.label == 0 and shop.flow.capacity[step.machine]:
            _label(shop, draft, walk, step)
        is_idle &= step.before == draft.nodes[step.operation].machine_before
        is_idle &= step.label == draft.lots[step.operation].label
    return 0 if is_idle else count
