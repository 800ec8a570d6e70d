"""Ovens in CP-SAT. The lot with the lowest number opens a load, and holds the oven for all."""

from collections import defaultdict
from itertools import combinations
from typing import Any

from mistar.problem import limits
from mistar.solvers.baselines.cpsat_model import ShopModel

_MAX_PAIRS = 300_000


def add(shop: ShopModel) -> None:
    instance, model, ovens = shop.instance, shop.model, shop.instance.ovens
    assert ovens is not None
    groups = defaultdict(list)
    for operation, machine in zip(
        instance.option_operations.tolist(), instance.option_machines.tolist(), strict=True
    ):
        if ovens.capacities[machine]:
            groups[machine, ovens.families[operation]].append(operation)
    count = sum(len(each) ** 2 // 2 for each in groups.values())
    limits.require_within(count, _MAX_PAIRS, "pairs of lots for cpsat")
    for (machine, _), lots in groups.items():
        ways = {each: _ways(shop, each, machine) for each in lots}
        joined, fills = defaultdict(list), defaultdict(list)
        for first, other in combinations(lots, 2):
            shop.watch_clock()
            if not (common := ways[first].keys() & ways[other].keys()):
                continue
            shop.joins[machine, first, other] = joins = model.new_bool_var("")
            model.add_implication(joins, shop.opens[first][machine])
            model.add(shop.starts[first] == shop.starts[other]).only_enforce_if(joins)
            model.add_bool_or(ways[other][way] for way in sorted(common)).only_enforce_if(joins)
            for way in sorted(common):
                model.add(ways[first][way] == ways[other][way]).only_enforce_if(joins)
            joined[other].append(joins)
            fills[first].append(int(ovens.sizes[other]) * joins)
        for lot in lots:
            model.add(shop.opens[lot][machine] + sum(joined[lot]) == shop.runs_on[lot][machine])
            room = int(ovens.capacities[machine] - ovens.sizes[lot])
            model.add(sum(fills[lot]) <= room * shop.opens[lot][machine])


def _ways(shop: ShopModel, operation: int, machine: int) -> dict[tuple, Any]:
    """By workers and times, in which the lots of a load must agree."""
    modes = (each for each in shop.modes(operation) if each.machine == machine)
    return {
        (each.pools, each.held, each.alone): each.chosen for each in modes if each.held + each.alone
    }
