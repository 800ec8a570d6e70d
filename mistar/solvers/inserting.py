"""Schedules that are built by insertion, in the engine's terms."""

from collections import Counter

import numpy as np

from mistar.kernels.engine.chains import insert_chains
from mistar.kernels.engine.draft import Draft, new_draft, new_solution, num_needs
from mistar.kernels.engine.inserting import insert_all
from mistar.kernels.engine.outlook import prepared
from mistar.kernels.engine.retiming import held_by, load
from mistar.kernels.shop import Solution
from mistar.problem.instance import Instance, Integers
from mistar.problem.objective import Score
from mistar.solvers.chains import chains_of, in_chains, unfitting_chain

NOTHING = np.zeros(0, dtype=np.int64)
_VARIATIONS = 40  # of one chain's order and workers, before it is refused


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
    """If the turns cannot be kept, they are given up. A chain that is stuck then gets varied."""
    shop, chains, keeps_turns = prepared(instance)[0], chains_of(instance), len(parts[1]) > 0
    failures, random = Counter[int](), np.random.default_rng(0)
    while True:
        is_out = [False] * instance.num_operations
        ahead, in_turn, behind = (
            in_chains(instance, part, is_out, chains, as_given=keeps_turns and place == 1)
            for place, part in enumerate(parts)
        )
        order, draft = np.array(ahead + in_turn + behind, dtype=np.int64), new_draft(shop)
        if not_before is not None and keeps_turns:
            releases = draft.nodes["release"][: len(order)]
            releases[in_turn] = np.maximum(releases, not_before)[in_turn]
        turns = len(ahead), len(ahead) + len(in_turn) * keeps_turns
        if (stuck := insert_chains(shop, draft, order, machines, *turns)) < 0:
            return draft, order
        if not keeps_turns:
            chain = random.permutation(chains.get(stuck, [stuck])).tolist()
            failures[min(chain)] += 1
            if failures[min(chain)] > _VARIATIONS:
                raise unfitting_chain(instance, stuck)
            chains = chains | dict.fromkeys(chain, chain)
            machines = _with_other_workers(instance, draft, machines, chain, random)
        keeps_turns = False


def _with_other_workers(
    instance: Instance,
    draft: Draft,
    wishes: Integers,
    chain: list[int],
    random: np.random.Generator,
) -> Integers:
    """Whoever ends a step soonest may be away when the next is due."""
    if not instance.workers:
        return wishes
    shop = prepared(instance)[0]
    varied, needs = new_solution(shop).machine, draft.needs[: num_needs(shop)]
    varied[: len(wishes)] = wishes
    places = needs["place"][np.isin(needs["operation"], chain) & (needs["end_copy"] == 0)]
    seats = random.integers(len(instance.workers.hours), size=len(places))
    varied[places] = instance.num_machines + seats
    return varied
