"""A schedule under change: linked queues, an order of all operations, and their earliest ends."""

from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import inner, kernel, signed, unsigned
from mistar.kernels.forward.plant import FLOW_TIME, LATE_JOBS, MAKESPAN, Links, Plant, Rules
from mistar.kernels.forward.timing import job_end, job_ready, machine_ready, run
from mistar.kernels.shop import Indices, Solution
from mistar.problem.instance import Instance, Integers
from mistar.problem.schedule import Schedule


class Draft(NamedTuple):
    """Arrays by node, unless marked. A machine's queue begins with its source."""

    machine_before: Indices
    machine_after: Indices
    machine: Indices
    duration: Integers
    finish: Integers
    order: Indices  # (operations,) topological
    rank: Indices
    marked: Indices  # scratch, zero between calls
    deferred: Indices  # scratch


def new_draft(plant: Plant) -> Draft:
    size = len(plant.job)
    before, after, machine, order, rank, marked, deferred = np.zeros(
        (7, size + 1 + len(plant.source_finish)), dtype=np.uint32
    )
    duration, finish = np.zeros((2, len(rank)), dtype=np.int64)
    finish[size + 1 :] = plant.source_finish
    return Draft(before, after, machine, duration, finish, order[:size], rank, marked, deferred)


@inner
def first_machine_source(plant: Plant) -> int:
    return len(plant.job) + 1 + len(plant.last)


@inner
def option_on(plant: Plant, operation: int, machine: int) -> int:
    """An operation's option for a machine, or -1."""
    for option in range(plant.option_offsets[operation], plant.option_offsets[operation + 1]):
        if plant.option_machine[option] == machine:
            return signed(option)
    return -1


@inner
def link(draft: Draft, operation: int, machine: int, before: int, duration: int) -> None:
    """Put an operation that is in no queue behind `before`."""
    after = draft.machine_after[before]
    draft.machine_before[operation], draft.machine_after[operation] = before, after
    draft.machine_after[before] = draft.machine_before[after] = operation
    draft.machine[operation], draft.duration[operation] = machine, duration


@inner
def unlink(draft: Draft, operation: int) -> None:
    before, after = draft.machine_before[operation], draft.machine_after[operation]
    draft.machine_after[before], draft.machine_before[after] = after, before


@inner
def timed(plant: Plant, rules: Rules | None, draft: Draft, operation: int) -> tuple[int, int]:
    """An operation's earliest start and end where it stands."""
    machine, before = draft.machine[operation], draft.machine_before[operation]
    ready = max(
        job_ready(plant, rules, draft.finish, operation)[0],
        machine_ready(rules, draft.finish, machine, before, operation),
    )
    return run(rules, operation, machine, ready, draft.duration[operation])


@inner
def _any_marked(links: Links, marked: Indices, operation: int) -> int:
    found = 0
    for index in range(links.offsets[operation], links.offsets[operation + 1]):
        found |= signed(marked[links.members[index]])
    return found


@inner
def reorder(plant: Plant, rules: Rules | None, draft: Draft, start: int, stop: int) -> bool:
    """Carry the operation at rank `start`, and all that hangs on it, past rank `stop`.

    Return False if the one at `stop` hangs on it too, which is a cycle.
    """
    step = 1 if stop > start else -1
    by_job = plant.job_before if step > 0 else plant.job_after
    by_machine = draft.machine_before if step > 0 else draft.machine_after
    draft.deferred[0] = draft.order[start]
    draft.marked[draft.order[start]] = 1
    num_deferred, free, hangs = 1, start, 0
    for rank in range(start + step, stop + step, step):
        operation = draft.order[unsigned(rank)]
        # Both places are written and one is kept: a branch here would be a coin toss.
        hangs = signed(draft.marked[by_job[operation]] | draft.marked[by_machine[operation]])
        if rules is not None:
            hangs |= _any_marked(
                rules.more_before if step > 0 else rules.more_after, draft.marked, operation
            )
        draft.marked[operation] = hangs
        draft.deferred[unsigned(num_deferred)] = draft.order[unsigned(free)] = operation
        draft.rank[operation] = free
        num_deferred += hangs
        free += step * (1 - hangs)
    for index in range(num_deferred):
        operation = draft.deferred[index]
        draft.marked[operation] = 0
        draft.order[unsigned(free)], draft.rank[operation] = operation, free
        free += step
    return hangs == 0


@inner
def score_of(plant: Plant, rules: Rules | None, finish: Integers) -> tuple[int, int, int]:
    """The cost, the tardiness and the makespan, as in `mistar.problem.objective.Score`."""
    tardiness = late_weight = flow = 0
    makespan = plant.settled[2]
    for job in range(len(plant.last)):
        end = job_end(plant, rules, finish, job)[0]
        makespan = max(makespan, end)
        tardiness += plant.weight[job] * max(end - plant.due[job], 0)
        late_weight += plant.weight[job] * (end > plant.due[job])
        flow += plant.weight[job] * (end - plant.entered[job])
    if plant.objective == MAKESPAN:
        return makespan, 0, makespan
    cost = (
        late_weight
        if plant.objective == LATE_JOBS
        else flow
        if plant.objective == FLOW_TIME
        else tardiness
    )
    return plant.settled[0] + cost, plant.settled[1] + tardiness, makespan


@inner
def store(draft: Draft, solution: Solution) -> None:
    for index in range(len(draft.order)):
        solution.machine[index], solution.order[index] = draft.machine[index], draft.order[index]


@kernel
def load(plant: Plant, draft: Draft, solution: Solution, starts: Integers) -> tuple[int, int, int]:
    """Make the draft that of a solution. Fill `starts`, and return the score."""
    nothing, first_source = len(draft.order), first_machine_source(plant)
    last_on = np.empty(len(draft.finish) - first_source, dtype=np.int64)
    for machine in range(len(last_on)):
        last_on[machine], draft.machine_after[first_source + machine] = (
            first_source + machine,
            nothing,
        )
    for rank in range(nothing):
        operation = unsigned(solution.order[rank])
        machine = solution.machine[operation]
        link(
            draft,
            operation,
            machine,
            last_on[machine],
            plant.option_duration[option_on(plant, operation, machine)],
        )
        last_on[machine], draft.order[rank], draft.rank[operation] = operation, operation, rank
        starts[operation], draft.finish[operation] = timed(plant, plant.rules, draft, operation)
    return score_of(plant, plant.rules, draft.finish)


def earliest_schedule(instance: Instance, plant: Plant, solution: Solution) -> Schedule:
    """The schedule that starts each operation of a solution as early as it can."""
    starts = np.zeros_like(solution.order)
    load(plant, new_draft(plant), solution, starts)
    return Schedule.from_times(instance, solution.machine, starts, np.argsort(solution.order))
