"""The loads of ovens. All lots of one wait for the last, and share the workers of the first."""

from mistar.kernels.compiling import inner, signed, unsigned, with_flow, with_staff
from mistar.kernels.engine.draft import Draft
from mistar.kernels.engine.holding import needs_of, released_at
from mistar.kernels.engine.passing import arrival, job_ready
from mistar.kernels.engine.placing import all_ready
from mistar.kernels.engine.shop import UNBROKEN, Shop
from mistar.kernels.engine.staff import UNMET
from mistar.kernels.shop import Solution


@inner
def new_label(draft: Draft) -> int:
    draft.state[0].last_label += 1
    return draft.state[0].last_label


@inner
def _holds_a_seat(draft: Draft, index: int) -> bool:
    return draft.needs[index].end_copy == 0 and draft.needs[index].resource != UNMET


@with_staff(otherwise=True)
def _takes_over(shop: Shop, draft: Draft, operation: int, before: int) -> bool:
    """Whether it has all the workers of `before`, straight after that, and no others."""
    count = 0
    for index in range(*needs_of(shop, operation)):
        if _holds_a_seat(draft, index):
            if draft.needs[draft.needs[index].before].operation != before:
                return False
            count += 1
    for index in range(*needs_of(shop, before)):
        count -= _holds_a_seat(draft, index)
    return count == 0 and draft.attendance[operation].held == draft.attendance[before].held


@with_flow(otherwise=False)
def is_joined(shop: Shop, draft: Draft, operation: int) -> bool:
    """Whether an operation is in one load with the one before it."""
    label, node = draft.lots[operation].label, draft.nodes[operation]
    before = node.machine_before
    if label == 0 or label != draft.lots[before].label:
        return False
    is_alike = shop.flow.steps[operation].kind == shop.flow.steps[before].kind
    is_alike = is_alike and node.duration == draft.nodes[before].duration > 0
    return is_alike and _takes_over(shop, draft, operation, before)


@inner
def leader_of(shop: Shop, draft: Draft, operation: int) -> int:
    while is_joined(shop, draft, operation):
        operation = draft.nodes[operation].machine_before
    return operation


@inner
def last_of(shop: Shop, draft: Draft, operation: int) -> int:
    while is_joined(shop, draft, draft.nodes[operation].machine_after):
        operation = draft.nodes[operation].machine_after
    return operation


@inner
def room_beside(shop: Shop, draft: Draft, last: int) -> int:
    """What the load that ends with this operation has left of its oven."""
    room = shop.flow.capacity[draft.nodes[last].machine] - shop.flow.steps[last].size
    while is_joined(shop, draft, last):
        last = draft.nodes[last].machine_before
        room -= shop.flow.steps[last].size
    return room


@inner
def may_join(shop: Shop, draft: Draft, operation: int, last: int) -> bool:
    """By its family and its size."""
    own = shop.flow.steps[operation]
    if draft.lots[last].label == 0 or own.kind != shop.flow.steps[last].kind:
        return False
    return draft.nodes[last].duration > 0 and room_beside(shop, draft, last) >= own.size


def _lasts_as_long(shop: Shop, draft: Draft, operation: int, option: int, mate: int) -> bool:
    return shop.option_duration[option] == draft.nodes[mate].duration


@with_staff(otherwise=_lasts_as_long)
def can_share(shop: Shop, draft: Draft, operation: int, option: int, mate: int) -> bool:
    """Whether the mate's workers do it in the same time. Its needs note them as tried."""
    staff, held, alone = shop.staff, 0, 0
    first, end = signed(staff.choice_offsets[option]), signed(staff.choice_offsets[option + 1])
    theirs, last = signed(needs_of(shop, mate)[0]), signed(needs_of(shop, mate)[1])
    while theirs < last and not _holds_a_seat(draft, theirs):
        theirs += 1
    for index in range(*needs_of(shop, operation)):
        need = draft.needs[index]
        if need.end_copy or first == end:
            continue
        choice = first
        while choice < end and theirs < last:
            if staff.choices[choice].resource == draft.needs[theirs].resource:
                break
            choice += 1
        if choice == end or theirs == last:
            return False
        one = staff.choices[choice]
        held, alone = max(held, one.held), max(alone, one.duration - one.held)
        need.tried_resource, need.tried_before, theirs = one.resource, theirs, theirs + 1
    held = shop.option_duration[option] if first == end else held
    is_as_long = held == draft.attendance[mate].held and held + alone == draft.nodes[mate].duration
    return is_as_long and theirs == last


@with_staff(otherwise=job_ready)
def lot_ready(shop: Shop, draft: Draft, operation: int) -> tuple[int, int]:
    """But for its workers."""
    ready, cause = job_ready(shop, draft, operation)
    for index in range(*needs_of(shop, operation)):
        need = draft.needs[index]
        if need.end_copy and released_at(draft, need.before) > ready:
            ready, cause = released_at(draft, need.before), draft.links[need.link_into].node
    return ready, cause


def _own_ready(shop: Shop, draft: Draft, operation: int) -> tuple[int, int, int]:
    ready, cause = all_ready(shop, draft, operation)
    return ready, cause, operation


@with_flow(otherwise=_own_ready)
def load_ready(shop: Shop, draft: Draft, leader: int) -> tuple[int, int, int]:
    """When all lots are ready, the node that decides this, and a lot that is hardest to place."""
    ready, cause = all_ready(shop, draft, leader)
    member = strictest = unsigned(leader)
    time, by = ready, cause
    while True:
        node = draft.nodes[member]
        arrived = arrival(shop, draft, member, node.machine, node.duration, time)
        if arrived > ready:
            ready, cause = arrived, by if arrived == time else node.job_before
        strictest = member if node.traits & UNBROKEN else strictest
        member = node.machine_after
        if not is_joined(shop, draft, member):
            return ready, cause, strictest
        time, by = lot_ready(shop, draft, member)


@with_flow(otherwise=None)
def store_loads(shop: Shop, draft: Draft, solution: Solution) -> None:
    """A load's label is 1 more than its first operation."""
    for operation in range(len(draft.order)):
        label = leader_of(shop, draft, unsigned(operation)) + 1
        solution.machine[shop.flow.first_label + operation] = label
