"""One long annealing walk that all threads make together, each in its own stretch of time.

In a round, each thread has a copy of the schedule, so it sees all that its moves do to later work.
The stretches are then joined, and cut anew at other places.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Protocol

import numpy as np

from mistar.kernels.engine.annealing import advance
from mistar.kernels.engine.changes import Calm
from mistar.kernels.engine.draft import Draft, new_draft, num_needs
from mistar.kernels.engine.outlook import prepared
from mistar.kernels.engine.retiming import earliest_schedule, held_by, load
from mistar.kernels.engine.walking import Energy, MoveShares, Walk, new_walk
from mistar.kernels.randomness import Stream, new_stream
from mistar.kernels.shop import Floats, Solution, solution_of
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import Score
from mistar.problem.schedule import Schedule
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget
from mistar.solvers.search.annealing_settings import AnnealingSettings, energy_for
from mistar.solvers.search.annealing_walks import can_be_shared

# A thread's work in a round, in operations timed: some ms, and enough to pay for the copying.
_LEAST_WORK, _WORK_PER_OPERATION = 500_000, 80
_PACE, _LEAST_ROUNDS = 2e7, 40  # a rough guess of the work per second
_WORK_PER_ITERATION = 20
_EVEN_SHARE = 0.2  # of the effort. The rest goes where operations hold late work up.


class Course(Protocol):
    """What a walk aims at, and how it cools."""

    def rules(
        self, progress: float, best: Score, bound: Score
    ) -> tuple[Energy, MoveShares, float]: ...

    def new_draft(self) -> Draft: ...

    def new_calm(self) -> Calm | None: ...

    def rank(self, schedule: Schedule) -> tuple: ...

    def rank_of(self, walk: Walk, calm: Calm | None) -> tuple:
        """Of a walk's best."""

    def is_over(self, budget: Budget, best: tuple, idle: int) -> bool:
        """After so many rounds without a better rank."""


class FreeCourse:
    """For a walk with no old plan to keep to."""

    def __init__(self, instance: Instance, settings: AnnealingSettings) -> None:
        self._instance, self._settings = instance, settings

    def rules(self, progress: float, best: Score, bound: Score) -> tuple[Energy, MoveShares, float]:
        energy, unit = energy_for(self._instance, self._settings.thrift, best, bound)
        return energy, self._settings.shares, unit * self._settings.temperature(progress)

    def new_draft(self) -> Draft:
        return new_draft(prepared(self._instance)[0])

    def new_calm(self) -> None:
        return None

    def rank(self, schedule: Schedule) -> tuple:
        return schedule.score

    def rank_of(self, walk: Walk, calm: Calm | None) -> tuple:
        return tuple(walk.best_score.tolist())

    def is_over(self, budget: Budget, best: tuple, idle: int) -> bool:
        return budget.exhausted


class _Walker:
    def __init__(self, instance: Instance, stream: Stream, course: Course) -> None:
        self._shop, self.calm = prepared(instance)[0], course.new_calm()
        self._draft, self.walk = course.new_draft(), new_walk(self._shop, stream)

    def play(
        self,
        start: Solution,
        joined: Solution,
        rules: tuple[Energy, MoveShares, float],
        iterations: int,
        work: float,
        stretches: list[tuple[int, int, float]],
    ) -> None:
        """Anneal in these stretches of ranks, each for its share, and write them into `joined`."""
        shop, draft, state = self._shop, self._draft, self.walk.state[0]
        load(shop, draft, start)
        until = state["iterations"]
        for first, end, share in stretches:
            state["first_free"], state["end_free"] = first, end
            state["keeps_promises"] = end < len(start.order)
            until += int(share * iterations)
            advance(shop, draft, self.walk, *rules, 1.0, int(until), int(share * work), self.calm)
            operations = joined.order[first:end] = draft.order[first:end]
            joined.machine[operations] = draft.nodes["machine"][operations]
            if shop.flow is not None and first == 0 and end == len(start.order):
                joined.machine[:] = held_by(shop, draft).machine
            elif shop.staff is not None:
                needs = draft.needs[: num_needs(shop)]
                ranks = draft.nodes["rank"][needs["operation"]]
                is_own = (first <= ranks) & (ranks < end)
                joined.machine[needs["place"][is_own]] = needs["resource"][is_own]

    def effort(self) -> Floats:
        """(operations + 1,) the share of the effort that the ranks before each one deserve."""
        is_critical = self.walk.pulls["total"][self._draft.order] > 0
        sums = np.cumsum(
            is_critical / max(is_critical.mean(), 1e-9) * (1 - _EVEN_SHARE) + _EVEN_SHARE
        )
        return np.concatenate([[0], sums / sums[-1]])


