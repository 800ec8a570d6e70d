"""The methods `auto` and `tabu`: walks, and on a large shop sweeps wherever they do better."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mistar.io.notices import notice
from mistar.models.search_rule import load_search_rule
from mistar.problem.instance import Instance
from mistar.problem.objective import MAKESPAN
from mistar.problem.schedule import Schedule
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget
from mistar.solvers.methods import has_path_lengths, learned_parts, needs_engine
from mistar.solvers.options import Options
from mistar.solvers.search.stages import slopes_of
from mistar.solvers.search.tight_routes import fitted, has_tight_routes
from mistar.solvers.search.walks import walked
from mistar.solvers.starts import initial_schedules

_LEAST_SWEEPS = 400
# Shares of what is left: for trying each kind of search, and for the sweeps if they pass.
_TRIAL, _LEAST_SHARE, _MOST_SHARE = 0.07, 0.3, 0.8
_LEAST_SHARE_WITH_STAGES = 0.2
# Sweeps pass with this share of the walks' gain, because they gain more from a longer run.
_PASS = 0.3
_BEFORE_AUCTION, _AUCTION = 0.04, 0.2  # of the time: for the constructor, and then at most
_RIGID, _RESEQUENCING = 0.6, 0.9  # of the arcs, and of the time
_FITTING = 0.4  # of the time, at most
_LEAST_FOR_AUCTION = 50  # iterations per operation
_MOST_BEHIND = 0.25  # of the cost: beyond it, an auction gets no trial


def search(instance: Instance, options: Options, budget: Budget, method: str) -> Schedule:
    """A checkpoint holds either the rule of the tabu search, or the guide of the sweeps."""
    rule, weights, guide = learned_parts(method, options.checkpoint, options.rule)
    has_own_guide = options.checkpoint is not None and guide == options.checkpoint
    if options.checkpoint and not has_own_guide:
        load_search_rule(options.checkpoint)  # for its checks, whichever search runs
        if not weights:
            notice(f"the rule hand has no weights, so {options.checkpoint} is not used")
    options = replace(options, rule=rule, checkpoint=weights)
    if _is_rigid(instance):
        starts, is_auctioned = initial_schedules(instance, options, budget, _BEFORE_AUCTION), False
        starts[0] = _after_resequencing(starts[0], options, budget)
    elif is_auctioned := _suits_auction(instance, budget):
        starts = initial_schedules(instance, options, budget, _BEFORE_AUCTION)
        starts[0] = _after_auction(starts[0], options, budget, method)
    elif has_tight_routes(instance, budget.lower_bound):
        starts = initial_schedules(instance, options, budget, _BEFORE_AUCTION)
        starts[0] = _after_fitting(starts[0], options, budget)
    else:
        starts = initial_schedules(instance, options, budget)
    if instance.is_staffed and not is_auctioned:
        starts[0] = _after_staffing(starts[0], options, budget, method)
    slopes = None if has_own_guide else slopes_of(instance)
    if _suits_sweeps(instance, budget, staged=slopes is not None):
        starts = [*_after_sweeps(starts, guide, slopes, options, budget, method), *starts[1:]]
    with budget.phase(1):
        return walked(starts, options, budget, method)


def _after_staffing(start: Schedule, options: Options, budget: Budget, method: str) -> Schedule:
    with budget.paused():
        from mistar.solvers.search.staffed import from_relaxation

    def relaxed(shop: Instance, apart: Budget) -> Schedule:
        return search(shop, replace(options, init="greedy", learned=None), apart, method)

    return from_relaxation(start, relaxed, budget, options)


def _is_rigid(instance: Instance) -> bool:
    """Whether its jobs are chains whose steps may mostly wait less than one takes."""
    longest, before = instance.longest_waits, instance.precedences.arcs[:, 0]
    if not (longest and instance.precedences.are_chains and len(before)):
        return False
    is_tight = longest.is_limited & (
        longest.times - instance.waits <= instance.shortest_durations.mean()
    )
    return instance.num_jobs > 1 and is_tight[before].mean() >= _RIGID


def _after_resequencing(start: Schedule, options: Options, budget: Budget) -> Schedule:
    if budget.exhausted:
        return start
    with budget.paused():
        from mistar.solvers.search.sequences import resequenced

    is_small = start.instance.num_operations <= thresholds.TRIED_IN_FULL
    with budget.phase(_TRIAL if is_small else _RESEQUENCING):
        return resequenced(start, budget, options.num_workers, options.seed)


def _after_fitting(start: Schedule, options: Options, budget: Budget) -> Schedule:
    if budget.exhausted:
        return start
    with budget.phase(_FITTING):
        tight = fitted(start, budget, options.num_workers, options.seed)
    budget.record(tight.score, schedule=lambda: tight)
    return min(start, tight, key=lambda each: each.score)


def _suits_auction(instance: Instance, budget: Budget) -> bool:
    size = instance.num_operations
    is_affordable = budget.iterations_left >= _LEAST_FOR_AUCTION * size
    return instance.objective.name != MAKESPAN and size >= thresholds.AUCTIONED and is_affordable


def _after_auction(start: Schedule, options: Options, budget: Budget, method: str) -> Schedule:
    """An auction's schedule has flaws that are soon mended, so one that is behind gets a trial."""
    if budget.exhausted or start.score.cost <= budget.bound.cost:
        return start
    with budget.paused():
        from mistar.solvers.search.auction import auctioned

    with budget.phase(_AUCTION):
        priced = auctioned(start, budget, options.num_workers, options.seed)
    budget.record(priced.score, schedule=lambda: priced)
    if priced.score <= start.score:
        return priced
    if priced.score.cost - start.score.cost > _MOST_BEHIND * start.score.cost:
        return start
    walks = []
    for each in (start, priced):
        with budget.phase(_TRIAL / 2):
            walks.append(walked([each], options, budget, method))
    return min(walks, key=lambda each: each.score)


