"""The settings of each tabu walk.

No single setting suits all shops, so walks draw theirs. A child inherits from its parent in the
elite, with a small change, and so settings that find good schedules spread.
"""

import numpy as np

from mistar.kernels.shop import PackedShop
from mistar.kernels.walk import Tactics

LEARNED_SHARES = {"hand": 0.0, "learned": 1.0, "mixed": 0.5}
_VARIED = ("thrift", "noise", "fatigue", "rest_tenure", "return_tenure", "order_tenure")
FIRST_SPREAD, INHERITED_SPREAD = 0.5, 0.25


def usual_tactics(packed: PackedShop, rule: str, makespan: int) -> Tactics:
    """The centre of the draws, for a shop whose constructed schedules take about `makespan`."""
    shortest_load = packed.scale * packed.instance.num_operations / packed.instance.num_machines
    # The less the machines idle, the more every extra unit of work costs.
    slack = np.clip(makespan / shortest_load - 1, 0.01, 0.5)
    return Tactics(
        scale=packed.scale,
        thrift=float(0.22 / slack**0.75),
        noise=0.04 * packed.scale,
        fatigue=0.015 * packed.scale,
        rest_tenure=0.07,
        return_tenure=0.15,
        order_tenure=0.17,
        learned_share=LEARNED_SHARES[rule],
    )


def varied(tactics: Tactics, spread: float, random: np.random.Generator) -> Tactics:
    """Multiply each setting by a log-normal factor."""
    factors = np.exp(np.clip(random.normal(0, spread, len(_VARIED)), -2 * spread, 2 * spread))
    changes = zip(_VARIED, factors.tolist(), strict=True)
    return tactics._replace(**{name: getattr(tactics, name) * factor for name, factor in changes})
