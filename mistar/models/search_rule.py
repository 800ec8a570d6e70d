"""The weights of the rule that chooses moves inside the compiled search. No torch is needed."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.search.walk import NUM_RULE_FEATURES, NUM_RULE_UNITS
from mistar.models.weight_files import load_weights
from mistar.problem.errors import InputError

NETWORK = "search_rule"
SHAPE = (NUM_RULE_UNITS, NUM_RULE_FEATURES + 2)


def load_search_rule(source: str | Path) -> NDArray[np.float32]:
    weights = load_weights(source, NETWORK).arrays.get("weight")
    if weights is None or weights.shape != SHAPE:
        raise InputError(f"{source}: the weights do not fit the search rule")
    return np.array(weights, dtype=np.float32)
