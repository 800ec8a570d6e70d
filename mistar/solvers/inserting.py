"""Schedules that are built by insertion, in the engine's terms."""

import numpy as np

from mistar.kernels.engine.chains import insert_chains
from mistar.kernels.engine.draft import Draft, new_draft
from mistar.kernels.engine.inserting import insert_all
from mistar.kernels.engine.outlook import prepared
from mistar.kernels.engine.retiming import held_by, load
from mistar.kernels.shop import Solution
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import Score
from mistar.solvers.chains import in_chains, unfitting_chain

NOTHING = np.zeros(0, dtype=np.int64)


def in_order_of(instance: Instance, keys: Integers, ties: Integers | None = None) -> Integers:
    """The operations by their keys and then their ties, but none before a predecessor."""
    precedences = instance.precedences
    ties = np.argsort(precedences.order) if ties is None else ties
    order = np.lexsort((ties, keys))
    ranks, (before, after) = np.argsort(order), precedences.arcs.T
    if (ranks[before] < ranks[after]).all():
        return order
    raised = ranks.tolist()
    for operation in precedences.order:
        for earlier in precedences.predecessors[operation]:
            raised[operation] = max(raised[operation], raised[earlier])
    return np.lexsort((np.argsort(precedences.order), raised))


def inserted(
    instance: Instance,
    machines: Integers,
    ahead: Integers,
    in_turn: Integers,
    behind: Integers = NOTHING,
    not_before: Integers | None = None,
) -> tuple[Score, Solution]:
    """Give each operation the first gap on its machine, or with -1 on its best.

    Those `in_turn` keep their order on each machine. None delays one that was inserted before it.
    `not_before` keeps the lots of a load together, and holds steps that a longest wait had pushed.
    """
    shop, order = prepared(instance)[0], np.concatenate([ahead, in_turn, behind])
    if instance.has_flow:
        draft, order = _with_chains(instance, machines, (ahead, in_turn, behind), not_before)
    else:
        turns = len(ahead), len(order) - len(behind)
        insert_all(shop, draft := new_draft(shop), order, machines, *turns)
    nodes, places = draft.nodes[: len(order)], np.argsort(order)
    # Work of no duration comes before other work that starts with it.
    order = in_order_of(instance, 2 * nodes["start"] + (nodes["duration"] > 0), places)
    solution = Solution(held_by(shop, draft).machine, order)
    return Score(*load(shop, new_draft(shop), solution)), solution


def _with_chains(
    instance: Instance, machines: Integers, parts: tuple[Integers, ...], not_before: Integers | None
) -> tuple[Draft, Integers]:
    """If the turns cannot be kept, they are given up."""
    shop, stuck = prepared(instance)[0], -1
    for keeps_turns in (True, False)[not len(parts[1]) :]:
        is_out = [False] * instance.num_operations
        ahead, in_turn, behind = (
            in_chains(instance, part, is_out, as_given=keeps_turns and place == 1)
            for place, part in enumerate(parts)
        )
        order, draft = np.array(ahead + in_turn + behind, dtype=np.int64), new_draft(shop)
        if not_before is not None and keeps_turns:
            releases = draft.nodes["release"][: len(order)]
            releases[in_turn] = np.maximum(releases, not_before)[in_turn]
        turns = len(ahead), len(ahead) + len(in_turn) * keeps_turns
        if (stuck := insert_chains(shop, draft, order, machines, *turns)) < 0:
            return draft, order
    raise unfitting_chain(instance, stuck)
