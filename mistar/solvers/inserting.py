"""Schedules that are built by insertion, in the engine's terms."""

import numpy as np

from mistar.kernels.engine.draft import new_draft
from mistar.kernels.engine.inserting import insert_all
from mistar.kernels.engine.outlook import prepared
from mistar.kernels.engine.retiming import held_by, load
from mistar.kernels.shop import Solution
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import Score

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
) -> tuple[Score, Solution]:
    """Give each operation the first gap on its machine, or with -1 on its best.

    Those `in_turn` keep their order on each machine. None delays one that was inserted before it.
    """
    shop, order = prepared(instance)[0], np.concatenate([ahead, in_turn, behind])
    insert_all(
        shop, draft := new_draft(shop), order, machines, len(ahead), len(order) - len(behind)
    )
    nodes, turns = draft.nodes[: len(order)], np.argsort(order)
    # Work of no duration comes before other work that starts with it.
    order = in_order_of(instance, 2 * nodes["start"] + (nodes["duration"] > 0), turns)
    solution = Solution(held_by(shop, draft).machine, order)
    return Score(*load(shop, new_draft(shop), solution)), solution
