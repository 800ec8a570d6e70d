"""An operation's *pull* is the weight of the late jobs that it holds up.

Each operation has one cause, so the pulls add up along a tree. After a move they are mended only
as far as they change.
"""

import numpy as np

from mistar.kernels.compiling import inner, leading_zeros, signed, unsigned, with_flow
from mistar.kernels.engine.draft import Draft, job_costs, job_end, links_of, overdue
from mistar.kernels.engine.loads import is_joined, leader_of, load_ready
from mistar.kernels.engine.placing import changeover
from mistar.kernels.engine.shop import CLOSES_JOB, LINKED_OUT_OF, OUT_OF, PINNED, Shop
from mistar.kernels.engine.stale import mark_stale
from mistar.kernels.engine.walking import Energy, Walk
from mistar.kernels.randomness import below


@inner
def job_energy(shop: Shop, energy: Energy, job: int, end: int) -> tuple[float, float]:
    """A job's energy at this end, and its slope there."""
    late = end - shop.due[job]
    level, slope = energy.flow_time * (end - shop.entered[job]), energy.flow_time
    if late > 0:
        level, slope = level + energy.tardiness * late, slope + energy.tardiness
        if energy.late_jobs:
            # A bare count gives no hint of which late job could be saved.
            nearness = 2 * energy.scale / (2 * energy.scale + late)
            level += energy.late_jobs * energy.scale * (3 - nearness)
            slope += energy.late_jobs * nearness * nearness / 2
    return shop.weight[job] * level, shop.weight[job] * slope


@inner
def latest_job(shop: Shop, draft: Draft, coins: int) -> tuple[int, int]:
    """The latest end, and one of the jobs that have it."""
    latest_end, latest = -1, 0
    for job in range(len(shop.last)):
        end = job_end(shop, draft, job)[0]
        if end + ((coins >> (job & 15)) & 1) > latest_end:
            latest_end, latest = end, job
    return latest_end, latest


@inner
def _weigh_job(shop: Shop, draft: Draft, walk: Walk, energy: Energy, job: int) -> None:
    state, kept = walk.state[0], walk.jobs[job]
    end, last = job_end(shop, draft, job)
    old, new = job_costs(shop, job, kept.end), job_costs(shop, job, end)
    state.cost += new[0] - old[0]
    state.tardiness += new[1] - old[1]
    own = job_energy(shop, energy, job, end)[1] + energy.makespan * (job == state.latest_job)
    own *= draft.nodes[last].finish == end
    if last != kept.last or own != walk.pulls[last].own:
        walk.pulls[kept.last].own = 0.0
        walk.pulls[last].own = own
        mark_stale(draft, kept.last)
        mark_stale(draft, last)
    kept.end, kept.last = end, last


@with_flow(otherwise=0.0)
def _pull_of_load(shop: Shop, draft: Draft, walk: Walk, operation: int) -> float:
    """A load's cause is that of its first lot, even if it is another's predecessor."""
    node = draft.nodes[operation]
    if not is_joined(shop, draft, node.job_after):
        return 0.0
    leader = leader_of(shop, draft, node.job_after)
    return walk.pulls[leader].total * (
        walk.pulls[leader].cause == operation and leader != node.machine_after
    )


@with_flow(otherwise=False)
def _comes_later(shop: Shop, draft: Draft, cause: int, operation: int) -> bool:
    return draft.nodes[cause].rank > draft.nodes[operation].rank


