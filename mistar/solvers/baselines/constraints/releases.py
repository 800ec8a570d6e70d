"""Releases in CP-SAT. Those of the operations are the bounds of their variables."""

from mistar.solvers.baselines.cpsat_model import ShopModel


def add(shop: ShopModel) -> None:
    ready = shop.instance.machine_ready.tolist()
    for start, runs_on in zip(shop.starts, shop.runs_on, strict=True):
        for machine, chosen in runs_on.items():
            if ready[machine]:
                shop.model.add(start >= ready[machine]).only_enforce_if(chosen)
