"""Downtime in CP-SAT."""

from mistar.solvers.baselines.cpsat_model import ShopModel


def add(shop: ShopModel) -> None:
    for machine, start, end in shop.instance.downtime.tolist():
        shop.intervals[machine].append(
            shop.model.new_fixed_size_interval_var(start, end - start, "")
        )
