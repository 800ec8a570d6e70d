"""The marks on a picture's axis of time."""

from datetime import datetime, time, timedelta

import numpy as np
from matplotlib.ticker import MaxNLocator

from mistar.plots.folding import Folds
from mistar.problem.clock import SECONDS
from mistar.problem.instance import Instance

_HOUR_STEPS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336, 672, 2184, 8736)
_DAY = "%a\n%d %b"


def time_marks(instance: Instance, folds: Folds, until: int, most: int) -> dict[float, str]:
    """Labels by their place. A day is named where it opens."""
    width, scale = folds.place(until), instance.ticks_per_unit
    if (clock := instance.clock) is None:
        count = int(most * until / width)
        times = MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(0, until / scale)
        wanted = [(each * scale, f"{each:.10g}") for each in times]
        wanted = [each for each in wanted if _opened(folds, each[0]) == each[0]]
    else:
        hours = width / scale * SECONDS[clock.unit] / 3600
        step = next((each for each in _HOUR_STEPS if hours / each <= most), hours / most)
        midnight, wanted = datetime.combine(clock.origin, time()), []
        days = (clock.moment(until / scale) - midnight) / timedelta(days=1)
        for offset in np.arange(0, days, max(step / 24, 1)).tolist():
            moment = max(midnight + timedelta(days=round(offset)), clock.origin)
            opens = _opened(folds, float(clock.length(clock.since_origin(moment))) * scale)
            wanted.append((opens, clock.moment(opens / scale).strftime(_DAY)))
        for offset in np.arange(0, 24 * days, step).tolist() if step < 24 else ():
            moment = midnight + timedelta(hours=offset)
            ticks = float(clock.length(clock.since_origin(moment))) * scale
            wanted += [(ticks, f"{moment:%H:%M}")] * (_opened(folds, ticks) == ticks)
    marks: dict[float, str] = {}
    for ticks, label in wanted:
        place = float(folds.place(ticks))
        if 0 <= ticks < until and all(abs(place - each) > 0.7 * width / most for each in marks):
            marks[place] = label
    return dict(sorted(marks.items()))


def _opened(folds: Folds, moment: float) -> float:
    within = folds.spans[(folds.spans[:, 0] <= moment) & (moment < folds.spans[:, 1])]
    return float(within[0, 1]) if len(within) else moment
