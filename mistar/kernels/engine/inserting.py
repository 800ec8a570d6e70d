"""Building a schedule by putting operations into gaps, so that none delays those before it."""

from mistar.kernels.compiling import inner, kernel, signed, unsigned, with_staff
from mistar.kernels.engine.draft import Draft, link, source_of
from mistar.kernels.engine.holding import (
    is_taken,
    last_done_by,
    needs_of,
    no_need,
    released_at,
    take,
)
from mistar.kernels.engine.passing import job_ready
from mistar.kernels.engine.placing import place, release_after
from mistar.kernels.engine.shop import PINNED, Shop
from mistar.kernels.engine.staff import UNMET
from mistar.problem.instance import Integers

_NEVER = 2**61
MISS = 1e9  # the price of each tick by which a pin is missed


@inner
def _first_gap(
    shop: Shop, draft: Draft, operation: int, machine: int, before: int, duration: int, ready: int
) -> tuple[int, int, int]:
    """From a node on, the first behind which an operation fits, and its times there."""
    nodes = draft.nodes
    while True:
        after = nodes[before].machine_after
        other = nodes[after]
        if after == len(draft.order) or other.start >= max(ready, nodes[before].finish) + duration:
            start, end = place(shop, draft, operation, machine, before, duration, ready)
            if after == len(draft.order):
                return before, start, end
            nodes[operation].finish = end
            next_start = place(shop, draft, after, machine, operation, other.duration, other.start)[
                0
            ]
            if other.start >= end and other.start == next_start:
                return before, start, end
        before = after


def _fit_alone(
    shop: Shop, draft: Draft, operation: int, option: int, before: int, wishes: Integers
) -> tuple[int, int, int, int]:
    duration, ready = shop.option_duration[option], job_ready(shop, draft, operation)[0]
    found = _first_gap(shop, draft, operation, shop.option_machine[option], before, duration, ready)
    return found[0], found[1], found[2], duration


@inner
def _blocked_until(shop: Shop, draft: Draft, index: int, machine: int, times: tuple) -> int:
    """0 if a need that starts, ends and lasts so is done before the next one of its resource."""
    need, (start, end, duration) = draft.needs[index], times
    after = draft.needs[need.tried_before].after
    if not need.end_copy:
        end = release_after(shop, draft, need.operation, machine, duration, (start, end))
    if after == no_need(shop) or draft.nodes[draft.needs[after].operation].start >= end:
        return 0
    return max(released_at(draft, after), 1)


@inner
def _meet(
    shop: Shop, draft: Draft, index: int, option: int, before: int, times: tuple, wanted: int
) -> tuple[int, int]:
    """Give a need a resource that is free from a moment on, after the work so far runs `alone`.

    Returns the new such work, and 0 or else the moment to try next.
    """
    need, staff, (time, alone) = draft.needs[index], shop.staff, times
    operation, machine = need.operation, shop.option_machine[option]
    own, least, retry, chosen = draft.attendance[operation], 1e300, _NEVER, (0, unsigned(0), 0, 0)
    low, high = signed(staff.choice_offsets[option]), signed(staff.choice_offsets[option + 1])
    held, is_loyal = own.held, False
    if need.end_copy:
        low, high = signed(need.first_copy), signed(need.end_copy)
    elif index == staff.need_offsets[operation] or draft.needs[index - 1].end_copy:
        held = 0
    for choice in range(low, high * (wanted > 0 and not need.end_copy)):
        resource = staff.choices[choice].resource
        is_loyal |= staff.worker[resource] == staff.worker[wanted] and not is_taken(
            shop, draft, index, resource
        )
    for choice in range(low, high):
        resource, rest = choice, alone
        if not need.end_copy:
            one = staff.choices[choice]
            resource, own.held = signed(one.resource), max(held, one.held)
            rest = max(alone, one.duration - one.held)
        if is_taken(shop, draft, index, resource) or (
            is_loyal and staff.worker[resource] != staff.worker[wanted]
        ):
            continue
        need.resource = resource
        need.tried_before = last_done_by(
            shop, draft, operation, resource, time, draft.state[0].latest_end
        )
        ready, duration = max(time, released_at(draft, need.tried_before)), own.held + rest
        start, end = place(shop, draft, operation, machine, before, duration, ready)
        until = _blocked_until(shop, draft, index, machine, (start, end, duration))
        retry = min(retry, until) if until else retry
        if until == 0 and end + 0.5 * (resource != wanted) < least:
            least, chosen = (
                end + 0.5 * (resource != wanted),
                (resource, need.tried_before, own.held, rest),
            )
    need.resource, need.tried_before, own.held = chosen[0], chosen[1], chosen[2]
    return chosen[3], 0 if need.resource != UNMET else retry


