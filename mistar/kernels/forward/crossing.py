"""A child of two schedules that takes each job whole from one of them.

A sum over jobs depends above all on which jobs go first. A point halfway between two schedules
serves every job half-heartedly, whereas this keeps each job's steps together.
"""

import numpy as np

from mistar.kernels.compiling import inner, kernel, signed, unsigned
from mistar.kernels.forward.draft import Draft, first_machine_source, link
from mistar.kernels.forward.plant import Plant, Rules
from mistar.kernels.forward.timing import job_ready, machine_ready, run
from mistar.kernels.forward.trial import Floats
from mistar.kernels.randomness import Stream, uniform
from mistar.kernels.shop import Indices, Solution

_GAPS_TRIED = 12
_THRIFT = 1.0  # the price of a longer duration, beyond the later end


@inner
def _latest_before(plant: Plant, rules: Rules | None, moment: Floats, operation: int) -> float:
    latest = moment[plant.job_before[operation]]
    if rules is not None:
        links = rules.more_before
        for index in range(links.offsets[operation], links.offsets[operation + 1]):
            latest = max(latest, moment[links.members[index]])
    return latest


@inner
def _first_gap(
    plant: Plant, draft: Draft, operation: int, option: int, ready: int, last: int
) -> tuple[int, int]:
    """The node behind which an option ends soonest without delaying others, and that end."""
    rules, finish, nothing = plant.rules, draft.finish, len(draft.order)
    machine, duration = plant.option_machine[option], plant.option_duration[option]
    chosen, soonest, before = last, 0, last
    for tried in range(_GAPS_TRIED):
        free = machine_ready(rules, finish, machine, before, operation)
        end = run(rules, operation, machine, max(ready, free), duration)[1]
        after = draft.machine_after[before]
        if tried == 0 or end < finish[after] - draft.duration[after] + (duration > 0):
            chosen, soonest = before, end
        if before >= nothing or finish[before] <= ready:
            break
        before = draft.machine_before[before]
    return chosen, soonest


@inner
def _insert(
    plant: Plant, draft: Draft, last_on: Indices, operation: int, home: int, loyalty: float
) -> None:
    """Put an operation on its parent's machine, unless another is better by over `loyalty`."""
    ready = job_ready(plant, plant.rules, draft.finish, operation)[0]
    least, best_option, best_before = np.inf, 0, unsigned(0)
    for option in range(plant.option_offsets[operation], plant.option_offsets[operation + 1]):
        machine, duration = plant.option_machine[option], plant.option_duration[option]
        extra = _THRIFT * duration - loyalty * (machine == home)
        if ready + duration + extra < least:
            before, end = _first_gap(plant, draft, operation, option, ready, last_on[machine])
            if end + extra < least:
                least, best_option, best_before = end + extra, signed(option), before
                draft.finish[operation] = end
    machine = plant.option_machine[best_option]
    link(draft, operation, machine, best_before, plant.option_duration[best_option])
    if best_before == last_on[machine]:
        last_on[machine] = operation


@kernel
def cross(
    plant: Plant,
    draft: Draft,
    origin: Solution,
    guide: Solution,
    share: float,
    jolt: float,
    loyalty: float,
    stream: Stream,
    child: Solution,
) -> None:
    """Take about `share` of the jobs from the guide, and move one by up to `jolt` of the order."""
    size, num_jobs, first_source = len(draft.order), len(plant.last), first_machine_source(plant)
    guided, moment = np.empty(num_jobs, dtype=np.bool_), np.full(len(draft.finish), -np.inf)
    for job in range(num_jobs):
        guided[job] = uniform(stream) < share
    jolted, shift = int(uniform(stream) * num_jobs), (2 * uniform(stream) - 1) * jolt * size
    for rank in range(size):
        for side in range(2):
            operation = guide.order[rank] if side else origin.order[rank]
            if guided[plant.job[operation]] == side:
                moment[operation] = rank + shift * (plant.job[operation] == jolted)
                child.machine[operation] = (guide if side else origin).machine[operation]
    keys = np.empty(size)
    for rank in range(size):
        operation = unsigned(origin.order[rank])
        latest = _latest_before(plant, plant.rules, moment, operation)
        keys[rank] = moment[operation] = max(moment[operation], latest)
    last_on = np.arange(first_source, len(draft.finish)).astype(np.uint32)
    for source in last_on:
        draft.machine_after[source] = size
    # Both sorts are stable, so that operations of no duration stay behind their predecessors.
    ranks = np.argsort(keys, kind="mergesort")
    for index in range(size):
        operation = unsigned(origin.order[ranks[index]])
        _insert(plant, draft, last_on, operation, child.machine[operation], loyalty)
        keys[index], child.machine[operation] = draft.finish[operation], draft.machine[operation]
    by_finish = np.argsort(keys, kind="mergesort")
    for index in range(size):
        child.order[index] = origin.order[ranks[by_finish[index]]]
