"""`compare`, `explain` and `promise`, against hand-worked cases and exhaustive search."""

import json
from itertools import pairwise

import pytest
from openpyxl import load_workbook

import mistar
from mistar.advice.promising import promised
from tests.oracles.exhaustive import built, mixed_shop, schedules
from tests.support import INPUTS, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")


def test_compare_counts_machines_and_the_fewest_to_take_out():
    shop = mistar.Instance({name: [{"a": 1, "b": 1}] for name in "ABCDN"})
    old = [(name, "1", "a", at, at + 1) for at, name in enumerate("ABCDG")]
    new = [*((name, "1", "a", at, at + 1) for at, name in enumerate("BNDA")), ("C", "1", "b", 0, 1)]
    found = mistar.compare(shop, old, new)
    assert {(each.job, each.kind) for each in found.changed} == {("A", "order"), ("C", "machine")}
    assert (found.changes, found.machines, found.added, found.gone) == (
        2,
        {"a": 1, "b": 1},
        ["N"],
        ["G"],
    )
    assert [tuple(vars(each).values()) for each in found.orders] == [
        ("A", 1, 4),
        ("B", 2, 1),
        ("D", 4, 3),
        ("C", 3, 1),
    ]
    assert "C 1 comes from a" in str(found) and "A: 3 later" in str(found)


def test_explain_splits_a_hand_worked_order():
    model = mistar.Model(unit="hours")
    for name in ("Saw", "Mill"):
        model.add_machine(name)
    model.set_calendar("Saw", [(0, 8)], period=24)
    model.add_setup("x", "y", 1, "Saw")
    model.add_operation(model.add_job("First", family="x"), "cut", {"Saw": 5})
    model.add_operation(
        model.add_job("Ours", family="y", release=1, due=20), "cut", {"Saw": 4}, wait=2
    )
    model.add_operation("Ours", "mill", {"Mill": 3}, release=30)
    rows = [
        ("First", "cut", "Saw", 0, 5),
        ("Ours", "cut", "Saw", 6, 26),
        ("Ours", "mill", "Mill", 30, 33),
    ]
    found = mistar.explain(model.build(), rows, "Ours")
    assert [(each.cause, each.start, each.end, each.behind) for each in found.parts] == [
        ("queue", 1, 5, "First"),
        ("changeover", 5, 6, None),
        ("work", 6, 8, None),
        ("closed", 8, 24, None),
        ("work", 24, 26, None),
        ("wait", 26, 28, None),
        ("material", 28, 30, None),
        ("work", 30, 33, None),
    ]
    assert (found.alone_end, found.added_shift) == (33, None)
    model.change_operation(("Ours", "mill"), release=0)
    found = mistar.explain(model.build(), [*rows[:2], ("Ours", "mill", "Mill", 28, 31)], "Ours")
    assert (found.alone_end, found.added_shift, found.added_shift_end) == (10, "Saw", 15)


@pytest.mark.parametrize("seed", range(40))
def test_the_parts_cover_an_orders_time_exactly(seed):
    shop, objective = mixed_shop(seed)
    instance, options = built(shop), {"objective": objective, "samples": 1}
    plan = mistar.solve(instance, "greedy", **options)
    if seed % 2:
        plan = mistar.solve(instance, previous=plan, now=seed % 7, iterations=500, **options)
    for job in shop["jobs"]:
        found = mistar.explain(instance, plan, job)
        edges = [found.release, *(time for each in found.parts for time in (each.start, each.end))]
        assert edges[:-1:2] == edges[1::2] and edges[-1] == max(found.end, found.release)
        assert all(first <= second for first, second in pairwise(edges))
        assert found.end == max(row.end for row in plan.schedule.operations if row.job == job)
        assert found.alone_end <= found.end


@pytest.mark.parametrize("seed", [each for each in range(50) if each % 5])
def test_a_promise_is_the_earliest_that_exhaustive_search_finds(seed):
    shop, _ = mixed_shop(seed, most=5)
    instance = built(shop)
    plan = mistar.solve(instance, "greedy", samples=1)
    shop["jobs"]["New"] = {"1": {shop["machines"][0]: 2}, "2": {shop["machines"][-1]: 3}}
    if "predecessors" in shop:
        shop["predecessors"] |= {("New", "1"): [], ("New", "2"): [("New", "1")]}
    answer, [plans] = promised(instance, plan, built(shop), None)

    def is_safe(ends):
        old = {row.job: max(each.end for each in rows if each.job == row.job) for row in rows}
        limits = {job: max(due, old[job]) for job, due in shop["due"].items()}
        return all(end <= limits.get(job, end) for (job, _), end in ends.items())

    rows, [order] = plan.schedule.operations, answer.orders
    every = [{key: row[2] for key, row in each.items()} for each in schedules(shop)]
    assert order.safe_end == min(each["New", "2"] for each in every if is_safe(each))
    assert order.rush_end == min(each["New", "2"] for each in every)
    assert is_safe({row[:2]: row.end for row in plans[0].operations})
    assert all(mistar.check(built(shop), each) == [] for each in plans)
    assert bool(order.paid_by) == (order.rush_end < order.safe_end)


def test_the_commands_answer_in_words_and_in_json(command, tmp_path):
    shop, (old, new, book) = (
        ROOT / "examples" / "plant.xlsx",
        (tmp_path / each for each in ("a.json", "b.csv", "b.xlsx")),
    )
    (rush := tmp_path / "rush.csv").write_text(
        "order,product,quantity,due_date,priority\n=Rush,Flange,300,2027-03-04,urgent\n"
    )
    assert command("solve", shop, "--iterations=50000", "--out", old)[0] == 0
    [order] = json.loads(
        command("promise", shop, old, rush, "--now=2027-03-02 05:00", "--json")[1]
    )["orders"]
    assert order["job"] == "=Rush" and 1440 < order["rush_end"] <= order["safe_end"]
    again = ["--table", rush, "--previous", old, "--now=2027-03-02 05:00", "--change-cost=1"]
    summary = command("solve", shop, *again, "--iterations=50000", "--out", new, "--out", book)[1]
    found = json.loads(command("compare", shop, old, new, "--table", rush, "--json")[1])
    assert f"{found['changes']} changes" in summary and found["added"] == ["=Rush"]
    assert load_workbook(book)["changes"].max_row == found["changes"] + 1 > 1
    assert "with the shop to itself" in command("explain", shop, book, "=Rush", "--table", rush)[1]
    for wrong, cause in ((["WO-999"], "no order 'WO-999'"), (["WO-101"], "not a feasible plan")):
        status, _, errors = command("explain", shop, new, *wrong)
        assert status == 2 and cause in errors


def test_an_enquiry_may_bring_its_own_operations(tmp_path):
    shop = mistar.read(INPUTS / "daily" / "pinned_machine")
    plan = mistar.solve(shop, iterations=2000)
    for text in (
        "order,step,machines,hours\nCap,1,Saw,1\n",
        "job,op,machine,minutes\nCap,1,Saw,60\n",
    ):
        (path := tmp_path / "ask.csv").write_text(text)
        assert mistar.promise(shop, plan, path).orders[0].rush_end == 1
    path.write_text("job,op,machine,minutes\nCap,1,Laser,60\n")
    with pytest.raises(mistar.InputError, match="'Laser', which the shop does not have"):
        mistar.promise(shop, plan, path)
