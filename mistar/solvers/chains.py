"""Chains: operations that longest waits tie together."""

from collections import defaultdict
from weakref import WeakKeyDictionary

import numpy as np

from mistar.problem.constraints.base import Mask
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance, Integers

_MOST_NAMED = 6
_CHAINS: WeakKeyDictionary[Instance, dict[int, list[int]]] = WeakKeyDictionary()


def limited_arcs(instance: Instance) -> Integers:
    arcs, longest = instance.precedences.arcs, instance.longest_waits
    return arcs[longest.is_limited[arcs[:, 0]]] if longest else arcs[:0]


def chains_of(instance: Instance) -> dict[int, list[int]]:
    """By each operation that is in one. Predecessors come first."""
    if instance not in _CHAINS:
        roots = list(range(instance.num_operations))

        def root(operation: int) -> int:
            while roots[operation] != operation:
                roots[operation] = operation = roots[roots[operation]]
            return operation

        for before, after in limited_arcs(instance).tolist():
            roots[root(after)] = root(before)
        members = defaultdict(list)
        for operation in instance.precedences.order:
            members[root(operation)].append(operation)
        _CHAINS[instance] = {each: own for own in members.values() if own[1:] for each in own}
    return _CHAINS[instance]


def in_chains(
    instance: Instance,
    order: Integers,
    is_out: list[bool],
    chains: dict[int, list[int]],
    *,
    as_given: bool,
) -> list[int]:
    """The order with each chain whole where its first comes, after all that it waits for.

    It leaves out what `is_out` already, and marks what it takes. Only a pinned operation that is in
    no chain may come before its predecessors.
    """
    predecessors, found = instance.precedences.predecessors, []
    is_pinned, is_open = instance.pins.is_timed.tolist() if instance.pins else None, set[int]()
    for first in order.tolist():
        is_ahead = bool(is_pinned and is_pinned[first]) and first not in chains
        stack = [(first, is_ahead)]
        while stack:
            operation, is_ready = stack.pop()
            chain = [operation] if as_given else chains.get(operation, [operation])
            if is_out[operation]:
                continue
            if is_ready:
                is_out[operation] = True
                found.append(operation)
            elif chain[1:] and chain[0] not in is_open:
                is_open.add(chain[0])
                outer = [
                    at for each in chain for at in predecessors[each] if chains.get(at) is not chain
                ]
                stack += [(each, False) for each in reversed([*outer, *chain])]
            else:
                stack += [(operation, True), *((each, False) for each in predecessors[operation])]
    return found


def unfitting_chain(instance: Instance, operation: int) -> InputError:
    chain = chains_of(instance).get(operation, [operation])
    names = ", ".join(map(instance.describe, chain[:_MOST_NAMED]))
    more = f" and {len(chain) - _MOST_NAMED} more" * (len(chain) > _MOST_NAMED)
    has_hours = instance.calendars.kinds or (instance.workers and any(instance.workers.hours))
    cause = "fit no shift together" if has_hours else "clash over machines, workers or tools"
    return InputError(
        f"found no times that keep the longest waits between {names}{more}: they seem to {cause}; "
        "allow a longer wait or open more hours, or search in full with --method cpsat --init none"
    )


def within_reach(instance: Instance, allowed: Mask) -> Mask:
    """(options,) less those from or to which the transport outlasts a longest wait."""
    transport, longest, arcs = instance.transport, instance.longest_waits, limited_arcs(instance)
    if not (transport and longest):
        return allowed
    allowed, offsets, is_settled = allowed.copy(), instance.option_offsets, False
    while not is_settled:
        is_settled = True
        for before, after in (each for each in arcs.tolist() if not instance.overlapping(*each)):
            sources, targets = (slice(*offsets[each : each + 2]) for each in (before, after))
            ways = transport.times[
                instance.option_machines[sources, None], instance.option_machines[targets]
            ]
            fits = ways + instance.waits[before] <= longest.times[before]
            fits &= allowed[sources, None] & allowed[targets]
            if not fits.any():
                raise InputError(
                    f"the transport from {instance.describe(before)} to "
                    f"{instance.describe(after)} outlasts the longest wait between them"
                )
            for span, kept in ((sources, fits.any(axis=1)), (targets, fits.any(axis=0))):
                is_settled &= np.array_equal(allowed[span], kept)
                allowed[span] = kept
    return allowed
