"""Simulated annealing with forward timing, in slices, so that the caller keeps the clock.

Each operation's *pull* is the weight of the late jobs that it holds up. The energy is convex in the
ends of the operations, so the pulls give a bound from below on what a trial changes, and that bound
only rises as the timing moves on. Most trials are dropped within a few dozen operations, whatever
the size of the shop. With shifts or downtime the bound is only an estimate.
"""

import math

from mistar.kernels.compiling import inner, kernel, unsigned
from mistar.kernels.forward.draft import Draft, score_of, store, timed
from mistar.kernels.forward.moves import propose
from mistar.kernels.forward.plant import Plant
from mistar.kernels.forward.timing import changeover, job_end, job_ready
from mistar.kernels.forward.trial import (
    EXTRA_WORK,
    FIRST_RANK,
    LAST_RANK,
    NOW,
    NUM_ACCEPTED,
    NUM_CHANGES,
    NUM_CRITICAL,
    Anneal,
    Recipe,
    last_touched,
    take_back,
)
from mistar.kernels.randomness import below, uniform

_SORT_EVERY = 16  # accepted moves
_WORK_PER_TRIAL = 30  # besides the timing, in operations timed


@inner
def _job_energy(plant: Plant, recipe: Recipe, job: int, end: int) -> tuple[float, float]:
    """A job's energy at this end, and its slope there."""
    late = end - plant.due[job]
    energy, slope = recipe.flow_time * (end - plant.entered[job]), recipe.flow_time
    if late > 0:
        energy, slope = energy + recipe.tardiness * late, slope + recipe.tardiness
        if recipe.late_jobs:
            # A bare count gives no hint of which late job could be saved.
            nearness = 2 * recipe.scale / (2 * recipe.scale + late)
            energy += recipe.late_jobs * recipe.scale * (3 - nearness)
            slope += recipe.late_jobs * nearness * nearness / 2
    return plant.weight[job] * energy, plant.weight[job] * slope


@inner
def _energy(plant: Plant, draft: Draft, recipe: Recipe) -> float:
    total, makespan = 0.0, 0
    for job in range(len(plant.last)):
        end = job_end(plant, plant.rules, draft.finish, job)[0]
        total, makespan = total + _job_energy(plant, recipe, job, end)[0], max(makespan, end)
    return total + recipe.makespan * makespan


@inner
def _sort_by_finish(draft: Draft, anneal: Anneal) -> None:
    """Keep neighbours in time close in the order. The sort is stable, so it stays topological."""
    order = draft.order
    for rank in range(1, len(order)):
        operation, place = order[rank], rank
        while place > 0 and draft.finish[order[unsigned(place - 1)]] > draft.finish[operation]:
            order[unsigned(place)] = order[unsigned(place - 1)]
            place -= 1
        order[unsigned(place)] = operation
    for rank in range(len(order)):
        draft.rank[order[rank]], anneal.order[rank] = rank, order[rank]


@inner
def _settle(plant: Plant, draft: Draft, anneal: Anneal, recipe: Recipe) -> None:
    """Take the draft as the current schedule: keep it if it is the best, and find the pulls."""
    finish, pull, best = draft.finish, anneal.pull, anneal.best_score
    score = score_of(plant, plant.rules, finish)
    if score < (best[0], best[1], best[2]):
        best[0], best[1], best[2] = score
        store(draft, anneal.best)
    for node in range(len(pull)):
        pull[node] = 0.0
    coins, latest, latest_end = below(anneal.stream, 1 << 30), unsigned(0), -1
    for job in range(len(plant.last)):
        end, last = job_end(plant, plant.rules, finish, job)
        pull[last] = _job_energy(plant, recipe, job, end)[1] * (finish[last] == end)
        if end + ((coins >> (job & 15)) & 1) > latest_end:
            latest, latest_end = last, end
    pull[latest] += recipe.makespan * (finish[latest] == latest_end)
    count = 0
    for rank in range(len(draft.order) - 1, -1, -1):
        operation = draft.order[unsigned(rank)]
        ready, by_job = job_ready(plant, plant.rules, finish, operation)
        before = draft.machine_before[operation]
        free = finish[before] + changeover(plant.rules, draft.machine[operation], before, operation)
        cause = by_job if ready + ((coins >> (rank & 15)) & 1) > free else before
        anneal.cause[operation], anneal.lag[operation] = cause, finish[operation] - finish[cause]
        pull[cause] += pull[operation]
        anneal.critical[unsigned(count)] = operation
        count += pull[operation] > 0
    anneal.counters[NUM_CRITICAL] = count


