"""Transport in CP-SAT."""

from mistar.solvers.baselines.cpsat_model import ShopModel


def add(shop: ShopModel) -> None:
    waits = shop.instance.waits.tolist()
    for first, second in shop.instance.precedences.arcs.tolist():
        if not shop.instance.overlapping(first, second):
            lag = waits[first] + shop.way(shop.runs_on[first], second)
            shop.model.add(shop.ends[first] + lag <= shop.starts[second])
