"""Walks on all threads, fed by children of an elite.

Walks first start from constructed schedules, later from a point between two elite members. As the
budget runs out the members are allowed ever closer, so the search narrows just in time.
"""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, Protocol

import numpy as np

from mistar.kernels.randomness import Stream, new_stream
from mistar.kernels.shop import Solution, solution_of
from mistar.models.search_rule import load_search_rule
from mistar.problem.schedule import Schedule
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget
from mistar.solvers.methods import needs_engine
from mistar.solvers.options import Options
from mistar.solvers.rules import shuffled_solution
from mistar.solvers.search.elite import Elite, Member, Task
from mistar.solvers.search.proof import Proof
from mistar.solvers.search.tabu_walks import TabuWalks

_SEEDING = 0.08  # of the budget. The walks that end within it set the size of the elite.
_MIN_ELITE, _MAX_ELITE = 3, 30
_FIRST_DISTANCE = 0.4  # between members, as a share of that between the first ones
# A child lies halfway between its parents or, this often, near the better one.
_NEAR_CHILDREN = 0.65
_PATIENCE = 200  # walks without a new best, after which a search with little to win is given up
_TIE_TOLERANCE = 0.02  # of the makespan, where it only breaks ties between plans of proven cost


class Walks(Protocol):
    """One kind of local search."""

    longest: int  # iterations of a walk

    def compile(self) -> None:
        """Call each kernel once, so that none is compiled later, in the midst of a search."""

    def construct(self, samples: int, seed: int) -> Solution: ...

    def child(self, origin: Solution, guide: Solution, near: bool, stream: Stream) -> Solution:
        """A start between two members: near the origin, or else halfway."""

    def draw_settings(self, parent: Any, random: np.random.Generator) -> Any: ...

    def is_optimal(self, member: Member) -> bool: ...

    def walk(self, task: Task, should_stop: Callable[[], bool]) -> tuple[Member, int]:
        """The best of a walk, and its iterations. The kernels release the interpreter lock."""

    def schedule(self, solution: Solution) -> Schedule: ...


