"""Annealing walks, for the objectives that sum over jobs, and for shifts, waits and assemblies.

Where the budget allows many, they are short and start from children of the elite. Otherwise each
thread spends all of it on one walk, or on a large shop they share one.
"""

from collections.abc import Callable
from itertools import cycle

import numpy as np

from mistar.kernels.engine.annealing import advance
from mistar.kernels.engine.crossing import cross
from mistar.kernels.engine.draft import new_draft
from mistar.kernels.engine.retiming import IMPOSSIBLE, load
from mistar.kernels.engine.walking import new_walk
from mistar.kernels.randomness import Stream, new_stream
from mistar.kernels.shop import Solution, empty_solution, solution_of
from mistar.models.evolved_rules import Rule
from mistar.problem.instance import Instance
from mistar.problem.objective import Score
from mistar.problem.schedule import Schedule
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget
from mistar.solvers.dispatcher import Dispatcher
from mistar.solvers.pinning import made_fit
from mistar.solvers.search.annealing_settings import (
    AnnealingSettings,
    energy_for,
    usual_settings,
)
from mistar.solvers.search.elite import Member, Task
from mistar.solvers.search.staffed import staffed_child
from mistar.solvers.search.tabu_settings import varied

_SLICE_WORK = 300_000  # operations timed between two looks at the clock: some ms
_PACE = 1e6  # a rough guess of a thread's iterations per second, to set lengths and temperatures
_LEAST_WALKS = 60  # for an elite to pay
_NEAR_SHARE = 0.2  # of the jobs, that a near child takes from its other parent
_JOLT = 0.1


def _short_length(size: int) -> float:
    """Of a walk that starts from a child, in iterations per operation."""
    return 45 * max(size / 180, 1) ** 2


def can_be_shared(instance: Instance) -> bool:
    """Whether threads can each change a stretch of one schedule. Loads and pushes reach back."""
    is_tied = instance.ovens or instance.longest_waits
    return instance.num_operations >= 2 * thresholds.ANNEALED_STRETCH and not is_tied


def lone_settings(instance: Instance, budget: Budget, threads: int) -> AnnealingSettings | None:
    """Those of a walk that takes the whole budget. None if that allows an elite."""
    size, seconds = instance.num_operations, max(budget.seconds - budget.elapsed, 1e-3)
    length = max(min(budget.iterations_left, seconds * _PACE * threads), 1) / size
    if size <= thresholds.TINY or length >= _LEAST_WALKS * _short_length(size):
        return None
    is_shared = can_be_shared(instance)
    return usual_settings(instance, length / (1 if is_shared else threads), lone=True)


class AnnealingWalks:
    """See `mistar.solvers.search.walks.Walks`."""

    def __init__(self, start: Schedule, budget: Budget, rule: Rule, threads: int) -> None:
        self._dispatcher, self._rule, self._budget = Dispatcher(start.instance), rule, budget
        self._shop, self._first = self._dispatcher.shop, solution_of(start)
        self._instance, size = start.instance, start.instance.num_operations
        lone = lone_settings(start.instance, budget, threads)
        self._lone, length = lone is not None, _short_length(size)
        self.longest = budget.iterations_left if self._lone else int(length * size)
        self._usual = lone or usual_settings(start.instance, length, lone=False)
        unused = {"staffing": start.instance.is_staffed, "loading": start.instance.ovens}
        self._varied = tuple(each for each in AnnealingSettings._fields if unused.get(each, True))
        self._warmths = cycle([1.0, 0.4, 1.6, 0.15])

    def compile(self) -> None:
        self.construct(1, 0)
        self.child(self._first, self._first, True, new_stream(0))
        self.walk(Task(self._first, self._usual, None, new_stream(0), 0), lambda: False)

    def construct(self, samples: int, seed: int) -> Solution:
        return self._dispatcher.best(self._rule, samples, seed, exact_first=False)[1]

    def draw_settings(
        self, parent: AnnealingSettings | None, random: np.random.Generator
    ) -> AnnealingSettings:
        if not self._lone:
            return varied(self._usual, parent, self._varied, random)
        warmth, (first, last, *rest) = next(self._warmths), self._usual
        return AnnealingSettings(warmth * first, warmth * last, *rest)

    def is_optimal(self, member: Member) -> bool:
        return member.score <= self._budget.bound

    def child(self, origin: Solution, guide: Solution, near: bool, stream: Stream) -> Solution:
        share, loyalty = _NEAR_SHARE if near else 0.5, self._dispatcher.outlook.scale
        if self._instance.is_staffed or self._instance.has_flow:
            child = staffed_child(self._instance, origin, guide, share, stream)
        else:
            child, draft = empty_solution(len(origin.order)), new_draft(self._shop)
            cross(self._shop, draft, origin, guide, share, _JOLT, loyalty, stream, child)
        may_be_unfit = len(self._shop.pinned) or self._instance.has_flow
        return made_fit(self._instance, child, is_loose=True)[1] if may_be_unfit else child

    def walk(self, task: Task, should_stop: Callable[[], bool]) -> tuple[Member, int]:
        shop, budget, settings = self._shop, self._budget, task.settings
        draft, walk = new_draft(shop), new_walk(shop, task.stream)
        if (best := load(shop, draft, task.start))[0] == IMPOSSIBLE:
            best = load(shop, draft, made_fit(self._instance, task.start)[1])
        began, length, done = budget.elapsed, max(task.max_iterations, 1), 0
        cooling = (settings.last_temperature / settings.first_temperature) ** (1 / length)
        while True:
            progress = done / length
            if self._lone or budget.max_iterations is None:
                # A walk that the clock will cut short cools in time.
                progress = max(
                    progress, (budget.elapsed - began) / max(budget.seconds - began, 1e-9)
                )
            known, until = min(best, task.best or best), task.max_iterations
            energy, unit = energy_for(self._instance, settings.thrift, known, budget.bound)
            rules = energy, settings.shares, unit * settings.temperature(progress)
            advance(shop, draft, walk, *rules, cooling, until, _SLICE_WORK, None)
            best, done = Score(*walk.best_score.tolist()), int(walk.state[0]["iterations"])
            budget.record(best, budget.iterations + done, self.schedule, walk.best)
            if done >= until or best <= budget.bound or should_stop():
                return Member(best, walk.best, settings), done

    def schedule(self, solution: Solution) -> Schedule:
        return self._dispatcher.schedule(solution)
