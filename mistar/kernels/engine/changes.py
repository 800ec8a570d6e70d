"""Counting a draft's changes from an old plan, and the move that takes some back.

An operation on another machine is one change. So is each that must be taken out of a queue to
leave the others in their old order: all but a longest rising subsequence of their old ranks.
"""

from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import Records, inner, records, signed, unsigned
from mistar.kernels.engine.draft import Draft, option_on, source_of
from mistar.kernels.engine.holding import team_of
from mistar.kernels.engine.placing import changeover
from mistar.kernels.engine.shop import Shop
from mistar.kernels.engine.walking import MAX_STEPS, Walk, write_step
from mistar.kernels.randomness import below, uniform
from mistar.problem.instance import Integers

NEW, HOMELESS = -1, -2  # in place of an old machine. A homeless operation is always a change.
_HOME = records(wide="machine team rank before after")  # its neighbours in the old queue, or -1
_QUEUE = records(wide="disorder tried trial steps")
_STATE = records(real="price energy", wide="changes tried")
_LOOKS = 12  # for an operation that has changed
_WHOLE_JOB = 0.5  # of the returns


class Calm(NamedTuple):
    """What a walk needs to stay near an old plan."""

    homes: Records  # (nodes,)
    queues: Records  # (machines,)
    # The price of a change in the cost and in the energy, and the changes now and in the trial.
    state: Records
    piles: Integers  # scratch
    best: Integers  # cost, changes, tardiness, makespan, changeovers, and the jobs' ends in all


def homes_of(shop: Shop, machines: Integers, teams: Integers, ranks: Integers) -> Records:
    """From each operation's old machine, the sum of its workers' badges or 0, and its old rank."""
    homes, size = np.zeros(len(shop.nodes), _HOME), len(machines)
    homes["machine"] = homes["before"] = homes["after"] = NEW
    homes["machine"][:size], homes["rank"][:size] = machines, ranks
    homes["team"][:size] = teams
    order = np.lexsort((ranks, machines))
    joined = (machines[order[1:]] == machines[order[:-1]]) & (machines[order[1:]] >= 0)
    homes["before"][order[1:][joined]] = order[:-1][joined]
    homes["after"][order[:-1][joined]] = order[1:][joined]
    return homes


def new_calm(shop: Shop, homes: Records, price: float) -> Calm:
    state = np.zeros(1, _STATE)
    state["price"] = price
    queues = np.zeros(len(shop.resources.each), _QUEUE)
    return Calm(homes, queues, state, np.zeros(len(homes), np.int64), np.full(6, -1))


@inner
def _disorder(shop: Shop, draft: Draft, calm: Calm, machine: int) -> int:
    piles, length, count = calm.piles, 0, 0
    operation = draft.nodes[source_of(draft, machine)].machine_after
    while operation < len(draft.order):
        home = calm.homes[operation]
        if home.machine == machine and not _is_away(
            calm, operation, machine, team_of(shop, draft, operation)
        ):
            pile = length
            while pile and piles[unsigned(pile - 1)] > home.rank:  # The queue is nearly sorted.
                pile -= 1
            piles[unsigned(pile)], length, count = home.rank, max(length, pile + 1), count + 1
        operation = draft.nodes[operation].machine_after
    return count - length


@inner
def _is_away(calm: Calm, operation: int, machine: int, team: int) -> int:
    home = calm.homes[operation]
    return signed(home.machine != NEW and (home.machine != machine or 0 != home.team != team))


@inner
def recount(shop: Shop, draft: Draft, calm: Calm) -> None:
    changes = 0
    for machine in range(len(calm.queues)):
        queue = calm.queues[machine]
        queue.disorder, queue.trial = _disorder(shop, draft, calm, machine), -1
        changes += queue.disorder
    for operation in range(len(draft.order)):
        changes += _is_away(
            calm, operation, draft.nodes[operation].machine, team_of(shop, draft, operation)
        )
    calm.state[0].changes = changes


@inner
def further_changes(shop: Shop, draft: Draft, walk: Walk, calm: Calm, is_exact: bool) -> int:
    """Those that the trial's steps add, or else quickly a number that they cannot go below."""
    trial, change = 2 * walk.state[0].iterations + is_exact, 0
    for index in range(walk.state[0].num_steps):
        undo = walk.undo[index]
        home, machine = calm.homes[undo.operation].machine, draft.nodes[undo.operation].machine
        postponed = walk.state[0].num_postponed
        old_team = walk.planned[postponed - 1 - index if index < postponed else index].old_team
        change += _is_away(calm, undo.operation, machine, team_of(shop, draft, undo.operation))
        change -= _is_away(calm, undo.operation, undo.machine, old_team)
        if home != undo.machine and home != machine:
            continue
        queue = calm.queues[unsigned(home)]
        if queue.trial != trial:
            queue.trial, queue.steps = trial, 0
            if is_exact:
                queue.tried = _disorder(shop, draft, calm, home)
                change += queue.tried - queue.disorder
        if not is_exact:  # One step mends a queue by one at most.
            queue.steps += 1
            change -= queue.steps <= queue.disorder
    calm.state[0].tried = change
    return change


