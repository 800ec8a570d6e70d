"""Random moves around the operations that hold late work up.

Each kind only says where its next operation should go, so that `propose` relocates in one place.
That keeps the compiled code small.
"""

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

_ADVANCE, _POSTPONE, _TRANSFER, _EXCHANGE, _HASTEN_JOB, _DELAY_JOB, _RETURN = range(7)
_ANYWHERE = 0.1  # the share of moves whose operation need not hold anything up


@inner
def _middle(draft: Draft, operation: int) -> int:
    return draft.finish[operation] - (draft.duration[operation] >> 1)


@inner
def _place_at(plant: Plant, draft: Draft, operation: int, before: int, time: int) -> int:
    """Walk along a queue from `before` to the node behind which an operation would start at `time`."""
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
def _choose(plant: Plant, draft: Draft, anneal: Anneal, recipe: Recipe) -> tuple[int, int]:
    """A kind of move and its first operation."""
    stream, nothing, count = anneal.stream, len(draft.order), anneal.counters[NUM_CRITICAL]
    if count == 0 or uniform(stream) < _ANYWHERE:
        operation = unsigned(below(stream, nothing))
    else:
        operation = anneal.critical[unsigned(below(stream, count))]
    if uniform(stream) < recipe.job_moves:
        return (_HASTEN_JOB, operation) if below(stream, 2) else (_DELAY_JOB, operation)
    flexible = plant.option_offsets[operation + 1] > plant.option_offsets[operation] + 1
    if flexible and uniform(stream) < recipe.transfers:
        return (_EXCHANGE, operation) if below(stream, 3) == 0 else (_TRANSFER, operation)
    # Go back along the path to an operation that waits for its machine.
    while (
        anneal.cause[operation] != draft.machine_before[operation]
        and anneal.cause[operation] < nothing
        and anneal.pull[operation] > 0
    ):
        operation = anneal.cause[operation]
    blocker = draft.machine_before[operation]
    return (_POSTPONE, blocker) if blocker < nothing and below(stream, 2) else (_ADVANCE, operation)


@inner
def propose(plant: Plant, draft: Draft, anneal: Anneal, recipe: Recipe) -> bool:
    """Make a random move as a trial. Return False if it changes nothing or closes a cycle."""
    stream, nothing = anneal.stream, len(draft.order)
    kind, operation = _choose(plant, draft, anneal, recipe)
    job, home, vacated = (
        plant.job[operation],
        draft.machine[operation],
        draft.machine_before[operation],
    )
    shift, share, ready = 0, 0.0, 0
    if kind == _HASTEN_JOB:
        share, ready = uniform(stream), job_ready(plant, plant.rules, draft.finish, operation)[0]
    elif kind == _DELAY_JOB:
        # From the job's end back to the operation, each is delayed by the same time.
        shift, vacated = int(recipe.scale * (0.5 + 4 * uniform(stream) ** 2)) + 1, operation
        operation = plant.last[job]
    while True:
        machine, duration = draft.machine[operation], draft.duration[operation]
        before, following = draft.machine_before[operation], unsigned(nothing)
        start = draft.finish[operation] - duration
        if kind == _ADVANCE:
            while before < nothing and plant.job_before[operation] != before:
                before = draft.machine_before[before]
                if uniform(stream) >= recipe.reach:
                    break
        elif kind == _POSTPONE:
            after = draft.machine_after[operation]
            while after < nothing and plant.job_after[operation] != after:
                before, after = after, draft.machine_after[after]
                if uniform(stream) >= recipe.reach:
                    break
        elif kind == _RETURN:
            option = option_on(plant, operation, home)
            if option < 0:
                return True
            machine, before, duration = home, vacated, plant.option_duration[option]
        else:
            if kind == _HASTEN_JOB:
                time = ready + int(share * max(start - ready, 0))
                ready, following = time + duration, plant.job_after[operation]
            elif kind == _DELAY_JOB:
                time = start + duration // 2 + shift
                following = following if operation == vacated else plant.job_before[operation]
            else:
                # Shorter options are likelier, and any time between its job neighbours will do.
                first = signed(plant.option_offsets[operation])
                option = first + int(
                    uniform(stream) ** 2 * (signed(plant.option_offsets[operation + 1]) - first - 1)
                )
                option += option >= option_on(plant, operation, home)
                machine, duration = plant.option_machine[option], plant.option_duration[option]
                ready = job_ready(plant, plant.rules, draft.finish, operation)[0]
                time = start + int(
                    (2 * uniform(stream) - 1)
                    * (min(start - ready, 3 * recipe.scale) + recipe.scale / 2)
                )
                before = _nearby_on(plant, draft, operation, machine)
            before = _place_at(plant, draft, operation, before, time)
            if kind == _EXCHANGE:
                kind, following = (
                    _RETURN,
                    before if below(stream, 2) else draft.machine_after[before],
                )
        if before != draft.machine_before[operation] and not relocate(
            plant, draft, anneal, operation, machine, before, duration
        ):
            return False
        if (
            following >= nothing
            or anneal.counters[NUM_CHANGES] == MAX_CHANGES
            or (kind != _RETURN and plant.job[following] != job)
        ):
            return anneal.counters[NUM_CHANGES] > 0
        operation = following
