"""The shared walk, and the two starts that relax a shop: auctions and fitting."""

import pytest

import mistar
from mistar.problem.bounds import lower_bound
from mistar.problem.generators import PACKED_DURATION, generate_kind
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget
from mistar.solvers.search import phases
from mistar.solvers.search.annealing_settings import usual_settings
from mistar.solvers.search.auction import auctioned
from mistar.solvers.search.shared_walk import FreeCourse, walked_together
from mistar.solvers.search.tight_routes import fitted, has_tight_routes
from tests.oracles.exhaustive import mixed_shop, optimum
from tests.support import tiny_shop

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")
EVERYTHING = "plant_200x15+due+shifts+waits+assemblies+setups+releases+downtime"
SUMS = ["tardiness", "flow-time", "late-jobs"]


def first(shop):
    return mistar.solve(shop, "greedy", samples=1).schedule


def walk(start, threads, iterations):
    budget = Budget(max_iterations=iterations)
    settings = usual_settings(start.instance, 100, lone=True)
    return walked_together(start, FreeCourse(start.instance, settings), budget, threads, 0), budget


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("objective", [*SUMS, "makespan"])
def test_a_shared_walk_improves_repeatably(objective, threads):
    shop = generate_kind(EVERYTHING, 0).aiming_at(objective)
    start = first(shop)
    (found, budget), (again, _) = (walk(start, threads, 60_000) for _ in "ab")
    assert mistar.check(shop, found.operations) == []
    assert found.operations == again.operations
    assert budget.best == found.score < start.score
    assert budget.iterations == 60_000


def test_stretches_of_a_few_operations_join_into_valid_schedules(monkeypatch):
    monkeypatch.setattr(thresholds, "ANNEALED_STRETCH", 1)
    for seed in range(60):
        arguments, objective = mixed_shop(seed)
        shop = mistar.Instance(**arguments).aiming_at(objective)
        found, _ = walk(start := first(shop), 3, 400)
        assert mistar.check(shop, found.operations) == [], seed
        assert optimum(arguments, objective) <= found.cost <= start.cost, seed


def test_an_auction_gives_a_valid_schedule_for_any_shop():
    """Among them are zero weights and durations, and due dates in the past."""
    for seed in range(90):
        arguments, _ = mixed_shop(seed)
        shop = mistar.Instance(**arguments).aiming_at(SUMS[seed % 3])
        found = auctioned(first(shop), Budget(max_iterations=200), 1 + seed % 2, seed)
        assert mistar.check(shop, found.operations) == [], seed


def test_auctions_beat_the_dispatcher_on_crowded_plants():
    shops = [mistar.generate("orders", 400, 30, seed) for seed in (2, 3, 7)]
    priced = [auctioned(first(each), Budget(max_iterations=300_000), 2, 0) for each in shops]
    dispatched = [mistar.solve(each, "dispatch", samples=5) for each in shops]
    assert sum(each.cost for each in priced) < sum(each.cost for each in dispatched)


@pytest.mark.parametrize("objective", SUMS)
def test_a_large_plant_is_planned_and_replanned_repeatably(objective):
    shop = generate_kind(EVERYTHING, 1)
    options = {"objective": objective, "iterations": 150_000, "threads": 2, "samples": 2}
    plan, again = (mistar.solve(shop, **options) for _ in "ab")
    assert plan.schedule.operations == again.schedule.operations
    mended = mistar.solve(shop, previous=plan, now=3000, **options)
    started = {row for row in plan.schedule.operations if row.start < 3000}
    assert started and started <= set(mended.schedule.operations)
    assert mended.cost <= plan.cost


@pytest.mark.parametrize("seed", range(3))
def test_a_packed_shop_fills_every_machine_to_its_known_optimum(seed):
    shop = mistar.generate("packed", 4, 3, seed)
    exact = mistar.solve(shop, "cpsat", init="none", threads=1)
    assert (exact.makespan, exact.status) == (4 * PACKED_DURATION, "optimal")
    assert shop.option_durations.sum() == 3 * exact.makespan


def test_fitting_untangles_tight_routes(monkeypatch):
    shop = mistar.generate("packed", 40, 40)
    options = {"iterations": 1_000_000, "threads": 2, "samples": 2}
    found = mistar.solve(shop, **options)
    monkeypatch.setattr(phases, "has_tight_routes", lambda *_: False)
    assert found.makespan <= 1.02 * 40 * PACKED_DURATION < mistar.solve(shop, **options).makespan


def test_only_tight_routes_are_fitted():
    expected = {"packed_40x40": True, "packed_40x40+setups": False, "tight_100x20": False}
    for kind, is_tight in expected.items():
        shop = generate_kind(kind, 0)
        assert has_tight_routes(shop, lower_bound(shop)) == is_tight, kind


def test_fitting_gives_a_valid_schedule_for_any_shop():
    for seed in range(60):
        shop, budget = tiny_shop(seed, ["releases"] * (seed % 2)), Budget(max_iterations=300)
        budget.lower_bound = lower_bound(shop)
        assert mistar.check(shop, fitted(first(shop), budget, 2, seed).operations) == [], seed


@pytest.mark.parametrize("kind", ["packed_50x20", "orders_200x20"])
def test_a_start_copes_with_a_budget_that_is_spent(kind):
    shop, spent = generate_kind(kind, 0), Budget(-1)
    assert mistar.solve(shop, time_limit=0).iterations == 0
    spent.lower_bound = lower_bound(shop)
    found = (fitted if kind.startswith("packed") else auctioned)(first(shop), spent, 1, 0)
    assert (mistar.check(shop, found.operations), spent.iterations) == ([], 0)