@inner
def _add_up(shop: Shop, draft: Draft, walk: Walk, energy: Energy) -> None:
    """Sum the pulls of the stale operations, from the last to the first."""
    state, pulls, stale = walk.state[0], walk.pulls, draft.stale
    word, num_returns = draft.state[0].last_stale >> 6, 0
    while word >= draft.state[0].first_stale >> 6 or stale[unsigned(word)]:
        if stale[unsigned(word)] == 0:
            word -= 1
            if word < 0:
                return
            continue
        bit = 63 - signed(leading_zeros(stale[unsigned(word)]))
        stale[unsigned(word)] ^= np.uint64(1) << np.uint64(bit)
        operation = draft.order[unsigned(word * 64 + bit)]
        node, pull = draft.nodes[operation], pulls[operation]
        by_job, by_machine = pulls[node.job_after], pulls[node.machine_after]
        total = pull.own + by_job.total * (by_job.cause == operation)
        if node.machine_after != node.job_after:
            total += by_machine.total * (by_machine.cause == operation)
        if node.traits & (LINKED_OUT_OF | PINNED):
            total += _linked_pull(shop, draft, walk, operation)
            if node.traits & PINNED and overdue(shop, operation, node.start) > 0:
                total += energy.pins
        total += _pull_of_load(shop, draft, walk, operation)
        if abs(total - pull.total) > 1e-9 * total:
            pull.total = total
            if not _comes_later(shop, draft, pull.cause, operation):
                mark_stale(draft, pull.cause)
            elif num_returns < len(draft.order):  # or causes that are in a circle would never end
                mark_stale(draft, pull.cause)
                word, num_returns = signed(draft.nodes[pull.cause].rank >> 6), num_returns + 1
            is_free = state.first_free <= node.rank < state.end_free
            if total > 0 and is_free and not pull.is_listed:
                walk.critical[unsigned(state.num_critical)], pull.is_listed = operation, 1
                state.num_critical += 1


@inner
def _linked_pull(shop: Shop, draft: Draft, walk: Walk, operation: int) -> float:
    node, total = draft.nodes[operation], 0.0
    first, end = links_of(shop, OUT_OF, operation)
    draft.marked[node.job_after] = draft.marked[node.machine_after] = 1  # each counts once
    for index in range(first, end):
        other = draft.links[index].node
        if walk.pulls[other].cause == operation and not draft.marked[other]:
            total, draft.marked[other] = total + walk.pulls[other].total, 1
    draft.marked[node.job_after] = draft.marked[node.machine_after] = 0
    for index in range(first, end):
        draft.marked[draft.links[index].node] = 0
    return total


@inner
def forget(shop: Shop, draft: Draft, walk: Walk) -> None:
    """Drop all pulls, so that `mend` finds them anew."""
    state, size = walk.state[0], len(draft.order)
    state.num_critical = state.cost = state.tardiness = 0
    state.latest_end = state.latest_job = 0
    for operation in range(size):
        pull = walk.pulls[operation]
        pull.total = pull.own = 0.0
        pull.cause, pull.is_listed = size, 0
        draft.retimed[operation].operation, draft.nodes[operation].trial = operation, 0
    draft.state[0].num_retimed, draft.state[0].trial = size, 0  # before the count can overflow
    for job in range(len(shop.last)):
        walk.jobs[job].end, walk.jobs[job].last = 0, shop.last[job]
        cost, tardiness = job_costs(shop, job, 0)
        state.cost, state.tardiness = state.cost + cost, state.tardiness + tardiness


@inner
def mend(shop: Shop, draft: Draft, walk: Walk, energy: Energy) -> None:
    """Take the trial as the current schedule: bring its score and its pulls up to date."""
    state, nodes, coins = walk.state[0], draft.nodes, below(walk.stream, 1 << 30)
    draft.state[0].first_stale, draft.state[0].last_stale = len(draft.order), 0
    was_latest, is_open = state.latest_job, False
    for index in range(draft.state[0].num_retimed):
        operation = draft.retimed[index].operation
        node, pull = nodes[operation], walk.pulls[operation]
        cause = before = node.machine_before
        if not is_joined(shop, draft, operation):
            ready, by_job, _ = load_ready(shop, draft, operation)
            free = nodes[before].finish + changeover(shop, draft, node.machine, before, operation)
            cause = by_job if ready + ((coins >> (index & 15)) & 1) > free else before
        if cause != pull.cause and pull.total > 0:
            mark_stale(draft, cause)
            mark_stale(draft, pull.cause)
        pull.cause = cause
        if node.traits & PINNED:
            mark_stale(draft, operation)
        if node.traits & CLOSES_JOB:
            _weigh_job(shop, draft, walk, energy, signed(node.job))
            is_open |= node.job == was_latest or node.finish >= state.latest_end
    if is_open:
        state.latest_end, state.latest_job = latest_job(shop, draft, coins)
        for job in (was_latest, state.latest_job):
            _weigh_job(shop, draft, walk, energy, job)
    _add_up(shop, draft, walk, energy)
