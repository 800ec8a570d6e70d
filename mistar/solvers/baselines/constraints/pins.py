"""Pins in CP-SAT."""

import numpy as np

from mistar.solvers.baselines.cpsat_model import ShopModel


def add(shop: ShopModel) -> None:
    pins = shop.instance.pins
    assert pins is not None
    for operation in np.flatnonzero(pins.is_timed).tolist():
        shop.model.add(shop.starts[operation] == int(pins.starts[operation]))
    for operation in np.flatnonzero(pins.machines >= 0).tolist():
        shop.model.add(shop.runs_on[operation][int(pins.machines[operation])] == 1)
