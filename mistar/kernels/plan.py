"""A schedule under change: machine queues, a topological order, and the times they imply."""

from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import inner, kernel, signed, unsigned
from mistar.kernels.delays import Delays, finish_after, remaining_before, setup_time
from mistar.kernels.reordering import reordering
from mistar.kernels.shop import Indices, PackedShop, Shop, Solution
from mistar.problem.instance import Integers
from mistar.problem.schedule import Schedule


class Draft(NamedTuple):
    """Arrays by node, unless marked. An operation's head is its finish minus its duration."""

    job_predecessor: Indices
    job_successor: Indices
    machine_predecessor: Indices
    machine_successor: Indices
    machine: Indices
    duration: Integers
    finish: Integers  # the earliest end
    remaining: Integers  # the longest path from the start: duration plus tail
    # Each machine owns a stretch of `queue`: its source, its operations, then "nothing".
    queue: Indices
    queue_front: Indices  # (machines,) the slot of the source
    queue_end: Indices  # (machines,) the slot of "nothing"
    slot: Indices
    order: Indices  # (operations,) topological
    rank: Indices  # the place in `order`
    marked: Indices  # scratch, zero between calls
    deferred: Indices  # scratch
    delays: Delays | None


@kernel
def new_draft(
    job_offsets: Integers, capacity: Integers, source_finish: Integers, delays: Delays | None
) -> Draft:
    """An empty draft. Fill it with `clear` and `append`."""
    num_jobs, num_machines = len(job_offsets) - 1, len(capacity)
    nothing = job_offsets[num_jobs]
    num_nodes = nothing + 1 + num_jobs + num_machines
    indices = np.zeros((10, num_nodes), dtype=np.uint32)
    times = np.zeros((3, num_nodes), dtype=np.int64)
    bounds = np.zeros((2, num_machines), dtype=np.uint32)
    num_slots = 0
    for machine in range(num_machines):
        bounds[0, machine] = num_slots
        num_slots += capacity[machine] + 2
    draft = Draft(
        job_predecessor=indices[0],
        job_successor=indices[1],
        machine_predecessor=indices[2],
        machine_successor=indices[3],
        machine=indices[4],
        duration=times[0],
        finish=times[1],
        remaining=times[2],
        queue=np.zeros(num_slots, dtype=np.uint32),
        queue_front=bounds[0],
        queue_end=bounds[1],
        slot=indices[5],
        order=indices[6][:nothing],
        rank=indices[7],
        marked=indices[8],
        deferred=indices[9],
        delays=delays,
    )
    for job in range(num_jobs):
        first, last = job_offsets[job], job_offsets[job + 1] - 1
        for operation in range(first, last + 1):
            draft.job_predecessor[operation] = operation - 1
            draft.job_successor[operation] = operation + 1
        draft.job_predecessor[first] = nothing + 1 + job
        draft.job_successor[last] = nothing
    for source in range(len(source_finish)):
        draft.finish[nothing + 1 + source] = source_finish[source]
    return draft


@inner
def clear(draft: Draft) -> None:
    """Empty every queue."""
    first_source = len(draft.finish) - len(draft.queue_front)
    for machine in range(len(draft.queue_front)):
        front = draft.queue_front[machine]
        draft.queue[front] = first_source + machine
        draft.queue[front + 1] = len(draft.order)
        draft.queue_end[machine] = front + 1


@inner
def attach(draft: Draft, operation: int, machine: int, slot: int, duration: int) -> None:
    """Put an operation into a queue, in front of what is at `slot`."""
    for later in range(draft.queue_end[machine], slot - 1, -1):
        draft.queue[later + 1] = draft.queue[later]
        draft.slot[draft.queue[later]] = later + 1
    draft.queue_end[machine] += 1
    before, after = draft.queue[slot - 1], draft.queue[slot + 1]
    draft.queue[slot] = operation
    draft.slot[operation] = slot
    draft.machine[operation] = machine
    draft.duration[operation] = duration
    draft.machine_predecessor[operation] = before
    draft.machine_successor[operation] = after
    draft.machine_successor[before] = operation
    draft.machine_predecessor[after] = operation


@inner
def detach(draft: Draft, operation: int) -> None:
    """Take an operation off its machine. It stays in its job, with no duration."""
    machine = draft.machine[operation]
    for later in range(signed(draft.slot[operation]), draft.queue_end[machine]):
        draft.queue[later] = draft.queue[later + 1]
        draft.slot[draft.queue[later]] = later
    draft.queue_end[machine] -= 1
    before, after = draft.machine_predecessor[operation], draft.machine_successor[operation]
    draft.machine_successor[before] = after
    draft.machine_predecessor[after] = before
    draft.machine_predecessor[operation] = draft.machine_successor[operation] = len(draft.order)
    draft.duration[operation] = 0


@inner
def append(draft: Draft, rank: int, operation: int, machine: int, duration: int) -> None:
    """Put the operation that comes `rank`-th in the order at the end of a queue."""
    attach(draft, operation, machine, draft.queue_end[machine], duration)
    draft.order[rank] = operation
    draft.rank[operation] = rank


