"""Setups in CP-SAT."""

from itertools import permutations

import numpy as np

from mistar.problem import limits
from mistar.solvers.baselines.cpsat_model import ShopModel

_MAX_SETUP_ARCS = 2_000_000


def add(shop: ShopModel) -> None:
    """Order each machine's operations in a circuit through a depot, numbered -1.

    Only neighbours in the circuit get a setup, so the triangle inequality is not needed.
    """
    instance, model, setups = shop.instance, shop.model, shop.instance.setups
    assert setups is not None
    limits.require_within(
        int((np.bincount(instance.option_machines) ** 2).sum()),
        _MAX_SETUP_ARCS,
        "setup pairs for cpsat",
    )
    jobs = instance.operation_jobs
    for machine, work in shop.work.items():
        if not setups.durations[setups.machine_tables[machine]].any():
            continue
        eligible = instance.option_operations[instance.option_machines == machine].tolist()
        node = {operation: number for number, operation in enumerate([-1, *eligible])}
        shop.follows[machine, -1, -1] = unused = model.new_bool_var("")
        arcs = [
            (0, 0, unused),
            *((node[each], node[each], ~shop.opens[each][machine]) for each in eligible),
        ]
        changeovers = []
        for first, second in permutations(node, 2):
            if (
                first > second >= 0
                and jobs[first] == jobs[second]
                and instance.precedences.are_chains
            ):
                continue
            shop.watch_clock()
            shop.follows[machine, first, second] = follows = model.new_bool_var("")
            arcs.append((node[first], node[second], follows))
            if second >= 0:
                ticks = setups.between(machine, first if first >= 0 else None, second)
                begins, ready = shop.starts[second], int(instance.machine_ready[machine])
                if calendar := instance.calendars.on(machine):  # a setup takes open time
                    begins, ready = (
                        shop.shifts.worked[second, calendar][0],
                        int(calendar.worked(ready)),
                    )
                if first >= 0:
                    ready = shop.shifts.worked[first, calendar][1] if calendar else shop.ends[first]
                model.add(begins >= ready + ticks).only_enforce_if(follows)
                changeovers.append(ticks * follows)
        model.add_circuit(arcs)
        model.add(sum(work) + sum(changeovers) <= shop.makespan)
