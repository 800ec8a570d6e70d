"""The energy and the temperatures of a walk near an old plan."""

from typing import Any

from mistar.kernels.engine.changes import Calm
from mistar.kernels.engine.draft import Draft
from mistar.kernels.engine.walking import Energy, MoveShares, Walk
from mistar.problem.objective import LATE_JOBS, MAKESPAN, UNFIT, Score
from mistar.problem.schedule import Schedule
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget
from mistar.solvers.old_plan import OldPlan
from mistar.solvers.search.annealing_settings import energy_for, usual_settings

# Temperatures, in changes. Heat scatters the old order, and cooling does not gather all of it.
_FIRST, _LAST, _FIRST_FOR_TIES, _LAST_FOR_TIES = 0.5, 0.25, 0.02, 0.0005
_LEAST_CHANGE = 0.4  # in ticks of cost: a change that is free still loses a tie
_THRIFT = 0.2
_FAR = Score(UNFIT, UNFIT, UNFIT)


class CalmCourse:
    """See `mistar.solvers.search.shared_walk.Course`. It ends with a descent on the ties."""

    BEFORE_TIES = 0.9

    def __init__(
        self, old: OldPlan, heat: float = 1.0, *, until_ties: bool = False, ties_only: bool = False
    ) -> None:
        self.old, self._ties_only, rest = old, ties_only, old.rest
        self._span = (self.BEFORE_TIES * ties_only, self.BEFORE_TIES if until_ties else 1.0)
        self._shares = usual_settings(rest, 1000, lone=True).shares
        energy, unit = energy_for(rest, _THRIFT, _FAR, Score(0, 0, 0))
        per_cost = 2 * energy.scale if rest.objective.name == LATE_JOBS else 1.0
        self.change_energy = per_cost * max(float(old.felt_price), _LEAST_CHANGE)
        is_tiny = rest.num_operations <= thresholds.TINY
        # Where a change is dearer than a delay, the walk is as warm as any other.
        self._level = level = min(self.change_energy, unit)
        self._first = heat * _FIRST * (unit if is_tiny else level)
        pins = energy.pins * max(1.0, min(self.change_energy / unit, 1e3))
        slight, is_makespan = level / energy.scale, rest.objective.name == MAKESPAN
        self._energy = energy._replace(
            thrift=energy.thrift * level / unit,
            makespan=energy.makespan * (1 if is_makespan else level / unit),
            pins=pins,
        )
        weight = max(float(rest.objective.weights.mean()), 1.0)
        self._for_ties = self._energy._replace(
            thrift=0.01 * slight, flow_time=energy.flow_time + 0.002 * slight / weight
        )

    def rules(self, progress: float, *_: Any) -> tuple[Energy, MoveShares, float]:
        progress = self._span[0] + min(progress, 1) * (self._span[1] - self._span[0])
        if progress < self.BEFORE_TIES or self._span[1] < 1:
            last = min(_LAST * self._level, self._first)
            cooled = self._first * (last / self._first) ** (progress / self.BEFORE_TIES)
            return self._energy, self._shares, cooled
        share = (progress - self.BEFORE_TIES) / (1 - self.BEFORE_TIES)
        cooled = _FIRST_FOR_TIES * (_LAST_FOR_TIES / _FIRST_FOR_TIES) ** share
        return self._for_ties, self._shares, cooled * self._level

    def new_draft(self) -> Draft:
        return self.old.new_draft()

    def new_calm(self) -> Calm:
        calm = self.old.new_calm()
        calm.state["energy"] = self.change_energy
        return calm

    def rank(self, schedule: Schedule) -> tuple:
        return self.old.rank(schedule)

    def rank_of(self, walk: Walk, calm: Calm | None) -> tuple:
        assert calm is not None
        return self.old.rank_of(calm)

    def is_over(self, budget: Budget, best: tuple, idle: int) -> bool:
        """With a proven cost and no change to spare, only ties are left, which soon stall."""
        least = budget.bound.cost + self.old.price * self.old.num_forced
        is_settled = best[0] <= least and best[1] <= self.old.num_forced
        is_spent = budget.out_of_time or budget.iterations_left <= 0
        return is_spent or (is_settled and (idle > 20 or not self._ties_only))