def _suits_sweeps(instance: Instance, budget: Budget, *, staged: bool) -> bool:
    size = instance.num_operations
    least = (
        thresholds.SWEPT_FOR_MAKESPAN
        if instance.objective.name == MAKESPAN
        else thresholds.SWEPT_FOR_SUMS
    )
    affordable = budget.iterations_left >= _LEAST_SWEEPS * size
    least = thresholds.SWEPT_WITH_STAGES if staged else least
    return size >= least and affordable and has_path_lengths(instance)


def _share_of_sweeps(instance: Instance, *, staged: bool) -> float:
    """Tabu walks refine what sweeps find, the more the smaller the shop. Annealing adds little."""
    if needs_engine(instance):
        return _MOST_SHARE
    least = _LEAST_SHARE_WITH_STAGES if staged else _LEAST_SHARE
    return min(max(instance.num_operations / thresholds.ONLY_SWEPT, least), _MOST_SHARE)


def _after_sweeps(
    starts: list[Schedule],
    source: str | Path | None,
    slopes: NDArray[np.float64] | None,
    options: Options,
    budget: Budget,
    method: str,
) -> list[Schedule]:
    """The starts of the last walks, with the best first."""
    start, staged = starts[0], slopes is not None
    with budget.phase(_TRIAL):
        by_walks = walked(starts, options, budget, method)
    if budget.exhausted:
        return [by_walks]
    with budget.paused():
        from mistar.models.evolved_rules import GUIDE, STAGED_GUIDE
        from mistar.solvers.search.sweeps import Sweeps

        arrays = GUIDE.load(source) if source else None
    guide = STAGED_GUIDE if staged else GUIDE.rule(start.instance.objective.name, arrays)
    sweeps = Sweeps(start.instance, budget, options.num_workers, options.seed, slopes)
    by_sweeps = start
    if not staged:  # A trial is too short for jobs to drift through the stages.
        with budget.phase(_TRIAL):
            by_sweeps = sweeps.improved(start, guide)
        if start.cost - by_sweeps.cost < _PASS * (start.cost - by_walks.cost):
            return [by_walks]
    # Not from the walks' schedule, even if it is better: its lead would hide what the sweeps find.
    with budget.phase(_share_of_sweeps(start.instance, staged=staged)):
        by_sweeps = sweeps.improved(by_sweeps, guide)
    return [by_sweeps] if by_sweeps.score <= by_walks.score else [by_walks, by_sweeps]
