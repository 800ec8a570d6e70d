"""What a plan says of its people and tools."""

import json

import pytest

import mistar
from tests.support import INPUTS, sheet

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")


def planned(case, **options):
    shop = mistar.read(INPUTS / "people" / case, **options)
    return shop, mistar.solve(shop, iterations=5000, threads=1)


def test_the_workbook_has_a_list_per_person_and_the_load_by_skill(tmp_path):
    _, plan = planned("skills")
    plan.save(path := tmp_path / "plan.xlsx")
    people = sheet(path, "people")
    assert [row["worker"] for row in people] == ["W1"] * 3 + ["W2"] * 2
    loads = {row["name"]: (row["work"], row["share"]) for row in sheet(path, "load")}
    assert loads["weld"] == loads["W1"] == (12, 1) and loads["paint"][0] == 2
    assert "the tightest resource is the worker W1, busy 100%" in str(plan)
    assert "the tightest resource is the tool T-7" in str(planned("one_tool")[1])


def test_a_setter_is_listed_only_for_the_setup(tmp_path):
    planned("setter_only")[1].save(path := tmp_path / "plan.xlsx")
    assert sorted(row["end"] - row["start"] for row in sheet(path, "people")) == [1, 2, 2]


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx", "html", "svg"])
def test_odd_names_stay_text_and_come_back(extension, tmp_path):
    model, names = mistar.Model(), ["=1+1", "a; b", "</script>", "007"]
    for name in names:
        model.add_worker(name, count=2)
        model.add_tool(name)
    job, machine = model.add_job("A"), model.add_machine("M")
    for step, own in enumerate([names, *zip(names)]):
        model.add_operation(
            job, step, {machine: 2}, workers=own, workers_needed=2 * len(own), tools=own
        )
    plan = mistar.solve(shop := model.build(), "greedy")
    plan.save(path := tmp_path / f"plan.{extension}")
    if extension == "svg":
        assert "a; b 2" in path.read_text("utf-8")
    else:
        rows = mistar.read_schedule(path, shop)
        assert list(map(repr, rows)) == list(map(repr, plan.schedule.operations))


@pytest.mark.parametrize(
    ("case", "cause", "name"), [("skills", "worker", "W1"), ("one_tool", "tool", "T-7")]
)
def test_explain_names_what_is_missing(case, cause, name):
    shop, plan = planned(case)
    last = max(
        (row for row in plan.schedule.operations if name in row.workers + row.tools),
        key=lambda row: row.end,
    )
    answer = mistar.explain(shop, plan, last.job)
    waits = [each for each in answer.parts if each.cause == cause]
    assert {each.missing for each in waits} == {name} and name in str(answer)
    assert sum(each.end - each.start for each in answer.parts) == answer.end
    assert all(each.cause != "idle" for each in answer.parts)


def test_explain_finds_the_person_whose_added_shift_helps():
    shop, plan = planned("part_time", start="2027-03-08")
    answer = mistar.explain(shop, plan, plan.schedule.operations[-1].job)
    assert answer.added_shift == "W2" and "off shift or absent: W2" in str(answer)


def test_the_template_with_people_is_planned_promised_and_mended(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("template", "plant.xlsx", "--people")[0] == 0
    status, text, errors = command("inspect", "plant.xlsx")
    assert (status, errors) == (0, "") and "Turners 2: can do" in text and "Vice: 2 for" in text
    line = ["solve", "plant.xlsx", "--iterations=30000"]
    assert command(*line, "--out=plan.xlsx", "--out=plan.png")[0] == 0
    (tmp_path / "sick.csv").write_text("worker,start,end\nFinisher,2027-03-02,2027-03-03\n")
    replan = [
        "--table=sick.csv",
        "--previous=plan.xlsx",
        "--now=2027-03-02 05:00",
        "--out=new.json",
    ]
    assert command(*line, *replan)[0] == 0
    rows = json.loads((tmp_path / "new.json").read_text("utf-8"))["operations"]
    starts = [row["start"] for row in rows if row["workers"] == ["Finisher"]]
    assert starts and not [each for each in starts if 1440 <= each < 3 * 1440]
    (tmp_path / "rush.csv").write_text("order,product,quantity,due_date\nR,Flange,30,2027-03-05\n")
    assert command("promise", "plant.xlsx", "plan.xlsx", "rush.csv")[0] == 0


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx", "html", "png"])
def test_people_and_tools_that_nothing_needs_are_no_obstacle(extension, tmp_path):
    model = mistar.Model.from_instance(mistar.generate("sd2", 3, 2))
    model.add_worker("Al", count=2), model.add_tool("Vice")
    first = mistar.solve(shop := model.build(), iterations=50)
    for plan in (first, mistar.solve(shop, previous=first, now=9, iterations=50)):
        plan.save(path := tmp_path / f"plan.{extension}")
        assert extension == "png" or mistar.check(shop, mistar.read_schedule(path, shop)) == []
