"""Moves in a list of fixed length, cheapest first."""

import numpy as np

from mistar.kernels.batch.arrays import Array
from mistar.kernels.batch.nopt2 import MACHINE, MAKESPAN, OPERATION
from mistar.kernels.compiling import kernel, unsigned
from mistar.kernels.randomness import Stream, uniform


@kernel
def sorting_keys(moves: Array, num_moves: Array, stream: Stream, keys: Array) -> None:
    """Fill (batch, moves) with the prices, and noise that only breaks their ties."""
    for item in range(keys.shape[0]):
        for move in range(keys.shape[1]):
            is_real = move < num_moves[item]
            keys[item, move] = (
                moves[item, move, MAKESPAN] + uniform(stream) / 2 if is_real else np.inf
            )


@kernel
def gather(
    order: Array, counts: Array, moves: Array, features: Array, out: Array, targets: Array
) -> None:
    """Fill `out` (batch, listed, features), and `targets` (2, batch, listed): what goes where."""
    for item in range(out.shape[0]):
        for place in range(out.shape[1]):
            row = out[item, place]
            if place < counts[item]:
                move = unsigned(order[item, place])
                source = features[item, move]
                for column in range(len(row)):
                    row[column] = source[column]
                targets[0, item, place] = moves[item, move, OPERATION]
                targets[1, item, place] = moves[item, move, MACHINE]
            else:
                for column in range(len(row)):
                    row[column] = 0
                targets[0, item, place] = targets[1, item, place] = -1
