"""The settings of each tabu walk.

No single setting suits all shops, so walks draw theirs. A child inherits from its parent in the
elite, with a small change, and so settings that find good schedules spread.
"""

from typing import Any

import numpy as np

from mistar.kernels.search.walk import TabuSettings
from mistar.kernels.shop import PackedShop

LEARNED_SHARES = {"hand": 0.0, "learned": 1.0, "mixed": 0.5}
_VARIED = ("thrift", "noise", "fatigue", "rest_tenure", "return_tenure", "order_tenure")
_FIRST_SPREAD, _INHERITED_SPREAD = 0.5, 0.25
_LEAST_FOCUS = 0.15
_PULL = 0.05  # back towards the usual, so that a setting of no consequence does not drift away


def usual_settings(packed: PackedShop, rule: str, makespan: int) -> TabuSettings:
    """The centre of the draws, for a shop whose constructed schedules take about `makespan`."""
    shortest_load = packed.scale * packed.instance.num_operations / packed.instance.num_machines
    # The less the machines idle, the more every extra unit of work costs.
    slack = np.clip(makespan / shortest_load - 1, 0.01, 0.5)
    return TabuSettings(
        scale=packed.scale,
        thrift=float(0.22 / slack**0.75),
        noise=0.04 * packed.scale,
        fatigue=0.015 * packed.scale,
        rest_tenure=0.07,
        return_tenure=0.15,
        order_tenure=0.17,
        learned_share=LEARNED_SHARES[rule],
    )


def drawn_settings(
    usual: TabuSettings, parent: TabuSettings | None, random: np.random.Generator
) -> TabuSettings:
    return varied(usual, parent, _VARIED, random)


def varied(usual: Any, parent: Any, names: tuple[str, ...], random: np.random.Generator) -> Any:
    """Multiply some of the parent's settings, or else the usual ones, by log-normal factors."""
    spread = _INHERITED_SPREAD if parent else _FIRST_SPREAD
    factors = np.exp(spread * np.clip(random.standard_normal(len(names)), -2, 2)).tolist()
    changes = {
        name: factor * getattr(parent or usual, name) ** (1 - _PULL) * getattr(usual, name) ** _PULL
        for name, factor in zip(names, factors, strict=True)
    }
    return usual._replace(**changes)


def focused(settings: TabuSettings, gap: int) -> TabuSettings:
    """Calm a walk whose best is less than one operation above the lower bound.

    What is left to gain is then a fine balance of loads, which noise and long tenures would upset.
    """
    share = float(np.clip(gap / settings.scale, _LEAST_FOCUS, 1))
    return settings._replace(
        noise=settings.noise * share,
        fatigue=settings.fatigue * share,
        rest_tenure=settings.rest_tenure * share,
        return_tenure=settings.return_tenure * share**0.5,
        order_tenure=settings.order_tenure * share**0.5,
        learned_share=settings.learned_share * (share > 0.5),
    )
