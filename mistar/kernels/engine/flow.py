"""Transport, overlap and ovens as the engine sees them.

A *load* is a run of neighbours in an oven's queue that have one label. Labels belong to a
solution, and follow its machines and needs.
"""

from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import Records, records
from mistar.kernels.engine.demands import NEVER, Demands
from mistar.kernels.shop import Indices
from mistar.problem.constraints.arrivals import Arrivals
from mistar.problem.instance import Instance, Integers

HELD = -1  # in place of a setup: it is the part that holds the workers
_STEP = records(
    wide="share whole "  # of its overlap
    "size kind "  # Only equal kinds share a load. -1 for an operation that no oven can take.
    "latest is_whole",  # its latest start, and whether it waits for all pieces
    narrow="first_arrival end_arrival",
)
_ARRIVAL = records(wide="first last share whole", narrow="machine")
# By node, in a draft. `rounds` counts how often a trial has had to come back to it.
LOT = records(wide="label wish rounds counted_in")


class Flow(NamedTuple):
    steps: Records  # (nodes,)
    arrivals: Records  # from begun work
    transport: Integers  # (machines, machines), or empty
    capacity: Integers  # (machines,) 0 for all but ovens
    option_setup: Integers
    by_kind: Indices  # operations
    kind_offsets: Indices
    first_label: int  # in a solution's `machine`
    is_limited: bool  # by any longest wait


def flow_of(
    instance: Instance, demands: Demands, by_duration: Integers, num_nodes: int, num_needs: int
) -> Flow:
    """`by_duration` has the instance's option for each of the engine's."""
    size, overlap, ovens = instance.num_operations, instance.overlap, instance.ovens
    all_steps, setups = np.zeros(num_nodes, _STEP), np.zeros(len(by_duration), dtype=np.int64)
    all_steps["kind"], steps = -1, all_steps[:size]
    steps["latest"] = demands.latest_starts
    if overlap:
        steps["share"], steps["whole"] = (
            overlap.shares[:, 0] * ~overlap.is_whole,
            overlap.shares[:, 1],
        )
        steps["is_whole"], setups = overlap.is_whole, overlap.setups
        if workers := instance.workers:
            is_set_up = workers.is_for_setup[instance.option_operations]
            setups = np.where(is_set_up & (np.diff(workers.pair_offsets) > 0), HELD, setups)
    capacity = ovens.capacities.copy() if ovens else np.zeros(instance.num_machines, np.int64)
    if ovens:
        is_baked = np.maximum.reduceat(
            capacity[instance.option_machines], instance.option_offsets[:-1]
        )
        steps["kind"], steps["size"] = np.where(is_baked > 0, ovens.families, -1), ovens.sizes
    by_kind = np.argsort(steps["kind"], kind="stable")
    arrivals = np.zeros(0, _ARRIVAL)
    if begun := instance.parts.get(Arrivals):
        arrivals = np.zeros(len(begun.operations), _ARRIVAL)
        arrivals["first"], arrivals["last"] = begun.firsts, begun.lasts
        arrivals["machine"], (arrivals["share"], arrivals["whole"]) = begun.machines, begun.shares.T
        offsets = begun.operations.searchsorted(np.arange(size + 1))
        steps["first_arrival"], steps["end_arrival"] = offsets[:-1], offsets[1:]
    kind_offsets = steps["kind"][by_kind].searchsorted(np.arange(steps["kind"].max() + 2))
    return Flow(
        steps=all_steps,
        arrivals=arrivals,
        transport=instance.transport.times.copy()
        if instance.transport
        else np.zeros((0, 0), np.int64),
        capacity=capacity,
        option_setup=setups[by_duration],
        by_kind=by_kind.astype(np.uint32),
        kind_offsets=kind_offsets.astype(np.uint32),
        first_label=size + num_needs,
        is_limited=bool((demands.longest_lags < NEVER).any()),
    )


def flowing(instance: Instance, flow: Flow) -> Integers:
    """The operations whose earliest start takes more than their predecessors' ends to tell."""
    (before, after), steps = instance.precedences.arcs.T, flow.steps
    is_special = steps["share"][before] > 0
    if len(flow.transport):
        sends, receives = (
            np.logical_or.reduceat(each[instance.option_machines], instance.option_offsets[:-1])
            for each in (flow.transport.max(axis=1) > 0, flow.transport.max(axis=0) > 0)
        )
        is_special |= sends[before] & receives[after]
    return np.append(
        after[is_special], np.flatnonzero(steps["end_arrival"] > steps["first_arrival"])
    )
