"""Workers and tools as the engine sees them.

A *need* is an operation's place for one seat or one copy. The needs that hold a resource form its
queue. After the real ones comes one for "nothing", and then a source for each resource.
"""

from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import Records, records
from mistar.kernels.shop import Indices
from mistar.problem.instance import Instance, Integers

UNMET = 0  # the resource of a need that holds none: no need ever holds a machine
NEED = records(
    wide="home",  # the worker that an old plan gave it, or -1
    narrow="operation resource before after "
    "link_into link_out_of "  # to the operations that hold its resource before and after
    "first_copy end_copy "  # of its tool. A worker's need has none.
    "place "  # in a solution's `machine`
    "old_resource old_before old_after tried_resource tried_before",
)
# By node. An operation lets its workers go after it has `held` them for so much work.
ATTENDANCE = records(
    wide="held release team old_held old_release tried_held", narrow="is_kept mark"
)
_CHOICE = records(wide="duration held", narrow="resource")
_MOMENTS_PER_SEAT = 256


class Staff(NamedTuple):
    need_offsets: Indices  # (operations + 1,) an operation's tools come first
    choices: Records  # the seats that can serve an option, the quickest first
    choice_offsets: Indices  # (options + 1,)
    worker: Integers  # (resources,) or -1
    badge: Integers  # (resources,) a number for its worker. Their sum tells teams apart.


def badges(workers: Integers) -> Integers:
    """Far apart, so that no two teams have one sum, and 0 for nobody."""
    return (workers + 1) ** 3 * 2_654_435_761 % (2**45 - 55)


def needs_of(instance: Instance) -> Records:
    """The real ones, by operation. The links are yet to be set."""
    workers, tools, size = instance.workers, instance.tools, instance.num_operations
    slots = np.repeat(np.arange(size), workers.needed if workers else 0)
    users, used = tools.uses.T if tools else np.zeros((2, 0), dtype=np.int64)
    first = instance.num_machines + (len(workers.hours) if workers else 0)
    copies = first + np.concatenate([[0], tools.counts.cumsum() if tools else []])
    needs = np.zeros(len(slots) + len(users), NEED)
    needs["operation"], needs["home"] = np.concatenate([slots, users]), -1
    needs["place"] = size + np.arange(len(needs))
    needs["first_copy"][len(slots) :], needs["end_copy"][len(slots) :] = (
        copies[used],
        copies[used + 1],
    )
    return needs[np.lexsort((needs["end_copy"] == 0, needs["operation"]))]


def with_sources(needs: Records, size: int, num_resources: int, spare_link: int) -> Records:
    sources = np.zeros(1 + num_resources, NEED)
    sources["operation"] = size + np.arange(len(sources))
    sources["resource"][1:], sources["end_copy"] = np.arange(num_resources), 1
    sources["link_into"] = sources["link_out_of"] = spare_link
    whole = np.concatenate([needs, sources], dtype=NEED)
    whole["before"] = whole["after"] = len(needs)
    return whole


def staff_of(
    instance: Instance, needs: Records, by_duration: Integers, num_resources: int
) -> Staff:
    """`by_duration` has the instance's option for each of the engine's."""
    workers, first = instance.workers, instance.num_machines
    choices, worker = np.zeros(0, _CHOICE), np.full(num_resources, -1)
    options = np.zeros(0, dtype=np.int64)
    if workers:
        options, seats, pairs = workers.choices(instance)
        options = np.argsort(by_duration)[options]
        order = np.lexsort((workers.pair_durations[pairs], options))
        options, choices = options[order], np.zeros(len(order), _CHOICE)
        choices["resource"] = first + seats[order]
        choices["duration"], choices["held"] = (
            each[pairs[order]] for each in (workers.pair_durations, workers.pair_held)
        )
        worker[first : first + len(workers.hours)] = workers.seat_workers
    need_offsets = needs["operation"].searchsorted(np.arange(instance.num_operations + 1))
    offsets = options.searchsorted(np.arange(len(by_duration) + 1))
    return Staff(
        need_offsets.astype(np.uint32), choices, offsets.astype(np.uint32), worker, badges(worker)
    )


def new_hints(num_resources: int, size: int) -> Indices:
    """(resources, moments) a need that lately held the resource at about that time."""
    return np.zeros((num_resources, min(size // 8 + 1, _MOMENTS_PER_SEAT)), dtype=np.uint32)
