"""Rows of unequal length, stored end to end with the offset of each."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mistar.problem.routing import Integers


def gathered(
    offsets: NDArray[np.integer], rows: NDArray[np.integer] | Sequence[int]
) -> tuple[Integers, Integers]:
    """The offsets of some rows when laid end to end, and the old places of their entries."""
    starts, counts = offsets[rows].astype(np.int64), np.diff(offsets)[rows].astype(np.int64)
    moved = np.append(0, counts.cumsum())
    return moved, np.repeat(starts - moved[:-1], counts) + np.arange(moved[-1])
