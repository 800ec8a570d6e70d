"""The two plans behind a promise: in one nobody pays, and in the other the order goes first."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from mistar.kernels.engine.draft import new_draft
from mistar.kernels.engine.outlook import mean_duration, prepared
from mistar.kernels.engine.retiming import earliest_schedule, load
from mistar.kernels.shop import Solution, solution_of
from mistar.problem.bounds import score_bound
from mistar.problem.checker import check
from mistar.problem.constraints.base import Mask
from mistar.problem.errors import NoScheduleError
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import TARDINESS, Score
from mistar.problem.rows import Rows
from mistar.problem.schedule import Schedule
from mistar.problem.times import Exact
from mistar.solvers.budget import Budget
from mistar.solvers.pinning import made_fit, require_held
from mistar.solvers.replanning import Replanning
from mistar.solvers.search.calm import calmed

_FOR_RUSH, _FOR_MENDING, _FOR_SAFE = 0.35, 0.5, 0.15  # of the iterations
_GRIEVANCE = 8  # what a tick of harm weighs against the new order's, while a rush is mended
_CHANGE = 0.05  # in mean durations of the new order's time: what keeps the others in place
_MOST_PLACES = 3e6  # times the operations, that are tried for one step


class Offers:
    """For one new order of a shop. `ends` are those of the others as they are planned."""

    def __init__(
        self, shop: Instance, job: str, plan: Rows, now: Exact, ends: dict[str, Exact]
    ) -> None:
        self._shop, self._job, self._replanning = shop, job, Replanning(shop, plan, now)
        assert self._replanning.rest is not None
        self._rest = rest = self._replanning.rest
        self._is_old = np.array([each in ends for each in rest.job_names])
        self._is_own = np.arange(rest.num_jobs) == rest.job_index[job]
        planned = [int(ends.get(each, 0) * rest.ticks_per_unit) for each in rest.job_names]
        self._limits = (
            np.maximum(rest.objective.due * rest.objective.has_due, planned) * self._is_old
        )
        self._is_bound = self._is_old & rest.objective.has_due
        # One tick of the one outweighs all that the other could gain, as far as sums allow.
        self._heavy = max(min(rest.horizon, 2**57 // (rest.horizon + 1) // rest.num_jobs), 2)

    def plans(self, iterations: int) -> tuple[Schedule, Schedule]:
        """The safe plan and the rushed one, both checked."""
        rest, duration, own = self._rest, mean_duration(self._rest), self._is_own
        old = self._replanning.old_plan()
        weights = rest.objective.weights.clip(1, self._heavy // 100 + 1) * self._is_old
        rushed = self._searched(
            weights + self._heavy * own,
            [old.hoisted(own)],
            duration * weights.mean(),
            _FOR_RUSH * iterations,
        )
        mended = self._searched(
            _GRIEVANCE * self._is_bound + own,
            [rushed],
            _GRIEVANCE * duration / 2,
            _FOR_MENDING * iterations,
        )
        starts = [self._into_slack(old.mended()[0]), mended, rushed]
        safe = self._searched(
            self._heavy * self._is_bound + own, starts, _CHANGE * duration, _FOR_SAFE * iterations
        )
        safe = safe if self._harm(safe) == 0 else starts[0]
        is_as_soon = safe.job_ends[own] <= rushed.job_ends[own]
        return self._checked(safe), self._checked(safe if is_as_soon else rushed)

    def _aimed(self, weights: Integers) -> Instance:
        aim = replace(self._rest.objective, name=TARDINESS, settled=Score(0, 0, 0), weights=weights)
        return self._rest.having(replace(aim, due=self._limits, has_due=weights > 0))

    def _harm(self, schedule: Schedule) -> int:
        return int(((schedule.job_ends - self._limits).clip(0) * self._is_bound).sum())

    def _searched(
        self, weights: Integers, starts: list[Schedule], price: float, iterations: float
    ) -> Schedule:
        aimed = self._aimed(weights)
        old = self._replanning.old_plan(aimed).at_price(0, felt=Fraction(price))
        budget = Budget(max_iterations=int(iterations), bound=score_bound(aimed))
        return calmed([replace(each, instance=aimed) for each in starts], old, budget, 1, 0)

    def _into_slack(self, start: Schedule) -> Schedule:
        """Step by step, the new work takes the place that ends it soonest and harms nobody."""
        if self._rest.longest_waits:  # A chain cannot go in step by step.
            return start
        rest, aimed = self._rest, self._aimed(self._is_bound.astype(np.int64))
        shop, is_new = prepared(aimed)[0], ~self._is_old[rest.operation_jobs]
        draft, solution = new_draft(shop), solution_of(start)
        pending: list[int] = [each for each in rest.precedences.order if is_new[each]]
        order = solution.order[~is_new[solution.order]]
        while pending:
            operation, *pending = pending
            earlier: Mask = np.isin(order, rest.precedences.predecessors[operation])
            first, last = (
                earlier.nonzero()[0].max(initial=-1) + 1,
                np.array(pending, dtype=np.int64),
            )
            best = np.inf, solution.machine[operation], len(order)
            for machine in rest.options(operation):
                places = first + np.flatnonzero(solution.machine[order[first:]] == machine)
                stride = int(len(places) * rest.num_operations / _MOST_PLACES) + 1
                solution.machine[operation] = machine
                for place in (*places[::stride].tolist(), len(order)):
                    tried = np.concatenate([order[:place], [operation], order[place:], last])
                    harm = load(shop, draft, Solution(solution.machine, tried))[0]
                    if (end := draft.nodes[operation]["finish"]) >= best[0] or not harm:
                        best = min(best, (end, machine, place))
                        break
            _, solution.machine[operation], place = best
            order = np.insert(order, place, operation)
        found = earliest_schedule(
            aimed, shop, made_fit(aimed, Solution(solution.machine, order))[1]
        )
        is_better = (
            found.score.cost == 0 and found.job_ends[self._is_own] < start.job_ends[self._is_own]
        )
        return found if is_better else start

    def _checked(self, schedule: Schedule) -> Schedule:
        require_held(whole := self._replanning.merged(schedule), "the search")
        if violations := check(self._shop, whole):
            raise NoScheduleError(f"no feasible plan was found for {self._job!r}: {violations[0]}")
        return whole