def _stretches(effort: Floats, count: int, turn: float) -> list[list[tuple[int, int, float]]]:
    """Equal shares, turned round the schedule: the first thread has both its ends."""
    shares = np.concatenate([[0], (np.arange(count) + turn) / count, [1]])
    cuts: Integers = effort.searchsorted(shares).clip(max=len(effort) - 1)
    found: list[list[tuple[int, int, float]]] = [[] for _ in range(count)]
    for index, share in enumerate(np.diff(shares).tolist()):
        if cuts[index] < cuts[index + 1]:
            found[index % count].append((int(cuts[index]), int(cuts[index + 1]), share * count))
    return found


def _work_of_round(size: int, budget: Budget) -> float:
    """Even a short walk needs some rounds to cool in, and the last must end in time.

    Finding the pulls takes one pass, so a round must allow more, or it would make no move.
    """
    work = max(_LEAST_WORK, _WORK_PER_OPERATION * size)
    if budget.max_iterations is not None:
        return min(work, max(_WORK_PER_ITERATION * budget.max_iterations / _LEAST_ROUNDS, 4 * size))
    left = budget.seconds - budget.elapsed
    return min(
        work, _PACE * min(left, left / max(1 - budget.progress, 1e-9) / _LEAST_ROUNDS) + size
    )


def walked_together(
    start: Schedule,
    course: Course,
    budget: Budget,
    threads: int,
    seed: int,
    detour: Schedule | None = None,
) -> Schedule:
    """Anneal from the detour or else the start, and return the best of the start and the way."""
    instance, size = start.instance, start.instance.num_operations
    count = min(threads, size // thresholds.ANNEALED_STRETCH) if can_be_shared(instance) else 1
    walkers = [
        _Walker(instance, new_stream(seed, budget.iterations, each), course)
        for each in range(count)
    ]
    timed = partial(earliest_schedule, instance, prepared(instance)[0])
    random, effort = np.random.default_rng(seed), np.linspace(0, 1, size + 1)
    best, draft = solution_of(start), course.new_draft()
    load(prepared(instance)[0], draft, solution_of(detour or start))
    current = held_by(prepared(instance)[0], draft)  # in which all threads have the same copies
    best_score, before = start.score, budget.iterations
    first_rank = best_rank = course.rank(start)
    idle = 0
    with ThreadPoolExecutor(count) as pool:
        while not course.is_over(budget, best_rank, idle):
            if budget.iterations_left < 4 * count:  # too few to share
                count = 1
            rules = course.rules(budget.progress, best_score, budget.bound)
            joined = Solution(current.machine.copy(), current.order.copy())
            shared = (
                current,
                joined,
                rules,
                min(budget.iterations_left // count, 2**40),
                _work_of_round(size, budget),
            )
            own, *others = _stretches(effort, count, random.random() * (count > 1))
            calls = [
                pool.submit(walker.play, *shared, stretches)
                for walker, stretches in zip(walkers[1:count], others, strict=True)
            ]
            walkers[0].play(*shared, own)
            effort = walkers[0].effort()
            for call in calls:
                call.result()
            current, idle = joined, idle + 1
            budget.iterations = before + sum(
                int(each.walk.state[0]["iterations"]) for each in walkers
            )
            for each in walkers:
                is_walked = each.walk.state[0]["work"] > 0
                if is_walked and (rank := course.rank_of(each.walk, each.calm)) < best_rank:
                    best_score, is_calm = Score(*each.walk.best_score.tolist()), bool(each.calm)
                    best_rank, best, idle = rank, each.walk.best, 0
                    budget.record(best_score, schedule=timed, solution=best, is_preferred=is_calm)
    return timed(best) if best_rank < first_rank else start
