"""A schedule under change: machine queues, a topological order, and the times they imply."""

from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import inner, kernel, signed, unsigned
from mistar.kernels.delays import Delays, finish_after, remaining_before, setup_time
from mistar.kernels.shop import Indices, PackedShop, Shop, Solution
from mistar.problem.instance import Integers
from mistar.problem.schedule import Schedule


class Plan(NamedTuple):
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
def new_plan(
    job_offsets: Integers, capacity: Integers, source_finish: Integers, delays: Delays | None
) -> Plan:
    """An empty plan. Fill it with `clear` and `append`."""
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
    plan = Plan(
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
            plan.job_predecessor[operation] = operation - 1
            plan.job_successor[operation] = operation + 1
        plan.job_predecessor[first] = nothing + 1 + job
        plan.job_successor[last] = nothing
    for source in range(len(source_finish)):
        plan.finish[nothing + 1 + source] = source_finish[source]
    return plan


@inner
def clear(plan: Plan) -> None:
    """Empty every queue."""
    first_source = len(plan.finish) - len(plan.queue_front)
    for machine in range(len(plan.queue_front)):
        front = plan.queue_front[machine]
        plan.queue[front] = first_source + machine
        plan.queue[front + 1] = len(plan.order)
        plan.queue_end[machine] = front + 1


@inner
def attach(plan: Plan, operation: int, machine: int, slot: int, duration: int) -> None:
    """Put an operation into a queue, in front of what is at `slot`."""
    for later in range(plan.queue_end[machine], slot - 1, -1):
        plan.queue[later + 1] = plan.queue[later]
        plan.slot[plan.queue[later]] = later + 1
    plan.queue_end[machine] += 1
    before, after = plan.queue[slot - 1], plan.queue[slot + 1]
    plan.queue[slot] = operation
    plan.slot[operation] = slot
    plan.machine[operation] = machine
    plan.duration[operation] = duration
    plan.machine_predecessor[operation] = before
    plan.machine_successor[operation] = after
    plan.machine_successor[before] = operation
    plan.machine_predecessor[after] = operation


@inner
def detach(plan: Plan, operation: int) -> None:
    """Take an operation off its machine. It stays in its job, with no duration."""
    machine = plan.machine[operation]
    for later in range(signed(plan.slot[operation]), plan.queue_end[machine]):
        plan.queue[later] = plan.queue[later + 1]
        plan.slot[plan.queue[later]] = later
    plan.queue_end[machine] -= 1
    before, after = plan.machine_predecessor[operation], plan.machine_successor[operation]
    plan.machine_successor[before] = after
    plan.machine_predecessor[after] = before
    plan.machine_predecessor[operation] = plan.machine_successor[operation] = len(plan.order)
    plan.duration[operation] = 0


@inner
def append(plan: Plan, rank: int, operation: int, machine: int, duration: int) -> None:
    """Put the operation that comes `rank`-th in the order at the end of a queue."""
    attach(plan, operation, machine, plan.queue_end[machine], duration)
    plan.order[rank] = operation
    plan.rank[operation] = rank


@inner
def finish_between(
    plan: Plan,
    operation: int,
    machine: int,
    duration: int,
    job_ready: int,
    before: int,
    machine_ready: int,
) -> int:
    """When an operation ends if it follows `before`, which ends at `machine_ready`."""
    ready = max(job_ready, machine_ready + setup_time(plan.delays, machine, before, operation))
    return finish_after(plan.delays, machine, ready, duration)


@inner
def tail_between(
    plan: Plan, operation: int, machine: int, job_tail: int, after: int, remaining: int
) -> int:
    """An operation's tail if it precedes `after`, from whose start `remaining` is left."""
    return max(job_tail, remaining + setup_time(plan.delays, machine, operation, after))


@inner
def retime(plan: Plan, first_rank: int, last_rank: int) -> None:
    """Refresh the finishes from one rank onwards, and what remains from another backwards."""
    finish, remaining, duration = plan.finish, plan.remaining, plan.duration
    for rank in range(first_rank, len(plan.order)):
        operation = plan.order[unsigned(rank)]
        machine, before = plan.machine[operation], plan.machine_predecessor[operation]
        job_ready = finish[plan.job_predecessor[operation]]
        finish[operation] = finish_between(
            plan, operation, machine, duration[operation], job_ready, before, finish[before]
        )
    for rank in range(last_rank, -1, -1):
        operation = plan.order[unsigned(rank)]
        machine, after = plan.machine[operation], plan.machine_successor[operation]
        job_tail = remaining[plan.job_successor[operation]]
        tail = tail_between(plan, operation, machine, job_tail, after, remaining[after])
        remaining[operation] = remaining_before(plan.delays, machine, tail, duration[operation])


@inner
def makespan_of(plan: Plan) -> int:
    makespan = 0
    for machine in range(len(plan.queue_end)):
        makespan = max(makespan, plan.finish[plan.queue[plan.queue_end[machine] - 1]])
    return makespan


@inner
def _reorder(
    plan: Plan, start: int, stop: int, step: int, by_job: Indices, by_machine: Indices
) -> None:
    """Carry the operation at rank `start`, and all that hangs on it, past rank `stop`."""
    plan.deferred[0] = plan.order[start]
    plan.marked[plan.order[start]] = 1
    num_deferred, free = 1, start
    for rank in range(start + step, stop + step, step):
        operation = plan.order[unsigned(rank)]
        # Both places are written and one is kept: a branch here would be a coin toss.
        hangs = signed(plan.marked[by_job[operation]] | plan.marked[by_machine[operation]])
        plan.marked[operation] = hangs
        plan.deferred[unsigned(num_deferred)] = operation
        plan.order[unsigned(free)] = operation
        plan.rank[operation] = free
        num_deferred += hangs
        free += step * (1 - hangs)
    for index in range(num_deferred):
        operation = plan.deferred[index]
        plan.marked[operation] = 0
        plan.order[unsigned(free)] = operation
        plan.rank[operation] = free
        free += step


@inner
def move(plan: Plan, operation: int, machine: int, slot: int, duration: int) -> None:
    """Move an operation, repair the order, and refresh only the times that can have changed.

    `slot` counts in the queue without the operation. The move must not close a cycle.
    """
    nothing = len(plan.order)
    detach(plan, operation)
    attach(plan, operation, machine, slot, duration)
    before, after = plan.machine_predecessor[operation], plan.machine_successor[operation]
    first = last = signed(plan.rank[operation])
    if before < nothing and plan.rank[before] > first:
        last = signed(plan.rank[before])
        _reorder(plan, first, last, 1, plan.job_predecessor, plan.machine_predecessor)
    elif after < nothing and plan.rank[after] < last:
        first = signed(plan.rank[after])
        _reorder(plan, last, first, -1, plan.job_successor, plan.machine_successor)
    retime(plan, first, last)


@inner
def insertion_slots(plan: Plan, machine: int, head: int, tail: int) -> tuple[int, int]:
    """The first and last slot worth trying for an operation with this job head and job tail.

    Every slot between them is free of cycles, and one of them is the best on that machine
    (Mastrolilli and Gambardella 2000).
    """
    early = urgent = signed(plan.queue_front[machine])
    count = plan.queue_end[machine] - early
    while count > 1:
        half = count >> 1
        early += half * (plan.finish[plan.queue[unsigned(early + half)]] <= head)
        urgent += half * (plan.remaining[plan.queue[unsigned(urgent + half)]] > tail)
        count -= half
    return min(early, urgent) + 1, max(early, urgent) + 1


@inner
def duration_on(shop: Shop, operation: int, machine: int) -> int:
    option = shop.option_offsets[operation]
    while shop.option_machine[option] != machine:
        option += 1
    return shop.option_duration[option]


@kernel
def load(plan: Plan, shop: Shop, solution: Solution) -> int:
    """Make the plan that of a solution, and return its makespan."""
    clear(plan)
    for rank in range(len(solution.order)):
        operation = solution.order[rank]
        machine = solution.machine[operation]
        append(plan, rank, operation, machine, duration_on(shop, operation, machine))
    retime(plan, 0, len(plan.order) - 1)
    return makespan_of(plan)


@inner
def store(plan: Plan, solution: Solution) -> None:
    for index in range(len(plan.order)):
        solution.machine[index] = plan.machine[index]
        solution.order[index] = plan.order[index]


def plan_for(shop: Shop) -> Plan:
    # Each plan moves its own deadline.
    delays = shop.delays and shop.delays._replace(deadline=np.zeros(1, dtype=np.int64))
    return new_plan(shop.job_offsets, shop.capacity, shop.source_finish, delays)


def timed_schedule(packed: PackedShop, solution: Solution) -> Schedule:
    """The schedule that starts each operation of a solution as early as it can."""
    plan = plan_for(packed.shop)
    load(plan, packed.shop, solution)
    return packed.schedule(solution, (plan.finish - plan.duration)[: len(plan.order)])
