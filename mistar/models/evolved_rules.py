"""The constants and networks of the dispatcher and of the sweeps' guide. No torch is needed.

Each is a hand-written rule with constants per objective, which a network may correct. In a weight
file the constants are `base` times e^`factors`, so a zero stays zero.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mistar.kernels.engine.floor import DispatchSettings
from mistar.kernels.engine.outlook import Outlook
from mistar.kernels.engine.pair_inputs import OF_PAIR
from mistar.kernels.perceptron import NUM_UNITS, Singles
from mistar.kernels.shop import Floats
from mistar.kernels.sweep.guidance import NUM_ADVICES, SweepSettings
from mistar.kernels.sweep.guide_inputs import OF_OPERATION
from mistar.models.weight_files import load_weights
from mistar.problem.errors import InputError
from mistar.problem.objective import FLOW_TIME, LATE_JOBS, MAKESPAN, OBJECTIVES, TARDINESS

Arrays = dict[str, NDArray]
_MAX_FACTOR = 80  # e^89 is not finite in single precision


class Rule(NamedTuple):
    """For one objective."""

    constants: Floats
    network: Singles  # empty for the hand-written rule
    outlook: Outlook | None = None  # of one shop, if the dispatcher has learned its plant


@dataclass(frozen=True)
class RuleKind:
    name: str  # of the network in a weight file, and of the shipped weights
    hand_constants: Mapping[str, ArrayLike]  # by objective
    network_of: Mapping[str, int]  # by objective. One that is missing has none.
    num_inputs: int
    num_outputs: int

    @property
    def networks_shape(self) -> tuple[int, int, int]:
        num_networks = max(self.network_of.values()) + 1
        return num_networks, self.num_inputs + 1 + self.num_outputs, NUM_UNITS

    def hand_arrays(self) -> Arrays:
        base = np.array([self.hand_constants[name] for name in OBJECTIVES], dtype=np.float32)
        return {"base": base, "factors": np.zeros_like(base)}

    def load(self, source: str | Path | None = None) -> Arrays:
        """A weight file, or else the shipped weights."""
        arrays = load_weights(source or self.name, self.name).arrays
        self.require_fitting(arrays, source, {})
        return arrays

    def require_fitting(
        self, arrays: Arrays, source: object, further: Mapping[str, tuple[int, ...]]
    ) -> None:
        shapes, usual = (
            {name: each.shape for name, each in some.items()}
            for some in (arrays, self.hand_arrays())
        )
        usual |= further
        if shapes not in (usual, {**usual, "networks": self.networks_shape}):
            raise InputError(f"{source}: the weights do not fit the {self.name} network")

    def rule(self, objective: str, arrays: Arrays | None = None) -> Rule:
        """From these weights, or else the hand-written one."""
        arrays, row = arrays or self.hand_arrays(), OBJECTIVES.index(objective)
        learned = "networks" in arrays and objective in self.network_of
        network = arrays["networks"][self.network_of[objective]] if learned else []
        if np.abs(arrays["factors"][row]).max() > _MAX_FACTOR:
            raise InputError(f"the constants of the {self.name} network have diverged")
        return Rule(
            arrays["base"][row] * np.exp(arrays["factors"][row], dtype=float),
            np.array(network, dtype=np.float32).reshape(-1, NUM_UNITS),
        )


# The constants are those that `configs/dispatch_constants.yaml` tunes.
DISPATCHER = RuleKind(
    name="dispatch",
    hand_constants={
        MAKESPAN: DispatchSettings(0.8, 0.16, 0.065, 0.057, 0, 0, 0, 0, 0.022, 0),
        TARDINESS: DispatchSettings(0.96, 0.5, 0.11, 0.056, 0.23, 0.062, 1.1, 2.1, 0.01, 0),
        LATE_JOBS: DispatchSettings(1.0, 0.94, 0.15, 0.22, 0.41, 0.25, 2.6, 0.96, 0.014, 1.7),
        FLOW_TIME: DispatchSettings(0.77, 0.35, 0.068, 0.082, 0.3, 0, 0, 1, 0.014, 0),
    },
    network_of={MAKESPAN: 0, TARDINESS: 1, LATE_JOBS: 1, FLOW_TIME: 1},
    num_inputs=len(OF_PAIR),
    num_outputs=1,
)

_UNGUIDED = (
    SweepSettings(0.6, 0.2, 2.0, 0.7, 0.25, 0, 0, 0),
    SweepSettings(0.15, 0.03, 0.3, 0.7, 0.25, 0, 0, 0),
)
# Where a run begins and ends, as `configs/guide_constants.yaml` tunes it.
GUIDE = RuleKind(
    name="guide",
    hand_constants={
        MAKESPAN: (
            SweepSettings(1.2, 0.41, 1.2, 1.4, 0.71, 0.0051, 0, 0),
            SweepSettings(0.033, 0.012, 0.46, 0.64, 0.098, 0.00037, 0, 0),
        ),
        TARDINESS: (
            SweepSettings(0.73, 0.23, 1.1, 0.84, 0.55, 0.022, 0.14, 0.087),
            SweepSettings(0.072, 0.026, 0.52, 1.1, 0.072, 0.0024, 0.033, 0.0082),
        ),
        LATE_JOBS: _UNGUIDED,
        FLOW_TIME: _UNGUIDED,
    },
    network_of={MAKESPAN: 0, TARDINESS: 1},
    num_inputs=len(OF_OPERATION),
    num_outputs=NUM_ADVICES,
)

# For the makespan of a shop with stages. The network never met one, and misleads the sweeps there.
STAGED_GUIDE = GUIDE.rule(MAKESPAN)._replace(
    constants=np.array(
        [
            SweepSettings(0.58, 0.36, 1, 1.4, 0.71, 0, 0, 0),
            SweepSettings(0.055, 0.05, 1, 0.64, 0.098, 0, 0, 0),
        ]
    )
)
