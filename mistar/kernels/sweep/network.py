"""A shop as a network of path lengths, in mean shortest durations, to be walked either way.

Nodes are at first numbered as in `mistar.kernels.shop`. A job's node is its release on the way
forward, and its end on the way back. Path lengths cannot express shifts or downtime.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.engine.outlook import mean_duration
from mistar.kernels.engine.shop import Shop
from mistar.kernels.shop import Floats, Indices, delays_of
from mistar.problem.instance import Instance, Integers

FORWARD, BACKWARD = range(2)


class Network(NamedTuple):
    # By way. On the way forward an operation's links lead to its predecessors.
    link_offsets: Indices  # (2, operations + 1)
    link_node: Indices
    link_length: Floats
    option_offsets: Indices
    option_machine: Indices
    option_duration: Floats
    machine_ready: Floats
    family: Integers  # (nodes,)
    setup_table: Integers  # (machines,)
    setup: Floats  # (tables, families, families), or empty
    job: Indices  # (operations,)
    closes_job: NDArray[np.bool_]  # (operations,)
    objective: int
    due: Floats  # (jobs,)
    log_weight: Floats


def network_of(instance: Instance, shop: Shop) -> Network:
    size, jobs = instance.num_operations, instance.operation_jobs
    unit = mean_duration(instance)
    before, after = instance.precedences.arcs.T
    waits, releases = instance.waits[before], instance.operation_releases
    first = np.flatnonzero(
        (np.bincount(after[jobs[before] == jobs[after]], minlength=size) == 0)
        | (releases > np.minimum.reduceat(releases, instance.job_offsets[:-1])[jobs])
    )
    last = np.flatnonzero(instance.precedences.closes_job)
    owners = np.concatenate([after, first, size + before, size + last])
    nodes = np.concatenate([before, size + 1 + jobs[first], after, size + 1 + jobs[last]])
    lengths = np.concatenate([waits, releases[first], waits, 0 * last])
    by_owner = np.argsort(owners, kind="stable")
    offsets = np.searchsorted(owners[by_owner], np.arange(2 * size + 1)).astype(np.uint32)
    delays = delays_of(instance, np.copy, 0)
    return Network(
        link_offsets=np.array([offsets[: size + 1], offsets[size:]]),
        link_node=nodes[by_owner].astype(np.uint32),
        link_length=lengths[by_owner] / unit,
        option_offsets=shop.option_offsets,
        option_machine=shop.option_machine,
        option_duration=shop.option_duration / unit,
        machine_ready=instance.machine_ready / unit,
        family=delays.family,
        setup_table=delays.table,
        setup=delays.setup[: len(delays.setup) * bool(instance.setups)] / unit,
        job=shop.job,
        closes_job=instance.precedences.closes_job,
        objective=shop.objective,
        due=shop.due / unit,
        log_weight=np.log(shop.weight / max(shop.weight.mean(), 1e-9) + 1e-6),
    )
