"""Plans with workers and tools, against exhaustive search."""

import random
from functools import cache

import pytest

import mistar
from mistar.solvers.methods import METHODS
from tests.oracles.exhaustive import changes_of, cost_of
from tests.oracles.staffed import first_span, instance_of, schedules, staffed_shop
from tests.support import few_and_many, start_of_cpsat

pytestmark = [
    pytest.mark.filterwarnings("ignore::mistar.InputNotice"),
    pytest.mark.xdist_group("staff"),  # They share the optima.
]
QUICK = {"iterations": 15_000, "threads": 1, "samples": 4}


def cost(shop, objective, done):
    return cost_of(shop, objective, {key: row[2] for key, row in done.items()})


@cache
def solved(seed):
    """The instance and its optimum, or None if some step fits nobody's hours."""
    shop, staff, objective = staffed_shop(seed)
    least = min((cost(shop, objective, each) for each in schedules(shop, staff)), default=None)
    if least is None:
        with pytest.raises(mistar.InputError, match=r"fits no|needs 2 workers"):
            instance_of(shop, staff)
        return None
    return instance_of(shop, staff).aiming_at(objective), least


@pytest.mark.parametrize("count", few_and_many(25, 240))
def test_tiny_shops_reach_their_optimum_and_no_bound_exceeds_it(count):
    missed = {"auto": [], "tabu": [], "cpsat": []}
    for seed in filter(solved, range(count)):
        shop, least = solved(seed)
        for method in ["auto", *["tabu"] * (seed % 3 == 0), *["cpsat"] * (seed % 3 == 1)]:
            start = start_of_cpsat(seed) if method == "cpsat" else {}
            result = mistar.solve(shop, method, **QUICK | start)
            assert result.cost_bound <= least <= result.cost, seed
            missed[method] += [seed] * (result.cost > least)
    assert not missed["cpsat"] and len(missed["auto"]) <= 0.01 * count, missed
    assert len(missed["tabu"]) <= 1, missed


@pytest.mark.parametrize("method", ["greedy", "dispatch", "rebuild"])
def test_each_row_of_a_first_plan_takes_the_time_that_its_team_needs(method):
    for seed in range(100):
        shop, staff, _ = staffed_shop(seed, most=14)
        try:
            instance = instance_of(shop, staff)
        except mistar.InputError:
            continue
        for row in mistar.solve(instance, method, iterations=3, samples=3).schedule.operations:
            team = tuple(zip(row.workers, row.seats, strict=True))
            span = first_span(shop, staff, row[:2], row.machine, team, row.start)
            assert span[::2] == row[3:], seed


def test_the_checker_takes_every_schedule_and_no_shifted_or_restaffed_row():
    num_refused = 0
    for seed in filter(solved, range(60)):
        (shop, staff, _), draw = staffed_shop(seed), random.Random(seed)
        done = draw.choice(list(schedules(shop, staff)))
        rows = [
            mistar.ScheduledOperation(
                *(*key, *row[:3], [name for name, _ in row[3]], staff["steps"][key]["tools"]),
                [seat for _, seat in row[3]],
            )
            for key, row in done.items()
        ]
        assert mistar.check(solved(seed)[0], rows) == [], seed
        for place, row in enumerate(rows):
            for wrong in [
                {"end": row.end + 1},
                *({key: ()} for key in ("workers", "tools") if getattr(row, key)),
            ]:
                others = [*rows[:place], row._replace(**wrong), *rows[place + 1 :]]
                assert mistar.check(solved(seed)[0], others), (seed, wrong)
                num_refused += 1
    assert num_refused > 300


@pytest.mark.parametrize(
    ("held", "message"), [("workers", "worker 'x' is at"), ("tools", "has it")]
)
def test_the_checker_finds_one_person_or_tool_in_two_places(held, message):
    model = mistar.Model()
    (model.add_worker if held == "workers" else model.add_tool)("x")
    for name in "ab":
        model.add_operation(model.add_job(name), 1, {model.add_machine(name): 3}, **{held: ["x"]})
    rows = [
        mistar.ScheduledOperation(name, "1", name, start, start + 3, **{held: ["x"]})
        for name, start in (("a", 0), ("b", 2))
    ]
    [violation] = mistar.check(model.build(), rows)
    assert message in violation
    completed = mistar.solve(model.build(), init=[row[:5] for row in rows], iterations=0)
    assert completed.makespan == 6


