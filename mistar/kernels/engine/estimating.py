"""What a move will cost, guessed before it is tried.

Only the operations that move or are passed get timed. Those that follow them are priced by their
pull, and by their *leeway*: the delay that they can take before it reaches something dear.
"""

from mistar.kernels.compiling import inner, signed, unsigned, with_flow, with_staff
from mistar.kernels.engine.draft import Draft, job_end, overdue
from mistar.kernels.engine.holding import has_staff, needs_of, released_at
from mistar.kernels.engine.loads import is_joined, leader_of, load_ready
from mistar.kernels.engine.placing import all_ready, changeover, note_release, place
from mistar.kernels.engine.pulls import job_energy
from mistar.kernels.engine.resources import open_between
from mistar.kernels.engine.restaffing import restaff
from mistar.kernels.engine.shop import CLOSES_JOB, PINNED, Shop
from mistar.kernels.engine.stale import keep_times
from mistar.kernels.engine.walking import Energy, Walk


@inner
def _reach(walk: Walk, operation: int, following: int, gap: int, allowance: float) -> None:
    """Let a delay pass on to an operation that starts `gap` later, if that hurts soonest."""
    pull, other = walk.pulls[operation], walk.pulls[following]
    if other.cause != operation and gap + allowance / (other.total + 1e-9) < pull.dear_from:
        pull.leeway, pull.price = gap, other.total
        pull.dear_from = gap + allowance / (other.total + 1e-9)
    if gap + other.dear_from < pull.dear_from:
        pull.leeway, pull.price = gap + other.leeway, other.price
        pull.dear_from = gap + other.dear_from


@with_staff(otherwise=None)
def _reach_holders(shop: Shop, draft: Draft, walk: Walk, operation: int, allowance: float) -> None:
    for index in range(*needs_of(shop, operation)):
        need = draft.needs[index]
        following, gap = draft.needs[need.after].operation, 0
        if following < len(draft.order):
            if walk.pulls[following].cause != operation:
                free, start = released_at(draft, index), draft.nodes[following].start
                gap = open_between(shop.resources, need.resource, free, start)
            _reach(walk, operation, following, gap, allowance)


@inner
def renew_leeways(shop: Shop, draft: Draft, walk: Walk, energy: Energy, allowance: float) -> None:
    """Of all that a delay can reach, keep what would cost the allowance soonest."""
    state, nodes, pulls = walk.state[0], draft.nodes, walk.pulls
    for rank in range(state.end_free - 1, state.first_free - 1, -1):
        operation = draft.order[unsigned(rank)]
        node, pull = nodes[operation], pulls[operation]
        pull.leeway, pull.price, pull.dear_from = 0.0, 0.0, 1e300
        if node.traits & CLOSES_JOB and node.finish <= shop.due[node.job] < shop.horizon:
            due = shop.due[node.job]
            pull.leeway = open_between(shop.resources, node.machine, node.finish, due)
            pull.price = job_energy(shop, energy, node.job, due + 1)[1]
            pull.dear_from = pull.leeway + allowance / (pull.price + 1e-9)
        for side in range(2):
            following = node.machine_after if side else node.job_after
            if following == len(draft.order):
                continue
            after, other = nodes[following], pulls[following]
            gap = 0
            if other.cause != operation:
                ready = node.finish + (0 if side else after.lag)
                gap = open_between(shop.resources, after.machine, ready, after.start)
                gap -= side * changeover(shop, draft, node.machine, operation, following)
            _reach(walk, operation, following, max(gap, 0), allowance)
        _reach_holders(shop, draft, walk, operation, allowance)
        if node.traits & PINNED:
            pull.leeway, pull.price, pull.dear_from = 0.0, energy.pins, 0.0


def _own_times(shop: Shop, draft: Draft, operation: int) -> tuple[int, int]:
    node, ready = draft.nodes[operation], all_ready(shop, draft, operation)[0]
    return place(shop, draft, operation, node.machine, node.machine_before, node.duration, ready)


@with_flow(otherwise=_own_times)
def _times(shop: Shop, draft: Draft, operation: int) -> tuple[int, int]:
    """The others of its load get them too."""
    member = leader_of(shop, draft, operation)
    node, (ready, _, strictest) = draft.nodes[member], load_ready(shop, draft, member)
    times = place(shop, draft, strictest, node.machine, node.machine_before, node.duration, ready)
    while True:
        node = draft.nodes[member]
        keep_times(draft, member)
        if member != operation or not node.traits & PINNED:
            node.start, node.finish = times
            note_release(shop, draft, member, times[0], times[1])
        member = node.machine_after
        if not is_joined(shop, draft, member):
            return times


