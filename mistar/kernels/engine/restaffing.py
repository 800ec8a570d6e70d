"""Finding workers and tools for an operation that a trial moves.

It gives up all that it holds. Each need then takes the seat and the place that seem cheapest, by
its own pull and by that of whatever it would push.
"""

from mistar.kernels.compiling import Records, inner, signed, unsigned, with_flow, with_staff
from mistar.kernels.engine.draft import Draft, option_on
from mistar.kernels.engine.holding import (
    can_pass,
    give_up,
    is_taken,
    last_done_by,
    needs_of,
    no_need,
    released_at,
    take,
)
from mistar.kernels.engine.loads import can_share
from mistar.kernels.engine.passing import job_ready
from mistar.kernels.engine.placing import place, release_after
from mistar.kernels.engine.resources import open_between
from mistar.kernels.engine.shop import Shop
from mistar.kernels.engine.staff import UNMET
from mistar.kernels.engine.walking import ANOTHER_PLACE, ANOTHER_SEAT, Energy, Walk
from mistar.kernels.randomness import uniform

_PLACES_TRIED = 3
_HASTE = 0.5  # temperatures per mean duration: what any delay costs, even of work without a pull
_IDLING = 0.05  # the same for leaving a seat idle
_NOISE = 1.0  # temperatures


@inner
def _delay_price(walk: Walk, operation: int, delay: float, haste: float) -> float:
    pull = walk.pulls[operation]
    return (pull.total + haste) * delay + pull.price * max(delay - pull.leeway, 0.0)


@inner
def _best_place(
    shop: Shop, draft: Draft, walk: Walk, energy: Energy, step: Records, index: int, times: tuple
) -> tuple[float, int]:
    """In the queue of the need's resource: the price, and the need to follow.

    `times` are when the operation is ready, how long it takes, and when it ended before.
    """
    need, operation, (ready, duration, old_end) = draft.needs[index], step.operation, times
    node, haste = draft.nodes[operation], _HASTE * walk.state[0].temperature / energy.scale
    before = last_done_by(shop, draft, operation, need.resource, ready, walk.state[0].latest_end)
    least, chosen = 1e300, before
    for _ in range(_PLACES_TRIED):
        free, after = released_at(draft, before), draft.needs[before].after
        span = place(
            shop, draft, operation, node.machine, node.machine_before, duration, max(ready, free)
        )
        own = open_between(shop.resources, node.machine, old_end, span[1])
        price = _delay_price(walk, operation, own, haste)
        if price >= least:
            break
        overrun = 0
        if after != no_need(shop):
            other = draft.needs[after].operation
            release = (
                span[1]
                if need.end_copy
                else release_after(shop, draft, operation, node.machine, duration, span)
            )
            overrun = max(release - draft.nodes[other].start, 0)
            if overrun:
                delay = open_between(shop.resources, need.resource, release - overrun, release)
                price += _delay_price(walk, other, delay, haste)
        price += _IDLING * haste * min(max(ready - free, 0), energy.scale)
        is_old = need.resource == need.old_resource and before == need.old_before
        if price < least and not (is_old and step.shuns == ANOTHER_PLACE):
            least, chosen = price, before
        if not (can_pass(shop, draft, operation, after) and (overrun or least == 1e300)):
            break
        before = after
    return energy.stretch * min(least, 1e200), chosen


@inner
def _whim(shop: Shop, draft: Draft, walk: Walk, step: Records, index: int) -> float:
    """What speaks against the need's resource, besides time."""
    need, state = draft.needs[index], walk.state[0]
    price = _NOISE * state.temperature * uniform(walk.stream)
    if need.home >= 0 and shop.staff.worker[need.resource] != need.home:
        price += state.loyalty
    return price + 1e100 * (step.shuns == ANOTHER_SEAT and need.resource == need.old_resource)


@with_flow(otherwise=False)
def _joins_mate(shop: Shop, draft: Draft, operation: int, option: int) -> bool:
    mate, label = draft.nodes[operation].machine_before, draft.lots[operation].label
    return 0 < label == draft.lots[mate].label and can_share(shop, draft, operation, option, mate)


