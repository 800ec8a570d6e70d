"""The search of a large shop: all threads sweep one schedule, each its own stretch of time.

A shop too small for that gets a schedule per thread, each at another temperature.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from mistar.kernels.forward.draft import earliest_schedule, load, new_draft
from mistar.kernels.forward.plant import pack
from mistar.kernels.forward.trial import Floats
from mistar.kernels.randomness import new_stream
from mistar.kernels.shop import Solution, solution_of
from mistar.kernels.sweep.network import network_of
from mistar.kernels.sweep.paths import Sweep, new_sweep
from mistar.kernels.sweep.sweeping import Climate, Layout, fence, swing
from mistar.problem.instance import Instance
from mistar.problem.objective import MAKESPAN, Score
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget

# Where a run begins and ends.
_FOR_MAKESPAN = Climate(0.7, 0.45, 1, 0.3, 0.25), Climate(0.12, 0.06, 1, 0.3, 0.25)
_FOR_SUMS = Climate(0.6, 0.2, 2.0, 0.7, 0.25), Climate(0.15, 0.03, 0.3, 0.7, 0.25)
_WARMTHS = (1.0, 0.5, 1.5, 0.25)
_LEAST_STRETCH = 1500  # operations. The edges of a shorter one would go stale within a round.
# Between two looks at the whole schedule, a thread makes at least so many swings and moves.
_ROUND_SWINGS, _ROUND_MOVES = 10, 60_000
_LEAST_ROUNDS = 12  # unless the run would then have fewer of these, each at one temperature
_AMPLE_SWEEPS = 1000
_PACE = (
    1.4e7  # a rough guess of a thread's moves per second. It only sets lengths and temperatures.
)


class Sweeps:
    def __init__(self, instance: Instance, budget: Budget, threads: int, seed: int) -> None:
        self._instance, self._budget, self._seed = instance, budget, seed
        self._plant = pack(instance)
        self._network = network_of(instance, self._plant)
        self._num_stretches = max(min(threads, instance.num_operations // _LEAST_STRETCH), 1)
        self._num_runs = threads // self._num_stretches

    def improved(self, start: Schedule) -> Schedule:
        """Anneal until the budget ends, and return the best schedule on the way."""
        budget, runs = self._budget, range(self._num_runs)
        first, iterations = (start.score, solution_of(start)), budget.iterations_left // len(runs)
        with ThreadPoolExecutor(len(runs)) as pool:
            found = list(pool.map(lambda run: self._anneal(*first, run, iterations), runs))
        budget.iterations += sum(count for *_, count in found)
        return earliest_schedule(self._instance, self._plant, min(found, key=lambda run: run[0])[1])

    def _climates(self, run: int, sweeps: float) -> Floats:
        """(2, settings) the first and the last. A short run cannot repair what heat undoes."""
        climates = _FOR_MAKESPAN if self._instance.objective.name == MAKESPAN else _FOR_SUMS
        warmth = _WARMTHS[run % len(_WARMTHS)] * min(sweeps / _AMPLE_SWEEPS, 1) ** 0.5
        return np.array([each._replace(temperature=each.temperature * warmth) for each in climates])

    def _round(
        self,
        layout: Layout,
        views: list[Sweep],
        climate: Climate,
        swings: int,
        pool: ThreadPoolExecutor,
    ) -> None:
        """Time the whole schedule, cut it at new places, and sweep all stretches at once."""
        network, (whole, *sweeps), size = self._network, views, len(layout.order)
        swing(network, layout, whole, climate, 0, size, 0)
        shift = 0.2 * (whole.stream[0] / 2**64 - 0.5)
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

    def _anneal(
        self, least: Score, best: Solution, run: int, iterations: int
    ) -> tuple[Score, Solution, int]:
        plant, network, budget, count = (
            self._plant,
            self._network,
            self._budget,
            self._num_stretches,
        )
        size, seed = len(best.order), (self._seed, budget.iterations, run)
        chosen = plant.option_machine == best.machine[self._instance.option_operations]
        layout = Layout(
            best.order.astype(np.uint32),
            best.machine.astype(np.uint32),
            network.option_duration[chosen],
        )
        random, draft, starts = (
            np.random.default_rng(seed),
            new_draft(plant),
            np.empty_like(best.order),
        )
        views = [new_sweep(network, new_stream(*seed, each), random) for each in range(count + 1)]
        fence(network, layout, views[0], views[0], 0, size)
        affordable = (budget.seconds - budget.elapsed) * count * _PACE
        sweeps = max(min(iterations, affordable) / size, 1)
        first, last = self._climates(run, sweeps)
        usual = max(_ROUND_MOVES * count // (2 * size), _ROUND_SWINGS)
        done, usual = 0, min(usual, int(sweeps) // (2 * _LEAST_ROUNDS) + 1)
        with ThreadPoolExecutor(count) as pool:
            while (swings := min(usual, (iterations - done) // (2 * size))) and not self._is_over(
                least
            ):
                progress = budget.progress if budget.max_iterations is None else done / iterations
                climate = Climate(*(first * (last / first) ** progress).tolist())
                self._round(layout, views, climate, swings, pool)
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
