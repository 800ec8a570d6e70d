"""A shop as the engine sees it.

Nodes are the operations, then one for "nothing", then a source per resource, which finishes when
that becomes free. An explicit order rules out cycles, so times are the instance's own ticks.
"""

from typing import Any, NamedTuple

import numpy as np

from mistar.kernels.compiling import Records, records
from mistar.kernels.engine.demands import NEVER, Demands, demands_of
from mistar.kernels.engine.flow import flow_of, flowing
from mistar.kernels.engine.resources import Resources, resources_of
from mistar.kernels.engine.staff import needs_of, staff_of, with_sources
from mistar.kernels.shop import Indices
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import OBJECTIVES

MAKESPAN, TARDINESS, LATE_JOBS, FLOW_TIME = range(len(OBJECTIVES))
INTO, OUT_OF = range(2)
# The traits of an operation. Most have one arc each way, which their node holds, and no links.
LINKED_INTO, LINKED_OUT_OF, CLOSES_JOB, UNBROKEN, NEEDS_MORE, PUSHES = 1, 2, 4, 8, 16, 32
PINNED, FLOWS = 64, 128  # It has a latest start; transport or an overlap leads to it.
_NODE = records(
    wide="finish start duration release lag",  # the lag of the arc from `job_before`
    narrow="job_before machine_before job_after machine_after machine rank traits job family trial",
)
_LINK = records(wide="lag longest", narrow="node")


class Shop(NamedTuple):
    nodes: Records  # as a draft begins, like the links and the needs
    links: Records
    link_offsets: Indices  # (2, operations + 1) into and out of each
    needs: Records
    staff: Any  # a `Staff`, or None. Kernels are compiled apart for the two.
    flow: Any  # likewise a `Flow`
    resources: Resources
    setup: Integers  # (tables, families, families), or empty
    setup_table: Indices  # (machines,)
    is_always_open: bool  # and nothing is reserved
    horizon: int
    pinned: Indices
    job: Indices  # (operations,)
    option_offsets: Indices
    option_machine: Indices
    option_duration: Integers  # ascending within an operation
    objective: int
    last: Indices  # (jobs,) an operation that nothing of its job follows
    closers: Indices  # all such operations
    closer_offsets: Indices
    due: Integers  # (jobs,)
    weight: Integers
    entered: Integers
    least_end: Integers
    settled: Integers  # (3,) the score of finished work


def pack(instance: Instance, demands: Demands | None = None) -> Shop:
    demands, objective, setups = (
        demands or demands_of(instance),
        instance.objective,
        instance.setups,
    )
    size, has_calendars = instance.num_operations, any(demands.calendars)
    objective.require_summable(demands.horizon * (4 if has_calendars else 1))
    nodes, closers = _nodes(instance, demands), np.flatnonzero(instance.precedences.closes_job)
    needs = needs_of(instance)
    links, link_offsets, need_links = _linked(
        nodes, demands, needs["operation"].astype(np.int64), size
    )
    needs["link_into"], needs["link_out_of"] = need_links
    closer_offsets = _offsets(instance.operation_jobs[closers], instance.num_jobs)
    by_duration = np.lexsort((instance.option_durations, instance.option_operations))
    counts_due = objective.has_due & (objective.name != OBJECTIVES[MAKESPAN])
    flow = None
    if instance.has_flow:
        flow = flow_of(instance, demands, by_duration, len(nodes), len(needs))
        nodes["traits"][flowing(instance, flow)] |= FLOWS
    return Shop(
        flow=flow,
        nodes=nodes,
        links=links,
        link_offsets=link_offsets,
        needs=with_sources(needs, size, len(demands.calendars), len(links) - 1),
        staff=staff_of(instance, needs, by_duration, len(demands.calendars))
        if len(needs)
        else None,
        resources=resources_of(demands),
        setup=setups.durations.copy() if setups else np.zeros((0, 1, 1), dtype=np.int64),
        setup_table=np.array(setups.machine_tables if setups else [], dtype=np.uint32),
        is_always_open=not has_calendars and not len(demands.reservations),
        horizon=demands.horizon,
        pinned=np.flatnonzero(demands.latest_starts < NEVER).astype(np.uint32),
        job=instance.operation_jobs.astype(np.uint32),
        option_offsets=instance.option_offsets.astype(np.uint32),
        option_machine=instance.option_machines[by_duration].astype(np.uint32),
        option_duration=instance.option_durations[by_duration],
        objective=OBJECTIVES.index(objective.name),
        last=closers[closer_offsets[:-1]].astype(np.uint32),
        closers=closers.astype(np.uint32),
        closer_offsets=closer_offsets,
        due=np.where(counts_due, objective.due, NEVER),
        weight=objective.weights.copy(),
        entered=objective.entered.copy(),
        least_end=objective.least_ends.copy(),
        settled=np.array(objective.settled, dtype=np.int64),
    )


