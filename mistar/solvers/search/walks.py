"""The methods `auto` and `tabu`: tabu walks on all threads, fed by path relinking in an elite.

Walks first start from constructed schedules, later from a point between two elite members. As the
budget runs out the members are allowed ever closer, so the search narrows just in time.
"""

import threading
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.plan import plan_for, timed_schedule
from mistar.kernels.randomness import Stream, new_stream
from mistar.kernels.search.relinking import distance, relink
from mistar.kernels.search.tabu import advance, begin
from mistar.kernels.search.walk import BEST, NOW, Tactics, new_walk
from mistar.kernels.shop import NEVER, PackedShop, Solution, solution_of
from mistar.models.search_rule import load_search_rule
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.methods import METHODS
from mistar.solvers.options import Options
from mistar.solvers.rules import best_solution, shuffled_solution
from mistar.solvers.search.elite import Elite, Member
from mistar.solvers.search.tactics import LEARNED_SHARES, drawn_tactics, focused, usual_tactics
from mistar.solvers.starts import initial_schedules

DEFAULT_RULES = {"auto": "learned", "tabu": "hand"}
_SEEDING = 0.08  # of the budget. The walks that end within it set the size of the elite.
_MIN_ELITE, _MAX_ELITE = 3, 30
_FIRST_DISTANCE = 0.4  # between members, as a share of that between the first ones
# A child lies halfway between its parents or, this often, a tenth of the way from the better one.
_NEAR_CHILDREN = 0.65
_SLICE_WORK = 300_000  # operations times iterations between two looks at the clock: a few ms
_TINY_SHOP = 30  # operations
_TINY_PATIENCE = 200  # walks without a new best, after which a tiny shop is given up


class _Task(NamedTuple):
    start: Solution
    tactics: Tactics
    gap: int  # between the best makespan and the lower bound
    stream: Stream
    max_iterations: int


