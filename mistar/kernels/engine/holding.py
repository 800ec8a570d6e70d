"""The queues of seats and copies. In a shop without staff, none of this is compiled."""

from mistar.kernels.compiling import Records, inner, unsigned, with_staff
from mistar.kernels.engine.draft import Draft
from mistar.kernels.engine.shop import Shop
from mistar.kernels.engine.staff import UNMET
from mistar.kernels.shop import Solution


@inner
def needs_of(shop: Shop, operation: int) -> tuple[int, int]:
    return shop.staff.need_offsets[operation], shop.staff.need_offsets[operation + unsigned(1)]


@inner
def no_need(shop: Shop) -> int:
    return shop.staff.need_offsets[len(shop.job)]


@inner
def source_need(shop: Shop, resource: int) -> int:
    return unsigned(no_need(shop) + 1 + resource)


@inner
def released_at(draft: Draft, index: int) -> int:
    """When a need lets its resource go."""
    need = draft.needs[index]
    return (
        draft.nodes[need.operation].finish
        if need.end_copy
        else draft.attendance[need.operation].release
    )


@inner
def _join(draft: Draft, before: int, after: int) -> None:
    first, second, nothing = draft.needs[before], draft.needs[after], len(draft.order)
    first.after, second.before = after, before
    draft.links[first.link_out_of].node = second.operation
    draft.links[second.link_into].node = min(first.operation, nothing)


@inner
def take(shop: Shop, draft: Draft, index: int, resource: int, before: int) -> None:
    """Put a need that is in no queue behind `before`."""
    need, after = draft.needs[index], draft.needs[before].after
    _join(draft, before, index)
    _join(draft, index, after)
    need.resource = resource
    draft.attendance[need.operation].team += shop.staff.badge[resource]


@inner
def give_up(shop: Shop, draft: Draft, index: int) -> None:
    need = draft.needs[index]
    if need.resource != UNMET:
        _join(draft, need.before, need.after)
        draft.attendance[need.operation].team -= shop.staff.badge[need.resource]
        need.resource, need.before, need.after = UNMET, no_need(shop), no_need(shop)
        draft.links[need.link_into].node = draft.links[need.link_out_of].node = len(draft.order)


@inner
def is_taken(shop: Shop, draft: Draft, index: int, resource: int) -> bool:
    """By an earlier need of the same operation."""
    for other in range(shop.staff.need_offsets[draft.needs[index].operation], index):
        if draft.needs[other].resource == resource:
            return True
    return False


@with_staff(otherwise=None)
def empty_queues(shop: Shop, draft: Draft) -> None:
    for index in range(no_need(shop)):
        need = draft.needs[index]
        need.resource, need.before, need.after = UNMET, no_need(shop), no_need(shop)
        draft.links[need.link_into].node = draft.links[need.link_out_of].node = len(draft.order)
        draft.attendance[need.operation].team = 0
    for resource in range(len(draft.last_need)):
        draft.last_need[resource] = source_need(shop, resource)
        draft.needs[draft.last_need[resource]].after = no_need(shop)


@with_staff(otherwise=None)
def store_staff(shop: Shop, draft: Draft, solution: Solution) -> None:
    for index in range(no_need(shop)):
        solution.machine[draft.needs[index].place] = draft.needs[index].resource


@with_staff(otherwise=0)
def team_of(shop: Shop, draft: Draft, operation: int) -> int:
    return draft.attendance[operation].team


@with_staff(otherwise=False)
def has_staff(shop: Shop) -> bool:
    return True


@inner
def last_done_by(
    shop: Shop, draft: Draft, operation: int, resource: int, time: int, span: int
) -> int:
    """The last need that lets a resource go by then, and that the operation could follow.

    `span` is about the makespan. The answer for a nearby time is where the search begins.
    """
    needs, node, width = draft.needs, draft.nodes[operation], draft.hints.shape[1]
    moment = unsigned(min(int(time * width / (span + 1.0)), width - 1))
    index, source = draft.hints[resource, moment], source_need(shop, resource)
    if needs[index].resource != resource or needs[index].operation == operation:
        index = source
    while index != source and (
        released_at(draft, index) > time or _must_follow(node, needs[index].operation)
    ):
        index = needs[index].before
    while can_pass(shop, draft, operation, needs[index].after):
        if released_at(draft, needs[index].after) > time:
            break
        index = needs[index].after
    draft.hints[resource, moment] = index
    return index


@inner
def _must_follow(node: Records, other: int) -> bool:
    return other == node.job_after or other == node.machine_after


@inner
def can_pass(shop: Shop, draft: Draft, operation: int, index: int) -> bool:
    other = draft.needs[index].operation
    return index != no_need(shop) and not _must_follow(draft.nodes[operation], other)
