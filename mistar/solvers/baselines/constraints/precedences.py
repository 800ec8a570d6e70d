"""Precedences in CP-SAT."""

from mistar.solvers.baselines.cpsat_model import ShopModel


def add(shop: ShopModel) -> None:
    for first, second in shop.instance.precedences.arcs.tolist():
        if not shop.instance.overlapping(first, second):
            shop.model.add(shop.ends[first] <= shop.starts[second])
