"""Annealing near an old plan, with the cost of each change in its energy."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np

from mistar.kernels.engine.annealing import advance
from mistar.kernels.engine.outlook import prepared
from mistar.kernels.engine.retiming import earliest_schedule, load
from mistar.kernels.engine.walking import new_walk
from mistar.kernels.randomness import Stream, new_stream
from mistar.kernels.shop import Solution, solution_of
from mistar.problem.objective import Score
from mistar.problem.schedule import Schedule
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget
from mistar.solvers.old_plan import OldPlan, Rank
from mistar.solvers.search.calm_course import CalmCourse
from mistar.solvers.search.shared_walk import walked_together

_SLICE_WORK, _LEAST_SLICES = 200_000, 8  # operations timed between two looks at the clock
_FIRST_LENGTH, _TINY_LENGTH, _GROWTH = 100, 400, 1.6  # iterations per operation
_PACE, _LONGEST_SHARE = 1e6, 0.2  # a rough guess of iterations per second, and one walk's share
_PATIENCE, _PATIENCE_AT_BOUND = 25, 6  # waves of walks without a new best
_HEATS = 1.0, 0.3, 2.0, 1.0, 5.0
_FROM_BEST = 0.6  # of the walks
Found = tuple[Rank, Score, Solution, int]


def calmed(
    starts: list[Schedule],
    old: OldPlan,
    budget: Budget,
    threads: int,
    seed: int,
    promising: Schedule | None = None,
) -> Schedule:
    """The best by `Rank` that walks from these starts find, until the budget ends.

    A long walk begins at the best of them, unless another start is `promising` though it is worse.
    """
    best = min(starts, key=old.rank)
    if budget.out_of_time or budget.iterations_left <= 0:
        return best
    if old.rest.num_operations < 2 * thresholds.ANNEALED_STRETCH:
        return _in_waves(best, [*starts, *filter(None, [promising])], old, budget, threads, seed)
    is_settled = best.score.cost <= budget.bound.cost and old.rank(best).changes <= old.num_forced
    if not is_settled:
        with budget.phase(CalmCourse.BEFORE_TIES):
            best = walked_together(
                best, CalmCourse(old, until_ties=True), budget, threads, seed, promising
            )
    with budget.phase(1):
        return with_ties_settled(best, old, budget, threads, seed)


def with_ties_settled(
    best: Schedule, old: OldPlan, budget: Budget, threads: int, seed: int
) -> Schedule:
    if old.rest.num_operations <= thresholds.TINY:
        return calmed([best], old, budget, threads, seed)
    return walked_together(best, CalmCourse(old, ties_only=True), budget, threads, seed)


def _walk(start: Solution, course: CalmCourse, length: int, stream: Stream, clock: Budget) -> Found:
    shop, began, done = prepared(course.old.rest)[0], clock.elapsed, 0
    draft, walk, calm = course.new_draft(), new_walk(shop, stream), course.new_calm()
    load(shop, draft, start)
    while True:
        progress = done / length
        if clock.max_iterations is None:  # A walk that the clock will cut short cools in time.
            progress = max(progress, (clock.elapsed - began) / max(clock.seconds - began, 1e-9))
        until = min(done + length // _LEAST_SLICES + 1, length)
        advance(shop, draft, walk, *course.rules(progress), 1.0, until, _SLICE_WORK, calm)
        if (done := int(walk.state[0]["iterations"])) >= length or clock.out_of_time:
            return course.old.rank_of(calm), Score(*walk.best_score.tolist()), walk.best, done


def _in_waves(
    first: Schedule, starts: list[Schedule], old: OldPlan, budget: Budget, threads: int, seed: int
) -> Schedule:
    """Each thread makes one walk in a wave, and the walks grow longer."""
    rest, size, random = old.rest, old.rest.num_operations, np.random.default_rng(seed)
    rank, score, best = old.rank(first), first.score, solution_of(first)
    others, is_tiny = list(map(solution_of, starts)), size <= thresholds.TINY
    affordable = min(budget.iterations_left / threads, (budget.seconds - budget.elapsed) * _PACE)
    longest = _TINY_LENGTH * size if is_tiny else max(_LONGEST_SHARE * affordable, size)

    def timed(solution: Solution) -> Schedule:
        return earliest_schedule(rest, prepared(rest)[0], solution)

    length, idle = float(_FIRST_LENGTH * size), 0
    with ThreadPoolExecutor(threads) as pool:
        for wave in count():
            is_at_bound = score.cost <= budget.bound.cost
            patience = _PATIENCE if is_tiny else _PATIENCE_AT_BOUND if is_at_bound else np.inf
            if is_at_bound and rank.changes <= old.num_forced and not is_tiny:
                patience = 2
            share = min(int(min(length, longest)), budget.iterations_left // threads)
            if idle >= patience or share <= 0 or budget.out_of_time:
                return timed(best)
            calls = []
            for thread in range(threads):
                is_best = wave == 0 or random.random() < _FROM_BEST
                start = best if is_best else others[random.integers(len(others))]
                course = CalmCourse(old, _HEATS[(wave * threads + thread) % len(_HEATS)])
                stream = new_stream(seed, budget.iterations, thread)
                calls.append(pool.submit(_walk, start, course, share, stream, budget))
            length, idle = min(length * _GROWTH, longest), idle + 1
            for found, own, solution, done in (each.result() for each in calls):
                budget.iterations += done
                if found < rank:
                    rank, score, best, idle = found, own, solution, 0
                    budget.record(score, schedule=timed, solution=best, is_preferred=True)
    raise AssertionError