@inner
def _regret(draft: Draft, anneal: Anneal, operation: int) -> float:
    """What is lost because an operation no longer follows its old cause as it did."""
    behind = draft.finish[operation] - draft.finish[anneal.cause[operation]]
    return anneal.pull[operation] * (behind - anneal.lag[operation])


@inner
def _time_trial(plant: Plant, draft: Draft, anneal: Anneal, allowance: float) -> int:
    """Time the trial until its bound exceeds the allowance. Return the first rank left untimed."""
    first, touched, bound = anneal.counters[FIRST_RANK], last_touched(draft, anneal), 0.0
    for rank in range(first, len(draft.order)):
        operation = draft.order[unsigned(rank)]
        anneal.old_finish[unsigned(rank)] = draft.finish[operation]
        draft.finish[operation] = timed(plant, plant.rules, draft, operation)[1]
        if rank >= touched:
            # An old cause may now come later, so the changed stretch is summed at its end.
            if rank == touched:
                for earlier in range(first, touched):
                    bound += _regret(draft, anneal, draft.order[unsigned(earlier)])
            bound += _regret(draft, anneal, operation)
            if bound > allowance:
                return rank + 1
    return len(draft.order)


@kernel
def advance(
    plant: Plant,
    draft: Draft,
    anneal: Anneal,
    recipe: Recipe,
    temperature: float,
    cooling: float,
    until: int,
    work: int,
) -> None:
    """Anneal on from a loaded draft, to iteration `until` or for about `work` operations timed.

    Each iteration multiplies the temperature by `cooling`.
    """
    counters, size = anneal.counters, len(draft.order)
    energy, accepted, fresh = _energy(plant, draft, recipe), True, True
    while True:
        if accepted:
            if fresh or counters[NUM_ACCEPTED] % _SORT_EVERY == 0:
                _sort_by_finish(draft, anneal)
            _settle(plant, draft, anneal, recipe)
            work, accepted, fresh = work - 2 * size, False, False
        if counters[NOW] >= until or work < -2 * size:
            return
        counters[NOW] += 1
        temperature *= cooling
        counters[NUM_CHANGES] = counters[EXTRA_WORK] = 0
        counters[FIRST_RANK], counters[LAST_RANK] = size, -1
        timed_until = 0
        if propose(plant, draft, anneal, recipe):
            allowance = (
                -temperature * math.log(1 - uniform(anneal.stream))
                - recipe.thrift * counters[EXTRA_WORK]
            )
            doubt = (1 / recipe.trust - 1) * (abs(allowance) + temperature)
            timed_until = _time_trial(plant, draft, anneal, allowance + doubt)
            work -= timed_until - counters[FIRST_RANK]
            if timed_until == size:
                changed = _energy(plant, draft, recipe)
                if changed - energy <= allowance:
                    energy, accepted = changed, True
        work -= _WORK_PER_TRIAL
        if accepted:
            counters[NUM_ACCEPTED] += 1
            for rank in range(counters[FIRST_RANK], counters[LAST_RANK] + 1):
                anneal.order[unsigned(rank)] = draft.order[unsigned(rank)]
        else:
            take_back(draft, anneal, timed_until)
