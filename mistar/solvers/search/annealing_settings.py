"""The settings of each annealing walk, and the energy that stands for an objective."""

from typing import NamedTuple

from mistar.kernels.engine.outlook import prepared
from mistar.kernels.engine.walking import Energy, MoveShares
from mistar.problem.instance import Instance
from mistar.problem.objective import FLOW_TIME, LATE_JOBS, MAKESPAN, Score
from mistar.solvers import thresholds

_LARGEST_SHARE = 0.9
# With shifts, more heat lets work slip over a weekend, and cooling does not win that back.
_HOTTEST, _HOTTEST_WITH_SHIFTS = 1.2, 0.9


class AnnealingSettings(NamedTuple):
    """Temperatures are in mean durations times the mean weight. See also `MoveShares`."""

    first_temperature: float
    last_temperature: float
    thrift: float = 0.4
    transfers: float = 0.35
    job_moves: float = 0.8
    reach: float = 0.65
    yielding: float = 0.5
    farthest: float = 1.0
    staffing: float = 0.45
    loading: float = 0.5

    @property
    def shares(self) -> MoveShares:
        shares = self.transfers, self.job_moves, self.reach, self.yielding
        capped = [min(each, _LARGEST_SHARE) for each in (*shares, self.staffing, self.loading)]
        return MoveShares._make((*capped[:4], self.farthest, *capped[4:]))

    def temperature(self, progress: float) -> float:
        fall = self.last_temperature / self.first_temperature
        return self.first_temperature * fall ** min(progress, 1)


def usual_settings(instance: Instance, length: float, *, lone: bool) -> AnnealingSettings:
    """For a walk of so many iterations per operation. A short one cannot repair what heat undoes.

    A `lone` walk has the whole budget. Any other starts from a child, and must keep its merits.
    """
    if lone:
        hottest = _HOTTEST_WITH_SHIFTS if instance.calendars.kinds else _HOTTEST
        first = min(0.5 * (length / 300) ** 0.5, hottest)
        usual = AnnealingSettings(first, first / 10, 0.3, 0.45, 0.35, 0.55, 0.75, 10.0)
    else:
        usual = AnnealingSettings(min(0.3 * (length / 45) ** 0.4, 1.5), 0.1)
    if instance.ovens:  # A move shifts whole loads.
        usual = usual._replace(
            first_temperature=1.5 * usual.first_temperature,
            last_temperature=1.5 * usual.last_temperature,
        )
    if instance.objective.name == MAKESPAN:  # for which the order of the jobs matters far less
        usual = usual._replace(thrift=0.2, transfers=0.55, job_moves=0.15, reach=0.45)
    if instance.objective.name == MAKESPAN and instance.is_staffed and lone:
        # Heat leaves people idle all along the plan, which cooling in one walk cannot win back.
        usual = usual._replace(
            first_temperature=first / 12, last_temperature=first / 120, thrift=0.6
        )
    return usual


def energy_for(
    instance: Instance, thrift: float, best: tuple[int, ...], bound: Score
) -> tuple[Energy, float]:
    """The energy, and that of a mean duration. Once the cost is at its bound, ties count."""
    name, weight = instance.objective.name, float(instance.objective.weights.mean()) or 1.0
    (shop, outlook), tied = prepared(instance), best[0] <= bound.cost
    # The factors of tardiness, flow time, late jobs and makespan:
    if name == MAKESPAN:
        terms, unit = (0.0, 0.0, 0.0, 1.0), 0.25
    elif name == FLOW_TIME:
        terms, unit = (0.01, 1.0, 0.0, 0.01 * weight), weight
    elif tied and best[1] <= bound.tardiness:
        terms, unit = (1 / weight, 0.0, 0.5 / weight, 1.0), 0.25
    elif name == LATE_JOBS:
        terms, unit = (0.3 if tied else 0.02, 0.0, 1.0, 0.01 * weight), weight / 2
    else:
        terms, unit = (1.0, 0.0, 0.0, 0.01 * weight), weight
    is_convex = shop.is_always_open and not (terms[2] or len(shop.pinned) or instance.has_flow)
    # The pulls see little of what a changed load gains further on.
    doubt = 0.0 if is_convex else 2.8 if instance.ovens else 0.7
    margin = float(instance.num_operations < thresholds.AUCTIONED)
    if instance.num_operations <= thresholds.TRIED_IN_FULL:
        doubt, margin = doubt * 1e9, 1e9
    guessing = outlook.scale, outlook.stretch, margin, doubt
    # No gain makes up for missing a pin by one tick.
    pins = 4 * max(float(shop.weight.sum()), 1.0) * max(outlook.scale * outlook.stretch, 1.0)
    return Energy(*terms, thrift * unit, pins, *guessing), unit * outlook.scale
