"""Replanning: what has begun stays, and the rest is solved as a smaller shop, near the old plan."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from importlib import import_module

import numpy as np

from mistar.io.schedules.replan import Replan, differences
from mistar.kernels.engine.changes import NEW
from mistar.problem.bounds import score_bound
from mistar.problem.constraints.started import Started
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import Score
from mistar.problem.passing import past_of
from mistar.problem.past import at_moment
from mistar.problem.planned import planned_in
from mistar.problem.rows import Rows
from mistar.problem.schedule import Schedule
from mistar.problem.times import Exact, exact, plain
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget
from mistar.solvers.freezing import frozen_work
from mistar.solvers.methods import METHODS, needs_engine
from mistar.solvers.old_plan import DEAREST, OldPlan, usual_price
from mistar.solvers.options import COLD, Options
from mistar.solvers.pinning import within_pins
from mistar.solvers.starts import initial_schedules

Search = Callable[[Instance, Options, Budget], Schedule]
# Shares of what is left: for the best plan without changes, and for a search that ignores them.
_UNCHANGED, _FREE, _MOSTLY_FREE = 0.08, 0.3, 0.85
_FIRST_WALK = 0.4
# A fresh plan changes at least this share of the operations, and saves at most that of the cost.
_LEAST_CHANGED, _MOST_SAVED = 0.35, 0.5
_STAYING = Fraction(3, 4)  # of its changes, after a walk has taken back the cheap ones
_FOR_TIES = 0.03
_NEARLY_FREE = 0.1  # of the usual price


class Replanning:
    """Splits a shop at `now`. `rest` is the shop of all that has not begun, or None."""

    def __init__(
        self,
        instance: Instance,
        previous: Rows | None,
        now: Exact,
        change_cost: Exact | None = None,
        freeze: Exact = 0,
    ) -> None:
        self._previous, self._now, self._freeze = previous, now, freeze
        self.instance = at_moment(instance.without(Started), previous or Rows(), now)
        assert self.instance.started is not None
        self._planned = planned_in(self.instance, previous or Rows())
        self._settle(self.instance.started)
        self._unchanged: Score | None = None
        ends = np.zeros(instance.num_operations, dtype=np.int64)
        ends[list(self._planned)] = [row.end for row in self._planned.values()]
        objective, ends = (
            self.instance.objective,
            np.maximum.reduceat(ends, instance.job_offsets[:-1]),
        )
        self._old_cost, self._change_cost = objective.score(ends, ends > 0).cost, change_cost
        self._set_price(self._old_cost)

    def _set_price(self, mended_cost: int) -> None:
        self._price = self._usual_price = usual_price(self.instance, self._old_cost, mended_cost)
        if self._change_cost is not None:
            self._price = Fraction(self._change_cost * self.instance.objective.ticks_per_cost)

    def _settle(self, settled: Started) -> None:
        """Take this work out of the search."""
        self._settled, past = settled, past_of(self.instance, settled)
        self.rest = within_pins(self.instance.after(past)) if past.open.any() else None

    def old_plan(self, rest: Instance | None = None) -> OldPlan:
        """For `rest`, or for the same under another objective."""
        assert self.rest is not None
        settled, planned, latest = self._settled, {}, dict[int, int]()
        assert self.instance.started is not None
        for operation in np.flatnonzero(
            settled.has_begun & ~self.instance.started.has_begun
        ).tolist():
            if (row := self._planned.get(operation)) and row.machine == settled.machines[operation]:
                latest[row.machine] = max(row.rank, latest.get(row.machine, 0))
        for own, operation in enumerate(np.flatnonzero(~settled.has_begun).tolist()):
            if row := self._planned.get(operation):
                # What frozen work has passed is a change wherever it goes.
                is_passed = row.rank < latest.get(row.machine, 0)
                planned[own] = row._replace(machine=-1) if is_passed else row
        return OldPlan(rest or self.rest, planned, self._price)

    def freeze(self) -> None:
        settled = self._settled
        until = -int(-(self._now + self._freeze) * self.instance.ticks_per_unit // 1)
        is_frozen, mended = frozen_work(self.old_plan(), settled.now, until)
        ranks = 2 * len(settled.ranks) + len(self._previous or ()) + np.argsort(mended.order)
        owners = np.flatnonzero(~settled.has_begun)[is_frozen]
        places = {"machines": mended.machines, "starts": mended.starts, "ends": mended.ends}
        places |= {"releases": mended.releases, "seats": self._widened(mended)}
        fields = {}
        for name, values in (places | {"ranks": ranks, "has_begun": is_frozen}).items():
            fields[name] = getattr(settled, name).copy()
            fields[name][owners] = values[is_frozen]
        self._settle(replace(settled, **fields))

    def solve(self, search: Search, method: str, options: Options, budget: Budget) -> Schedule:
        """The whole schedule. The budget's bound holds for the shop, whatever is frozen."""
        if self.rest is not None:
            budget.raise_bound(score_bound(self.rest), on_makespan=True)
        bounds, rest = (budget.bound, budget.lower_bound), self.rest
        if self._freeze and rest is not None:
            self.freeze()
        found = None
        if self.rest is not None:
            if self._freeze:
                budget.raise_bound(score_bound(self.rest), on_makespan=True)
            if self._previous is None:
                found = self._afresh(search, method, options, budget)
            else:
                found = self._near_old_plan(search, method, options, budget)
        schedule = self.merged(found)
        if rest is None:
            budget.raise_bound(schedule.score, on_makespan=True)
        elif self.rest is None or self.rest.num_operations < rest.num_operations:
            budget.bound, budget.lower_bound = bounds
        return schedule

    def _afresh(self, search: Search, method: str, options: Options, budget: Budget) -> Schedule:
        assert self.rest is not None
        if not METHODS[method].takes_rule:
            return search(self.rest, options, budget)
        with budget.phase(1 - _FOR_TIES):
            found = search(self.rest, options, budget)
        with budget.paused():
            from mistar.solvers.search.calm import with_ties_settled

        with budget.phase(1):
            return with_ties_settled(
                found, self.old_plan(), budget, options.num_workers, options.seed
            )

    def _near_old_plan(
        self, search: Search, method: str, options: Options, budget: Budget
    ) -> Schedule:
        old = self.old_plan()
        mended = old.mended()
        best = min(mended, key=old.at_price(DEAREST).rank)
        _record(budget, best)
        if best.score.is_fit:
            self._set_price(best.score.cost)
            old = old.at_price(min(self._price, Fraction(DEAREST)))
        with budget.paused():
            module = METHODS[method].calms
            calmed = module and import_module(f"mistar.solvers.{module}").calmed
        calming = budget, options.num_workers, options.seed
        if calmed and METHODS[method].takes_rule and not old.can_stay.all():
            with budget.phase(_UNCHANGED):
                best = calmed(mended, old.at_price(DEAREST), *calming)
        self._unchanged, starts = best.score, [best]
        can_pay = best.score.cost - budget.bound.cost > old.price or not best.score.is_fit
        share = self._free_share(old, method) if calmed else 1
        if share and (can_pay or old.rest.num_operations <= thresholds.TINY):
            with budget.phase(share):
                starts.append(_freely(search, best, options, budget))
            _record(budget, min(starts, key=old.rank))
        if not calmed:
            return min(starts, key=old.rank)
        is_late = old.rest.objective.lateness(best.job_ends) > 0
        is_late &= np.logical_and.reduceat(old.machines == NEW, old.rest.job_offsets[:-1])
        promising = None
        if len(starts) == 1 and can_pay and METHODS[method].takes_rule:
            # A walk soon makes others yield to a new order, but hardly carries it forward by days.
            promising = old.hoisted(is_late) if is_late.any() else None
            if _may_pay_afresh(best, old, budget):
                with budget.phase(_FIRST_WALK):
                    starts, promising = [calmed(starts, old, *calming, promising)], None
            if _may_pay_afresh(starts[0], old, budget):
                with budget.phase(_FREE):
                    starts.append(_freely(search, starts[0], options, budget))
                promising = min(starts, key=old.at_price(_STAYING * old.price).rank)
        with budget.phase(1):
            return calmed(starts, old, *calming, *filter(None, [promising]))

    def _free_share(self, old: OldPlan, method: str) -> float:
        """On a large shop, a plan that is made afresh is seldom worth its changes."""
        is_mostly_new = 2 * old.can_stay.sum() < old.rest.num_operations
        if old.price < _NEARLY_FREE * self._usual_price:
            return _MOSTLY_FREE
        is_small = old.rest.num_operations < thresholds.REPLANNED_AFRESH
        return _FREE * (is_small or is_mostly_new or not METHODS[method].takes_rule)

    def merged(self, rest: Schedule | None) -> Schedule:
        settled = self._settled
        machines, starts, ranks = (
            settled.machines.copy(),
            settled.starts.copy(),
            settled.ranks.copy(),
        )
        seats = settled.seats.copy()
        if rest is not None:
            is_open = ~settled.has_begun
            seats[is_open] = self._widened(rest)
            machines[is_open], starts[is_open] = rest.machines, rest.starts
            ranks[is_open] = ranks.max() + 1 + np.argsort(rest.order)
        return Schedule.from_times(
            self.instance, machines, starts, ranks, seats if self.instance.workers else None
        )

    def _widened(self, rest: Schedule) -> Integers:
        """Its seats, with as many slots as the whole shop has."""
        seats = np.full((len(rest.order), self._settled.seats.shape[1]), -1)
        if rest.seats is not None:
            seats[:, : rest.seats.shape[1]] = rest.seats
        return seats

    def account(self, schedule: Schedule) -> Replan | None:
        """What became of the old plan."""
        if (old := self._previous) is None:
            return None
        objective = self.instance.objective
        unchanged = self._unchanged if self._unchanged and self._unchanged.is_fit else None
        return Replan(
            *differences(old, schedule.rows(exactly=True)),
            change_cost=plain(exact(self._price / objective.ticks_per_cost)),
            unchanged_cost=objective.value((unchanged or schedule.score).cost),
            frozen_until=self._now + self._freeze if self._freeze else None,
        )