class _Search:
    def __init__(
        self,
        starts: list[Schedule],
        options: Options,
        budget: Budget,
        rule: str,
        weights: NDArray | None,
    ) -> None:
        self._packed = packed = PackedShop(starts[0].instance)
        self._starts = deque(map(solution_of, starts))
        self._options, self._budget, self._weights = options, budget, weights
        self._random = np.random.default_rng(options.seed)
        self._tactics = usual_tactics(packed, rule, packed.latest_parts(starts[0].makespan_ticks))
        self._elite = Elite(packed.instance.num_machines)
        self._size = packed.instance.num_operations
        self._patience = min(20 * self._size + 100, 10 * self._size + 1000)
        self._target = packed.latest_parts(budget.lower_bound)
        self._capacity = 0  # set when the seeding ends
        self._first_spread = 0.0
        self._idle_walks = 0
        self._stop = threading.Event()

    def compile(self) -> None:
        """Call each kernel once, so that none is compiled later, in the midst of a search."""
        start, stream = self._starts[0], new_stream(0)
        plan, walk = plan_for(self._packed.shop), new_walk(self._packed.shop, stream, self._weights)
        begin(plan, self._packed.shop, walk, start)
        advance(plan, self._packed.shop, walk, self._tactics, 0, 0, 0)
        relink(start, start, 0.0, stream, walk.best)
        distance(start, start, self._packed.instance.num_machines)

    def _next_task(self, max_iterations: int) -> _Task:
        random, members = self._random, self._elite.members
        seed = int(random.integers(2**62))
        stream, parent = new_stream(seed), None
        if self._starts:
            start = self._starts.popleft()
        elif self._size <= _TINY_SHOP and random.random() < 0.7:
            # A tiny shop has few greedy schedules, and time for many walks.
            start = shuffled_solution(self._packed, random)
        elif not self._capacity or self._elite.spread < 2:
            start = best_solution(self._packed, "greedy", 1 + len(members) % 2 * 4, seed)
        else:
            pair = random.permutation(len(members))[:2]
            near = random.random() < _NEAR_CHILDREN
            origin, guide = (members[index] for index in (sorted(pair) if near else pair))
            start = Solution(*np.empty((2, self._size), dtype=np.int64))
            relink(origin.solution, guide.solution, 0.1 if near else 0.5, stream, start)
            parent = origin.tactics
        gap = members[0].makespan - self._target if members else NEVER
        return _Task(
            start, drawn_tactics(self._tactics, parent, random), gap, stream, max_iterations
        )

    def _walk(self, task: _Task) -> tuple[Member, int]:
        """Runs on a worker thread. The kernels release the interpreter lock."""
        shop, budget = self._packed.shop, self._budget
        plan, walk = plan_for(shop), new_walk(shop, task.stream, self._weights)
        begin(plan, shop, walk, task.start)
        tactics, done, ended = focused(task.tactics, task.gap), 0, False
        while not (
            ended or done == task.max_iterations or self._stop.is_set() or budget.out_of_time
        ):
            until = min(done + _SLICE_WORK // self._size + 1, task.max_iterations)
            ended = advance(plan, shop, walk, tactics, until, self._patience, self._target)
            done = int(walk.counters[NOW])
            budget.record(self._packed.ticks(walk.counters[BEST]), budget.iterations + done)
        return Member(int(walk.counters[BEST]), walk.best, task.tactics), done

    def _absorb(self, member: Member, iterations: int) -> None:
        elite, budget = self._elite, self._budget
        budget.iterations += iterations
        improved = not elite.members or member.makespan < elite.members[0].makespan
        self._idle_walks = 0 if improved else self._idle_walks + 1
        least_distance = _FIRST_DISTANCE * self._first_spread * (1 - budget.progress)
        elite.add(member, self._capacity or len(elite.members) + 1, least_distance)
        count = len(elite.members)
        if (
            not self._capacity
            and count >= 2
            and (budget.progress >= _SEEDING or count >= _MAX_ELITE)
        ):
            self._capacity, self._first_spread = max(count, _MIN_ELITE), elite.spread

    def _is_over(self) -> bool:
        members = self._elite.members
        solved = bool(members) and members[0].makespan <= self._target
        given_up = self._size <= _TINY_SHOP and self._idle_walks >= _TINY_PATIENCE
        return solved or given_up or self._budget.out_of_time

    def run(self) -> Schedule | None:
        budget, threads = self._budget, self._options.num_workers
        # With an iteration budget, walks are absorbed in the order in which they began.
        repeatable = budget.max_iterations is not None
        longest = min(-(-budget.iterations_left // threads), 20 * self._patience)
        running: dict[Future, int] = {}
        self._starts.extend(list(self._starts)[:1] * (threads - len(self._starts)))
        with ThreadPoolExecutor(threads) as pool:
            try:
                while not self._is_over():
                    # One task more than threads, so that none waits for this one to breed.
                    while len(running) <= threads and (
                        left := budget.iterations_left - sum(running.values())
                    ):
                        task = self._next_task(min(left, longest))
                        running[pool.submit(self._walk, task)] = task.max_iterations
                    if not running:
                        break
                    awaited = list(running)[:1] if repeatable else running
                    for future in wait(awaited, timeout=0.1, return_when=FIRST_COMPLETED).done:
                        del running[future]
                        self._absorb(*future.result())
            finally:
                self._stop.set()
        if budget.out_of_time or not repeatable:
            for future in running:
                self._absorb(*future.result())
        members = self._elite.members
        return timed_schedule(self._packed, members[0].solution) if members else None


def search(instance: Instance, options: Options, budget: Budget, method: str) -> Schedule:
    rule = options.rule or DEFAULT_RULES[method]
    source = options.checkpoint or str(METHODS[method].weights)
    weights = load_search_rule(source) if LEARNED_SHARES[rule] else None
    starts = initial_schedules(instance, options, budget)
    walks = _Search(starts, options, budget, rule, weights)
    if not budget.interrupted:
        walks.compile()
    return starts[0] if budget.exhausted else walks.run() or starts[0]
