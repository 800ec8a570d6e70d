"""Plans with transport, overlap, longest waits and ovens, against exhaustive search."""

import random
from functools import cache
from math import inf

import pytest

import mistar
from mistar.solvers.methods import METHODS
from tests.oracles.flow import TinyShop
from tests.support import few_and_many, start_of_cpsat

pytestmark = [
    pytest.mark.filterwarnings("ignore::mistar.InputNotice"),
    pytest.mark.xdist_group("flow"),
]
QUICK = {"iterations": 8000, "threads": 1, "samples": 4}
ALL = ["transport", "overlap", "longest_waits", "ovens"]


@cache
def solved(seed):
    tiny = TinyShop(seed)
    return tiny, tiny.optimum()


@pytest.mark.parametrize("count", few_and_many(32, 300))
def test_tiny_shops_keep_every_rule_reach_their_optimum_and_no_bound_exceeds_it(count):
    missed = []
    for seed in range(count):
        tiny, least = solved(seed)
        if least == inf:
            with pytest.raises(mistar.InputError, match=r"fits? no|needs 2|longest wait"):
                mistar.solve(tiny.instance(), **QUICK)
            continue
        shop = tiny.instance()
        for method in ("auto", ("cpsat", "greedy", "dispatch", "tabu")[seed // 4 % 4]):
            start = start_of_cpsat(seed) if method == "cpsat" else {}
            result = mistar.solve(shop, method, **QUICK | start)
            assert tiny.allows_rows(result.schedule.operations), (seed, method)
            assert result.cost_bound <= least <= result.cost, (seed, method)
            assert method != "cpsat" or result.cost == least, seed
            missed += [seed] * (method == "auto" and result.cost > least)
    assert len(missed) <= count // 60, missed


def test_the_checker_judges_shifted_plans_as_the_oracle_does():
    verdicts = []
    for seed in (each for each in range(150) if each % 5 and solved(each)[1] < inf):
        tiny, draw = solved(seed)[0], random.Random(seed)
        rows = mistar.solve(shop := tiny.instance(), "greedy", samples=1).schedule.operations
        for place, row in enumerate(rows):
            shift = draw.choice([-2, -1, 1, 2])
            moved = row._replace(start=row.start + shift, end=row.end + shift)
            plan = [*rows[:place], moved, *rows[place + 1 :]]
            verdicts.append(moved.start >= 0 and not mistar.check(shop, plan))
            assert verdicts[-1] == (moved.start >= 0 and tiny.allows_rows(plan)), (seed, place)
    assert min(verdicts.count(True), verdicts.count(False)) > 30


def two_bakes(**facts):
    model = mistar.Model()
    model.set_oven(model.add_machine("Oven"), 3)
    for job in "AB":
        model.add_operation(model.add_job(job), 1, {"Oven": 5}, **facts)
    return model


def test_a_lot_shares_no_load_with_its_own_next_step():
    model = two_bakes()
    for job in "AB":
        model.add_operation(job, 2, {"Oven": 5})
    for seed in range(5):
        assert mistar.solve(model.build(), objective="flow-time", seed=seed, **QUICK).cost == 20


def test_lots_may_be_pinned_into_one_load():
    model = two_bakes()
    for job in "AB":
        model.pin((job, 1), machine="Oven", start=7)
    assert [row.start for row in mistar.solve(model.build(), **QUICK).schedule.operations] == [7, 7]


@pytest.mark.parametrize(("held", "makespan"), [("workers", 5), ("tools", 10)])
def test_a_load_needs_its_worker_once_and_a_tool_for_each_lot(held, makespan):
    model = two_bakes()
    (model.add_worker if held == "workers" else model.add_tool)("x")
    for job in "AB":
        model.change_operation((job, 1), **{held: ["x"]})
    assert mistar.solve(model.build(), **QUICK).makespan == makespan


def test_a_longest_wait_that_has_run_out_gets_a_notice_and_its_successor_goes_first():
    model = mistar.Model()
    machine = model.add_machine("M")
    first = model.add_operation(model.add_job("A"), 1, {machine: 2}, max_wait=1)
    model.add_operation("A", 2, {machine: 9})
    model.add_operation(model.add_job("B", weight=50), 1, {machine: 1})
    model.set_progress(first, "done", machine=machine, start=0, end=2)
    with pytest.warns(mistar.InputNotice, match="longest wait"):
        plan = mistar.solve(model.build(), now=10, objective="flow-time", **QUICK)
    assert [row.start for row in plan.schedule.operations] == [0, 10, 19]


@pytest.mark.parametrize("more", [[], ["crews", "tools"]])
def test_a_plant_is_replanned_pinned_and_explained_and_the_run_repeats(more):
    shop, run = (
        mistar.generate("orders", 40, 9, 3, ALL + more),
        {"iterations": 30_000, "threads": 2},
    )
    first, again = (mistar.solve(shop, **run) for _ in "ab")
    rows = first.schedule.operations
    assert list(map(repr, rows)) == list(map(repr, again.schedule.operations))
    now = rows[len(rows) // 3].start + 1
    assert mistar.solve(shop, previous=first, now=now, change_cost=inf, **run).changes == 0
    model = mistar.Model.from_instance(shop)
    model.add_downtime(rows[-20].machine, rows[-20].start, rows[-20].end + 300)
    model.pin(rows[len(rows) // 2][:2], start=rows[len(rows) // 2].start)
    for options in ({}, {"freeze": 240}, {"method": "greedy"}):
        plan = mistar.solve(model.build(), previous=first, now=now, **run, **options)
        assert mistar.compare(model.build(), first, plan).changes == plan.changes
    for job in shop.job_names[:5]:
        answer = mistar.explain(shop, first, job)
        assert sum(each.end - each.start for each in answer.parts) == answer.end - answer.release


def test_a_shop_without_waiting_gets_a_plan_at_once_and_a_better_one_by_search():
    shop = mistar.generate("tight", 15, 6, 0, ["no_wait"])
    first, searched = (mistar.solve(shop, iterations=each, threads=1) for each in (0, 100_000))
    assert searched.makespan < first.makespan
    ends = {}
    for row in searched.schedule.operations:
        assert ends.get(row.job, row.start) == row.start
        ends[row.job] = row.end


@pytest.mark.parametrize("kind", ALL)
def test_other_methods_refuse_and_name_those_that_can(kind):
    shop = mistar.generate("sd1", 6, 4, extras=[kind])
    for name in (each for each in METHODS if not METHODS[each].supports):
        with pytest.raises(mistar.InputError, match=r"cannot honour .*auto, tabu, cpsat"):
            mistar.solve(shop, name)


@pytest.mark.parametrize(("left", "end"), [(None, 6), (1, 4), (9, 12)])
def test_all_that_runs_in_an_oven_is_one_load_and_ends_together(left, end):
    model = two_bakes()
    model.set_progress(("A", 1), "running", start=0, left=left)
    model.set_progress(("B", 1), "running", start=1)
    schedule = mistar.solve(model.build(), now=3, **QUICK).schedule
    assert [row.end for row in schedule.operations] == [end, end]
    assert schedule.oven_loads() == [[0, 1]]
