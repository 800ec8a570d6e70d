"""Due dates, shifts, waits and assemblies, against a search of all schedules."""

import pytest

import mistar
from mistar.problem.generators import generate_kind
from mistar.problem.objective import OBJECTIVES
from tests.oracles.exhaustive import KINDS, cost_of, mixed_shop, optimum
from tests.support import few_and_many, start_of_cpsat

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")
ABLE = ["auto", "tabu", "greedy", "dispatch", "cpsat", "rebuild"]
PLANT = "plant_30x9+due+shifts+waits+assemblies+setups+releases+downtime"


def ends_of(result):
    return {(row.job, row.operation): row.end for row in result.schedule.operations}


@pytest.mark.parametrize(
    ("kinds", "first", "count"), [*few_and_many(30, 300, None, 0), *few_and_many(12, 120, (), 300)]
)
def test_auto_and_cpsat_reach_the_optimum_and_bounds_stay_below_it(kinds, first, count):
    reached = []
    for seed in range(first, first + count):
        arguments, objective = mixed_shop(seed, kinds)
        shop, least = mistar.Instance(**arguments), optimum(arguments, objective)
        exact = mistar.solve(shop, "cpsat", objective=objective, threads=1, **start_of_cpsat(seed))
        assert (exact.cost, exact.status) == (least, "optimal"), seed
        found = mistar.solve(shop, objective=objective, iterations=6000, threads=1, samples=5)
        assert mistar.check(shop, found.schedule.operations) == []
        assert found.cost == cost_of(arguments, objective, ends_of(found))
        assert found.cost_bound <= least <= found.cost, seed
        assert found.lower_bound <= exact.makespan, seed
        reached.append(found.cost == least)
    assert sum(reached) >= 0.99 * len(reached)


@pytest.mark.parametrize("method", ABLE)
def test_replanning_keeps_what_has_started_under_all_constraints(method):
    for seed in range(40):
        arguments, objective = mixed_shop(seed)
        shop, options = mistar.Instance(**arguments), {"objective": objective, "threads": 1}
        old = mistar.solve(shop, "greedy", samples=1, **options)
        now = old.makespan * (seed % 5) / 4
        steps = 2 if method == "rebuild" else 6000
        new = mistar.solve(shop, method, previous=old, now=now, iterations=steps, **options)
        before, after = (
            {row for row in each.schedule.operations if row.start < now} for each in (old, new)
        )
        assert before == after
        assert mistar.check(shop, new.schedule.operations) == []
        assert new.cost_bound <= new.cost == cost_of(arguments, objective, ends_of(new)) <= old.cost
        if method == "auto":
            assert new.cost == mistar.solve(shop, "cpsat", previous=old, now=now, **options).cost


def test_an_operation_that_is_paused_at_now_stays():
    day = {"open": [(0, 8)], "period": 24}
    jobs, plan = {"long": [{"a": 10}], "rush": [{"a": 1}]}, [("long", "1", "a", 0, 26)]
    shop = mistar.Instance(jobs, calendars={"a": day}, due={"rush": 25})
    result = mistar.solve(shop, previous=plan, now=12, iterations=100)
    assert (result.schedule.operations, result.cost) == ([*plan, ("rush", "1", "a", 26, 27)], 2)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_search_improves_a_plant_repeatably(objective):
    shop, options = generate_kind(PLANT, 1), {"objective": objective, "threads": 2, "samples": 3}
    for iterations in (30_000, 400_000):  # one walk per thread, and an elite
        first, again = (mistar.solve(shop, "tabu", iterations=iterations, **options) for _ in "ab")
        assert first.schedule.operations == again.schedule.operations
        assert mistar.check(shop, first.schedule.operations) == []
        assert first.schedule.score < mistar.solve(shop, "greedy", **options).schedule.score


def test_a_plan_without_late_orders_says_so_and_is_compact():
    plain = mistar.generate("sd2", 6, 4, seed=2)
    jobs = [[plain.options(each) for each in job] for job in plain.job_operations()]
    shop = mistar.Instance(jobs, due=dict.fromkeys(range(1, 7), 10**4))
    result = mistar.solve(shop, iterations=200_000, threads=1)
    assert (result.objective, result.cost, result.status) == ("tardiness", 0, "optimal")
    assert "no order is late" in str(result)
    assert result.makespan == mistar.solve(plain, "cpsat", threads=1).makespan


def test_methods_that_know_only_the_makespan_say_so():
    shop = generate_kind("sd2_6x4+due", 0)
    for method in ("uniform", "bi", "spt", "2sga"):
        with pytest.warns(mistar.InputNotice, match="knows only the makespan"):
            result = mistar.solve(shop, method, iterations=5, device="cpu")
        plain = mistar.solve(shop, method, objective="makespan", iterations=5, device="cpu")
        assert (result.objective, result.makespan) == ("tardiness", plain.makespan)


@pytest.mark.parametrize("kind", KINDS[3:])
def test_other_methods_refuse_by_name(kind):
    with pytest.raises(mistar.InputError, match=f"mistar cannot honour {kind}"):
        mistar.solve(generate_kind(f"plant_9x6+{kind}", 0), "mistar")


def test_the_learned_dispatcher_beats_the_hand_written_rule_on_kinds_it_never_saw():
    for kind in ("long_30x15+due", "two_stage_30x15+due", "long_30x15"):
        shops = [generate_kind(kind, seed) for seed in range(6)]
        learned, hand = (
            sum(mistar.solve(shop, method, samples=5).cost for shop in shops)
            for method in ("dispatch", "greedy")
        )
        assert learned < hand, kind


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@pytest.mark.parametrize("threads", [1, 2])
def test_auto_proves_a_small_shop_and_stops(objective, threads):
    shop = generate_kind("sd2_6x4+due", 3)
    result = mistar.solve(shop, objective=objective, time_limit=600, threads=threads)
    unproven = mistar.solve(shop, "tabu", objective=objective, iterations=1000)
    assert unproven.cost_bound < result.cost_bound == result.cost
    assert result.cost == mistar.solve(shop, "cpsat", objective=objective).cost
