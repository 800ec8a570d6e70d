"""Annealing walks, for the objectives that sum over jobs, and for shifts, waits and assemblies."""

import math
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from mistar.kernels.forward.annealing import advance
from mistar.kernels.forward.draft import load, new_draft
from mistar.kernels.forward.trial import NOW, Recipe, new_anneal
from mistar.kernels.randomness import new_stream
from mistar.kernels.shop import Solution, solution_of
from mistar.models.dispatch_rule import DispatchRule
from mistar.problem.objective import FLOW_TIME, LATE_JOBS, MAKESPAN, Score
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.dispatcher import Dispatcher
from mistar.solvers.search.elite import Member, Task
from mistar.solvers.search.tactics import varied

_SLICE_WORK = 1_000_000  # operations timed between two looks at the clock: a few ms
_LEAST_SLICES = 20  # each has one temperature
# A walk's iterations per operation: at least this many, but a long budget makes longer walks.
_LEAST_SWEEPS = 3000
_WALKS_PER_THREAD = 40
_TINY_SWEEPS = 5  # times the operations: a tiny shop gains more from many short walks


class Heat(NamedTuple):
    """The settings that a walk draws. Temperatures are in mean durations times the mean weight."""

    first_temperature: float
    last_temperature: float
    thrift: float
    transfers: float
    job_moves: float
    reach: float


def usual_heat(sweeps: float) -> Heat:
    """A short walk cannot repair what heat would undo."""
    warmth = min(sweeps / _LEAST_SWEEPS, 1) ** 0.5
    return Heat(1.0 * warmth, 0.1 * warmth, 0.5, 0.4, 0.05, 0.3)


class AnnealingWalks:
    """See `mistar.solvers.search.walks.Walks`."""

    def __init__(self, start: Schedule, budget: Budget, rule: DispatchRule, threads: int) -> None:
        self._dispatcher, self._rule, self._budget = Dispatcher(start.instance), rule, budget
        self._plant, self._first = self._dispatcher.plant, solution_of(start)
        self._instance, size = start.instance, start.instance.num_operations
        iterations = min(
            budget.iterations_left / threads, (budget.seconds - budget.elapsed) * self._pace()
        )
        length = max(
            size * min(_LEAST_SWEEPS, _TINY_SWEEPS * size),
            iterations / _WALKS_PER_THREAD * (size > 30),
        )
        # With room for fewer than three walks, one walk per thread takes the whole budget.
        self._single = iterations < 3 * length
        self.longest = budget.iterations_left if self._single else int(min(length, size * 10**5))
        self._usual = usual_heat(max(min(iterations, self.longest), 1) / size)

    def _pace(self) -> float:
        """A rough guess of the iterations per second. It only sets lengths and temperatures."""
        return (
            1e6
            / (0.3 + 0.001 * self._instance.num_operations)
            / (1 if self._plant.rules is None else 2.5)
        )

    def compile(self) -> None:
        self.construct(1, 0)
        self.walk(Task(self._first, self._usual, None, new_stream(0), 0), lambda: False)

    def construct(self, samples: int, seed: int) -> Solution:
        runs = islice(self._dispatcher.samples(self._rule, seed, exact_first=False), samples)
        return min(runs, key=lambda run: run[0])[1]

    def draw_tactics(self, parent: Heat | None, random: np.random.Generator) -> Heat:
        return self._usual if self._single else varied(self._usual, parent, Heat._fields, random)

    def is_optimal(self, member: Member) -> bool:
        return member.score <= self._budget.bound

    def _recipe(self, heat: Heat, best: tuple[int, ...]) -> tuple[Recipe, float]:
        """The recipe, and the energy of one mean duration. Once the cost is at its bound, ties count."""
        instance, bound = self._instance, self._budget.bound
        name, scale = instance.objective.name, self._dispatcher.outlook.scale
        weight = float(instance.objective.weights.mean()) or 1.0
        tied = best[0] <= bound.cost
        if name == MAKESPAN:
            terms, unit = (0.0, 0.0, 0.0, 1.0), 0.25
        elif tied and best[1] <= bound.tardiness and name != FLOW_TIME:
            terms, unit = (1 / weight, 0.0, 0.5 / weight, 1.0), 0.25
        elif name == LATE_JOBS:
            terms, unit = (0.3 if tied else 0.02, 0.0, 1.0, 0.01 * weight), weight / 2
        else:
            terms, unit = (
                (0.01, 1.0, 0.0, 0.01 * weight)
                if name == FLOW_TIME
                else (1.0, 0.0, 0.0, 0.01 * weight),
                weight,
            )
        jumpy = terms[2] or instance.calendars.kinds or len(instance.downtime)
        trust = 1.0 if not jumpy else 0.5 if instance.num_operations > 60 else 1e-9
        shares = (min(each, 0.8) for each in (heat.transfers, heat.job_moves, heat.reach))
        return Recipe(scale, *terms, heat.thrift * unit, *shares, trust), unit * scale  # type: ignore[call-arg]

    def walk(self, task: Task, should_stop: Callable[[], bool]) -> tuple[Member, int]:
        plant, budget, heat = self._plant, self._budget, task.tactics
        draft = new_draft(plant)
        anneal = new_anneal(draft, task.stream)
        best = load(plant, draft, task.start, np.empty_like(task.start.order))
        began, length, done = budget.elapsed, task.max_iterations, 0
        while True:
            # A walk that the clock will cut short cools in time.
            timed = (
                (budget.elapsed - began) / max(budget.seconds - began, 1e-9)
                if budget.seconds < math.inf
                else 0
            )
            progress = min(
                max(
                    done / max(length, 1),
                    timed if budget.max_iterations is None or self._single else 0,
                ),
                1,
            )
            recipe, unit = self._recipe(heat, min(best, task.best or best))
            temperature = (
                unit
                * heat.first_temperature
                * (heat.last_temperature / heat.first_temperature) ** progress
            )
            until = min(done + max(length // _LEAST_SLICES, 200), length)
            advance(
                plant,
                draft,
                anneal,
                recipe,
                temperature,
                until,
                max(_SLICE_WORK, 30 * len(draft.order)),
            )
            best, done = Score(*anneal.best_score.tolist()), int(anneal.counters[NOW])
            budget.record(best, budget.iterations + done)
            if done >= length or best <= budget.bound or should_stop():
                return Member(best, anneal.best, heat), done

    def schedule(self, solution: Solution) -> Schedule:
        return self._dispatcher.schedule(solution)