def _may_pay_afresh(best: Schedule, old: OldPlan, budget: Budget) -> bool:
    saved = _MOST_SAVED * (best.score.cost - budget.bound.cost)
    has_time = budget.iterations_left > 0 and not budget.out_of_time
    return has_time and saved > _LEAST_CHANGED * old.rest.num_operations * old.price


def _record(budget: Budget, schedule: Schedule) -> None:
    budget.record(schedule.score, schedule=lambda: schedule, is_preferred=True)


def _freely(search: Search, mended: Schedule, options: Options, budget: Budget) -> Schedule:
    """Search as if changes were free. Whatever that proves of the cost holds with them too."""
    rest, apart = mended.instance, budget.sharing_clock(budget.max_iterations, budget.bound)
    apart.iterations, apart.lower_bound, apart.is_shown = (
        budget.iterations,
        budget.lower_bound,
        False,
    )
    with apart.phase(1):
        if options.init != COLD:
            # Annealing changes a large plan slowly, so there a fresh start competes.
            fresh = initial_schedules(rest, options, apart) if needs_engine(rest) else []
            options = replace(options, init=(min([mended, *fresh], key=lambda each: each.score),))
        found = search(rest, options, apart)
    budget.iterations = apart.iterations
    budget.raise_bound(apart.bound._replace(tardiness=0, makespan=0), on_makespan=False)
    budget.lower_bound = apart.lower_bound
    return found
