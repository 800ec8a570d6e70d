"""Annealing walks, for the objectives that sum over jobs, and for shifts, waits and assemblies.

Where the budget allows many, they are short and start from children of the elite. Otherwise each
thread spends all of it on one walk.
"""

from collections.abc import Callable
from itertools import cycle

import numpy as np

from mistar.kernels.forward.annealing import advance
from mistar.kernels.forward.crossing import cross
from mistar.kernels.forward.draft import load, new_draft
from mistar.kernels.forward.trial import NOW, new_anneal
from mistar.kernels.randomness import Stream, new_stream
from mistar.kernels.shop import Solution, empty_solution, solution_of
from mistar.models.evolved_rules import Rule
from mistar.problem.objective import Score
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.dispatcher import Dispatcher
from mistar.solvers.search.elite import Member, Task
from mistar.solvers.search.heat import Heat, recipe_for, usual_heat
from mistar.solvers.search.tactics import varied

_SLICE_WORK = 2_000_000  # operations timed between two looks at the clock: some ms
_LEAST_WALKS = 60  # for an elite to pay
_ALWAYS_MANY = 30  # operations
_NEAR_SHARE = 0.2  # of the jobs, that a near child takes from its other parent
_JOLT = 0.1


class AnnealingWalks:
    """See `mistar.solvers.search.walks.Walks`."""

    def __init__(self, start: Schedule, budget: Budget, rule: Rule, threads: int) -> None:
        self._dispatcher, self._rule, self._budget = Dispatcher(start.instance), rule, budget
        self._plant, self._first = self._dispatcher.plant, solution_of(start)
        self._instance, size = start.instance, start.instance.num_operations
        self._draft, self._scale = new_draft(self._plant), self._dispatcher.outlook.scale
        seconds = max(budget.seconds - budget.elapsed, 1e-3)
        iterations = max(min(budget.iterations_left / threads, seconds * self._pace()), 1)
        sweeps = 30 * max(size / 180, 1) ** 2
        self._lone = size > _ALWAYS_MANY and iterations * threads < _LEAST_WALKS * sweeps * size
        self.longest = budget.iterations_left if self._lone else int(sweeps * size)
        sweeps = iterations / size if self._lone else sweeps
        self._usual = usual_heat(start.instance.objective.name, sweeps, lone=self._lone)
        self._warmths = cycle([1.0, 0.4, 1.6, 0.15])

    def _pace(self) -> float:
        """A rough guess of the iterations per second. It only sets lengths and temperatures."""
        microseconds = 0.3 + 0.002 * self._instance.num_operations
        return 1e6 / microseconds / (1 if self._plant.rules is None else 2)

    def compile(self) -> None:
        self.walk(Task(self._first, self._usual, None, new_stream(0), 0), lambda: False)
        self.child(self._first, self._first, True, new_stream(0))
        self.construct(1, 0)

    def construct(self, samples: int, seed: int) -> Solution:
        return self._dispatcher.best(self._rule, samples, seed, exact_first=False)[1]

    def draw_tactics(self, parent: Heat | None, random: np.random.Generator) -> Heat:
        if not self._lone:
            return varied(self._usual, parent, Heat._fields, random)
        warmth, (first, last, *rest) = next(self._warmths), self._usual
        return Heat(warmth * first, warmth * last, *rest)

    def is_optimal(self, member: Member) -> bool:
        return member.score <= self._budget.bound

    def child(self, origin: Solution, guide: Solution, near: bool, stream: Stream) -> Solution:
        child = empty_solution(len(origin.order))
        share = _NEAR_SHARE if near else 0.5
        cross(self._plant, self._draft, origin, guide, share, _JOLT, self._scale, stream, child)
        return child

    def walk(self, task: Task, should_stop: Callable[[], bool]) -> tuple[Member, int]:
        plant, budget, heat = self._plant, self._budget, task.tactics
        draft = new_draft(plant)
        anneal = new_anneal(draft, task.stream)
        best = load(plant, draft, task.start, np.empty_like(task.start.order))
        began, length, done = budget.elapsed, max(task.max_iterations, 1), 0
        fall, work = heat.last_temperature / heat.first_temperature, 30 * len(draft.order)
        while True:
            progress = done / length
            if self._lone or budget.max_iterations is None:
                # A walk that the clock will cut short cools in time.
                progress = max(
                    progress, (budget.elapsed - began) / max(budget.seconds - began, 1e-9)
                )
            known = min(best, task.best or best)
            recipe, unit = recipe_for(self._instance, self._scale, heat, known, budget.bound)
            temperature = unit * heat.first_temperature * fall ** min(progress, 1)
            cooling, until = fall ** (1 / length), task.max_iterations
            advance(
                plant, draft, anneal, recipe, temperature, cooling, until, max(_SLICE_WORK, work)
            )
            best, done = Score(*anneal.best_score.tolist()), int(anneal.counters[NOW])
            budget.record(best, budget.iterations + done, self.schedule, anneal.best)
            if done >= until or best <= budget.bound or should_stop():
                return Member(best, anneal.best, heat), done

    def schedule(self, solution: Solution) -> Schedule:
        return self._dispatcher.schedule(solution)
