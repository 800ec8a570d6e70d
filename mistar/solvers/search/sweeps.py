"""The search of a large shop: all threads sweep one schedule, each its own stretch of time.

A shop too small for that gets a schedule per thread, each at another temperature.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from mistar.kernels.forward.draft import earliest_schedule, load, new_draft
from mistar.kernels.forward.outlook import prepared
from mistar.kernels.forward.trial import Floats
from mistar.kernels.perceptron import new_perceptron
from mistar.kernels.randomness import new_stream
from mistar.kernels.shop import Solution, solution_of
from mistar.kernels.sweep.guidance import NUM_ADVICES, Climate, advise
from mistar.kernels.sweep.guide_inputs import OF_OPERATION
from mistar.kernels.sweep.network import network_of
from mistar.kernels.sweep.paths import Sweep, new_sweep
from mistar.kernels.sweep.sweeping import Layout, fence, swing
from mistar.models.evolved_rules import Rule
from mistar.problem.instance import Instance
from mistar.problem.objective import Score
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget

_WARMTHS = (1.0, 0.5, 1.5, 0.25)
_LEAST_STRETCH = 1500  # operations. The edges of a shorter one would go stale within a round.
# Between two looks at the whole schedule, a thread makes at least so many swings and moves.
_ROUND_SWINGS, _ROUND_MOVES = 10, 60_000
_LEAST_ROUNDS = 12  # unless the run would then have fewer of these, each at one temperature
_AMPLE_SWEEPS = 1000
_ADVICE_SWINGS = 30  # between two calls of the guide, or else one round
_PACE = 1.4e7  # a rough guess of a thread's moves per second, to set lengths and temperatures


class Sweeps:
    def __init__(self, instance: Instance, budget: Budget, threads: int, seed: int) -> None:
        self._instance, self._budget, self._seed = instance, budget, seed
        self._plant, self._outlook = prepared(instance)
        self._network = network_of(instance, self._plant)
        self._num_stretches = max(min(threads, instance.num_operations // _LEAST_STRETCH), 1)
        self._num_runs = threads // self._num_stretches

    def improved(self, start: Schedule, guide: Rule) -> Schedule:
        """Anneal until the budget ends, and return the best schedule on the way."""
        budget, runs = self._budget, range(self._num_runs)
        first, iterations = (start.score, solution_of(start)), budget.iterations_left // len(runs)
        with ThreadPoolExecutor(len(runs)) as pool:
            found = list(pool.map(lambda run: self.anneal(*first, guide, run, iterations), runs))
        budget.iterations += sum(count for *_, count in found)
        return earliest_schedule(self._instance, self._plant, min(found, key=lambda run: run[0])[1])

    def _round(
        self,
        layout: Layout,
        views: list[Sweep],
        climate: Climate,
        swings: int,
        shift: float,
        pool: ThreadPoolExecutor,
    ) -> None:
        """Cut the schedule, `shift` of a stretch off the even places, and sweep all stretches."""
        network, (whole, *sweeps), size = self._network, views, len(layout.order)
        cuts = ((np.arange(1, len(sweeps)) + shift) * size / len(sweeps)).astype(int).tolist()
        stretches = list(zip(sweeps, pairwise([0, *cuts, size]), strict=True))
        for sweep, stretch in stretches:
            fence(network, layout, whole, sweep, *stretch)
        own, *others = (
            (network, layout, sweep, climate, *stretch, swings) for sweep, stretch in stretches
        )
        calls = [pool.submit(swing, *arguments) for arguments in others]
        swing(*own)
        for call in calls:
            call.result()

    def _layout(self, solution: Solution) -> Layout:
        chosen = self._plant.option_machine == solution.machine[self._outlook.owner]
        return Layout(
            solution.order.astype(np.uint32),
            solution.machine.astype(np.uint32),
            self._network.option_duration[chosen],
            np.zeros((len(solution.order), NUM_ADVICES), dtype=np.float32),
        )

    def anneal(
        self, least: Score, best: Solution, guide: Rule, run: int, iterations: int
    ) -> tuple[Score, Solution, int]:
        """One run from a solution with this score: its best, and the iterations that it made."""
        plant, network, budget = self._plant, self._network, self._budget
        size, count = len(best.order), self._num_stretches
        seed, layout, draft = (
            (self._seed, budget.iterations, run),
            self._layout(best),
            new_draft(plant),
        )
        random, starts = np.random.default_rng(seed), np.empty_like(best.order)
        perceptron = new_perceptron(len(OF_OPERATION))
        views = [new_sweep(network, new_stream(*seed, each), random) for each in range(count + 1)]
        fence(network, layout, views[0], views[0], 0, size)
        load(plant, draft, best, starts)
        affordable = (budget.seconds - budget.elapsed) * count * _PACE
        sweeps = max(min(iterations, affordable) / size, 1)
        first, last = _warmed(guide.constants, run, sweeps)
        usual = max(_ROUND_MOVES * count // (2 * size), _ROUND_SWINGS)
        usual, done, advice_due = min(usual, int(sweeps) // (2 * _LEAST_ROUNDS) + 1), 0, 0.0
        with ThreadPoolExecutor(count) as pool:
            while swings := min(usual, (iterations - done) // (2 * size)):
                if self._is_over(least):
                    break
                progress = budget.progress if budget.max_iterations is None else done / iterations
                climate = Climate(*(first ** (1 - progress) * last**progress).tolist())
                swing(network, layout, views[0], climate, 0, size, 0)
                if done >= advice_due:
                    advice_due = done + 2 * size * min(_ADVICE_SWINGS, sweeps / (4 * _LEAST_ROUNDS))
                    state = (plant, self._outlook, draft, views[0], climate)
                    advise(*state, guide.network, perceptron, progress, layout.advice)
                self._round(layout, views, climate, swings, random.uniform(-0.1, 0.1), pool)
                done += 2 * swings * size
                solution = Solution(layout.machine.astype(np.int64), layout.order.astype(np.int64))
                if (score := Score(*load(plant, draft, solution, starts))) < least:
                    least, best = score, solution
                    budget.record(score, budget.iterations + done * self._num_runs)
        return least, best, done

    def _is_over(self, own: Score) -> bool:
        """Under an iteration budget, no run may depend on how far another has got."""
        budget = self._budget
        known = budget.best if budget.max_iterations is None and budget.best else own
        return budget.out_of_time or known.cost <= budget.bound.cost


def _warmed(climates: Floats, run: int, sweeps: float) -> Floats:
    """A short run cannot repair what heat undoes."""
    warmth = _WARMTHS[run % len(_WARMTHS)] * min(sweeps / _AMPLE_SWEEPS, 1) ** 0.5
    return climates * np.where(np.array(Climate._fields) == "temperature", warmth, 1)
