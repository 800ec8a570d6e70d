"""Random moves around the operations that hold late work up.

Each kind only plans where some operations should go, from the current times. `propose` then
relocates them in one place, which keeps the compiled code small.
"""

import math

from mistar.kernels.compiling import inner, signed, unsigned
from mistar.kernels.forward.draft import Draft, first_machine_source, option_on
from mistar.kernels.forward.plant import Plant
from mistar.kernels.forward.timing import job_ready
from mistar.kernels.forward.trial import (
    MAX_CHANGES,
    NUM_CHANGES,
    NUM_CRITICAL,
    Anneal,
    Recipe,
    relocate,
)
from mistar.kernels.randomness import below, uniform

_ANYWHERE = 0.1  # the share of moves whose operation need not hold anything up
_YIELDING, _HASTENING = 0.5, 0.7  # the shares of job moves that do each
_STEP_BACK = 0.6  # the chance that a job hastens from one step earlier


@inner
def _middle(draft: Draft, operation: int) -> int:
    return draft.finish[operation] - (draft.duration[operation] >> 1)


@inner
def _place_at(plant: Plant, draft: Draft, operation: int, before: int, time: int) -> int:
    """Walk along a queue to the node behind which an operation would start at `time`."""
    nothing, job = len(draft.order), plant.job[operation]
    # Within its job the operation keeps its place, whatever the old times say.
    while before < nothing and (
        before == operation
        or (_middle(draft, before) > time and not (plant.job[before] == job and before < operation))
    ):
        before = draft.machine_before[before]
    after = draft.machine_after[before]
    while after < nothing and (
        after == operation
        or (_middle(draft, after) < time and not (plant.job[after] == job and after > operation))
    ):
        before = before if after == operation else after
        after = draft.machine_after[after]
    return before


@inner
def _nearby_on(plant: Plant, draft: Draft, operation: int, machine: int) -> int:
    for rank in range(signed(draft.rank[operation]) - 1, -1, -1):
        if draft.machine[draft.order[unsigned(rank)]] == machine:
            return draft.order[unsigned(rank)]
    return unsigned(first_machine_source(plant) + machine)


@inner
def _plan(draft: Draft, anneal: Anneal, count: int, operation: int, before: int) -> int:
    """Plan a move within the operation's own queue, and return how many are planned."""
    if before == draft.machine_before[operation] or count == MAX_CHANGES:
        return count
    row = anneal.planned[unsigned(count)]
    row[0], row[1], row[2], row[3] = (
        signed(operation),
        signed(draft.machine[operation]),
        signed(before),
        draft.duration[operation],
    )
    return count + 1


@inner
def _plan_shift(plant: Plant, draft: Draft, anneal: Anneal, recipe: Recipe, waiting: int) -> int:
    """Advance an operation in its queue, or postpone the one that it waits for."""
    stream, nothing, before = anneal.stream, len(draft.order), draft.machine_before[waiting]
    if before < nothing and below(stream, 2):
        blocker, after = before, waiting
        before = draft.machine_before[blocker]
        while after < nothing and plant.job_after[blocker] != after:
            before, after = after, draft.machine_after[after]
            if uniform(stream) >= recipe.reach:
                break
        return _plan(draft, anneal, 0, blocker, before)
    while before < nothing and plant.job_before[waiting] != before:
        before = draft.machine_before[before]
        if uniform(stream) >= recipe.reach:
            break
    return _plan(draft, anneal, 0, waiting, before)


@inner
def _plan_transfer(
    plant: Plant, draft: Draft, anneal: Anneal, recipe: Recipe, operation: int
) -> int:
    """Move an operation to another machine. Sometimes a neighbour there takes its place."""
    stream, home, first = (
        anneal.stream,
        draft.machine[operation],
        signed(plant.option_offsets[operation]),
    )
    # Shorter options are likelier.
    option = first + int(
        uniform(stream) ** 2 * (signed(plant.option_offsets[operation + 1]) - first - 1)
    )
    option += option >= option_on(plant, operation, home)
    machine, start = (
        plant.option_machine[option],
        draft.finish[operation] - draft.duration[operation],
    )
    waited = min(
        start - job_ready(plant, plant.rules, draft.finish, operation)[0], 3 * recipe.scale
    )
    time = start + int((2 * uniform(stream) - 1) * (waited + recipe.scale / 2))
    before = _place_at(plant, draft, operation, _nearby_on(plant, draft, operation, machine), time)
    row = anneal.planned[0]
    row[0], row[1], row[2], row[3] = (
        signed(operation),
        signed(machine),
        signed(before),
        plant.option_duration[option],
    )
    other = before if below(stream, 2) else draft.machine_after[before]
    if below(stream, 3) or other >= len(draft.order):
        return 1
    option = option_on(plant, other, home)
    row = anneal.planned[1]
    row[0], row[1], row[2], row[3] = (
        signed(other),
        signed(home),
        signed(draft.machine_before[operation]),
        plant.option_duration[max(option, 0)],
    )
    return 1 + (option >= 0)


