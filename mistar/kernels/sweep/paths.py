"""Soft path lengths: the log of the sum of e^length over all paths, in units of the softness.

Unlike the longest path, they fall whenever any nearly longest path gets shorter. That leads a
search across the plateaus of a large shop, where thousands of paths are nearly the longest.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.compiling import inner, unsigned
from mistar.kernels.engine.shop import FLOW_TIME, LATE_JOBS, MAKESPAN
from mistar.kernels.perceptron import Singles
from mistar.kernels.randomness import Stream
from mistar.kernels.shop import Floats, Indices
from mistar.kernels.sweep.network import BACKWARD, FORWARD, Network

NO_PATH = -1e9
_STEPS, _REACH = 64, 12  # of the table, per unit and in units
_SOFTPLUS = np.append(np.log1p(np.exp(-(np.arange(_STEPS * _REACH) + 0.5) / _STEPS)), 0.0)
_DUE_SHARPNESS = 4.0  # how quickly a job stops counting, per mean duration that it is early


class Sweep(NamedTuple):
    """One thread's view of the schedule. Arrays are by node, unless marked."""

    length: Floats  # (2, nodes) of the paths that reach it either way, with its own duration
    finish: Floats  # by the longest path alone, in mean durations
    behind: Indices  # (2, nodes) its machine's node before it, on that way
    edge: Indices  # (2, machines) the node at which each way begins
    last: Indices  # (2, machines) the node that each way has reached
    job_head: Floats
    job_tail: Floats
    movable: NDArray[np.bool_]  # passed, and nothing of its job has been timed from it
    passed: Indices  # the operations as passed. One that is overtaken stands in it again.
    place: Indices  # its last place in `passed`
    bucket: Indices
    counts: Indices
    noise: Floats  # exponential draws
    stream: Stream


def new_sweep(network: Network, stream: Stream, random: np.random.Generator) -> Sweep:
    size, num_nodes, num_machines = (
        len(network.job),
        len(network.family),
        len(network.machine_ready),
    )
    place, bucket, counts = np.zeros((3, num_nodes), dtype=np.uint32)
    edge, last = np.zeros((2, 2, num_machines), dtype=np.uint32)
    finish, job_head, job_tail = np.zeros((3, num_nodes))
    return Sweep(
        length=np.zeros((2, num_nodes)),
        finish=finish,
        behind=np.zeros((2, num_nodes), dtype=np.uint32),
        edge=edge,
        last=last,
        job_head=job_head,
        job_tail=job_tail,
        movable=np.zeros(num_nodes, dtype=np.bool_),
        passed=np.zeros(2 * size, dtype=np.uint32),
        place=place,
        bucket=bucket,
        counts=counts,
        noise=random.exponential(size=1 << 12),
        stream=stream,
    )


@inner
def soft_max(first: float, second: float) -> float:
    step = int(min(abs(first - second) * _STEPS, _STEPS * _REACH))
    return max(first, second) + _SOFTPLUS[unsigned(step)]


@inner
def by_job(network: Network, sweep: Sweep, way: int, operation: int, rate: float) -> float:
    """The paths that reach an operation through its job. `rate` is one over the softness."""
    link, stop = (
        network.link_offsets[way, operation],
        network.link_offsets[way, operation + unsigned(1)],
    )
    total = sweep.length[way, network.link_node[link]] + network.link_length[link] * rate
    link = unsigned(link + 1)
    while link < stop:
        other = sweep.length[way, network.link_node[link]] + network.link_length[link] * rate
        total, link = soft_max(total, other), unsigned(link + 1)
    return total


@inner
def setup_between(network: Network, way: int, machine: int, first: int, second: int) -> float:
    """In mean durations, for nodes in the order of this way."""
    if len(network.setup) == 0:
        return 0.0
    first, second = (first, second) if way == FORWARD else (second, first)
    table = network.setup[network.setup_table[machine]]
    setup = table[network.family[first], network.family[second]]
    return setup * (second < len(network.job))


@inner
def weigh_ends(
    network: Network,
    sweep: Sweep,
    order: Indices,
    machine: Indices,
    duration: Floats,
    boost: Singles,
) -> None:
    """After a way forward, let the paths to each job's end add up to what its delay would cost.

    `boost` (operations,) is added to the log of the weight.
    """
    if network.objective == MAKESPAN:
        return
    finish, first_job = sweep.finish, len(network.job) + 1
    for operation in order:
        before = sweep.behind[FORWARD, operation]
        ready = finish[before] + setup_between(
            network, FORWARD, machine[operation], before, operation
        )
        for link in range(
            network.link_offsets[FORWARD, operation], network.link_offsets[FORWARD, operation + 1]
        ):
            ready = max(ready, finish[network.link_node[link]] + network.link_length[link])
        finish[operation] = ready + duration[operation]
        if network.closes_job[operation]:
            job = network.job[operation]
            early, weight = (
                network.due[job] - finish[operation],
                network.log_weight[job] + boost[operation],
            )
            if network.objective != FLOW_TIME:
                weight -= soft_max(0.0, min(early, 1e6) * _DUE_SHARPNESS)
            if network.objective == LATE_JOBS:
                weight -= 2 * math.log(1 + max(-early, 0.0) / 3)
            sweep.length[BACKWARD, first_job + job] = weight - sweep.length[FORWARD, operation]


@inner
def turn_round(
    sweep: Sweep, way: int, order: Indices, duration: Floats, num_passed: int, lead: float
) -> None:
    """Put the operations in order for the other way: by their lengths on this one, descending.

    The sort is stable, so the order stays topological. `lead` times its duration is taken off each.
    """
    length, size, least, most = sweep.length[way], len(order), np.inf, -np.inf
    for operation in order:
        sweep.job_head[operation] = key = length[operation] - lead * duration[operation]
        least, most = min(least, key), max(most, key)
    per_key = (size - 1) / max(most - least, 1e-9)
    for index in range(size + 1):
        sweep.counts[index] = 0
    for operation in order:
        sweep.bucket[operation] = int((most - sweep.job_head[operation]) * per_key)
        sweep.counts[sweep.bucket[operation] + unsigned(1)] += 1
    for index in range(size):
        sweep.counts[index + 1] += sweep.counts[index]
    for index in range(num_passed - 1, -1, -1):
        operation = sweep.passed[unsigned(index)]
        if sweep.place[operation] == index:
            order[sweep.counts[sweep.bucket[operation]]] = operation
            sweep.counts[sweep.bucket[operation]] += 1
