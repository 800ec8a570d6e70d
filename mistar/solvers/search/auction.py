"""A start for crowded shops, in which prices for the machines' time decide which jobs must wait.

A dispatcher sees only the jobs that are ready, and a walk takes long to carry a job over weeks.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from operator import itemgetter

import numpy as np

from mistar.kernels.engine.bidding import BiddingSettings, Market, bid
from mistar.kernels.engine.floor import DispatchSettings
from mistar.kernels.shop import Floats, empty_solution
from mistar.models.evolved_rules import DISPATCHER
from mistar.problem.objective import FLOW_TIME, LATE_JOBS
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.dispatcher import Built, Dispatcher
from mistar.solvers.search.staff_pools import pools_of

_MARGIN = 1.3  # the time on sale, over the makespan of a first schedule
_CELL_WIDTH, _BLUR = 2.5, 9  # in mean durations. A step's work spreads so far each way.
_LEAST_CELLS, _MOST_CELLS, _MOST_ROUNDS = 32, 300, 600
_LEAST_PRICE, _STIFFNESS = 0.3, 0.9
_GAINS = 0.7, 0.3  # in the first and the last round. Above the stiffness, prices would swing.
_SMOOTHING = 0.1  # the last round's share in a target
_QUEUEING = 0.95, 1.4, 0.6, 1.15  # per step, in mean durations: each thread assumes another
# The share of the open time that is of use where machines and people wait for each other. Selling
# too much is costly, and the right share differs by plant, so each thread tries several.
_USABLE = (0.9, 0.82, 0.96), (0.86, 0.93, 0.76)
_STRICTNESS = 0.015, 0.05  # what a dispatcher pays in waiting for each unit of an earlier target
_PACE, _BIDS_PER_ITERATION = 3e6, 3  # rough guesses of the steps bid for, per second and as work
_MAX_ENTRIES = 4_000_000  # machines times moments


def _lots_per_load(start: Schedule) -> Floats:
    """(machines,) An oven is taken to run loads like the fuller half of this schedule's."""
    lots = np.ones(start.instance.num_machines)
    loads = sorted((start.machines[each[0]], len(each)) for each in start.oven_loads())
    for machine, own in groupby(loads, itemgetter(0)):
        sizes = [size for _, size in own]
        lots[machine] = np.mean(sizes[len(sizes) // 2 :])
    return lots


class Auction:
    """Its times are the mean open time of the machines, in mean durations."""

    def __init__(self, start: Schedule) -> None:
        self._instance = instance = start.instance
        self.dispatcher = Dispatcher(instance)
        self._scale, machines = self.dispatcher.outlook.scale, range(instance.num_machines)
        first = int(instance.operation_releases.min())
        last = first + _MARGIN * max(start.makespan_ticks - first, 1)
        count = max(min(_MAX_ENTRIES // len(machines), 4000), 50)
        self._moments = np.linspace(first, last, count).astype(np.int64)
        worked = np.array([self._worked(each) for each in machines])  # (machines, moments)
        self._times = worked.mean(axis=0) / self._scale + np.linspace(0, 1e-6, count)
        # Setups are taken to need the share of the time that they do in that schedule.
        work, setups = (
            np.bincount(start.machines, each, len(machines))
            for each in (start.durations, start.setup_durations())
        )
        lots = _lots_per_load(start)
        self._pools = pools_of(start, self._moments)
        worked[:, 1:] = np.minimum(np.diff(worked), self._pools.attended).cumsum(axis=1)
        self._capacity = (
            worked * (lots * (work + 1) / (work + lots * setups + 1))[:, None] / self._scale
        )
        self._capacity = np.concatenate([self._capacity, self._pools.capacity / self._scale])

    def _worked(self, machine: int) -> Floats:
        instance, calendar = self._instance, self._instance.calendars.on(machine)
        moments = np.maximum(self._moments, instance.machine_ready[machine])
        worked = calendar.worked if calendar else np.asarray
        total = worked(moments)
        for _, start, end in instance.downtime[instance.downtime[:, 0] == machine]:
            total = total - worked(moments.clip(start, end))
        return (total - total[0]).astype(float)

    def _earliest_ends(self, queueing: float) -> Floats:
        """(operations,) if each step queues for so long, whatever the prices."""
        instance = self._instance
        durations = instance.shortest_durations / self._scale
        after = (instance.waits / self.dispatcher.outlook.stretch / self._scale + queueing).tolist()
        ends = (
            np.interp(instance.operation_releases, self._moments, self._times) + durations
        ).tolist()
        predecessors, lengths = instance.precedences.predecessors, durations.tolist()
        for operation in instance.precedences.order:
            for before in predecessors[operation]:
                ends[operation] = max(
                    ends[operation], ends[before] + after[before] + lengths[operation]
                )
        return np.array(ends)

    def _market(
        self, ends: Floats, num_cells: int, coarser: Market | None, usable: float
    ) -> Market:
        instance, width = self._instance, self._times[-1] / num_cells
        edges, size = np.arange(num_cells + 1) * width, len(ends)
        reach = int(np.clip(_BLUR / width + 0.5, 2, num_cells // 4))
        blur = (reach - np.abs(np.arange(1 - reach, reach))) / reach**2
        capacity = [
            np.convolve(np.diff(np.interp(edges, self._times, each)), blur, "same")
            for each in self._capacity * usable
        ]
        base = np.full((len(capacity), num_cells), 1.0)
        if coarser:
            new, old = ((np.arange(each) + 0.5) / each for each in (num_cells, len(coarser.clock)))
            base = np.array([np.interp(new, old, each) for each in coarser.base])
        steps = np.lexsort((ends, instance.operation_jobs))
        middles = ends - instance.shortest_durations / self._scale / 2
        end_cell = (ends[steps[instance.job_offsets[1:] - 1]] / width).clip(max=num_cells - 1)
        scratch = int(np.diff(instance.job_offsets).max()), num_cells
        return Market(
            per_tick=1 / self._scale,
            clock=np.interp(edges[1:] - width / 2, self._times, self._moments),
            blur=blur,
            pool=(instance.num_machines + self._pools.of_option).astype(np.uint32),
            pool_work=(self._pools.work / self._scale).astype(np.float32),
            per_work=(1 / np.maximum(capacity, 0.02 * width)).astype(np.float32),
            base=base.astype(np.float32),
            load=np.zeros(base.shape, dtype=np.float32),
            price=base.astype(np.float32),
            job_offsets=instance.job_offsets,
            end_cell=end_cell.astype(np.int64),
            steps=steps.astype(np.uint32),
            earliest=(middles[steps] / width).clip(0, num_cells - 1).astype(np.int64),
            delay=np.full(size, -1),
            option=np.zeros(size, dtype=np.uint32),
            costs=np.zeros(scratch, dtype=np.float32),
            cheapest=np.zeros(scratch, dtype=np.int32),
        )

    def _settings(self) -> BiddingSettings:
        objective, stretch = self._instance.objective, self.dispatcher.outlook.stretch
        per_weight = 1 / max(float(objective.weights.mean()), 1e-9)
        slope = per_weight / (self._scale * stretch)
        others = {FLOW_TIME: (0.0, 0.0, slope), LATE_JOBS: (0.02 * slope, 20 * per_weight, 0.0)}
        terms = others.get(objective.name, (slope, 0.0, 0.0))
        return BiddingSettings(*terms, _LEAST_PRICE, _STIFFNESS, 0.0)

    def targets(
        self,
        queueing: float,
        rounds: int,
        random: np.random.Generator,
        should_stop: Callable[[], bool],
        usable: float = 1.0,
    ) -> Iterator[Floats]:
        """Yield a few times when each operation should start. Prices settle first on few cells."""
        ends, market, settings = self._earliest_ends(queueing), None, self._settings()
        starts = ends - self._instance.shortest_durations / self._scale
        finest = int(np.clip(self._times[-1] / _CELL_WIDTH, _LEAST_CELLS, _MOST_CELLS))
        count = max(rounds // 3, 2)
        shown = {int(share * (count - 1)) for share in (0.6, 0.8, 1)}
        for num_cells in (finest // 4, finest // 2, finest):
            market, delays = self._market(ends, num_cells, market, usable), np.zeros(len(ends))
            for done, gain in enumerate(np.geomspace(*_GAINS, count).tolist()):
                jobs = random.permutation(self._instance.num_jobs)
                bid(
                    self.dispatcher.shop._replace(staff=None),
                    market,
                    settings._replace(gain=gain),
                    jobs,
                )
                delays += (market.delay - delays) * max(_SMOOTHING, 1 / (done + 1))
                if (is_over := should_stop()) or (num_cells == finest and done in shown):
                    targets = starts.copy()
                    targets[market.steps] += delays * self._times[-1] / num_cells
                    yield targets
                if is_over:
                    return

    def dispatched(self, targets: Floats) -> Iterator[Built]:
        """Schedules that follow the targets, more or less strictly."""
        outlook, rule = self.dispatcher.outlook, DISPATCHER.rule(self._instance.objective.name)
        plain = DispatchSettings(*rule.constants)._replace(
            duration=0, work=0, weight=0, slack=0, heavy=0, giving_up=0
        )
        arrivals = outlook.arrivals[np.argsort(targets[outlook.arrivals], kind="stable")]
        for strictness in _STRICTNESS:
            led = outlook._replace(shift=strictness * targets, arrivals=arrivals)
            following = rule._replace(constants=np.array(plain, dtype=float))
            yield self.dispatcher.rebuild(following, led, empty_solution(len(targets)), 0)


def auctioned(start: Schedule, budget: Budget, threads: int, seed: int) -> Schedule:
    """Each thread holds an auction of its own. `start` only tells how long a schedule takes."""
    auction, size = Auction(start), start.instance.num_operations
    affordable = min(
        budget.iterations_left * _BIDS_PER_ITERATION, (budget.seconds - budget.elapsed) * _PACE
    )
    most = _MOST_ROUNDS * (len(_USABLE[0]) if start.instance.is_staffed else 1)
    rounds = int(np.clip(affordable / size / (1 + start.instance.is_staffed), 0, most))

    def best(thread: int) -> Built:
        random, queueing = np.random.default_rng([seed, thread]), _QUEUEING[thread % len(_QUEUEING)]
        shares = _USABLE[thread % len(_USABLE)] if start.instance.is_staffed else (1.0,)
        own = rounds // len(shares)
        found = (
            each
            for place, share in enumerate(shares)
            if not (place and budget.out_of_time)
            for each in auction.targets(queueing, own, random, lambda: budget.out_of_time, share)
        )
        return min(
            (built for each in found for built in auction.dispatched(each)), key=lambda run: run[0]
        )

    budget.iterations += rounds * size // _BIDS_PER_ITERATION
    with ThreadPoolExecutor(threads) as pool:
        _, solution = min(pool.map(best, range(threads)), key=lambda run: run[0])
    return auction.dispatcher.schedule(solution)
