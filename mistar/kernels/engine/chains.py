"""Insertion for shops with flow: lots join loads, and a chain of longest waits goes in as a whole.

An operation that comes too late for a predecessor takes that out again, with all that came after
it, and lets it begin later. Nothing else moves, so a chain fits at the latest behind all work.
"""

from mistar.kernels.compiling import inner, kernel, signed, unsigned, with_staff
from mistar.kernels.engine.appending import is_in_time_for
from mistar.kernels.engine.demands import NEVER
from mistar.kernels.engine.draft import Draft, link, links_of, source_of, unlink
from mistar.kernels.engine.holding import give_up, last_done_by, needs_of, no_need, released_at
from mistar.kernels.engine.inserting import MISS, fit, join_queues
from mistar.kernels.engine.loads import can_share, last_of, may_join, new_label
from mistar.kernels.engine.passing import job_ready, overlaps, way_between
from mistar.kernels.engine.pushing import release_to_finish
from mistar.kernels.engine.shop import INTO, PINNED, PUSHES, Shop
from mistar.kernels.engine.staff import UNMET
from mistar.problem.instance import Integers

_TRIES_IN_TURN, _TRIES_BEHIND_ALL, _CAREFUL_TRIES = 30, 600, 12
_WAITING = 8  # the price of each tick by which an option outlasts a longest wait


@with_staff(otherwise=True)
def _finds_its_staff(shop: Shop, draft: Draft, operation: int, option: int, mate: int) -> bool:
    """The mate's workers, and tools that are free for the whole load."""
    node, staff = draft.nodes[mate], shop.staff
    is_attended = staff.choice_offsets[option] < staff.choice_offsets[option + 1]
    draft.nodes[operation].machine_after = len(draft.order)
    for index in range(*needs_of(shop, operation)):
        need = draft.needs[index]
        need.resource = need.tried_resource if is_attended and not need.end_copy else UNMET
        for copy in range(need.first_copy, need.end_copy):
            before = last_done_by(
                shop, draft, operation, copy, node.start, draft.state[0].latest_end
            )
            after = draft.needs[before].after
            is_free = after == no_need(shop)
            is_free = is_free or draft.nodes[draft.needs[after].operation].start >= node.finish
            if is_free and released_at(draft, before) <= node.start:
                need.resource, need.tried_before = copy, before
        if need.end_copy and need.resource == UNMET:
            return False
    draft.attendance[operation].held = draft.attendance[mate].held
    return True


@inner
def _load_to_join(shop: Shop, draft: Draft, operation: int, option: int, last: int) -> int:
    """From a node on, the last lot of the first load that can take the operation, or -1."""
    ready = job_ready(shop, draft, operation)[0]
    while last != len(draft.order):
        if draft.nodes[last].start >= ready and draft.lots[last].label:
            last = last_of(shop, draft, last)
            if (
                may_join(shop, draft, operation, last)
                and is_in_time_for(shop, draft, operation, last, ready)
                and can_share(shop, draft, operation, option, last)
                and _finds_its_staff(shop, draft, operation, option, last)
            ):
                return signed(last)
        last = draft.nodes[last].machine_after
    return -1


@inner
def _excess(shop: Shop, draft: Draft, operation: int, machine: int, start: int) -> tuple[int, int]:
    """By how much a start outlasts a longest wait, and the link. NEVER if the way is too long."""
    most, found = 0, -1
    if draft.nodes[operation].traits & PUSHES:
        for index in range(*links_of(shop, INTO, operation)):
            arc, other = draft.links[index], draft.nodes[draft.links[index].node]
            excess = start - arc.longest - other.finish
            if excess > 0 and not overlaps(shop, arc.node, operation):
                is_too_far = arc.lag + way_between(shop, other.machine, machine) > arc.longest
                excess = NEVER if is_too_far else excess
            if excess > most and draft.marked[arc.node]:
                most, found = excess, signed(index)
    return most, found


