"""A random stream that lives in an array, so that results do not depend on the thread."""

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.compiling import inner, signed

Stream = NDArray[np.uint64]


def new_stream(*seed: int) -> Stream:
    return np.random.SeedSequence(seed).generate_state(1, dtype=np.uint64).astype(np.uint64)


@inner
def _next_bits(stream: Stream) -> int:
    """31 bits of SplitMix64 (Steele, Lea and Flood 2014)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return signed(bits >> np.uint64(33))


@inner
def below(stream: Stream, count: int) -> int:
    """A whole number from 0 to count - 1."""
    return (_next_bits(stream) * count) >> 31


@inner
def uniform(stream: Stream) -> float:
    """A number in [0, 1)."""
    return _next_bits(stream) / 2147483648.0
