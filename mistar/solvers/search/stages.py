"""Shops whose jobs all pass the machines in much the same order, as in a flow shop.

Their makespan depends on which jobs come early and which late, and no single move shows that.
"""

import numpy as np
from numpy.typing import NDArray

from mistar.problem.instance import Instance
from mistar.problem.objective import MAKESPAN

# Of the variance of an operation's place in its route, the share that its machine must explain.
_LEAST_EXPLAINED = 0.5
_LEAST_ROUTE = 8  # operations per job. On shorter routes, single moves get a job past another.


def slopes_of(instance: Instance) -> NDArray[np.float64] | None:
    """(operations,) how much more work its job has on late machines than on early ones.

    This is the slope index of Palmer (1965), in mean durations. A shop without stages has none.
    """
    jobs, route_lengths = instance.operation_jobs, np.diff(instance.job_offsets)
    if instance.objective.name != MAKESPAN or route_lengths.mean() < _LEAST_ROUTE:
        return None
    owners, machines = instance.option_operations, instance.option_machines
    place = (np.arange(len(jobs)) - instance.job_offsets[jobs] + 0.5) / route_lengths[jobs] - 0.5
    depth = np.bincount(machines, place[owners])[machines] / np.bincount(machines)[machines]
    if depth.var() <= _LEAST_EXPLAINED * place[owners].var():
        return None
    work = instance.option_durations / np.bincount(owners)[owners]
    work /= max(instance.shortest_durations.mean(), 1)
    # The root keeps the spread between jobs the same for routes of any length.
    return (np.bincount(jobs[owners], depth * work) / np.sqrt(route_lengths))[jobs]