@with_flow(otherwise=None)
def _time_left_loads(shop: Shop, draft: Draft, walk: Walk) -> None:
    for index in range(2 * walk.state[0].num_steps):
        undo = walk.undo[index >> 1]
        other = draft.nodes[undo.before].machine_after if index & 1 else undo.before
        is_timed = draft.nodes[other].trial == draft.state[0].trial
        if 0 < undo.label == draft.lots[other].label and not is_timed:
            draft.nodes[other].finish = _times(shop, draft, other)[1]


@inner
def _price(shop: Shop, draft: Draft, walk: Walk, operation: int) -> float:
    """Of the delay of an operation that follows those timed."""
    operation = leader_of(shop, draft, operation)
    node, pull = draft.nodes[operation], walk.pulls[operation]
    if operation == len(draft.order) or node.trial == draft.state[0].trial:
        return 0.0
    node.trial, before = draft.state[0].trial, node.machine_before
    free = draft.nodes[before].finish + changeover(shop, draft, node.machine, before, operation)
    ready = max(load_ready(shop, draft, operation)[0], free)
    if ready <= node.start and pull.total == 0:
        return 0.0
    delay = open_between(shop.resources, node.machine, node.start, ready)
    return pull.total * delay + pull.price * max(delay - pull.leeway, 0.0)


@with_staff(otherwise=0.0)
def _price_holders(shop: Shop, draft: Draft, walk: Walk) -> float:
    """Of those that wait for the workers and tools of what was timed, or did so."""
    delays = 0.0
    for row in range(draft.state[0].num_retimed):
        operation = draft.retimed[row].operation
        for index in range(*needs_of(shop, operation)):
            need = draft.needs[index]
            for side in range(1 + draft.attendance[operation].mark):
                following = draft.needs[need.old_after if side else need.after].operation
                delays += _price(shop, draft, walk, following)
    return delays


@inner
def estimate(shop: Shop, draft: Draft, walk: Walk, energy: Energy) -> float:
    """The change of the energy by the planned steps, which are linked but not yet in the order."""
    state, nodes, nothing = walk.state[0], draft.nodes, len(draft.order)
    delays, change = 0.0, 0.0
    for index in range(state.num_steps):
        step = state.num_postponed - 1 - index if index < state.num_postponed else index
        undo = walk.undo[unsigned(step)]
        node, operation, last = nodes[undo.operation], undo.operation, -1
        if node.machine == undo.machine:
            last = max(signed(node.rank), signed(nodes[node.machine_before].rank))
            if last > node.rank:
                operation = nodes[undo.before].machine_after
        is_unstaffed = has_staff(shop)
        if is_unstaffed and operation == nothing:
            operation = undo.operation
        while operation != nothing:
            keep_times(draft, operation)
            if is_unstaffed and operation == undo.operation:
                change += energy.thrift * restaff(shop, draft, walk, energy, walk.planned[index])
                is_unstaffed = False
            start, nodes[operation].finish = _times(shop, draft, operation)
            if nodes[operation].traits & PINNED:
                change += energy.pins * overdue(shop, operation, start)
                change -= energy.pins * overdue(shop, operation, nodes[operation].start)
                nodes[operation].start = start
            note_release(shop, draft, operation, start, nodes[operation].finish)
            operation = nodes[operation].machine_after
            if nodes[operation].rank > last or (is_unstaffed and operation == nothing):
                if not is_unstaffed:
                    break
                operation = undo.operation  # Another step has come between.
    _time_left_loads(shop, draft, walk)
    num_timed = draft.state[0].num_retimed
    for index in range(2 * num_timed + state.num_steps):
        if index < 2 * num_timed:
            node = nodes[draft.retimed[unsigned(index >> 1)].operation]
            following = node.job_after if index & 1 else node.machine_after
            if index & 1 and node.traits & CLOSES_JOB:
                change += _own_change(shop, draft, walk, energy, node.job)
        else:
            following = nodes[walk.undo[unsigned(index - 2 * num_timed)].before].machine_after
        delays += _price(shop, draft, walk, following)
    return change + energy.stretch * (delays + _price_holders(shop, draft, walk))


@inner
def _own_change(shop: Shop, draft: Draft, walk: Walk, energy: Energy, job: int) -> float:
    state, old, new = walk.state[0], walk.jobs[job].end, job_end(shop, draft, job)[0]
    later = new - old if job == state.latest_job else max(new - state.latest_end, 0)
    change = job_energy(shop, energy, job, new)[0] - job_energy(shop, energy, job, old)[0]
    return change + energy.makespan * later
