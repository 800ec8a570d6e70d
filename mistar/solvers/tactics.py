"""The settings of each tabu walk.

No single setting suits all shops, so walks draw theirs. A child inherits from its parent in the
elite, with a small change, and so settings that find good schedules spread.
"""

import numpy as np

from mistar.kernels.shop import PackedShop
from mistar.kernels.walk import Tactics

LEARNED_SHARES = {"hand": 0.0, "learned": 1.0, "mixed": 0.5}
T = dict(
    thrift=0.5,
    noise=0.05,
    rest_tenure=0.15,
    return_tenure=0.3,
    order_tenure=0.3,
    base_tenure=0.0,
    beyond=0,
    closing=0.0,
    heat=0.01,
)


def usual_tactics(packed: PackedShop, rule: str) -> Tactics:
    return draw_tactics(packed, rule, np.random.default_rng(0), None)


def draw_tactics(
    packed: PackedShop, rule: str, random: np.random.Generator, inherited: Tactics | None
) -> Tactics:
    c = dict(T)
    c["noise"] *= packed.scale
    c["heat"] *= packed.scale
    c["thrift"] = (
        inherited.thrift * np.exp(random.normal(0, 0.25))
        if inherited
        else c["thrift"] * np.exp(random.normal(0, 0.6))
    )
    return Tactics(
        scale=packed.scale,
        learned_share=LEARNED_SHARES[rule],
        **{k: (int(v) if k == "beyond" else float(v)) for k, v in c.items()},
    )