@with_staff(otherwise=_fit_alone)
def fit(
    shop: Shop, draft: Draft, operation: int, option: int, before: int, wishes: Integers
) -> tuple[int, int, int, int]:
    """The node to follow, the start, the end and the duration. The needs note what they take."""
    machine, shortest = shop.option_machine[option], shop.option_duration[option]
    own, time = draft.attendance[operation], job_ready(shop, draft, operation)[0]
    is_attended = shop.staff.choice_offsets[option] < shop.staff.choice_offsets[option + 1]
    # A pinned successor may be there already. Unless it can be passed, no time would ever do.
    node, successor = draft.nodes[operation], draft.nodes[operation].job_after
    node.machine_after = node.job_after = len(draft.order)
    while True:
        for index in range(*needs_of(shop, operation)):
            draft.needs[index].resource = UNMET
        own.held, alone, retry = shortest, 0, 0
        before, time, _ = _first_gap(shop, draft, operation, machine, before, shortest, time)
        ready = time
        for index in range(*needs_of(shop, operation)):
            need = draft.needs[index]
            if retry == 0 and (need.end_copy or is_attended):
                wanted = wishes[need.place] if need.place < len(wishes) else -1
                alone, retry = _meet(shop, draft, index, option, before, (time, alone), wanted)
                ready = max(ready, released_at(draft, need.tried_before)) if retry == 0 else ready
        if retry == 0:
            duration = own.held + alone
            found = _first_gap(shop, draft, operation, machine, before, duration, ready)
            for index in range(*needs_of(shop, operation)):
                if draft.needs[index].resource != UNMET:
                    times = found[1], found[2], duration
                    retry = max(retry, _blocked_until(shop, draft, index, machine, times))
            if retry == 0:
                node.job_after = successor
                return found[0], found[1], found[2], duration
        time = max(time + 1, retry)


@with_staff(otherwise=None)
def join_queues(shop: Shop, draft: Draft, operation: int) -> None:
    node = draft.nodes[operation]
    for index in range(*needs_of(shop, operation)):
        need = draft.needs[index]
        if need.resource != UNMET:
            take(shop, draft, index, need.resource, need.tried_before)
    draft.attendance[operation].release = release_after(
        shop, draft, operation, node.machine, node.duration, (node.start, node.finish)
    )


@kernel
def insert_all(
    shop: Shop, draft: Draft, order: Integers, wishes: Integers, num_ahead: int, end_in_turn: int
) -> None:
    """Insert the operations into a new draft in this order, each after its predecessors.

    Only pinned ones may come before theirs. Those from `num_ahead` to `end_in_turn` stay in this
    order among themselves. `wishes` are as a solution's `machine`, with -1 for whatever is best.
    """
    for rank in range(len(order)):
        operation, is_in_turn = unsigned(order[rank]), num_ahead <= rank < end_in_turn
        node, least, chosen = draft.nodes[operation], 1e300, -1
        first, end = (
            signed(shop.option_offsets[operation]),
            signed(shop.option_offsets[operation + 1]),
        )
        for tried in range(first, end + 1):
            option = unsigned(tried if tried < end else chosen)  # The best is fitted once more.
            machine = shop.option_machine[option]
            is_wanted = wishes[operation] < 0 or wishes[operation] == machine
            if (
                tried < end
                and not node.traits & PINNED
                and (wishes[operation] >= 0 or end == first + 1)
            ):
                chosen = tried if is_wanted else chosen
                continue
            last = draft.last_on[machine] if is_in_turn else source_of(draft, machine)
            before, start, finish, duration = fit(shop, draft, operation, option, last, wishes)
            price = float(finish + duration)
            if node.traits & PINNED:
                price = MISS * (start - node.release + (not is_wanted) / 2) + finish - start
            if tried < end:
                least, chosen = (price, tried) if price < least else (least, chosen)
                continue
            node.start, node.finish = start, finish
            link(draft, operation, machine, before, duration)
            join_queues(shop, draft, operation)
            draft.state[0].latest_end = max(draft.state[0].latest_end, finish)
            if is_in_turn:
                draft.last_on[machine] = operation
