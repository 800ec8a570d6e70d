"""The settings of each annealing walk, and the energy that stands for an objective."""

from typing import NamedTuple

from mistar.kernels.forward.trial import Recipe
from mistar.problem.instance import Instance
from mistar.problem.objective import FLOW_TIME, LATE_JOBS, MAKESPAN, Score

_LARGEST_SHARE = 0.9
_EXACT_UP_TO = 60  # operations. So small a shop can afford to time every trial to its end.


class Heat(NamedTuple):
    """Temperatures are in mean durations times the mean weight. `Recipe` explains the rest."""

    first_temperature: float
    last_temperature: float
    thrift: float = 0.4
    transfers: float = 0.35
    job_moves: float = 0.8
    reach: float = 0.65


def usual_heat(objective: str, sweeps: float, *, lone: bool) -> Heat:
    """For a walk of so many iterations per operation. A short one cannot repair what heat undoes.

    A `lone` walk has a thread to itself. Any other starts from a child, and must keep its merits.
    """
    first = min(0.5 * (sweeps / 300) ** 0.5, 1.2)
    heat = Heat(first, first / 12, job_moves=0.6, reach=0.55)
    heat = heat if lone else Heat(min(0.3 * (sweeps / 30) ** 0.4, 1.5), 0.1)
    # The order of the jobs matters far less to the makespan.
    return Heat(*heat[:2], 0.2, 0.55, 0.15, 0.45) if objective == MAKESPAN else heat


def recipe_for(
    instance: Instance, scale: float, heat: Heat, best: tuple[int, ...], bound: Score
) -> tuple[Recipe, float]:
    """The recipe, and the energy of a mean duration. Once the cost is at its bound, ties count."""
    name, weight = instance.objective.name, float(instance.objective.weights.mean()) or 1.0
    tied = best[0] <= bound.cost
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
    jumpy = terms[2] or instance.calendars.kinds or len(instance.downtime)
    trust = 1.0 if not jumpy else 0.5 if instance.num_operations > _EXACT_UP_TO else 1e-9
    transfers, job_moves, reach = (min(each, _LARGEST_SHARE) for each in heat[3:])
    return Recipe(
        scale, *terms, heat.thrift * unit, transfers, job_moves, reach, trust
    ), unit * scale
