"""One hidden layer, small enough to run for each decision of a kernel.

Its weights are one array (inputs + 1 + outputs, units): a row per input, the bias, and a row per
output. An array with no rows stands for no network.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.compiling import inner

NUM_UNITS = 16
Singles = NDArray[np.float32]


class Perceptron(NamedTuple):
    """Room for one evaluation."""

    inputs: Singles
    squashed: Singles
    units: Singles


def new_perceptron(num_inputs: int) -> Perceptron:
    inputs, squashed = np.zeros((2, num_inputs), dtype=np.float32)
    return Perceptron(inputs, squashed, np.zeros(NUM_UNITS, dtype=np.float32))


@inner
def activate(perceptron: Perceptron, weights: Singles) -> None:
    """Squash the inputs into (-1, 1), so that shops far larger than any in training do no harm."""
    inputs, squashed, units = perceptron.inputs, perceptron.squashed, perceptron.units
    for index in range(len(inputs)):
        squashed[index] = inputs[index] / (np.float32(1) + abs(inputs[index]))
    for unit in range(NUM_UNITS):
        units[unit] = weights[len(inputs), unit]
    for index in range(len(inputs)):
        value = squashed[index]
        for unit in range(NUM_UNITS):
            units[unit] += value * weights[index, unit]


@inner
def output(perceptron: Perceptron, weights: Singles, index: int) -> float:
    total, row = np.float32(0), len(perceptron.inputs) + 1 + index
    for unit in range(NUM_UNITS):
        total += max(perceptron.units[unit], np.float32(0)) * weights[row, unit]
    return float(total)
