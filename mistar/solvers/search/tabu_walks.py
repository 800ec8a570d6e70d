"""Tabu walks, for the makespan of shops whose jobs are chains and whose machines keep no shifts."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.plan import draft_for, timed_schedule
from mistar.kernels.randomness import Stream, new_stream
from mistar.kernels.search.relinking import relink
from mistar.kernels.search.tabu import advance, begin
from mistar.kernels.search.walk import BEST, NOW, TabuSettings, new_walk
from mistar.kernels.shop import NEVER, PackedShop, Solution, empty_solution, solution_of
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.rules import best_solution
from mistar.solvers.search.elite import Member, Task
from mistar.solvers.search.tabu_settings import drawn_settings, focused, usual_settings

_SLICE_WORK = 300_000  # operations times iterations between two looks at the clock: a few ms


class TabuWalks:
    """See `mistar.solvers.search.walks.Walks`."""

    def __init__(self, start: Schedule, budget: Budget, rule: str, weights: NDArray | None) -> None:
        self._packed = packed = PackedShop(start.instance)
        self._budget, self._weights, self._size = budget, weights, start.instance.num_operations
        self._settings = usual_settings(packed, rule, packed.latest_parts(start.makespan_ticks))
        self._patience = min(20 * self._size + 100, 10 * self._size + 1000)
        self.longest = 20 * self._patience
        self._first = solution_of(start)

    @property
    def _target(self) -> int:
        return self._packed.latest_parts(self._budget.lower_bound)

    def compile(self) -> None:
        shop = self._packed.shop
        draft, walk = draft_for(shop), new_walk(shop, new_stream(0), self._weights)
        begin(draft, shop, walk, self._first)
        advance(draft, shop, walk, self._settings, 0, 0, 0)
        self.child(self._first, self._first, True, new_stream(0))

    def construct(self, samples: int, seed: int) -> Solution:
        return best_solution(self._packed, "greedy", samples, seed)

    def child(self, origin: Solution, guide: Solution, near: bool, stream: Stream) -> Solution:
        child = empty_solution(self._size)
        relink(origin, guide, 0.1 if near else 0.5, stream, child)
        return child

    def draw_settings(
        self, parent: TabuSettings | None, random: np.random.Generator
    ) -> TabuSettings:
        return drawn_settings(self._settings, parent, random)

    def is_optimal(self, member: Member) -> bool:
        return member.score[0] <= self._target

    def walk(self, task: Task, should_stop: Callable[[], bool]) -> tuple[Member, int]:
        shop, budget = self._packed.shop, self._budget
        draft, walk = draft_for(shop), new_walk(shop, task.stream, self._weights)
        begin(draft, shop, walk, task.start)
        gap = task.best[0] - self._target if task.best else NEVER
        settings, done, ended = focused(task.settings, gap), 0, False
        while not (ended or done == task.max_iterations or should_stop()):
            until = min(done + _SLICE_WORK // self._size + 1, task.max_iterations)
            ended = advance(draft, shop, walk, settings, until, self._patience, self._target)
            done = int(walk.counters[NOW])
            makespan = self._packed.ticks(walk.counters[BEST])
            budget.record(makespan, budget.iterations + done, self.schedule, walk.best)
        return Member((int(walk.counters[BEST]),), walk.best, task.settings), done

    def schedule(self, solution: Solution) -> Schedule:
        return timed_schedule(self._packed, solution)