@inner
def _insert(
    shop: Shop, draft: Draft, operation: int, wish: int, wishes: Integers, mode: tuple
) -> None:
    """`mode` says whether it keeps its turn, and has a number by which to choose blindly, or 0."""
    (is_in_turn, whim), nodes, node = mode, draft.nodes, draft.nodes[operation]
    first, end = signed(shop.option_offsets[operation]), signed(shop.option_offsets[operation + 1])
    least, chosen, resumed = 1e300, first, node.machine_before
    is_bound = wish >= 0 and not node.traits & (PINNED | PUSHES)
    for tried in range(first, end + 1):
        option = unsigned(tried if tried < end else chosen)  # The best is fitted once more.
        machine = shop.option_machine[option]
        if tried < end and (is_bound or end == first + 1):
            chosen = tried if wish == machine else chosen
            continue
        last = draft.last_on[machine] if is_in_turn else source_of(draft, machine)
        # A second try begins later than the first, so it need not look at the gaps before that.
        if not is_in_turn and draft.marked[resumed] and nodes[resumed].machine == machine:
            last = resumed if draft.lots[operation].counted_in else last
        mate = (
            _load_to_join(shop, draft, operation, option, last)
            if shop.flow.capacity[machine]
            else -1
        )
        before, start, finish, duration = unsigned(0), 0, NEVER, 0
        for stage in range(1 + (mate >= 0)):
            if stage == 0:
                before, start, finish, duration = fit(shop, draft, operation, option, last, wishes)
            elif nodes[mate].finish <= finish:
                mate = _load_to_join(shop, draft, operation, option, unsigned(mate))
                other = nodes[mate]
                before, start, finish, duration = (
                    unsigned(mate),
                    other.start,
                    other.finish,
                    other.duration,
                )
            else:
                mate = -1
        if tried < end:
            excess = _excess(shop, draft, operation, machine, start)[0]
            price = float(finish + duration * (mate < 0)) + _WAITING * float(excess)
            if node.traits & PINNED:
                price += MISS * max(start - shop.flow.steps[operation].latest, 0)
            price -= MISS / 2 * (wish == machine and excess == 0)
            if whim and excess < NEVER:
                price = float(((whim * 2654435761 + tried * 40503) >> 7) * (tried + 11) % 1009)
            least, chosen = (price, tried) if price < least else (least, chosen)
            continue
        node.start, node.finish = start, finish
        link(draft, operation, machine, before, duration)
        join_queues(shop, draft, operation)
        is_oven = shop.flow.capacity[machine] > 0
        label = draft.lots[before].label if mate >= 0 else new_label(draft) if is_oven else 0
        draft.lots[operation].label, draft.lots[operation].counted_in = label, 1
        draft.marked[operation], draft.deferred[operation] = 1, draft.last_on[machine]
        draft.state[0].latest_end = max(draft.state[0].latest_end, finish)
        if is_in_turn:
            draft.last_on[machine] = operation


@with_staff(otherwise=None)
def _leave_queues(shop: Shop, draft: Draft, operation: int) -> None:
    for index in range(*needs_of(shop, operation)):
        give_up(shop, draft, index)


@inner
def remove(shop: Shop, draft: Draft, operation: int) -> None:
    """The one that was inserted last."""
    unlink(draft, operation)
    _leave_queues(shop, draft, operation)
    draft.last_on[draft.nodes[operation].machine] = draft.deferred[operation]
    draft.marked[operation] = draft.lots[operation].label = 0


@inner
def insert_ranks(
    shop: Shop, draft: Draft, order: Integers, wishes: Integers, ranks: tuple, turns: tuple
) -> int:
    """From the first of `ranks` to the second. Returns the next rank, negated if it gave up."""
    rank, whim, behind_all, furthest = ranks[0], 0, draft.state[0].latest_end, ranks[0]
    for each in range(*ranks):
        draft.lots[order[each]].rounds = draft.lots[order[each]].counted_in = 0
    while rank < ranks[1]:
        operation, is_in_turn = unsigned(order[rank]), turns[0] <= rank < turns[1]
        node, lot = draft.nodes[operation], draft.lots[operation]
        if rank > furthest:
            whim, furthest = whim * (node.traits & PUSHES > 0), rank
            behind_all = behind_all if node.traits & PUSHES else draft.state[0].latest_end
        is_stubborn = lot.rounds > 2 and not is_in_turn
        _insert(
            shop,
            draft,
            operation,
            -1 if is_stubborn else wishes[operation],
            wishes,
            (is_in_turn, whim),
        )
        node.rank, rank = rank, rank + 1
        index = _excess(shop, draft, operation, node.machine, node.start)[1]
        if index < 0:
            if node.traits & PUSHES and node.start > shop.horizon:
                return -rank
            continue
        arc = draft.links[index]
        other, tries = draft.nodes[arc.node], draft.lots[arc.node]
        tries.rounds += is_in_turn or other.start >= behind_all
        if tries.rounds > (_TRIES_IN_TURN if is_in_turn else _TRIES_BEHIND_ALL):
            return -rank
        whim = 0 if is_in_turn or tries.rounds <= _CAREFUL_TRIES else tries.rounds + rank
        release = release_to_finish(shop, draft, arc.node, node.start - arc.longest)
        other.release = max(other.release + 1, release)
        while rank > other.rank:
            rank -= 1
            remove(shop, draft, unsigned(order[rank]))
    return rank


@kernel
def insert_chains(
    shop: Shop, draft: Draft, order: Integers, wishes: Integers, num_ahead: int, end_in_turn: int
) -> int:
    """As `insert_all`. Returns the operation whose longest wait could not be kept, or -1."""
    reached = insert_ranks(shop, draft, order, wishes, (0, len(order)), (num_ahead, end_in_turn))
    return -1 if reached >= 0 else order[-reached - 1]
