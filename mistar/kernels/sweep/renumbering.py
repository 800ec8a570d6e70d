"""A network with its operations numbered by time, so that a sweep reads memory almost in order.

Numbered by job, the front of a sweep touches a page of every array for every job in the shop.
"""

import numpy as np

from mistar.kernels.shop import Indices
from mistar.kernels.sweep.network import Network
from mistar.problem.ragged import gathered


def renumbered(network: Network, order: Indices) -> tuple[Network, Indices]:
    """The network whose first nodes are those of `order`, and each old node's new number."""
    size = len(order)
    numbers = np.arange(len(network.family), dtype=np.uint32)
    numbers[order] = np.arange(size, dtype=np.uint32)
    link_offsets, links = zip(*(gathered(way, order) for way in network.link_offsets), strict=True)
    option_offsets, options = gathered(network.option_offsets, order)
    both_ways = np.concatenate(links)
    return network._replace(
        link_offsets=(np.array(link_offsets) + network.link_offsets[:, :1]).astype(np.uint32),
        link_node=numbers[network.link_node[both_ways]],
        link_length=network.link_length[both_ways],
        option_offsets=option_offsets.astype(np.uint32),
        option_machine=network.option_machine[options],
        option_duration=network.option_duration[options],
        family=np.concatenate([network.family[order], network.family[size:]]),
        job=network.job[order],
        closes_job=network.closes_job[order],
    ), numbers
