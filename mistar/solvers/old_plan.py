"""The old plan as the waiting work sees it: what a change costs, and the plan mended."""

import copy
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mistar.kernels.engine.changes import HOMELESS, NEW, Calm, homes_of, new_calm
from mistar.kernels.engine.draft import Draft, new_draft, new_solution
from mistar.kernels.engine.outlook import mean_duration, prepared
from mistar.kernels.engine.retiming import IMPOSSIBLE, earliest_schedule, load
from mistar.kernels.engine.staff import badges
from mistar.kernels.shop import Solution
from mistar.problem.changes import changed
from mistar.problem.constraints.base import Mask
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import LATE_JOBS, MAKESPAN, Score
from mistar.problem.planned import Planned
from mistar.problem.schedule import Schedule
from mistar.solvers.inserting import NOTHING, in_order_of, inserted
from mistar.solvers.pinning import made_fit

DEAREST = 10**15  # of a change, in ticks of cost
# What a change must save by default. See docs/search.md for the three terms.
_OF_A_DELAY, _OF_A_MAKESPAN, _OF_A_LATE_JOB = 1.5, 0.05, 0.1
_OF_THE_COST, _OF_THE_DAMAGE, _USUAL_JOBS = 1e-3, 3e-4, 400
_TRIFLE, _UPSET = 0.03, 0.1  # damages, as shares of the old cost


class Rank(NamedTuple):
    """Replans compare by these, in this order."""

    priced: int | Fraction  # the cost with that of the changes
    changes: int
    tardiness: int
    makespan: int
    changeovers: int
    ends: int  # of all jobs


def usual_price(instance: Instance, old_cost: int, mended_cost: int) -> Fraction:
    """In ticks of cost. A search always finds some share of the cost, even with nothing new."""
    objective, duration = instance.objective, mean_duration(instance)
    damage = max(mended_cost - old_cost, 0)
    if objective.name == MAKESPAN:
        price = max(_OF_A_MAKESPAN * duration, _OF_THE_COST * old_cost)
    else:
        least = _OF_A_LATE_JOB if objective.name == LATE_JOBS else _OF_A_DELAY * duration
        polishing = float(np.interp(damage / max(old_cost, 1), (_TRIFLE, _UPSET), (1, 0)))
        share = max(polishing * _OF_THE_COST * old_cost, _OF_THE_DAMAGE * damage)
        price = max(
            least * float(objective.weights.mean()),
            share * min(_USUAL_JOBS / instance.num_jobs, 1),
        )
    per_unit = objective.ticks_per_cost
    return Fraction(f"{price / per_unit:.3g}") * per_unit


def _old_staff(rest: Instance, planned: dict[int, Planned]) -> tuple[Integers, Integers]:
    """Each operation's team as the engine sums it, and the resource of each worker's need."""
    teams, workers = np.zeros(rest.num_operations, dtype=np.int64), rest.workers
    if not workers:
        return teams, NOTHING
    seats = np.full(workers.slots.shape, -1)
    for operation, row in planned.items():
        own = np.array(row.seats, dtype=np.int64)
        teams[operation] = -1 if row.is_short else badges(workers.seat_workers[own]).sum()
        seats[operation, : len(own)] = (rest.num_machines + own)[: len(seats[operation])]
    return teams, seats[workers.slots]


def _can_keep_workers(rest: Instance, is_home: Mask, planned: dict[int, Planned]) -> Mask:
    can, workers = np.ones(rest.num_operations, dtype=bool), rest.workers
    for option in np.flatnonzero(is_home).tolist():
        row = planned[operation := int(rest.option_operations[option])]
        able = workers.pair_workers[workers.pairs_of(option)].tolist() if workers else []
        team = workers.seat_workers[list(row.seats)].tolist() if workers else []
        can[operation] = not row.is_short and set(team) <= set(able)
    return can


