"""Whether learned weights suit the shop at hand."""

from dataclasses import replace

import numpy as np

from mistar.io.notices import notice
from mistar.models.plant_weights import NETWORK, DispatchWeights, route_marks
from mistar.problem.instance import Instance
from mistar.solvers.options import Options

_LEAST_KNOWN_MACHINES = 0.5
# Routes tell plants apart only if most jobs repeat one. Then hardly any known means another plant.
_LEAST_REPEATED, _LEAST_KNOWN_ROUTES = 0.5, 0.1


def with_learned(shop: Instance, options: Options) -> Options:
    """Open the weights, and say so if they were learned for something else."""
    weights = options.learned
    if weights is not None and not isinstance(weights, DispatchWeights):
        weights = DispatchWeights.load(weights)
    if weights is None or weights.is_foreign is not None:
        return options
    if doubt := why_another_plant(shop, weights):
        notice(f"{weights.source} seems to be of another plant: {doubt}; it may gain nothing")
    is_other_aim = weights.objective not in (None, shop.objective.name)
    if is_other_aim:
        notice(
            f"{weights.source} was learned for the objective {weights.objective}, not "
            f"{shop.objective.name}; it may gain nothing"
        )
    if are_shipped(weights):
        notice(f"{weights.source} gained nothing in learning, so the shipped weights decide")
        return replace(options, learned=None)
    return replace(options, learned=replace(weights, is_foreign=bool(doubt) or is_other_aim))


def why_another_plant(shop: Instance, weights: DispatchWeights) -> str | None:
    if not weights.machines:
        return None
    known = set(weights.machines)
    num_known = len(known.intersection(shop.machine_names))
    if num_known < _LEAST_KNOWN_MACHINES * min(shop.num_machines, len(known)):
        return f"it knows {num_known} of these {shop.num_machines} machines"
    if weights.routes.get("repeated", 0) >= _LEAST_REPEATED:
        num_known = int(np.isin(route_marks(shop, known), weights.routes.get("marks", [])).sum())
        if num_known < _LEAST_KNOWN_ROUTES * shop.num_jobs:
            return f"it knows the routes of {num_known} of these {shop.num_jobs:,} jobs"
    return None


def are_shipped(weights: DispatchWeights) -> bool:
    """As `learn` writes them where it gained nothing."""
    shipped = DispatchWeights.load(NETWORK).arrays
    return shipped.keys() <= weights.arrays.keys() and all(
        np.array_equal(each, shipped.get(name, np.zeros_like(each)))
        for name, each in weights.arrays.items()
    )
