"""Longest waits in CP-SAT."""

from mistar.solvers.baselines.cpsat_model import ShopModel
from mistar.solvers.chains import limited_arcs


def add(shop: ShopModel) -> None:
    longest = shop.instance.longest_waits
    assert longest is not None
    for first, second in limited_arcs(shop.instance).tolist():
        shop.model.add(shop.starts[second] <= shop.ends[first] + int(longest.times[first]))