@pytest.mark.parametrize(
    ("method", "count"), [*few_and_many(20, 120, "auto"), *few_and_many(4, 25, "cpsat")]
)
def test_tiny_replans_agree_with_exhaustive_search_and_another_worker_is_a_change(method, count):
    def names(row):
        return sorted(name for name, _ in row[3])

    for seed in filter(solved, (each for each in range(count) if each % 5)):
        (shop, staff, objective), price = staffed_shop(seed), (0, 1, 2.5, 1000)[seed // 4 % 4]
        every = list(schedules(shop, staff))
        old = random.Random(seed).choice(every)

        def rank(done):
            swapped = {key for key in done if names(done[key]) != names(old[key])}  # noqa: B023
            changes = len(swapped) + changes_of(old, done, done.keys() - swapped)  # noqa: B023
            return cost(shop, objective, done) + price * changes, changes  # noqa: B023

        rows = [mistar.ScheduledOperation(*key, *row[:3], names(row)) for key, row in old.items()]
        run = {"previous": rows, "now": 0, "change_cost": price}
        if any(not row[3] for row in old.values()):  # Then any team would do.
            continue
        result = mistar.solve(solved(seed)[0], method, **run, **QUICK)
        found = (result.cost + price * result.changes, result.changes)
        # Changes cost something, so only a schedule that is cheap enough can be the best.
        rivals = (each for each in every if cost(shop, objective, each) <= found[0])
        assert found == min(map(rank, rivals)), seed


@pytest.mark.parametrize("kind", ["crews", "workers", "operators"])
def test_a_plant_is_replanned_around_begun_work_and_the_run_repeats(kind):
    shop = mistar.generate("orders", 90, 12, 1, [kind, "tools"])
    first, again = (mistar.solve(shop, iterations=20_000, threads=2) for _ in "ab")
    assert list(map(repr, first.schedule.operations)) == list(map(repr, again.schedule.operations))
    model, busy = mistar.Model.from_instance(shop), first.schedule.operations[200]
    model.add_absence(busy.workers[0], busy.start + 1, busy.start + 900, count=1)
    run = {"previous": first, "now": busy.start + 1, "iterations": 20_000, "threads": 2}
    for options in ({}, {"freeze": 480}, {"change_cost": float("inf")}, {"method": "greedy"}):
        plan = mistar.solve(model.build(), **run, **options)
        rows = {row[:2]: row for row in plan.schedule.operations}
        assert (rows[busy[:2]].start, rows[busy[:2]].workers) == (busy.start, busy.workers)
        assert mistar.compare(model.build(), first, plan).changes == plan.changes


def test_other_methods_refuse_and_name_those_that_can():
    shop = mistar.generate("sd1", 4, 3, extras=["operators"])
    for name in (each for each in METHODS if not METHODS[each].supports):
        with pytest.raises(mistar.InputError, match=r"cannot honour workers.*auto, tabu, cpsat"):
            mistar.solve(shop, name)


@pytest.mark.parametrize(("count", "bound"), [(1, 12), (2, 6), (4, 3)])
def test_the_bound_counts_the_hours_of_people_and_tools(count, bound):
    for add, held in ((mistar.Model.add_worker, "workers"), (mistar.Model.add_tool, "tools")):
        add(model := mistar.Model(), "x", count=count)
        for name in "abcd":
            model.add_operation(
                model.add_job(name), 1, {model.add_machine(name): 3}, **{held: ["x"]}
            )
        assert mistar.solve(model.build(), "greedy").lower_bound == bound


def _two_benches(count):
    model = mistar.Model()
    model.add_worker("Al", count=count), model.add_worker("Bo")
    for job, machine in ("Aa", "Bb"):
        model.add_operation(model.add_job(job), 1, {model.add_machine(machine): {"Al": 4, "Bo": 6}})
    return model


@pytest.mark.parametrize(("now", "freeze"), [(6, None), (3, 3)])
def test_an_absence_pauses_begun_work_and_frees_the_rest_even_if_frozen(now, freeze):
    model, row = _two_benches(1), mistar.ScheduledOperation
    old = [row("A", "1", "a", 0, 4, ["Al"]), row("B", "1", "b", 4, 8, ["Al"])]
    model.add_absence("Al", 2, 50)
    plan = mistar.solve(
        model.build(), previous=old, now=now, freeze=freeze, objective="flow-time", **QUICK
    )
    assert [(each.workers, each.end) for each in plan.schedule.operations] == [
        (("Al",), 52),
        (("Bo",), now + 6),
    ]


def test_a_free_colleague_of_the_crew_steps_in():
    model, row = _two_benches(2), mistar.ScheduledOperation
    old = [row("A", "1", "a", 0, 4, ["Al"], seats=[2]), row("B", "1", "b", 0, 6, ["Bo"])]
    model.add_absence("Al", 2, 50, count=1)
    assert mistar.solve(model.build(), previous=old, now=2, **QUICK).makespan == 6


@pytest.mark.parametrize("held", ["workers", "tools"])
def test_a_step_that_cannot_get_before_its_pinned_successor_is_refused_and_does_not_hang(held):
    model = mistar.Model()
    (model.add_worker if held == "workers" else model.add_tool)("x")
    model.add_job("A"), model.add_job("B")
    for job, step, machine in ("A1a", "A2b", "B1c"):
        model.add_operation(job, step, {model.add_machine(machine): 5}, **{held: ["x"]})
    model.pin(("A", "2"), start=6), model.pin(("B", "1"), start=0)
    with pytest.raises(mistar.InputError, match="is pinned"):
        mistar.solve(model.build(), **QUICK)
