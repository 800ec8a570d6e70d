"""Waits in CP-SAT."""

from mistar.solvers.baselines.cpsat_model import ShopModel


def add(shop: ShopModel) -> None:
    waits = shop.instance.waits.tolist()
    for first, second in shop.instance.precedences.arcs.tolist():
        if waits[first] and not shop.instance.overlapping(first, second):
            shop.model.add(shop.ends[first] + waits[first] <= shop.starts[second])
