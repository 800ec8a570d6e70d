import pytest

import mistar
from mistar.solvers.api import run
from mistar.solvers.methods import CONSTRUCTORS, METHODS
from mistar.solvers.options import RULES, Options
from tests.support import (
    brute_force_optimum,
    few_and_many,
    proven_optimum,
    random_start,
    tiny_shop,
)

QUICK = {"iterations": 15, "samples": 3, "threads": 1, "device": "cpu"}


def machines_and_starts(result):
    return {
        (row.job, row.operation): (row.machine, row.start) for row in result.schedule.operations
    }


@pytest.mark.parametrize("method", METHODS)
def test_every_method_handles_awkward_shops(method):
    """Unequal jobs, zero durations, unused machines, a single operation, and no time at all."""
    shops = [*map(tiny_shop, range(12)), mistar.Instance([[{"a": 0}]])]
    for shop, options in [*((shop, QUICK) for shop in shops), (shops[5], {"time_limit": 0})]:
        result = mistar.solve(shop, method, **options)
        assert mistar.check(shop, result.schedule.operations) == []
        assert result.lower_bound <= result.makespan == result.trace[-1].makespan


@pytest.mark.parametrize("method", METHODS)
def test_equal_seeds_give_equal_results(method):
    shop = mistar.generate("sd2", 8, 4)
    options = {**QUICK, "threads": 2, "iterations": 30_000 if method in ("auto", "tabu") else 15}
    first, again = (mistar.solve(shop, method, seed=3, **options) for _ in range(2))
    assert (first.schedule.operations, first.iterations) == (
        again.schedule.operations,
        again.iterations,
    )


@pytest.mark.parametrize("method", ["auto", "mistar", "daniel"])
def test_the_unit_of_time_changes_no_decision(method):
    plain, scaled = (
        mistar.solve(tiny_shop(3, jobs=(6, 6), factor=factor), method, **QUICK)
        for factor in (1, 1000)
    )
    assert {
        key: (on, 1000 * start) for key, (on, start) in machines_and_starts(plain).items()
    } == machines_and_starts(scaled)


def test_cpsat_agrees_with_brute_force():
    for seed in range(40):
        shop = tiny_shop(seed, jobs=(2, 3), steps=(1, 2))
        assert proven_optimum(shop) == brute_force_optimum(shop)


@pytest.mark.parametrize("count", few_and_many(30, 300))
def test_auto_reaches_the_optimum_of_tiny_shops(count):
    for seed in range(count):
        shop = tiny_shop(seed, jobs=(2, 4))
        result, optimum = mistar.solve(shop, iterations=20_000, threads=1), proven_optimum(shop)
        assert result.lower_bound <= optimum == result.makespan, seed
        assert (result.status == "optimal") == (result.lower_bound == optimum)


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_solves_a_small_shop(rule):
    shop = mistar.generate("sd2", 6, 4, seed=2)
    assert mistar.solve(shop, rule=rule, iterations=50_000, threads=1).makespan == proven_optimum(
        shop
    )


def test_the_search_stops_at_the_bound_and_gives_up_on_a_tiny_shop():
    reachable = mistar.solve(mistar.generate("equal", 30, 3), iterations=10**9, threads=2)
    assert reachable.status == "optimal"
    assert reachable.iterations < 10**6
    unreachable = mistar.solve(
        mistar.Instance([[{"a": time, "b": time}] for time in (5, 5, 4)]), iterations=10**9
    )
    assert (unreachable.makespan, unreachable.status) == (9, "feasible")
    assert unreachable.iterations < 10**6


@pytest.mark.parametrize(("num_jobs", "stops"), [(51, True), (31, False)])
def test_a_stalled_search_gives_up_on_ties_only_near_the_bound(num_jobs, stops):
    """An odd number of long jobs on two machines ends 1.9% or 3.2% above the bound."""
    jobs = {f"J{job}": [{"a": 100, "b": 100}] for job in range(num_jobs)}
    jobs["short"] = [{"a": 1, "b": 1}]
    shop = mistar.Instance(jobs, due=dict.fromkeys(jobs, 10_000))
    result = mistar.solve(shop, iterations=10**6, threads=1)
    assert (result.cost, result.makespan) == (0, 50 * num_jobs + 50)
    assert result.lower_bound == 50 * num_jobs + 1
    assert (result.iterations < 10**6) == stops


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].takes_init])
def test_the_result_is_never_worse_than_its_init(method, tmp_path):
    shop = mistar.generate("sd2", 8, 4)
    good = mistar.solve(shop, iterations=20_000, threads=1)
    good.save(tmp_path / "good.csv")
    assert mistar.solve(shop, method, init=tmp_path / "good.csv", **QUICK).makespan <= good.makespan