def _offsets(owners: Integers, count: int) -> Indices:
    return owners.searchsorted(np.arange(count + 1)).astype(np.uint32)


def _nodes(instance: Instance, demands: Demands) -> Records:
    size, setups = instance.num_operations, instance.setups
    nodes = np.zeros(size + 1 + len(demands.calendars), _NODE)
    operations, sources = nodes[:size], nodes[size + 1 :]
    nodes["job_before"] = nodes["job_after"] = nodes["machine_after"] = size
    operations["job"], operations["release"] = instance.operation_jobs, demands.releases
    operations["traits"] = (
        CLOSES_JOB * instance.precedences.closes_job + UNBROKEN * instance.calendars.unpausable
    )
    operations["traits"][demands.latest_starts < NEVER] |= PINNED
    sources["finish"], sources["machine"] = demands.free_from, np.arange(len(sources))
    if setups:
        nodes["family"] = len(setups.family_names)
        operations["family"] = setups.operation_families
        sources["family"][: instance.num_machines] = setups.initial_families
    return nodes


def _linked(
    nodes: Records, demands: Demands, needy: Integers, size: int
) -> tuple[Records, Indices, list[Integers]]:
    """Write each operation's first arcs into its node. Return the links, and those of the needs."""
    limited = demands.longest_lags < NEVER
    nodes["traits"][needy] |= NEEDS_MORE
    nodes["traits"][demands.arcs[limited, 1]] |= PUSHES
    links: list[Records] = []
    offsets, need_links = [], []
    for way, (owners, others) in ((INTO, demands.arcs.T[::-1]), (OUT_OF, demands.arcs.T)):
        first = np.unique(owners, return_index=True)[1]
        nodes["job_before" if way == INTO else "job_after"][owners[first]] = others[first]
        further = np.ones(len(owners), dtype=bool)
        further[first] = False
        if way == INTO:
            nodes["lag"][owners[first]] = demands.lags[first]
            further |= limited
        own = np.zeros(len(needy) + further.sum(), _LINK)
        own["node"], own["longest"], own["lag"] = (
            size,
            NEVER,
            -NEVER,
        )  # A need's link only gives the order.
        arcs = own[len(needy) :]
        arcs["node"], arcs["lag"] = others[further], demands.lags[further]
        arcs["longest"] = demands.longest_lags[further]
        owners = np.concatenate([needy, owners[further]])
        nodes["traits"][owners] |= LINKED_INTO if way == INTO else LINKED_OUT_OF
        by_owner, before = np.argsort(owners, kind="stable"), sum(map(len, links))
        offsets.append(before + _offsets(owners[by_owner], size))
        need_links.append(before + np.argsort(by_owner)[: len(needy)])
        links.append(own[by_owner])
    links.append(np.zeros(1, _LINK))  # which the sources of the needs write into
    return np.concatenate(links, dtype=_LINK), np.array(offsets, dtype=np.uint32), need_links