@with_staff(otherwise=0)
def restaff(shop: Shop, draft: Draft, walk: Walk, energy: Energy, step: Records) -> int:
    """Meet the needs of a step's operation, and note how. Returns how much longer it takes."""
    operation, staff = step.operation, shop.staff
    node, own = draft.nodes[operation], draft.attendance[operation]
    option, old_end, alone = option_on(shop, operation, node.machine), node.finish, 0
    first, end = signed(staff.choice_offsets[option]), signed(staff.choice_offsets[option + 1])
    ready = max(job_ready(shop, draft, operation)[0], draft.nodes[node.machine_before].finish)
    ready, shortest = max(ready, step.not_before), shop.option_duration[option]
    haste = _HASTE * walk.state[0].temperature / energy.scale
    own.held, is_shared = shortest, _joins_mate(shop, draft, operation, option)
    for index in range(*needs_of(shop, operation)):
        need, least, chosen, place_chosen = draft.needs[index], 1e308, -1, unsigned(0)
        if is_shared and not need.end_copy and first < end:
            take(shop, draft, index, need.tried_resource, need.tried_before)
            own.held = draft.attendance[node.machine_before].held
            alone = draft.nodes[node.machine_before].duration - own.held
            continue
        is_first = index == staff.need_offsets[operation] or draft.needs[index - 1].end_copy > 0
        held = 0 if is_first else own.held
        low, high = (
            (signed(need.first_copy), signed(need.end_copy)) if need.end_copy else (first, end)
        )
        for choice in range(low, high):
            duration, need.resource = shortest, choice
            if not need.end_copy:
                one = staff.choices[unsigned(choice)]
                need.resource, own.held = one.resource, max(held, one.held)
                duration = own.held + max(alone, one.duration - one.held)
            price = energy.thrift * duration
            soonest = open_between(shop.resources, node.machine, old_end, ready + duration)
            if price + energy.stretch * _delay_price(walk, operation, soonest, haste) >= least:
                break
            if not is_taken(shop, draft, index, need.resource):
                found = _best_place(
                    shop, draft, walk, energy, step, index, (ready, duration, old_end)
                )
                price += found[0] + _whim(shop, draft, walk, step, index)
                if price < least:
                    least, chosen, place_chosen = price, choice, found[1]
        need.resource = need.tried_resource = UNMET
        if chosen >= 0:
            need.tried_resource, need.tried_before = chosen, place_chosen
            if not need.end_copy:
                one = staff.choices[unsigned(chosen)]
                need.tried_resource, own.held = one.resource, max(held, one.held)
                alone = max(alone, one.duration - one.held)
            take(shop, draft, index, need.tried_resource, place_chosen)
            ready = max(ready, released_at(draft, place_chosen))
    more, own.tried_held = own.held + alone - node.duration, own.held
    step.duration = node.duration = own.held + alone
    return more


@with_staff(otherwise=True)
def give_up_all(shop: Shop, draft: Draft, walk: Walk, count: int) -> bool:
    """Of the planned operations. Returns False if one of them is planned twice."""
    for row in range(count):
        operation = walk.planned[row].operation
        own = draft.attendance[operation]
        if own.mark:
            return False
        own.mark, own.old_held, walk.state[0].num_unstaffed = 1, own.held, row + 1
        walk.planned[row].old_team = own.team
        for index in range(*needs_of(shop, operation)):
            need = draft.needs[index]
            need.old_resource, need.old_before, need.old_after = (
                need.resource,
                need.before,
                need.after,
            )
            give_up(shop, draft, index)
    return True


@with_staff(otherwise=None)
def settle_staff(shop: Shop, draft: Draft, walk: Walk, is_taken_back: bool) -> None:
    count = walk.state[0].num_unstaffed
    for row in range(count * is_taken_back):
        for index in range(*needs_of(shop, walk.planned[row].operation)):
            give_up(shop, draft, index)
    for row in range(count - 1, -1, -1):
        operation = walk.planned[unsigned(row)].operation
        own = draft.attendance[operation]
        own.mark = 0
        if is_taken_back:
            own.held = own.old_held
            for index in range(*needs_of(shop, operation)):
                if draft.needs[index].old_resource != UNMET:
                    need = draft.needs[index]
                    take(shop, draft, index, need.old_resource, need.old_before)
    walk.state[0].num_unstaffed = 0
