"""Putting an operation at the end of its queues. Its workers and tools are chosen meanwhile."""

from mistar.kernels.compiling import inner, signed, unsigned, with_flow, with_staff
from mistar.kernels.engine.draft import Draft, link
from mistar.kernels.engine.holding import is_taken, needs_of, released_at, take
from mistar.kernels.engine.loads import can_share, may_join, new_label
from mistar.kernels.engine.passing import arrival, job_ready
from mistar.kernels.engine.placing import place, release_after
from mistar.kernels.engine.shop import UNBROKEN, Shop
from mistar.kernels.engine.staff import UNMET
from mistar.kernels.shop import Solution

_THRIFT = 0.5  # the price of a slower worker, beyond the later end
_IDLING = 1e-3  # Of equal seats, the one that would idle least is taken.


@inner
def _free_copy(draft: Draft, index: int, ready: int, wanted: int) -> int:
    need, least, chosen = draft.needs[index], 1e300, 0
    if need.first_copy <= wanted < need.end_copy:
        return wanted
    for copy in range(signed(need.first_copy), signed(need.end_copy)):
        free = released_at(draft, draft.last_need[copy])
        if max(free, ready) - _IDLING * min(free, ready) < least:
            least, chosen = max(free, ready) - _IDLING * min(free, ready), copy
    return chosen


@inner
def _free_seat(
    shop: Shop, draft: Draft, index: int, option: int, ready: int, wanted: int, alone: int
) -> int:
    """The choice with which the operation ends soonest, unless one has the `wanted` resource."""
    staff, need = shop.staff, draft.needs[index]
    first, end = signed(staff.choice_offsets[option]), signed(staff.choice_offsets[option + 1])
    for choice in range(first, end * (wanted > 0)):
        if staff.choices[choice].resource == wanted and not is_taken(shop, draft, index, wanted):
            return choice
    operation, machine = need.operation, shop.option_machine[option]
    own, before = draft.attendance[operation], draft.last_on[machine]
    held, least, chosen = own.held, 1e300, first
    ready = max(ready, draft.nodes[before].finish)
    for choice in range(first, end):
        one = staff.choices[choice]
        own.held = max(held, one.held)
        duration = own.held + max(alone, one.duration - one.held)
        if ready + (1 + _THRIFT) * duration >= least:
            break
        free = released_at(draft, draft.last_need[one.resource])
        extra = _THRIFT * duration + _IDLING * max(ready - free, 0)
        if max(ready, free) + duration + extra < least and not is_taken(
            shop, draft, index, one.resource
        ):
            need.resource = one.resource
            price = (
                extra
                + place(shop, draft, operation, machine, before, duration, max(ready, free))[1]
            )
            least, chosen = (price, choice) if price < least else (least, chosen)
    own.held = held
    return chosen


def _unstaffed(
    shop: Shop, draft: Draft, operation: int, option: int, ready: int, wishes: Solution, heeds: bool
) -> tuple[int, int]:
    return ready, shop.option_duration[option]


@with_staff(otherwise=_unstaffed)
def staffed(
    shop: Shop, draft: Draft, operation: int, option: int, ready: int, wishes: Solution, heeds: bool
) -> tuple[int, int]:
    """Choose resources, but join no queue. Returns when they are free, and the duration.

    If it `heeds`, those of the `wishes` are taken where they can serve.
    """
    own, staff, alone = draft.attendance[operation], shop.staff, 0
    is_attended = staff.choice_offsets[option] < staff.choice_offsets[option + 1]
    own.held = 0 if is_attended else shop.option_duration[option]
    for index in range(*needs_of(shop, operation)):
        draft.needs[index].resource = UNMET
    for index in range(*needs_of(shop, operation)):
        need = draft.needs[index]
        wanted = wishes.machine[need.place] if heeds and need.place < len(wishes.machine) else -1
        if need.end_copy:
            need.resource = _free_copy(draft, index, ready, wanted)
        elif is_attended:
            one = staff.choices[
                unsigned(_free_seat(shop, draft, index, option, ready, wanted, alone))
            ]
            need.resource, own.held = one.resource, max(own.held, one.held)
            alone = max(alone, one.duration - one.held)
        if need.resource != UNMET:
            ready = max(ready, released_at(draft, draft.last_need[need.resource]))
    return ready, own.held + alone


