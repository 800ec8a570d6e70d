"""A replan keeps the facts, and makes only the changes that pay."""

import random
import threading

import pytest

import mistar
from tests.oracles.exhaustive import built, changes_of, cost_of_rows, mixed_shop, schedules
from tests.support import ROOT, few_and_many

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")
QUICK = {"iterations": 60_000, "threads": 1}
JOBS = {"Peg": [{"Saw": 4}, {"M1": 8, "M2": 8}], "Hub": [{"Saw": 6}, {"M1": 3, "M2": 3}]}
PLAN = [
    ("Peg", "1", "Saw", 0, 4),
    ("Hub", "1", "Saw", 4, 10),
    ("Peg", "2", "M1", 4, 12),
    ("Hub", "2", "M2", 10, 13),
]


def places(result):
    return {row[:2]: row[2:] for row in result.schedule.operations}


def disturbed(seed):
    """A shop, a poor old plan, and the shop again with a rush order, late material or downtime."""
    draw = random.Random(seed)
    shop, objective = mixed_shop(5 * (seed // 4) * 4 + 1 + seed % 4, most=6)
    old = draw.choice(list(schedules(shop)))
    now = draw.randint(0, 4)
    rows = [(*key, *each) for key, each in old.items()]
    begun, waiting = (
        [row for row in rows if row[3] < now],
        {key for key in old if old[key][1] >= now},
    )
    if draw.random() < 0.6:
        shop["jobs"]["R"] = {"1": {draw.choice(shop["machines"]): draw.randint(1, 4)}}
        shop["due"]["R"], shop["weights"]["R"] = now + 3, 4
        if "predecessors" in shop:
            shop["predecessors"]["R", "1"] = []
    if waiting and draw.random() < 0.4:
        shop["materials"] = {draw.choice(sorted(waiting)): now + draw.randint(1, 9)}
    if draw.random() < 0.4:
        start = max([now, *(row[4] for row in begun)]) + draw.randint(0, 3)
        shop["downtime"] = [
            *shop.get("downtime", ()),
            (draw.choice(shop["machines"]), start, start + 6),
        ]
    return shop, objective, rows, begun, waiting, now


@pytest.mark.parametrize(
    ("method", "count"), [*few_and_many(20, 160, "auto"), *few_and_many(8, 40, "cpsat")]
)
def test_tiny_replans_agree_with_exhaustive_search_changes_included(method, count):
    changing = 0
    for seed in range(count):
        shop, objective, rows, begun, waiting, now = disturbed(seed)
        price, old = (0, 1, 2.5, 1000)[seed // 4 % 4], {row[:2]: row[2:] for row in rows}

        def rank(done):
            changes = changes_of(old, done, waiting)  # noqa: B023
            return cost_of_rows(shop, objective, done) + price * changes, changes  # noqa: B023

        options = {"previous": rows, "now": now, "change_cost": price, "objective": objective}
        result = mistar.solve(built(shop), method, **options, **QUICK)
        every = list(schedules(shop, begun, now))
        assert rank(places(result)) == min(map(rank, every)), seed
        assert result.changes == rank(places(result))[1], seed
        assert result.cost_bound <= min(cost_of_rows(shop, objective, each) for each in every), seed
        changing += result.changes > 0
    assert changing > count / 4


def test_a_trifle_changes_nothing_on_the_example():
    shop = mistar.read(ROOT / "examples" / "plant.xlsx")
    plan = mistar.solve(shop, iterations=400_000, threads=1)
    model = mistar.Model.from_instance(shop)
    model.add_job("Trifle", due=12 * 1440, weight=1)
    model.add_operation("Trifle", "cut", {shop.machine_names[0]: 12})
    for each in (shop, model.build()):
        again = mistar.solve(each, previous=plan, now="2027-03-02 22:00", iterations=400_000)
        assert (again.changes, again.cost) == (0, plan.cost)


@pytest.mark.parametrize("objective", ["tardiness", "makespan", "late-jobs", "flow-time"])
def test_each_change_on_a_large_plant_saves_its_cost_and_the_run_repeats(objective):
    shop = mistar.generate("orders", 220, 20, 3)
    plan = mistar.solve(shop, "greedy", samples=1, objective=objective)
    model = mistar.Model.from_instance(shop)
    model.add_downtime(plan.schedule.operations[400].machine, 3000, 9000)
    options = {"previous": plan, "now": 2000, "iterations": 200_000, "objective": objective}
    first, again = (mistar.solve(model.build(), threads=2, **options) for _ in "ab")
    facts = first.facts()
    assert first.schedule.operations == again.schedule.operations
    assert 0 < first.changes * facts["change_cost"] < facts["unchanged_cost"] - first.cost
    assert mistar.compare(model.build(), plan, first).changes == first.changes
    assert mistar.solve(model.build(), change_cost=float("inf"), **options).changes == 0
    assert mistar.solve(model.build(), **options | {"iterations": 0}).changes == 0


def test_ties_go_to_less_changeover_and_then_to_orders_that_end_sooner():
    jobs = {"long": [{"a": 30}], "x1": [{"b": 2}], "y": [{"b": 2}], "x2": [{"b": 1}]}
    families = {"x1": "x", "y": "y", "x2": "x"}
    shop = mistar.Instance(
        jobs, families=families, setups=[(None, "x", "y", 3), (None, "y", "x", 3)]
    )
    old = [("long", "1", "a", 0, 30), ("x1", "1", "b", 0, 2), ("y", "1", "b", 5, 7)]
    result = mistar.solve(shop, previous=old, now=0, **QUICK)
    assert [row.job for row in result.schedule.operations if row.machine == "b"] == [
        "x2",
        "x1",
        "y",
    ]


def test_a_breakdown_pauses_its_operation_and_holds_back_what_it_prevented():
    shop = mistar.Instance(JOBS, downtime=[("Saw", 2, 20)])
    with pytest.warns(mistar.InputNotice, match="breakdown kept this .*'Hub' operation '1'"):
        result = mistar.solve(shop, previous=PLAN, now=11, **QUICK)
    assert places(result)["Peg", "1"] == ("Saw", 0, 22)
    assert all(start >= 22 for key, (_, start, _) in places(result).items() if key != ("Peg", "1"))


def test_work_whose_duration_has_changed_goes_on_unless_it_was_over():
    longer = mistar.Instance({**JOBS, "Peg": [{"Saw": 5}, {"M1": 11, "M2": 11}]})
    found = places(mistar.solve(longer, previous=PLAN, now=6, **QUICK))
    assert (found["Peg", "1"], found["Peg", "2"]) == (("Saw", 0, 4), ("M1", 4, 15))


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx", "html"])
def test_the_time_left_carries_over_to_a_day_without_reports(extension, tmp_path):
    model = mistar.Model.from_instance(shop := mistar.Instance(JOBS))
    model.set_progress(("Hub", "1"), "running", left=9.5)
    mistar.solve(model.build(), now=2, **QUICK).save(path := tmp_path / f"plan.{extension}")
    for each in (shop, model.build()):
        assert mistar.check(each, mistar.read_schedule(path, each)) == []
    hit = mistar.Instance(JOBS, downtime=[("Saw", 4, 7)])
    assert places(mistar.solve(hit, previous=path, now=5, **QUICK))["Hub", "1"] == ("Saw", 2, 14.5)


def test_facts_break_any_rule_and_the_rest_follows_them():
    day = {"open": [(6, 14)], "period": 24}
    model = mistar.Model.from_instance(mistar.Instance(JOBS, calendars={"Saw": day, "M1": day}))
    model.set_progress(("Peg", "1"), "done", machine="M2", start=-3, end=1)
    model.set_progress(("Hub", "1"), "running", start=2)
    model.set_progress(("Peg", "2"), "running", machine="Saw", start=0.5, left=4)
    result = mistar.solve(shop := model.build(), now=7, **QUICK)
    assert places(result) == {
        ("Peg", "1"): ("M2", -3, 1),
        ("Peg", "2"): ("Saw", 0.5, 32),
        ("Hub", "1"): ("Saw", 2, 12),
        ("Hub", "2"): ("M2", 12, 15),
    }
    rows = result.schedule.operations
    for place, edit, cause in (
        (0, {"end": 2}, "reported as done at 1"),
        (1, {"end": 9}, "needs 4 from 7 on"),
        (1, {"machine": "M1"}, "reported on machine 'Saw'"),
        (3, {"start": 3, "end": 6}, "before the replanning"),
    ):
        kept, rows[place] = rows[place], rows[place]._replace(**edit)
        assert cause in " ".join(mistar.check(shop, rows))
        rows[place] = kept


def test_frozen_work_keeps_its_place_and_the_summary_names_what_could_not():
    jobs = {name: [{"a": 4, "b": 9}] for name in "ABC"}
    old = [(name, "1", "a", 4 * at, 4 * at + 4) for at, name in enumerate("ABC")]
    shop = mistar.Instance({**jobs, "R": [{"a": 1}]}, due={"R": 1, "B": 4, "C": 4}, unit="hours")
    options = {"previous": old, "now": 0, "change_cost": 0, **QUICK}
    free, frozen = (mistar.solve(shop, freeze=each, **options) for each in (None, "5h"))
    assert free.schedule.operations[0].job != "A" and frozen.cost > free.cost >= frozen.cost_bound
    assert [row for row in frozen.schedule.operations if row.machine == "a"][:2] == old[:2]
    assert "nothing had to move" in str(frozen)
    (model := mistar.Model.from_instance(shop)).pin(("B", "1"), machine="b")
    assert "had to move 'B 1'" in str(mistar.solve(model.build(), freeze=5, **options))


def test_progress_shows_the_mended_plan_first_and_stop_keeps_a_checked_one():
    shop = mistar.generate("orders", 200, 20, 1)
    plan, seen, stop = mistar.solve(shop, "greedy", samples=1), [], threading.Event()

    def watch(progress):
        seen.append((progress.cost, progress.schedule))
        stop.set()

    result = mistar.solve(
        shop, previous=plan, now=900, time_limit=600, on_progress=watch, stop=stop
    )
    assert result.interrupted and seen[0][1].cost == seen[0][0] <= plan.cost
    assert mistar.check(shop, seen[0][1]) == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"previous": PLAN}, "the time now"),
        ({"now": 1, "freeze": 2}, "need the previous"),
        ({"change_cost": 1}, "need the previous"),
        ({"previous": PLAN, "now": 1, "change_cost": -1}, "change cost is negative"),
        ({"previous": PLAN, "now": 1, "change_cost": float("nan")}, "not a finite"),
        ({"previous": PLAN, "now": 1, "freeze": "8h"}, "the shop has none"),
        ({"previous": PLAN, "now": 1, "freeze": "soon"}, "such as 8h"),
        ({"previous": PLAN * 2, "now": 1}, "twice"),
        ({"now": 1, "method": "spt"}, "cannot honour frozen work"),
    ],
)
def test_wrong_options_are_refused(options, cause):
    with pytest.raises(mistar.InputError, match=cause):
        mistar.solve(mistar.Instance(JOBS), **options)


def test_what_the_old_plan_began_without_its_material_has_not_begun():
    model = mistar.Model.from_instance(mistar.Instance(JOBS))
    model.change_operation(("Peg", 2), release=20)
    with pytest.warns(mistar.InputNotice, match="material or release is still to come"):
        assert (
            places(mistar.solve(model.build(), previous=PLAN, now=6, **QUICK))["Peg", "2"][1] == 20
        )


def test_work_from_before_the_start_of_the_plan_counts():
    hours = {"Saw": {"open": [(6, 14)], "period": 24}}
    shop = mistar.Instance({"Peg": [{"Saw": 5}]}, calendars=hours)
    assert mistar.solve(shop, previous=[("Peg", "1", "Saw", -13, 8)], now=5, **QUICK).makespan == 8