@inner
def keep_changes(walk: Walk, calm: Calm) -> None:
    calm.state[0].changes += calm.state[0].tried
    for index in range(walk.state[0].num_steps):
        queue = calm.queues[unsigned(max(calm.homes[walk.undo[index].operation].machine, 0))]
        if queue.trial == 2 * walk.state[0].iterations + 1:
            queue.disorder = queue.tried


@inner
def takes_the_lead(
    shop: Shop, draft: Draft, walk: Walk, calm: Calm, score: tuple[int, int, int]
) -> bool:
    """Whether the current schedule beats the walk's best. If so, it is noted as that."""
    best, changes = calm.best, calm.state[0].changes
    loss = (score[0] - best[0]) + calm.state[0].price * (changes - best[1])
    ties = changes, score[1], score[2]
    if best[1] >= 0 and (loss > 0 or (loss == 0 and ties > (best[1], best[2], best[3]))):
        return False
    setups = ends = 0
    for operation in range(len(draft.order) * (len(shop.setup) > 0)):
        node = draft.nodes[operation]
        setups += changeover(shop, draft, node.machine, node.machine_before, operation)
    for job in range(len(shop.last)):
        ends += walk.jobs[job].end
    is_tied = loss == 0 and ties == (best[1], best[2], best[3])
    if is_tied and (setups, ends) >= (best[4], best[5]):
        return False
    best[0], best[1], best[2], best[3] = score[0], changes, score[1], score[2]
    best[4], best[5] = setups, ends
    return True


@inner
def _looks_changed(shop: Shop, draft: Draft, calm: Calm, operation: int) -> bool:
    node, home = draft.nodes[operation], calm.homes[operation]
    if home.machine != node.machine or 0 != home.team != team_of(shop, draft, operation):
        return home.machine >= 0
    before, after = calm.homes[node.machine_before], calm.homes[node.machine_after]
    return (before.machine == home.machine and before.rank > home.rank) or (
        after.machine == home.machine and after.rank < home.rank
    )


@inner
def _old_place(draft: Draft, calm: Calm, operation: int, from_behind: bool) -> int:
    """The node to follow: an old neighbour that is still there, or the one in front of that."""
    home, nodes = calm.homes[operation], draft.nodes
    other = home.after if from_behind else home.before
    while other >= 0 and nodes[unsigned(other)].machine != home.machine:
        other = calm.homes[other].after if from_behind else calm.homes[other].before
    if other < 0:
        return signed(source_of(draft, home.machine)) if not from_behind else -1
    return signed(nodes[unsigned(other)].machine_before) if from_behind else other


@inner
def plan_return(shop: Shop, draft: Draft, walk: Walk, calm: Calm) -> int:
    """Plan that an operation that has changed goes back, perhaps with the rest of its job."""
    state, nodes, stream = walk.state[0], draft.nodes, walk.stream
    operation = nothing = unsigned(len(draft.order))
    for _ in range(_LOOKS):
        drawn = draft.order[state.first_free + below(stream, state.end_free - state.first_free)]
        if _looks_changed(shop, draft, calm, drawn):
            operation = drawn
            break
    if operation == nothing:
        return 0
    job, is_whole, from_behind = (
        nodes[operation].job,
        uniform(stream) < _WHOLE_JOB,
        below(stream, 2),
    )
    while is_whole and nodes[operation].job_before < nothing:
        if nodes[nodes[operation].job_before].job != job:
            break
        operation = nodes[operation].job_before
    count = later = 0
    while operation < nothing and nodes[operation].job == job and count < MAX_STEPS:
        node, machine = nodes[operation], calm.homes[operation].machine
        option = option_on(shop, operation, machine) if machine >= 0 else -1
        before = _old_place(draft, calm, operation, from_behind > 0) if option >= 0 else -1
        before = signed(node.machine_before) if before == operation else before
        has_strangers = 0 != calm.homes[operation].team != team_of(shop, draft, operation)
        if before >= 0 and (before != node.machine_before or has_strangers):
            duration = shop.option_duration[option]
            write_step(walk.planned[unsigned(count)], operation, machine, before, duration)
            count, later = count + 1, later + (nodes[unsigned(before)].finish > node.start)
        operation = node.job_after if is_whole else nothing
    state.num_postponed = count * (2 * later > count)
    return count