@inner
def _plan_hastening(plant: Plant, draft: Draft, anneal: Anneal, count: int, operation: int) -> int:
    """From an operation on, let its job cut a share of each wait."""
    job, share = plant.job[operation], uniform(anneal.stream)
    ready = job_ready(plant, plant.rules, draft.finish, operation)[0]
    while operation < len(draft.order) and plant.job[operation] == job:
        start = draft.finish[operation] - draft.duration[operation]
        before = _place_at(
            plant,
            draft,
            operation,
            draft.machine_before[operation],
            ready + int(share * max(start - ready, 0)),
        )
        count = _plan(draft, anneal, count, operation, before)
        ready = max(ready, min(draft.finish[before], start)) + draft.duration[operation]
        operation = plant.job_after[operation]
    return count


@inner
def _plan_yielding(
    plant: Plant, draft: Draft, anneal: Anneal, recipe: Recipe, operation: int, time: int
) -> int:
    """Postpone an operation. Its job's later steps follow, so that no machine waits for them."""
    job, count, patience = plant.job[operation], 0, int(recipe.scale * uniform(anneal.stream))
    while operation < len(draft.order) and plant.job[operation] == job:
        duration = draft.duration[operation]
        if time <= draft.finish[operation] - duration:
            break
        before = _place_at(
            plant, draft, operation, draft.machine_before[operation], time + patience
        )
        count = _plan(draft, anneal, count, operation, before)
        # Those that it lets pass will end earlier.
        time = max(time, draft.finish[before] - duration // 2) + duration
        operation = plant.job_after[operation]
    # The last goes first, or the first would pass its own successors.
    for index in range(count // 2):
        for column in range(4):
            early, late = anneal.planned[index], anneal.planned[count - 1 - index]
            early[column], late[column] = late[column], early[column]
    return count


@inner
def _plan_move(plant: Plant, draft: Draft, anneal: Anneal, recipe: Recipe) -> int:
    stream, nothing, count = anneal.stream, len(draft.order), anneal.counters[NUM_CRITICAL]
    if count == 0 or uniform(stream) < _ANYWHERE:
        operation = unsigned(below(stream, nothing))
    else:
        operation = anneal.critical[unsigned(below(stream, count))]
    flexible = plant.option_offsets[operation + 1] > plant.option_offsets[operation] + 1
    if flexible and uniform(stream) < recipe.transfers:
        return _plan_transfer(plant, draft, anneal, recipe, operation)
    # Go back along the path to an operation that waits for its machine.
    while (
        anneal.cause[operation] != draft.machine_before[operation]
        and anneal.cause[operation] < nothing
        and anneal.pull[operation] > 0
    ):
        operation = anneal.cause[operation]
    blocker = draft.machine_before[operation]
    if blocker >= nothing or uniform(stream) >= recipe.job_moves:
        return _plan_shift(plant, draft, anneal, recipe, operation)
    # The blocker's job yields, or the waiting job hastens, or both.
    kind, count = uniform(stream), 0
    if kind < _YIELDING:
        time = _middle(draft, operation) + 1 + int(-math.log(1 - uniform(stream)) * recipe.scale)
        count = _plan_yielding(plant, draft, anneal, recipe, blocker, time)
    if kind < 1 - _HASTENING:
        return count
    while uniform(stream) < _STEP_BACK and plant.job_before[operation] < nothing:
        operation = plant.job_before[operation]
    return _plan_hastening(plant, draft, anneal, count, operation)


@inner
def propose(plant: Plant, draft: Draft, anneal: Anneal, recipe: Recipe) -> bool:
    """Make a random move as a trial. Return False if it changes nothing or closes a cycle."""
    for index in range(_plan_move(plant, draft, anneal, recipe)):
        row = anneal.planned[unsigned(index)]
        operation, machine, before = unsigned(row[0]), unsigned(row[1]), unsigned(row[2])
        # An earlier step of this move may have taken `before` elsewhere.
        stale = before == operation or (
            before < len(draft.order) and draft.machine[before] != machine
        )
        if stale or not relocate(plant, draft, anneal, operation, machine, before, row[3]):
            return False
    return anneal.counters[NUM_CHANGES] > 0
