"""What begun work asks of its successors, in CP-SAT."""

from fractions import Fraction

from mistar.problem.constraints.arrivals import Arrivals
from mistar.solvers.baselines.constraints.overlap import keep_fed
from mistar.solvers.baselines.cpsat_model import ShopModel


def add(shop: ShopModel) -> None:
    own, model = shop.instance.parts[Arrivals], shop.model
    for arc, operation in enumerate(own.operations.tolist()):
        start, way = shop.starts[operation], shop.way({int(own.machines[arc]): True}, operation)
        model.add(start >= int(own.firsts[arc]) + way)
        if share := Fraction(*own.shares[arc].tolist()):
            keep_fed(shop, operation, share, int(own.lasts[arc]) + way)
        if own.is_limited[arc] and not own.has_run_out[arc]:
            model.add(start <= int(own.deadlines[arc]))
