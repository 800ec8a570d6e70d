"""The constants and the network of the dispatcher. No torch is needed."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.forward.dispatching import Constants
from mistar.kernels.forward.floor import NUM_FEATURES, NUM_UNITS
from mistar.models.weight_files import load_weights
from mistar.problem.errors import InputError
from mistar.problem.objective import FLOW_TIME, LATE_JOBS, MAKESPAN, OBJECTIVES, TARDINESS

NETWORK = "dispatch"
# One network for the makespan, and one for the three objectives that sum over jobs.
NETWORKS_SHAPE = (2, NUM_FEATURES + 2, NUM_UNITS)
# The hand-written rule, as `configs/dispatch_constants.yaml` tunes it. A zero stays zero.
HAND_CONSTANTS = {
    MAKESPAN: Constants(0.8, 0.16, 0.065, 0.057, 0, 0, 0, 0, 0.022, 0),
    TARDINESS: Constants(0.96, 0.5, 0.11, 0.056, 0.23, 0.062, 1.1, 2.1, 0.01, 0),
    LATE_JOBS: Constants(1.0, 0.94, 0.15, 0.22, 0.41, 0.25, 2.6, 0.96, 0.014, 1.7),
    FLOW_TIME: Constants(0.77, 0.35, 0.068, 0.082, 0.3, 0, 0, 1, 0.014, 0),
}
Arrays = dict[str, NDArray]


class DispatchRule(NamedTuple):
    constants: Constants
    network: NDArray[np.float32]  # empty for the hand-written rule


def hand_arrays() -> Arrays:
    """The hand-written rule in the form of weights: the constants are `base` times e^`factors`."""
    base = np.array([HAND_CONSTANTS[name] for name in OBJECTIVES], dtype=np.float32)
    return {"base": base, "factors": np.zeros_like(base)}


def rule_for(objective: str, arrays: Arrays) -> DispatchRule:
    row = OBJECTIVES.index(objective)
    constants = arrays["base"][row] * np.exp(arrays["factors"][row])
    networks = arrays.get("networks", np.zeros((2, 0, NUM_UNITS)))
    return DispatchRule(
        Constants(*constants.tolist()),
        np.array(networks[int(objective != MAKESPAN)], dtype=np.float32),
    )


def load_dispatch_arrays(source: str | Path) -> Arrays:
    arrays = load_weights(source, NETWORK).arrays
    shapes, usual = (
        {name: each.shape for name, each in arrays.items()},
        {name: each.shape for name, each in hand_arrays().items()},
    )
    if shapes not in (usual, {**usual, "networks": NETWORKS_SHAPE}) or not all(
        np.isfinite(each).all() for each in arrays.values()
    ):
        raise InputError(f"{source}: the weights do not fit the dispatcher")
    return arrays
