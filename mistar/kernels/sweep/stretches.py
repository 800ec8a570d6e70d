"""Stretches of the order, each of which is swept as if the rest of the schedule stood still."""

import numpy as np

from mistar.kernels.compiling import kernel
from mistar.kernels.shop import Indices
from mistar.kernels.sweep.network import BACKWARD, FORWARD, Network
from mistar.kernels.sweep.paths import Sweep
from mistar.kernels.sweep.sweeping import Layout
from mistar.problem.instance import Integers


@kernel
def edges_of(network: Network, layout: Layout, cuts: Integers) -> Indices:
    """(stretches, 2, machines): the nodes on both sides of each stretch between two cuts."""
    count, num_nodes = len(cuts) - 1, len(network.family)
    edges = np.empty((count, 2, len(network.machine_ready)), dtype=np.uint32)
    for machine in range(edges.shape[2]):
        source = num_nodes - edges.shape[2] + machine
        edges[0, FORWARD, machine] = edges[count - 1, BACKWARD, machine] = source
    for later in range(1, count):
        earlier = count - 1 - later
        for machine in range(edges.shape[2]):
            edges[later, FORWARD, machine] = edges[later - 1, FORWARD, machine]
            edges[earlier, BACKWARD, machine] = edges[earlier + 1, BACKWARD, machine]
        for operation in layout.order[cuts[later - 1] : cuts[later]]:
            edges[later, FORWARD, layout.machine[operation]] = operation
        for operation in layout.order[cuts[earlier + 1] : cuts[earlier + 2]][::-1]:
            edges[earlier, BACKWARD, layout.machine[operation]] = operation
    return edges


@kernel
def fence(layout: Layout, sweep: Sweep, edge: Indices, stretch: Indices) -> None:
    """Confine a sweep to a stretch with these edges, and link the stretch backwards."""
    for way in (FORWARD, BACKWARD):
        for machine in range(edge.shape[1]):
            sweep.edge[way, machine] = sweep.last[way, machine] = edge[way, machine]
            sweep.movable[edge[way, machine]] = False
    for operation in stretch[::-1]:
        sweep.behind[BACKWARD, operation] = sweep.last[BACKWARD, layout.machine[operation]]
        sweep.last[BACKWARD, layout.machine[operation]] = operation
