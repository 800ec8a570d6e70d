"""The learned choice among the shortlisted moves: one hidden layer that corrects their prices."""

import numpy as np

from mistar.kernels.compiling import inner
from mistar.kernels.plan import Draft
from mistar.kernels.search.walk import (
    BEST,
    BEST_AT,
    DURATION,
    ESTIMATE,
    MACHINE,
    MAKESPAN,
    MAX_SHORTLIST,
    NOW,
    NUM_RULE_FEATURES,
    NUM_RULE_UNITS,
    OPERATION,
    TabuSettings,
    Walk,
)


@inner
def _describe(draft: Draft, walk: Walk, settings: TabuSettings, place: int, length: int) -> None:
    operation, machine = walk.shortlist[place, OPERATION], walk.shortlist[place, MACHINE]
    duration, estimate = walk.shortlist[place, DURATION], walk.shortlist[place, ESTIMATE]
    makespan, now, home = walk.counters[MAKESPAN], walk.counters[NOW], draft.machine[operation]
    stays, per_scale, features = machine == home, 2 / settings.scale, walk.features
    before, after = draft.machine_predecessor[operation], draft.machine_successor[operation]
    job_path = (
        draft.finish[draft.job_predecessor[operation]]
        + draft.remaining[draft.job_successor[operation]]
    )
    features[0] = (estimate - makespan) * per_scale
    features[1] = (estimate - walk.counters[BEST]) * per_scale
    features[2] = (draft.finish[before] + draft.remaining[after] - makespan) * per_scale
    features[3] = (job_path + duration - makespan) * per_scale
    features[4] = (duration - draft.duration[operation]) * per_scale
    features[5] = draft.duration[operation] * per_scale - 2
    features[6] = (walk.load[machine] + (0 if stays else duration) - makespan) * per_scale / 4
    features[7] = (walk.load[home] - makespan) * per_scale / 4
    features[8] = 4 * stays - 2
    features[9] = (now - walk.moved_at[operation]) / length - 2
    features[10] = walk.heat[operation] - 2
    features[11] = (now - walk.counters[BEST_AT]) / 500 - 1
    for index in range(NUM_RULE_FEATURES):
        features[index] /= np.float32(1) + abs(features[index])


@inner
def choose(draft: Draft, walk: Walk, settings: TabuSettings, length: int) -> int:
    """The place on the shortlist whose corrected price is least."""
    least, chosen = np.inf, 0
    for place in range(MAX_SHORTLIST):
        # A move that costs a whole operation more than the cheapest is not worth scoring.
        price = (walk.prices[place] - walk.prices[0]) / settings.scale
        if price > 1:
            break
        _describe(draft, walk, settings, place, length)
        for unit in range(NUM_RULE_UNITS):
            activation = walk.rule[unit, NUM_RULE_FEATURES]
            for index in range(NUM_RULE_FEATURES):
                activation += walk.rule[unit, index] * walk.features[index]
            price += max(activation, np.float32(0)) * walk.rule[unit, NUM_RULE_FEATURES + 1]
        if price < least:
            least, chosen = price, place
    return chosen