class _Search:
    def __init__(
        self,
        starts: list[Schedule],
        options: Options,
        budget: Budget,
        walks: Walks,
        proof: Proof | None,
    ) -> None:
        self._instance, self._starts = starts[0].instance, deque(map(solution_of, starts))
        self._options, self._budget, self._walks, self._proof = options, budget, walks, proof
        self._random = np.random.default_rng(options.seed)
        self._elite = Elite(self._instance.num_machines)
        self._size = self._instance.num_operations
        self._capacity = 0  # set when the seeding ends
        self._first_spread = 0.0
        self._idle_walks = 0
        self._proving: Future[Schedule] | None = None
        self._proved: list[Schedule] = []
        self._stop = threading.Event()

    def compile(self) -> None:
        # An elite has a kernel too, for its distances. The walk comes last, because another
        # process may be compiling it meanwhile.
        Elite(self._instance.num_machines).add(Member((), self._starts[0], None), 1, 0)
        self._walks.compile()

    def _should_stop(self) -> bool:
        return self._stop.is_set() or self._budget.out_of_time

    def _next_task(self, max_iterations: int) -> Task:
        random, members = self._random, self._elite.members
        seed = int(random.integers(2**62))
        stream, parent = new_stream(seed), None
        if self._starts:
            start = self._starts.popleft()
        elif self._size <= thresholds.TINY and random.random() < 0.7:
            # A tiny shop has few greedy schedules, and time for many walks.
            start = shuffled_solution(self._instance, random)
        elif not self._capacity or self._elite.spread < 2:
            start = self._walks.construct(1 + len(members) % 2 * 4, seed)
        else:
            pair = random.permutation(len(members))[:2]
            near = random.random() < _NEAR_CHILDREN
            origin, guide = (members[index] for index in (sorted(pair) if near else pair))
            start = self._walks.child(origin.solution, guide.solution, near, stream)
            parent = origin.settings
        best = members[0].score if members else None
        return Task(start, self._walks.draw_settings(parent, random), best, stream, max_iterations)

    def _absorb(self, member: Member, iterations: int) -> None:
        elite, budget = self._elite, self._budget
        budget.iterations += iterations
        improved = not elite.members or member.score < elite.members[0].score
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

    @property
    def _given_up(self) -> bool:
        best, bound = self._budget.best, self._budget.bound
        enough = bound._replace(makespan=int(bound.makespan * (1 + _TIE_TOLERANCE)))
        little_to_win = self._size <= thresholds.TINY or (best is not None and best <= enough)
        return little_to_win and self._idle_walks >= _PATIENCE

    def _tend_proof(self, pool: ThreadPoolExecutor) -> None:
        """Start the proof when it is due, and take its schedule when it ends."""
        members, proof = self._elite.members, self._proof
        if self._proving and self._proving.done():
            self._proved, self._proving = [self._proving.result()], None
            self._starts.append(solution_of(self._proved[0]))
        elif (
            proof
            and members
            and not self._walks.is_optimal(members[0])
            and proof.is_due(self._given_up)
        ):
            best = self._walks.schedule(members[0].solution)
            self._proving = pool.submit(
                proof.attempt, best, proof.claim(), self._options.seed, self._should_stop
            )

    def _is_over(self) -> bool:
        members, budget = self._elite.members, self._budget
        solved = any(map(self._walks.is_optimal, members[:1])) or any(
            each.score <= budget.bound for each in self._proved
        )
        return solved or (self._given_up and not self._proving) or budget.out_of_time

    def run(self) -> list[Schedule]:
        """The best schedule of the walks, and that of the proof."""
        budget, threads = self._budget, self._options.num_workers
        # With an iteration budget, walks are absorbed in the order in which they began.
        repeatable = budget.max_iterations is not None
        longest = min(-(-budget.iterations_left // threads), self._walks.longest)
        running: dict[Future, int] = {}
        self._starts.extend(list(self._starts)[:1] * (threads - len(self._starts)))
        with ThreadPoolExecutor(threads) as pool:
            try:
                while not self._is_over():
                    # One task more than threads, so that none waits for this one to breed.
                    while len(running) <= threads and (
                        left := budget.iterations_left - sum(running.values()) * repeatable
                    ):
                        task = self._next_task(min(left, longest))
                        running[pool.submit(self._walks.walk, task, self._should_stop)] = (
                            task.max_iterations
                        )
                    if not running:
                        break
                    awaited = list(running)[:1] if repeatable else running
                    for future in wait(awaited, timeout=0.1, return_when=FIRST_COMPLETED).done:
                        del running[future]
                        self._absorb(*future.result())
                    self._tend_proof(pool)
            finally:
                self._stop.set()
        if budget.out_of_time or not repeatable:
            for future in running:
                self._absorb(*future.result())
        proved = [self._proving.result()] if self._proving else self._proved
        return [self._walks.schedule(each.solution) for each in self._elite.members[:1]] + proved


def _shared_walk(start: Schedule, options: Options, budget: Budget) -> Schedule | None:
    """None if an elite of short walks serves better."""
    with budget.paused():
        from mistar.solvers.search.annealing_walks import can_be_shared, lone_settings
        from mistar.solvers.search.shared_walk import FreeCourse, walked_together

    settings = lone_settings(start.instance, budget, options.num_workers)
    if settings is None or not can_be_shared(start.instance):
        return None
    course = FreeCourse(start.instance, settings)
    return walked_together(start, course, budget, options.num_workers, options.seed)


def _walks_for(start: Schedule, options: Options, budget: Budget, method: str) -> Walks:
    if needs_engine(start.instance):
        with budget.paused():
            from mistar.solvers.dispatcher import named_rule
            from mistar.solvers.search.annealing_walks import AnnealingWalks

            usual = "dispatch" if method == "auto" else "greedy"
            name = options.init if isinstance(options.init, str) else usual
            dispatching = named_rule(start.instance, name, options.init_checkpoint, options.plant)
        return AnnealingWalks(start, budget, dispatching, options.num_workers)
    weights = load_search_rule(options.checkpoint) if options.checkpoint else None
    return TabuWalks(start, budget, str(options.rule), weights)


def walked(starts: list[Schedule], options: Options, budget: Budget, method: str) -> Schedule:
    """The best schedule that walks from these starts find, until the budget ends."""
    if budget.exhausted:
        return starts[0]
    if needs_engine(starts[0].instance) and (found := _shared_walk(starts[0], options, budget)):
        return found
    proof = Proof(starts[0].instance, budget, options.num_workers) if method == "auto" else None
    walks = _Search(starts, options, budget, _walks_for(starts[0], options, budget, method), proof)
    walks.compile()
    return min([*walks.run(), starts[0]], key=lambda schedule: schedule.score)
