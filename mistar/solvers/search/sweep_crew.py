"""Threads that sweep one schedule together, in rounds."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from mistar.kernels.engine.draft import new_draft
from mistar.kernels.engine.outlook import Outlook
from mistar.kernels.engine.retiming import load
from mistar.kernels.engine.shop import Shop
from mistar.kernels.perceptron import Singles, new_perceptron
from mistar.kernels.randomness import new_stream
from mistar.kernels.shop import Floats, Indices, Solution
from mistar.kernels.sweep.guidance import NUM_ADVICES, URGENCY, SweepSettings, advise
from mistar.kernels.sweep.guide_inputs import OF_OPERATION, tally_of
from mistar.kernels.sweep.network import FORWARD, Network
from mistar.kernels.sweep.paths import new_sweep
from mistar.kernels.sweep.renumbering import renumbered
from mistar.kernels.sweep.stretches import edges_of, fence
from mistar.kernels.sweep.sweeping import Layout, swing
from mistar.problem.objective import Score
from mistar.solvers import thresholds

_RENUMBERING_ROUNDS = 8  # Jobs drift, which scatters the operations again.
# How far the cuts may lie from the even places, in a thread's shares and in stretches.
_SHARE_SHIFT, _STRETCH_SHIFT = 0.1, 0.4


class Crew:
    """A round is a `survey` of the whole schedule, and then a `sweep` of all its stretches."""

    def __init__(
        self,
        tables: tuple[Shop, Outlook, Network],
        start: Solution,
        num_threads: int,
        seed: Sequence[int],
        pool: Executor,
    ) -> None:
        self._shop, self._outlook, self._network = shop, outlook, network = tables
        self._pool, self._random, size = pool, np.random.default_rng(seed), len(start.order)
        self._layout = Layout(
            start.order.astype(np.uint32),
            start.machine.astype(np.uint32),
            network.option_duration[shop.option_machine == start.machine[outlook.owner]],
            np.zeros((size, NUM_ADVICES), dtype=np.float32),
        )
        self._whole, *self._views = (
            new_sweep(network, new_stream(*seed, each), self._random)
            for each in range(num_threads + 1)
        )
        self._draft = new_draft(shop)
        self._num_stretches = num_threads * -(-size // (num_threads * thresholds.CACHED_STRETCH))
        (edge,) = edges_of(network, self._layout, np.array([0, size]))
        fence(self._layout, self._whole, edge, self._layout.order)
        # The layout, the network and the views number the operations by these nodes.
        self._operation_of = self._node_of = np.arange(size, dtype=np.uint32)
        self._num_surveys = 0

    def survey(self, settings: SweepSettings) -> tuple[Score, Solution]:
        """Time the schedule, exactly and by its soft lengths."""
        layout = self._layout
        machines, order = layout.machine[self._node_of], self._operation_of[layout.order]
        solution = Solution(machines.astype(np.int64), order.astype(np.int64))
        exact = partial(load, self._shop, self._draft, solution)
        score = self._pool.submit(exact).result if len(self._views) > 1 else exact
        if len(order) >= thresholds.RENUMBERED and self._num_surveys % _RENUMBERING_ROUNDS == 0:
            self._renumber()
        self._num_surveys += 1
        swing(self._network, self._layout, self._whole, settings, self._layout.order, 0)
        return Score(*score()), solution

    def _renumber(self) -> None:
        """The views need no change: they time every operation before they read it."""
        order, machine, duration, advice = self._layout
        self._network, numbers = renumbered(self._network, order)
        self._layout = Layout(numbers[order], machine[order], duration[order], advice[order])
        self._operation_of, self._node_of = self._operation_of[order], numbers[self._node_of]

    def adviser(
        self, network: Singles, settings: SweepSettings, progress: float, pull: Floats | None = None
    ) -> Callable[[Indices], None]:
        """What renews the advice of some nodes, from the last survey.

        `pull` (operations,) is further urgency, in temperatures.
        """
        timed = self._shop, self._outlook, self._draft
        state, advice = (*timed, tally_of(*timed), self._whole, settings), self._layout.advice

        def renew(nodes: Indices) -> None:
            operations = np.sort(self._operation_of[nodes])  # in the order of the arrays: faster
            perceptron = new_perceptron(len(OF_OPERATION))
            advise(*state, network, perceptron, progress, operations, self._node_of, advice)
            if pull is not None:
                advice[nodes, URGENCY] += settings.temperature * pull[self._operation_of[nodes]]

        return renew

    def sweep(
        self, settings: SweepSettings, swings: int, adviser: Callable[[Indices], None] | None
    ) -> None:
        """Cut the schedule anew. Each thread sweeps its share of the stretches, one by one."""
        network, layout, count = self._network, self._layout, self._num_stretches
        share = count // len(self._views)
        shift = min(_SHARE_SHIFT * share, _STRETCH_SHIFT)
        places = np.arange(1, count) + self._random.uniform(-shift, shift)
        cuts = (np.array([0, *places, count]) * len(layout.order) / count).astype(np.int64)
        edges = edges_of(network, layout, cuts)

        def work(thread: int) -> None:
            view, first = self._views[thread], thread * share
            view.length[:], view.finish[:] = self._whole.length, self._whole.finish
            for index in range(first, first + share):
                stretch = layout.order[cuts[index] : cuts[index + 1]]
                if adviser:
                    adviser(stretch)
                fence(layout, view, edges[index], stretch)
                swing(network, layout, view, settings, stretch, swings)
                if index + 1 < first + share:
                    # With stale paths, both stretches would spend the same slack.
                    swing(network, layout, view, settings, stretch, 0)
                    edges[index + 1, FORWARD] = view.last[FORWARD]

        calls = [self._pool.submit(work, thread) for thread in range(1, len(self._views))]
        work(0)
        for call in calls:
            call.result()
