from itertools import combinations

import pytest

import mistar
from tests.support import few_and_many, proven_optimum, tiny_shop

EXTRAS = ("releases", "setups", "downtime")
COMBINATIONS = [each for size in (1, 2, 3) for each in combinations(EXTRAS, size)]
ABLE = ["auto", "tabu", "greedy", "cpsat"]
pytestmark = pytest.mark.filterwarnings("ignore:.*fits in no gap")


@pytest.mark.parametrize("count", few_and_many(28, 280))
def test_auto_reaches_the_optimum_under_every_combination_of_constraints(count):
    reached = []
    for seed in range(count):
        shop = tiny_shop(seed, COMBINATIONS[seed % 7], jobs=(2, 3), steps=(1, 3))
        optimum, result = proven_optimum(shop), mistar.solve(shop, iterations=20_000, threads=1)
        assert mistar.check(shop, result.schedule.operations) == []
        first = mistar.solve(shop, "greedy")
        assert result.lower_bound <= optimum <= result.makespan <= first.makespan
        reached.append(result.makespan == optimum)
    assert sum(reached) >= 0.99 * len(reached)


@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_a_detour_through_a_third_family_can_save_a_setup(method):
    """x to z takes 50, but x to y to z takes nothing: no triangle inequality is assumed."""
    setups = [(None, *pair, 50) for pair in ("xz", "zx", "yx", "zy")]
    shop = mistar.Instance(
        {job: [{"a": 1}] for job in "zyx"}, families={job: job for job in "xyz"}, setups=setups
    )
    assert [row.job for row in mistar.solve(shop, method, iterations=500).schedule.operations] == [
        "x",
        "y",
        "z",
    ]


@pytest.mark.parametrize("method", ABLE)
def test_an_operation_waits_for_a_gap_that_it_fits_into(method):
    shop = mistar.Instance(
        [[{"a": 3}]], releases={1: 1}, downtime=[("a", 3, 4), ("a", 6, 7), ("a", 10, 20)]
    )
    assert mistar.solve(shop, method, iterations=100).schedule.operations == [
        ("1", "1", "a", 7, 10)
    ]


@pytest.mark.parametrize("options", [{"method": "mistar"}, {"method": "2sga"}, {"init": "spt"}])
def test_other_methods_refuse_and_name_those_that_can(options):
    with pytest.raises(
        mistar.InputError, match=r"cannot honour downtime.*auto, tabu, cpsat, greedy"
    ):
        mistar.solve(tiny_shop(1, ["downtime"]), **options)


@pytest.mark.parametrize("method", ABLE)
def test_replanning_keeps_the_past_and_starts_nothing_else_in_it(method):
    for seed in range(42):
        shop = tiny_shop(seed, COMBINATIONS[seed % 7], jobs=(2, 3), steps=(1, 3))
        old = mistar.solve(shop, "greedy", samples=1)
        now = old.makespan * (seed % 6) / 4
        new = mistar.solve(shop, method, previous=old, now=now, iterations=5000, threads=1)
        before, after = set(old.schedule.operations), set(new.schedule.operations)
        assert {row for row in after if row.start < now} == {
            row for row in before if row.start < now
        }
        assert mistar.check(shop, new.schedule.operations) == []
        assert new.num_moved == len(after - before)
        assert new.makespan < old.makespan or new.num_moved == 0
        if method == "auto":
            assert new.makespan == proven_optimum(shop, previous=old, now=now)


JOBS = {"old": [{"a": 4}, {"a": 2, "b": 3}]}
PLAN = [("old", "1", "a", 0, 4), ("old", "2", "a", 4, 6)]


def test_a_rush_order_follows_the_setup_of_frozen_work():
    shop = mistar.Instance(
        {**JOBS, "rush": [{"a": 1}]},
        families={"old": "x", "rush": "y"},
        setups=[("a", "x", "y", 3)],
        downtime=[("b", 0, 4.5)],
    )
    result = mistar.solve(shop, previous=PLAN, now=1, iterations=1000)
    assert result.schedule.operations == [
        PLAN[0],
        ("old", "2", "b", 4.5, 7.5),
        ("rush", "1", "a", 7, 8),
    ]
    assert "1 operations frozen, 1 moved" in str(result)
    assert [(row["setup"], row["frozen"]) for row in result.rows()] == [
        (0, True),
        (0, False),
        (3, False),
    ]
