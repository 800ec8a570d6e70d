"""The methods `auto` and `tabu`: walks, and on a large shop sweeps wherever they do better."""

from mistar.problem.instance import Instance
from mistar.problem.objective import MAKESPAN
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.options import Options
from mistar.solvers.search.walks import walked
from mistar.solvers.starts import initial_schedules

_LEAST_FOR_MAKESPAN, _LEAST_FOR_SUMS = 600, 400  # operations
_LEAST_SWEEPS = 400
# Shares of what is left: for trying each kind of search, and for the sweeps if they pass.
_TRIAL, _SWEEPS = 0.07, 0.8
# Sweeps pass with this share of the walks' gain, because they gain more from a longer run.
_PASS = 0.3


def search(instance: Instance, options: Options, budget: Budget, method: str) -> Schedule:
    starts = initial_schedules(instance, options, budget)
    if _suits_sweeps(instance, budget):
        starts = [_after_sweeps(starts, options, budget, method), *starts[1:]]
    with budget.phase(1):
        return walked(starts, options, budget, method)


def _suits_sweeps(instance: Instance, budget: Budget) -> bool:
    size = instance.num_operations
    least = _LEAST_FOR_MAKESPAN if instance.objective.name == MAKESPAN else _LEAST_FOR_SUMS
    stops = instance.calendars.kinds or len(instance.downtime)
    return size >= least and budget.iterations_left >= _LEAST_SWEEPS * size and not stops


def _after_sweeps(
    starts: list[Schedule], options: Options, budget: Budget, method: str
) -> Schedule:
    start = starts[0]
    with budget.phase(_TRIAL):
        by_walks = walked(starts, options, budget, method)
    if budget.exhausted:
        return by_walks
    with budget.paused():
        from mistar.solvers.search.sweeps import Sweeps

    sweeps = Sweeps(start.instance, budget, options.num_workers, options.seed)
    with budget.phase(_TRIAL):
        by_sweeps = sweeps.improved(start)
    best = min(by_walks, by_sweeps, key=lambda schedule: schedule.score)
    if start.cost - by_sweeps.cost < _PASS * (start.cost - by_walks.cost):
        return best
    with budget.phase(_SWEEPS):
        return sweeps.improved(best)
