"""Large moves: shift the jobs' priorities, dispatch again from some point, keep the best of P.

The point moves on as the budget is used. A lucky beginning is then kept while the rest is redrawn.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mistar.kernels.engine.draft import new_draft
from mistar.kernels.engine.retiming import load
from mistar.kernels.shop import Floats, Solution, solution_of
from mistar.models.evolved_rules import Rule
from mistar.problem.instance import Instance
from mistar.problem.objective import FLOW_TIME, MAKESPAN, Score
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.dispatcher import Built, Dispatcher, mapping, named_rule
from mistar.solvers.options import Options
from mistar.solvers.starts import initial_schedules

# A job has two shifts: of its price, in mean durations, and of its due date, in mean jobs' work.
_SPREAD, _WAITING, _HURRYING = (0.012, 0.03), (0.01, 0.15), (0.01, 0.3)
_MOST_EARLY, _REACH = 2.0, 0.5  # in mean jobs' work. A job far later than the reach is given up.
_LAST_POINT = 0.8  # of the operations
_FREE_SHARE = 0.25  # of the steps, that rebuild everything


class Rebuilder:
    """A current schedule, in the order of its starts, with the shifts that led to it."""

    def __init__(self, dispatcher: Dispatcher, rule: Rule, start: Solution) -> None:
        self.dispatcher, self._rule, self.instance = dispatcher, rule, dispatcher.instance
        self._draft = new_draft(dispatcher.shop)
        self.shifts, self.num_kept = np.zeros((self.instance.num_jobs, 2)), 0
        self._move_to(start)

    def _move_to(self, solution: Solution) -> None:
        shop, outlook = self.dispatcher.shop, self.dispatcher.outlook
        self.score = Score(*load(shop, self._draft, solution))
        nodes = self._draft.nodes[: len(solution.order)]
        by_start = np.argsort(nodes["start"][solution.order], kind="stable")
        self.solution = Solution(solution.machine, solution.order[by_start])
        finish = nodes["finish"] / outlook.scale
        ends = np.maximum.reduceat(finish, self.instance.job_offsets[:-1])
        objective = self.instance.objective.name
        due = ends.mean() if objective == MAKESPAN else outlook.due[shop.last]
        # In mean jobs' work. Under the flow time no job is later than it should be.
        self.lateness = (ends - due) / (outlook.job_work * outlook.stretch)
        self.lateness *= objective != FLOW_TIME

    def advance_to(self, progress: float) -> None:
        share = max(progress - _FREE_SHARE, 0) / (1 - _FREE_SHARE)
        self.num_kept = int(_LAST_POINT * min(share, 1) * self.instance.num_operations)

    def _rebuilt(self, change: Floats) -> Built:
        outlook = self._rule.outlook or self.dispatcher.outlook
        price, due = (self.shifts + change)[self.instance.operation_jobs].T.copy()
        shifted = outlook._replace(
            shift=outlook.shift + price, due=outlook.due + due * outlook.job_work * outlook.stretch
        )
        return self.dispatcher.rebuild(self._rule, shifted, self.solution, self.num_kept)

    def step(self, changes: Floats, run: Callable[..., Any] = map) -> None:
        """Rebuild with each of `changes` (P, jobs, 2), and move to the best unless it is worse."""
        scores, solutions = zip(*run(self._rebuilt, changes), strict=True)
        best = scores.index(min(scores))
        if scores[best] <= self.score:
            self.shifts += changes[best]
            self._move_to(solutions[best])


def lateness_shifts(lateness: Floats) -> Floats:
    """(jobs, 2): an early job may wait, and one that is only a little late should hurry."""
    early, late = (-lateness).clip(0, _MOST_EARLY), lateness.clip(0)
    return np.outer(early, _WAITING) - np.outer(late * np.exp(-late / _REACH), _HURRYING)


def _drawn(mean: Floats, count: int, random: np.random.Generator) -> Floats:
    """(count, jobs, 2), in opposite pairs around the mean."""
    draws = random.standard_normal((-(-count // 2), *mean.shape))
    return mean + np.concatenate([draws, -draws])[:count] * _SPREAD


def search(instance: Instance, options: Options, budget: Budget, method: str) -> Schedule:
    """An iteration is one step of P rebuilds, which share the threads."""
    start = initial_schedules(instance, options, budget)[0]
    random = np.random.default_rng(options.seed)
    checkpoint = options.init_checkpoint if options.init == "dispatch" else None
    dispatcher, rule = (
        Dispatcher(instance),
        named_rule(instance, "dispatch", checkpoint, options.plant),
    )
    state = Rebuilder(dispatcher, rule, solution_of(start))
    with budget.phase(1), mapping(instance, options.num_workers) as run:

        def in_time(rebuild: Callable[[Floats], Built], changes: Floats) -> Iterator[Built]:
            for built in run(rebuild, changes):
                yield built
                if budget.out_of_time:
                    return

        while not budget.exhausted:
            state.advance_to(budget.progress)
            mean = lateness_shifts(state.lateness) * (method != "rebuild_random")
            state.step(_drawn(mean, options.parallel, random), in_time)
            budget.iterations += 1
            budget.record(state.score, schedule=dispatcher.schedule, solution=state.solution)
    return dispatcher.schedule(state.solution)
