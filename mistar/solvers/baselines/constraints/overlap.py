"""Overlap in CP-SAT."""

import math
from fractions import Fraction
from typing import Any

from mistar.solvers.baselines.constraints.workers import Mode
from mistar.solvers.baselines.cpsat_model import ShopModel


def add(shop: ShopModel) -> None:
    instance, overlap = shop.instance, shop.instance.overlap
    assert overlap is not None
    for first, second in instance.precedences.arcs.tolist():
        if overlap.applies(first, second):
            shop.watch_clock()
            share = Fraction(overlap.share(first))
            lag = int(instance.waits[first]) + shop.way(shop.runs_on[first], second)
            for mode in shop.modes(first):
                passed = _done_by(shop, first, mode, sum(_parts(shop, first, mode, share)))
                shop.model.add(passed + lag <= shop.starts[second]).only_enforce_if(mode.chosen)
            keep_fed(shop, second, share, shop.ends[first] + lag)


def keep_fed(shop: ShopModel, operation: int, share: Fraction, until: Any) -> None:
    """Its last share begins no sooner."""
    for mode in shop.modes(operation):
        last = _parts(shop, operation, mode, share)[1]
        step = min(last, 1)  # Work may resume later than the work before it ends.
        begins = _done_by(shop, operation, mode, mode.held + mode.alone - last + step) - step
        shop.model.add(begins >= until).only_enforce_if(mode.chosen)


def _parts(shop: ShopModel, operation: int, mode: Mode, share: Fraction) -> tuple[int, int]:
    """The setup, and a share of the rest."""
    instance, duration = shop.instance, mode.held + mode.alone
    assert instance.overlap is not None
    option = instance.option_offsets[operation] + list(instance.options(operation)).index(
        mode.machine
    )
    setup = min(int(instance.overlap.setups[option]), duration)
    if mode.pools and instance.workers and instance.workers.is_for_setup[operation]:
        setup = mode.held
    return setup, math.ceil(share * (duration - setup))


def _done_by(shop: ShopModel, operation: int, mode: Mode, work: int) -> Any:
    """The moment by which so much of it is done, if the mode is chosen."""
    start, hours = shop.starts[operation], mode.hours
    if work > mode.held:
        assert shop.teams is not None
        start, work = shop.teams.releases[operation], work - mode.held
        hours = shop.instance.calendars.on(mode.machine)
    if hours is None or not work:
        return start + work
    return shop.shifts.moment_after(start, work, hours, mode.chosen, shop.windows[operation])