@inner
def finish_between(
    draft: Draft,
    operation: int,
    machine: int,
    duration: int,
    job_ready: int,
    before: int,
    machine_ready: int,
) -> int:
    """When an operation ends if it follows `before`, which ends at `machine_ready`."""
    ready = max(job_ready, machine_ready + setup_time(draft.delays, machine, before, operation))
    return finish_after(draft.delays, machine, ready, duration)


@inner
def tail_between(
    draft: Draft, operation: int, machine: int, job_tail: int, after: int, remaining: int
) -> int:
    """An operation's tail if it precedes `after`, from whose start `remaining` is left."""
    return max(job_tail, remaining + setup_time(draft.delays, machine, operation, after))


@inner
def retime(draft: Draft, first_rank: int, last_rank: int) -> None:
    """Refresh the finishes from one rank onwards, and what remains from another backwards."""
    finish, remaining, duration = draft.finish, draft.remaining, draft.duration
    for rank in range(first_rank, len(draft.order)):
        operation = draft.order[unsigned(rank)]
        machine, before = draft.machine[operation], draft.machine_predecessor[operation]
        job_ready = finish[draft.job_predecessor[operation]]
        finish[operation] = finish_between(
            draft, operation, machine, duration[operation], job_ready, before, finish[before]
        )
    for rank in range(last_rank, -1, -1):
        operation = draft.order[unsigned(rank)]
        machine, after = draft.machine[operation], draft.machine_successor[operation]
        job_tail = remaining[draft.job_successor[operation]]
        tail = tail_between(draft, operation, machine, job_tail, after, remaining[after])
        remaining[operation] = remaining_before(draft.delays, machine, tail, duration[operation])


@inner
def makespan_of(draft: Draft) -> int:
    makespan = 0
    for machine in range(len(draft.queue_end)):
        makespan = max(makespan, draft.finish[draft.queue[draft.queue_end[machine] - 1]])
    return makespan


@inner
def _hangs_on_marked(arcs: tuple[Indices, Indices], draft: Draft, operation: int, step: int) -> int:
    return signed(draft.marked[arcs[0][operation]] | draft.marked[arcs[1][operation]])


@inner
def _set_rank(draft: Draft, operation: int, rank: int) -> None:
    draft.rank[operation] = rank


_reorder = reordering(_hangs_on_marked, _set_rank)


@inner
def move(draft: Draft, operation: int, machine: int, slot: int, duration: int) -> None:
    """Move an operation, repair the order, and refresh only the times that can have changed.

    `slot` counts in the queue without the operation. The move must not close a cycle.
    """
    nothing = len(draft.order)
    detach(draft, operation)
    attach(draft, operation, machine, slot, duration)
    before, after = draft.machine_predecessor[operation], draft.machine_successor[operation]
    first = last = signed(draft.rank[operation])
    if before < nothing and draft.rank[before] > first:
        last = signed(draft.rank[before])
        _reorder((draft.job_predecessor, draft.machine_predecessor), draft, first, last, 1)
    elif after < nothing and draft.rank[after] < last:
        first = signed(draft.rank[after])
        _reorder((draft.job_successor, draft.machine_successor), draft, last, first, -1)
    retime(draft, first, last)


@inner
def insertion_slots(draft: Draft, machine: int, head: int, tail: int) -> tuple[int, int]:
    """The first and last slot worth trying for an operation with this job head and job tail.

    Every slot between them is free of cycles, and one of them is the best on that machine
    (Mastrolilli and Gambardella 2000).
    """
    early = urgent = signed(draft.queue_front[machine])
    count = draft.queue_end[machine] - early
    while count > 1:
        half = count >> 1
        early += half * (draft.finish[draft.queue[unsigned(early + half)]] <= head)
        urgent += half * (draft.remaining[draft.queue[unsigned(urgent + half)]] > tail)
        count -= half
    return min(early, urgent) + 1, max(early, urgent) + 1


@inner
def duration_on(shop: Shop, operation: int, machine: int) -> int:
    option = shop.option_offsets[operation]
    while shop.option_machine[option] != machine:
        option += 1
    return shop.option_duration[option]


@kernel
def load(draft: Draft, shop: Shop, solution: Solution) -> int:
    """Make the draft that of a solution, and return its makespan."""
    clear(draft)
    for rank in range(len(solution.order)):
        operation = solution.order[rank]
        machine = solution.machine[operation]
        append(draft, rank, operation, machine, duration_on(shop, operation, machine))
    retime(draft, 0, len(draft.order) - 1)
    return makespan_of(draft)


@inner
def store(draft: Draft, solution: Solution) -> None:
    for index in range(len(draft.order)):
        solution.machine[index] = draft.machine[index]
        solution.order[index] = draft.order[index]


def draft_for(shop: Shop) -> Draft:
    # Each draft moves its own deadline.
    delays = shop.delays and shop.delays._replace(deadline=np.zeros(1, dtype=np.int64))
    return new_draft(shop.job_offsets, shop.capacity, shop.source_finish, delays)


def timed_schedule(packed: PackedShop, solution: Solution) -> Schedule:
    """The schedule that starts each operation of a solution as early as it can."""
    draft = draft_for(packed.shop)
    load(draft, packed.shop, solution)
    return packed.schedule(solution, (draft.finish - draft.duration)[: len(draft.order)])
