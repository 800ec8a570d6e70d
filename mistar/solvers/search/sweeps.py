"""The search of a large shop: all threads sweep one schedule, each its own stretch of time.

A shop too small for that gets a schedule per thread, each at another temperature.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mistar.kernels.engine.outlook import prepared
from mistar.kernels.engine.retiming import earliest_schedule
from mistar.kernels.shop import Floats, Solution, solution_of
from mistar.kernels.sweep.guidance import SweepSettings
from mistar.kernels.sweep.network import network_of
from mistar.models.evolved_rules import Rule
from mistar.problem.instance import Instance
from mistar.problem.objective import Score
from mistar.problem.schedule import Schedule
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget
from mistar.solvers.search.sweep_crew import Crew

_WARMTHS = (1.0, 0.5, 1.5, 0.25)
# Between two looks at the whole schedule, a thread makes at least so many swings and moves.
_ROUND_SWINGS, _ROUND_MOVES = 10, 60_000
_LEAST_ROUNDS = 12  # unless the run would then have fewer of these, each at one temperature
_AMPLE_SWEEPS = 1000
_LEAST_PULL, _MOST_PULL, _PULL_SWEEPS = 0.2, 2.5, 40_000
_ADVICE_SWINGS = 30  # between two calls of the guide, or else one round
_PACE = 1.4e7  # a rough guess of a thread's moves per second, to set lengths and temperatures


class Sweeps:
    """`slopes` are those of `mistar.solvers.search.stages`, for a shop that has stages."""

    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        threads: int,
        seed: int,
        slopes: Floats | None = None,
    ) -> None:
        self._instance, self._budget, self._seed, self._slopes = instance, budget, seed, slopes
        self._shop, outlook = prepared(instance)
        self._tables = self._shop, outlook, network_of(instance, self._shop)
        self._crew_size = max(min(threads, instance.num_operations // thresholds.SWEPT_STRETCH), 1)
        self._num_runs = threads // self._crew_size

    def improved(self, start: Schedule, guide: Rule) -> Schedule:
        """Anneal until the budget ends, and return the best schedule on the way."""
        budget, runs = self._budget, range(self._num_runs)
        first, iterations = solution_of(start), budget.iterations_left // len(runs)
        with ThreadPoolExecutor(len(runs)) as pool:
            found = list(pool.map(lambda run: self.anneal(first, guide, run, iterations), runs))
        budget.iterations += sum(count for *_, count in found)
        return self._schedule(min(found, key=lambda run: run[0])[1])

    def _schedule(self, solution: Solution) -> Schedule:
        return earliest_schedule(self._instance, self._shop, solution)

    def anneal(
        self, start: Solution, guide: Rule, run: int, iterations: int
    ) -> tuple[Score, Solution, int]:
        """One run: its best solution with its score, and the iterations that it made."""
        budget, per_swing = self._budget, 2 * len(start.order)
        length, round_swings, advice_swings = self._lengths(iterations)
        # Jobs find their places among the stages only in the full heat.
        first, last = _warmed(guide.constants, run if self._slopes is None else 0, length)
        pull = None if self._slopes is None else _pull_of(self._slopes, length)
        seed, timed = (self._seed, budget.iterations, run), budget.max_iterations is None
        best, done, advice_due = None, 0, 0.0
        with ThreadPoolExecutor(self._crew_size) as pool:
            crew = Crew(self._tables, start, self._crew_size, seed, pool)
            while True:
                progress = budget.progress if timed else done / max(iterations, 1)
                settings = SweepSettings(*(first ** (1 - progress) * last**progress).tolist())
                score, solution = crew.survey(settings)
                if best is None or score < best[0]:
                    best = score, solution
                    budget.record(
                        score, budget.iterations + done * self._num_runs, self._schedule, solution
                    )
                swings = min(round_swings, (iterations - done) // per_swing)
                if not swings or self._is_over(best[0]):
                    return *best, done
                adviser = None
                if done >= advice_due:
                    advice_due = done + per_swing * advice_swings
                    adviser = crew.adviser(guide.network, settings, progress, pull)
                crew.sweep(settings, swings, adviser)
                done += per_swing * swings

    def _lengths(self, iterations: int) -> tuple[float, int, float]:
        """The sweeps that a run can expect, and its swings per round and per advice."""
        budget, size = self._budget, self._instance.num_operations
        affordable = (budget.seconds - budget.elapsed) * self._crew_size * _PACE
        length = max(min(iterations, affordable) / size, 1)
        usual = max(_ROUND_MOVES * self._crew_size // (2 * size), _ROUND_SWINGS)
        most = length / (2 * _LEAST_ROUNDS)
        return length, min(usual, int(most) + 1), min(_ADVICE_SWINGS, most / 2)

    def _is_over(self, own: Score) -> bool:
        """Under an iteration budget, no run may depend on how far another has got."""
        budget = self._budget
        known = budget.best if budget.max_iterations is None and budget.best else own
        return budget.out_of_time or known.cost <= budget.bound.cost


def _pull_of(slopes: Floats, sweeps: float) -> Floats:
    """The shorter a run, the less time its jobs have to drift to their places."""
    return slopes * min(_LEAST_PULL * max(_PULL_SWEEPS / sweeps, 1) ** 0.7, _MOST_PULL)


def _warmed(settings: Floats, run: int, sweeps: float) -> Floats:
    """A short run cannot repair what heat undoes."""
    warmth = _WARMTHS[run % len(_WARMTHS)] * min(sweeps / _AMPLE_SWEEPS, 1) ** 0.5
    return settings * np.where(np.array(SweepSettings._fields) == "temperature", warmth, 1)