@with_staff(otherwise=None)
def _join_queues(shop: Shop, draft: Draft, operation: int) -> None:
    node = draft.nodes[operation]
    for index in range(*needs_of(shop, operation)):
        resource = draft.needs[index].resource
        if resource != UNMET:
            take(shop, draft, index, resource, draft.last_need[resource])
            draft.last_need[resource] = index
    draft.attendance[operation].release = release_after(
        shop, draft, operation, node.machine, node.duration, (node.start, node.finish)
    )


@inner
def is_in_time_for(shop: Shop, draft: Draft, operation: int, mate: int, ready: int) -> bool:
    """Whether an operation could join a load as that is timed."""
    node = draft.nodes[mate]
    if draft.nodes[operation].traits & UNBROKEN and node.finish - node.start > node.duration:
        return False
    return arrival(shop, draft, operation, node.machine, node.duration, ready) <= node.start


@with_staff(otherwise=True)
def _takes_mates_team(shop: Shop, draft: Draft, operation: int, mate: int, may_wait: bool) -> bool:
    """If nothing has come between, and its tools are free."""
    first, end = needs_of(shop, operation)
    for index in range(first, end):
        need = draft.needs[index]
        if need.end_copy:
            holder = draft.last_need[need.resource]
            if not may_wait and released_at(draft, holder) > draft.nodes[mate].start:
                return False
        elif need.resource != UNMET and draft.last_need[need.tried_resource] != need.tried_before:
            return False
    for index in range(first, end):
        need = draft.needs[index]
        if not need.end_copy and need.resource != UNMET:
            need.resource = need.tried_resource
    draft.attendance[operation].held = draft.attendance[mate].held
    return True


@with_flow(otherwise=False)
def _joins(
    shop: Shop, draft: Draft, operation: int, option: int, wishes: Solution, heeds: bool
) -> bool:
    """Label an operation. Unless a label is wished for, it joins the last load if it is in time."""
    machine, where = shop.option_machine[option], shop.flow.first_label + operation
    lot, mate = draft.lots[operation], draft.last_on[machine]
    wanted = wishes.machine[where] if heeds and where < len(wishes.machine) else -1
    lot.label = 0
    if shop.flow.capacity[machine] == 0:
        return False
    is_wanted = wanted == draft.lots[mate].wish
    if wanted < 0:
        is_wanted = is_in_time_for(
            shop, draft, operation, mate, job_ready(shop, draft, operation)[0]
        )
    joins = is_wanted and may_join(shop, draft, operation, mate)
    joins = joins and can_share(shop, draft, operation, option, mate)
    joins = joins and _takes_mates_team(shop, draft, operation, mate, wanted >= 0)
    lot.label = draft.lots[mate].label if joins else new_label(draft)
    lot.wish = draft.lots[mate].wish if joins else wanted
    return joins


@inner
def append(
    shop: Shop, draft: Draft, rank: int, operation: int, option: int, wishes: Solution, heeds: bool
) -> None:
    """Put the operation that comes `rank`-th at the end of its queues, and time it."""
    node, machine = draft.nodes[operation], shop.option_machine[option]
    before, ready = draft.last_on[machine], job_ready(shop, draft, operation)[0]
    ready, duration = staffed(shop, draft, operation, option, ready, wishes, heeds)
    if _joins(shop, draft, operation, option, wishes, heeds):
        mate = draft.nodes[before]
        node.start, node.finish, duration = mate.start, mate.finish, mate.duration
    else:
        node.start, node.finish = place(shop, draft, operation, machine, before, duration, ready)
    link(draft, operation, machine, before, duration)
    _join_queues(shop, draft, operation)
    draft.last_on[machine] = draft.order[unsigned(rank)] = operation
    node.rank = rank
