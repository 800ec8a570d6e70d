"""Placing and retiming, against a plain Python version."""

from itertools import permutations

import numpy as np
import pytest

import mistar
from mistar.kernels.engine.annealing import advance
from mistar.kernels.engine.demands import NEVER
from mistar.kernels.engine.draft import new_draft
from mistar.kernels.engine.retiming import IMPOSSIBLE, load
from mistar.kernels.engine.shop import pack
from mistar.kernels.engine.walking import new_walk
from mistar.kernels.randomness import new_stream
from mistar.kernels.shop import Solution
from mistar.problem.objective import Score
from mistar.solvers.rules import operation_order, shuffled_solution
from mistar.solvers.search.annealing_settings import AnnealingSettings, energy_for
from tests.oracles import plain_engine
from tests.oracles.plain_engine import drawn, earliest_spans


def loaded(shop, demands, solution):
    packed = pack(shop, demands)
    draft = new_draft(packed)
    return packed, draft, load(packed, draft, solution)


def state_of(packed, draft):
    """The order, each operation's resources, and its times."""
    order, nodes = draft.order.tolist(), draft.nodes
    needs = (
        np.split(draft.needs["resource"], packed.staff.need_offsets[1:]) if packed.staff else None
    )
    held = {
        each: [int(nodes["machine"][each]), *(needs[each].tolist() if needs else ())]
        for each in order
    }
    return order, held, {each: (nodes["start"][each], nodes["finish"][each]) for each in order}


def score_of(shop, spans):
    ends = np.array([spans[each][1] for each in range(len(spans))])
    return shop.objective.score(np.maximum.reduceat(ends, shop.job_offsets[:-1]))


def annealed(shop, packed, draft, seed, temperature, free=None):
    """Yield the walk after every few iterations."""
    walk = new_walk(packed, new_stream(seed))
    if free:
        walk.state["first_free"], walk.state["end_free"] = free
    energy, _ = energy_for(shop, 0.2, Score(NEVER, NEVER, NEVER), Score(0, 0, 0))
    rules = energy._replace(margin=1.0 if seed % 2 else 1e9), AnnealingSettings(1, 1).shares
    for until in range(40, 201, 40):
        advance(packed, draft, walk, *rules, temperature, 1.0, until, 10**9, None)
        yield walk


@pytest.mark.parametrize("needs", [False, True])
def test_each_operation_is_placed_as_early_as_all_that_it_holds_allows(needs):
    for seed in range(200):
        shop, demands = drawn(seed, needs=needs)
        solution = shuffled_solution(shop, np.random.default_rng(seed))
        packed, draft, score = loaded(shop, demands, solution)
        order, held, spans = state_of(packed, draft)
        assert spans == earliest_spans(shop, demands, order, held)
        assert score == score_of(shop, spans)
        assert all(min(own[1:], default=9) >= shop.num_machines for own in held.values())


def test_of_equal_resources_the_first_to_be_free_is_taken():
    """Three machines share two people, and the last operation needs both."""
    model = mistar.Model.from_instance(
        mistar.Instance([[{"a": 5}], [{"b": 2}], [{"c": 2}], [{"b": 1}]])
    )
    crew = model.add_worker("crew", count=2)
    for key in model.operations:
        model.change_operation(key, workers=[crew], workers_needed=1 + (key[0] == "4"))
    packed, draft, _ = loaded(model.build(), None, Solution(np.array([0, 1, 2, 1]), np.arange(4)))
    _, held, spans = state_of(packed, draft)
    assert list(held.values()) == [[0, 3], [1, 4], [2, 4], [1, 4, 3]]
    assert list(spans.values()) == [(0, 5), (0, 2), (2, 4), (5, 6)]