class OldPlan:
    def __init__(self, rest: Instance, planned: dict[int, Planned], price: Fraction) -> None:
        """`planned` is by operation of `rest`, and `price` is that of a change in ticks of cost."""
        self.felt_price = min(price, Fraction(DEAREST))  # by a walk, whatever picks its best
        self.rest, self.price, self.planned = rest, min(price, Fraction(DEAREST)), planned
        self.machines = np.full(rest.num_operations, NEW)
        self.starts, self.ranks = np.zeros((2, rest.num_operations), dtype=np.int64)
        for operation, row in planned.items():
            self.machines[operation] = row.machine if row.machine >= 0 else HOMELESS
            self.starts[operation], self.ranks[operation] = row.start, row.rank
        is_home = rest.option_machines == self.machines[rest.option_operations]
        self.can_stay = np.logical_or.reduceat(is_home, rest.option_offsets[:-1])
        self._teams, self._seats = _old_staff(rest, planned)
        self.can_keep = self.can_stay & _can_keep_workers(rest, is_home, planned)
        self.num_forced = len(planned) - int(self.can_keep.sum())

    def at_price(self, price: int | Fraction, felt: Fraction | None = None) -> "OldPlan":
        other = copy.copy(self)
        other.price, other.felt_price = Fraction(price), felt or Fraction(price)
        return other

    @cached_property
    def _homes(self) -> np.ndarray:
        return homes_of(prepared(self.rest)[0], self.machines, self._teams, self.ranks)

    def new_draft(self) -> Draft:
        """Its needs know their old workers."""
        shop, first = prepared(self.rest)[0], self.rest.num_operations
        draft = new_draft(shop)
        if len(self._seats):
            needs = draft.needs[: shop.staff.need_offsets[-1]]
            seats = np.append(self._seats, -1)[(needs["place"] - first).clip(max=len(self._seats))]
            needs["home"] = np.where(seats < 0, -1, shop.staff.worker[seats])
        return draft

    def team(self, operation: int) -> list[int]:
        """Its old workers, with -1 for one who is gone."""
        row, workers = self.planned[operation], self.rest.workers
        return [
            *(workers.seat_workers[list(row.seats)].tolist() if workers else ()),
            *[-1] * row.is_short,
        ]

    def new_calm(self) -> Calm:
        return new_calm(prepared(self.rest)[0], self._homes, float(self.price))

    def rank_of(self, calm: Calm) -> Rank:
        """Of a walk's best."""
        cost, changes, *ties = calm.best.tolist()
        return Rank(cost + self.price * changes, changes, *ties)

    def rank(self, schedule: Schedule) -> Rank:
        places = {at: (row.machine, self.team(at), row.rank) for at, row in self.planned.items()}
        order, (cost, tardiness, makespan) = schedule.order, schedule.score
        teams: list[list[int]] = [[]] * len(order)
        if (workers := self.rest.workers) and schedule.seats is not None:
            teams = [workers.seat_workers[own[own >= 0]].tolist() for own in schedule.seats[order]]
        count = len(
            changed(places, zip(order.tolist(), schedule.machines[order], teams, strict=True))
        )
        ends = np.maximum(schedule.job_ends, self.rest.objective.least_ends)
        ties = tardiness, makespan, int(schedule.setup_durations().sum()), sum(ends.tolist())
        return Rank(cost + self.price * count, count, *ties)

    def mended(self, first: Mask | None = None) -> list[Schedule]:
        """The old order with the new work fitted in: in the gaps, and as it comes.

        The operations that are `first` come before all others.
        """
        order, is_new = self._order(first), self.machines == NEW
        if not is_new.any():
            return [self._built(NOTHING, order, NOTHING)]
        is_loose = ~self.rest.precedences.with_earlier(~is_new)[order]
        ways = (NOTHING, order[~is_loose], order[is_loose]), (NOTHING, order, NOTHING)
        return [self._built(*way) for way in ways]

    def hoisted(self, jobs: Mask) -> Schedule:
        """The old order, but these jobs and their parts go ahead of all."""
        order, rest = self._order(None), self.rest
        is_ahead = rest.precedences.with_earlier(jobs[rest.operation_jobs])[order]
        is_old = rest.precedences.with_earlier(self.machines != NEW)[order]
        return self._built(order[is_ahead], order[is_old & ~is_ahead], order[~is_old & ~is_ahead])

    def _order(self, first: Mask | None) -> Integers:
        rest, is_new = self.rest, self.machines == NEW
        moments = np.maximum(self.starts, rest.operation_releases * is_new)
        lengths = (rest.shortest_durations + rest.waits).tolist()
        for operation in rest.precedences.order if is_new.any() else ():
            for before in rest.precedences.predecessors[operation] if is_new[operation] else ():
                moments[operation] = max(moments[operation], moments[before] + lengths[before])
        if first is not None:
            moments = moments - first * (np.ptp(moments) + 1)
        return in_order_of(rest, moments, np.where(is_new, self.ranks.max() + 1, self.ranks))

    def _loads(self) -> tuple[Integers, Integers]:
        """The labels of its loads, and the old starts of what waits for a load or a chain."""
        places = np.column_stack([self.machines, self.starts])
        labels = np.unique(places, axis=0, return_inverse=True)[1].ravel() + 1
        is_held = np.bincount(labels)[labels] > 1
        is_held |= self.rest.longest_waits.is_limited if self.rest.longest_waits else False
        return np.where(self.can_stay, labels, -1), self.starts * (is_held & self.can_stay)

    def _built(self, ahead: Integers, in_turn: Integers, behind: Integers) -> Schedule:
        rest, shop = self.rest, prepared(self.rest)[0]
        machines = new_solution(shop).machine
        machines[: len(self.machines)] = np.where(self.can_stay, self.machines, -1)
        machines[len(self.machines) :][: len(self._seats)] = self._seats
        not_before = None
        if rest.has_flow:
            machines[shop.flow.first_label :], not_before = self._loads()
        score = Score(IMPOSSIBLE, 0, 0)
        if self.can_stay.all() and not len(ahead):
            score = Score(*load(shop, new_draft(shop), solution := Solution(machines, in_turn)))
        if score.cost == IMPOSSIBLE:
            score, solution = inserted(rest, machines, ahead, in_turn, behind, not_before)
        solution = solution if score.is_fit else made_fit(rest, solution)[1]
        return earliest_schedule(rest, shop, solution)