@pytest.mark.parametrize("weights", ["default", "graph"])
def test_the_shipped_policy_beats_the_uniform_control_from_the_same_starts(weights):
    shops = [mistar.generate("sd2", 10, 5, seed) for seed in range(8)]
    learned, control = (
        [mistar.solve(shop, **each, iterations=100, threads=1, device="cpu") for shop in shops]
        for each in ({"method": "mistar", "checkpoint": weights}, {"method": "uniform"})
    )
    assert [each.trace[0].makespan for each in learned] == [
        each.trace[0].makespan for each in control
    ]
    assert sum(each.makespan for each in learned) < 0.99 * sum(each.makespan for each in control)


@pytest.mark.parametrize("init", CONSTRUCTORS)
def test_every_constructor_serves_as_an_init(init):
    shop = mistar.generate("sd1", 5, 3)
    start = mistar.solve(shop, init, samples=3)
    assert (
        mistar.solve(shop, "uniform", init=init, samples=3, starts=2, iterations=0).makespan
        == start.makespan
    )


@pytest.mark.parametrize(
    ("rule", "order"),
    [("spt", "21113"), ("mwkr", "31121"), ("mor", "1")],
)
def test_hand_worked_dispatching(rule, order):
    """On one machine: job 1 takes 3 + 3 + 1, job 2 takes 2, and job 3 takes 9."""
    shop = mistar.Instance([[{"a": 3}, {"a": 3}, {"a": 1}], [{"a": 2}], [{"a": 9}]])
    for seed in range(5):
        rows = mistar.solve(shop, rule, samples=1, seed=seed).schedule.operations
        assert "".join(row.job for row in rows).startswith(order)


def test_fifo_takes_the_job_that_has_waited_longest():
    shop = mistar.Instance([[{"a": 1}, {"a": 1}]] * 3)
    jobs = [row.job for row in mistar.solve(shop, "fifo", samples=1).schedule.operations]
    assert jobs[:3] == jobs[3:]


# Both jobs start on a. Moving job 1 to b gives 9, moving job 2 to c gives 7, and both give 9.
DESCENT = mistar.Instance([[{"a": 5, "b": 9}], [{"a": 5, "c": 7}]])
DESCENT_START = [("1", "1", "a", 0, 5), ("2", "1", "a", 5, 10)]


@pytest.mark.parametrize(("method", "makespan"), [("fi", 9), ("bi", 7), ("gd", 7)])
def test_hand_worked_first_step(method, makespan):
    assert mistar.solve(DESCENT, method, init=DESCENT_START, iterations=1).makespan == makespan


def test_only_gd_leaves_a_local_optimum():
    """Trading machines gives 3, but either half of the trade alone gives 7 or 8 instead of 5."""
    shop = mistar.Instance([[{"a": 5, "b": 3}], [{"a": 3, "b": 4}]])
    start = [("1", "1", "a", 0, 5), ("2", "1", "b", 0, 4)]
    results = {
        method: mistar.solve(shop, method, init=start, iterations=20).makespan
        for method in ("gd", "fi", "bi")
    }
    assert results == {"gd": 3, "fi": 5, "bi": 5}


def test_a_restart_finds_what_the_first_descent_misses():
    """The first start is stuck at 5. One restart and one move from the second give 3."""
    shop = mistar.Instance([[{"a": 5, "b": 3}], [{"a": 3, "b": 4}]])
    stuck, other = (
        mistar.Schedule.from_rows(
            shop, map(mistar.ScheduledOperation._make, [first, ("2", "1", "b", 0, 4)])
        )
        for first in [("1", "1", "a", 0, 5), ("1", "1", "b", 4, 7)]
    )
    assert [
        run(shop, "bi", Options(init=(stuck, other), iterations=count)).makespan for count in (1, 2)
    ] == [5, 3]


def test_the_genetic_algorithm_solves_a_small_shop():
    shop = mistar.generate("sd2", 4, 3)
    assert mistar.solve(shop, "2sga", iterations=30).makespan == proven_optimum(shop)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "magic"}, "choose from auto"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"iterations": -1}, "iterations"),
        ({"threads": 0}, "threads"),
        ({"init": "nowhere.json"}, "neither a file"),
        ({"init": DESCENT_START[:1]}, "is missing"),
        ({"init": "none"}, "only cpsat"),
        ({"method": "greedy", "init": random_start}, "schedule is a Result"),
        ({"method": "greedy", "init": "spt"}, "takes no init"),
        ({"method": "gd", "checkpoint": "x"}, "no checkpoint"),
        ({"method": "mistar", "device": "abacus"}, "not available"),
        ({"previous": []}, "now"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(mistar.InputError, match=cause):
        mistar.solve(DESCENT, **options)


def test_the_api_is_silent(capfd):
    mistar.solve(mistar.generate("sd2", 6, 4), iterations=1000)
    assert capfd.readouterr() == ("", "")


def test_a_very_long_critical_path_is_still_improved():
    shop = mistar.generate("sd2", 150, 3)
    start = mistar.solve(shop, "spt", samples=1)
    assert len(start.schedule.critical_path()) > 100
    assert mistar.solve(shop, init=start, iterations=2000, threads=1).makespan < start.makespan
