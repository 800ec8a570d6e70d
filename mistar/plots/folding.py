"""Folding away the time in which the whole plant is closed. All in ticks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mistar.plots.shapes import Pieces, flat
from mistar.problem.constraints.base import Integers, joined
from mistar.problem.schedule import Schedule

_SEAM, _ALL_SEAMS = 0.004, 0.06  # of the open time
_MOST_FOLDS = 2_000


@dataclass(frozen=True)
class Folds:
    spans: Integers  # (folds, 2)
    seam: float  # what is left of each

    @classmethod
    def of(cls, schedule: Schedule, until: int, pieces: Pieces) -> "Folds":
        """Machines without shifts keep time open only while they work."""
        instance = schedule.instance
        calendars = [each for each in instance.calendars.kinds if not each.is_open_for_ever]
        if not calendars and instance.workers:
            calendars = list({each for each in instance.workers.hours if each})
        shifts = (span for each in calendars for span in each.until(until).tolist())
        used = np.array(joined([*shifts, *flat(pieces)[1:].T.tolist()])).ravel()
        spans = np.concatenate([[0], used, [until]]).clip(0, until).reshape(-1, 2)
        spans = spans[spans[:, 1] > spans[:, 0]]
        if not calendars or len(spans) > _MOST_FOLDS:
            return cls(spans[:0], 0)
        seam = (until - np.diff(spans).sum()) * min(_SEAM, _ALL_SEAMS / max(len(spans), 1))
        return cls(spans[spans[:, 1] - spans[:, 0] > 2 * seam], float(seam))

    def place(self, times: Any) -> Any:
        """Where these moments are drawn."""
        if not len(self.spans):
            return times
        hidden = np.concatenate([[0], np.cumsum(np.diff(self.spans).ravel() - self.seam)])
        return times - np.interp(times, self.spans.ravel(), hidden.repeat(2)[1:-1])
