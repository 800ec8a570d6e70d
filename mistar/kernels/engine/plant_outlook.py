"""A dispatcher's outlook, changed by what was learned of a plant's machines and shifts."""

from collections.abc import Sequence

import numpy as np

from mistar.kernels.engine.outlook import Outlook, prepared
from mistar.kernels.shop import Floats
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import LATE_JOBS, TARDINESS

_TOLL, _LEAD, _CHOOSINESS = 0.1, 5.0, 0.3  # per unit of each term, so that all matter alike
_CLIFF_SPANS = 0.5, 2.0  # in a job's work
_SAMPLES = 14  # of a calendar's period


class PlantOutlook:
    """Built once per shop, so that training can try many terms."""

    def __init__(self, instance: Instance, known_machines: Sequence[str]) -> None:
        shop, self._usual = prepared(instance)
        rows = {name: row for row, name in enumerate(known_machines)}
        of_machine = np.array([rows.get(name, len(rows)) for name in instance.machine_names])
        self._rows, self._owners = of_machine[shop.option_machine], instance.option_operations
        expected = self._usual.expected
        totals = np.add.reduceat(expected, instance.option_offsets[:-1])
        self._shares = expected / np.maximum(totals, 1e-12)[self._owners]
        self._jumps = _jumps(instance)
        self._calendar = _calendar_inputs(instance, self._usual)

    def _onwards(self, values: Floats) -> Floats:
        """(operations,) the sum from each operation to the end of its route."""
        sums = np.append(values, 0)
        for jump in self._jumps:
            sums += sums[jump]
        return sums[:-1]

    def __call__(self, machines: Floats, due: Floats) -> Outlook:
        """The columns of `machines` are `MachineTerms`, and `due` holds `DueTerms`."""
        usual, (warp, cliff, far_cliff) = self._usual, self._calendar
        terms = np.vstack([machines, np.zeros(machines.shape[1])])[self._rows].T
        toll, lead, choosiness = (
            np.bincount(self._owners, share * term).astype(float)
            for share, term in zip((usual.expected, self._shares, self._shares), terms, strict=True)
        )
        open_time, margin, margin_at_cliff, weight_at_cliff, weight_at_far_cliff = due.tolist()
        worth = usual.log_weight - usual.log_work
        return usual._replace(
            shift=_TOLL * self._onwards(toll) - _CHOOSINESS * choosiness * worth,
            wait_left=usual.wait_left + _LEAD * self._onwards(lead),
            due=usual.due + open_time * warp + usual.job_work * (margin + margin_at_cliff * cliff),
            log_weight=usual.log_weight + weight_at_cliff * cliff + weight_at_far_cliff * far_cliff,
        )


def _jumps(instance: Instance) -> list[Integers]:
    """The operation 1, 2, 4, ... steps ahead of each. One more stands for the end."""
    end, (before, after) = instance.num_operations, instance.precedences.arcs.T
    jump, jumps = np.full(end + 1, end), []
    np.minimum.at(jump, before, after)
    while (jump < end).any():
        jumps.append(jump)
        jump = jump[jump]
    return jumps


def _calendar_inputs(instance: Instance, outlook: Outlook) -> Floats:
    """(3, operations): how far each due date moves in open time, and the cliffs behind it."""
    inputs, calendars = np.zeros((3, instance.num_operations)), instance.calendars
    if not calendars.kinds or instance.objective.name not in (TARDINESS, LATE_JOBS):
        return inputs
    latest = instance.objective.due[instance.objective.has_due].max(initial=0)
    has_due = outlook.due * outlook.scale <= latest + 1
    dates, of_operation = np.unique(outlook.due[has_due] * outlook.scale, return_inverse=True)
    always, *shares = np.bincount(calendars.of_machine + 1) / instance.num_machines

    def worked(ahead: float) -> Floats:
        """The machines' mean open time up to so long after each date, stretched to clock time."""
        moments = np.rint(dates + ahead).clip(0).astype(np.int64)
        parts = (
            share * each.worked(moments)
            for share, each in zip(shares, calendars.kinds, strict=True)
        )
        return outlook.stretch * (always * moments + sum(parts))

    job_span = outlook.job_work * outlook.scale * outlook.stretch
    period = max(each.period for each in calendars.kinds) or 8 * job_span
    offsets, now = (np.arange(_SAMPLES) + 0.5) / _SAMPLES * period, worked(0)
    warp = (now - np.mean([worked(each) - each for each in offsets], axis=0)) / outlook.scale
    cliffs = [
        -np.log((worked(each * job_span) - now) / (each * job_span) + 0.2) for each in _CLIFF_SPANS
    ]
    inputs[:, has_due] = np.array([warp, *cliffs])[:, of_operation]
    return inputs