@pytest.mark.parametrize("needs", [False, True])
def test_longest_lags_push_predecessors_no_further_than_they_must(needs):
    num_pushed = num_contradicted = 0
    for seed in range(120):
        shop, demands = drawn(seed, needs=needs, limits=True, most=8)
        solution = shuffled_solution(shop, np.random.default_rng(seed))
        packed, draft, score = loaded(shop, demands, solution)
        order, held, spans = state_of(packed, draft)
        if (expected := earliest_spans(shop, demands, order, held)) is None:
            assert score[0] == IMPOSSIBLE
            num_contradicted += 1
        else:
            assert (spans, score) == (expected, score_of(shop, spans))
            num_pushed += (draft.nodes["release"] > packed.nodes["release"]).any()
    assert num_pushed > 5 and num_contradicted > 5


@pytest.mark.parametrize("needs", [False, True])
def test_after_trials_kept_and_taken_back_all_is_as_if_timed_anew(needs):
    num_accepted = 0
    for seed in range(60):
        shop, demands = drawn(seed, needs=needs)
        solution = shuffled_solution(shop, np.random.default_rng(seed))
        packed, draft, _ = loaded(shop, demands, solution)
        for walk in annealed(shop, packed, draft, seed, 5.0):
            order, held, spans = state_of(packed, draft)
            assert spans == earliest_spans(shop, demands, order, held)
            assert walk.state["latest_end"] == score_of(shop, spans).makespan
            assert tuple(walk.best_score) <= score_of(shop, spans)
            totals, causes = walk.pulls["own"].copy(), walk.pulls["cause"]
            for operation in order[::-1]:
                totals[causes[operation]] += totals[operation]
            assert walk.pulls["total"][order] == pytest.approx(totals[order])
            assert not draft.stale.any() and not draft.marked.any()
        assert load(packed, new_draft(packed), walk.best) == tuple(walk.best_score)
        num_accepted += walk.state[0]["num_accepted"]
    assert num_accepted > 500


def test_trials_never_break_a_longest_lag():
    num_accepted = 0
    for seed in range(120):
        shop, demands = drawn(seed, limits=True, most=10)
        solution = shuffled_solution(shop, np.random.default_rng(seed))
        packed, draft, score = loaded(shop, demands, solution)
        for walk in annealed(shop, packed, draft, seed, 5.0) if score[0] < IMPOSSIBLE else ():
            order, held, spans = state_of(packed, draft)
            assert not plain_engine.too_early(demands, spans)
            for operation, ready in plain_engine.ready_times(shop, demands, order, held, spans):
                start = max(ready, spans[operation][0])
                span = plain_engine.first_span(shop, demands, operation, held[operation], start)
                assert spans[operation] == span
            num_accepted += walk.state[0]["num_accepted"]
    assert num_accepted > 1000


def test_a_shop_without_waiting_needs_late_starts_and_gets_them():
    """Of the orders whose earliest starts happen not to wait, the best ends at 19."""
    routes = [
        zip("ABC", (1, 5, 1), strict=True),
        zip("BCA", (4, 1, 5), strict=True),
        zip("CAB", (2, 4, 3), strict=True),
    ]
    model = mistar.Model.from_instance(
        mistar.Instance([[{machine: time} for machine, time in route] for route in routes])
    )
    for key in model.operations:
        model.change_operation(key, max_wait=0)
    packed = pack(shop := model.build())
    draft, unpushed, makespans = new_draft(packed), [], []
    for jobs in set(permutations(shop.operation_jobs.tolist())):
        solution = Solution(shop.option_machines, operation_order(np.array(jobs)))
        makespans.append(load(packed, draft, solution)[0])
        unpushed += [makespans[-1]] * (not draft.nodes["release"].any())
    assert (min(makespans), min(unpushed)) == (16, 19)


def test_a_walk_changes_only_its_free_ranks():
    shop = mistar.generate("orders", 30, 8)
    solution = shuffled_solution(shop, np.random.default_rng(0))
    packed, draft, _ = loaded(shop, None, solution)
    list(annealed(shop, packed, draft, 0, 1000.0, free=(40, 120)))
    fixed = np.r_[:40, 120 : shop.num_operations]
    assert draft.order[fixed].tolist() == solution.order[fixed].tolist()
    assert (
        draft.nodes["machine"][draft.order[fixed]] == solution.machine[draft.order[fixed]]
    ).all()
    assert draft.order.tolist() != solution.order.tolist()
