"""Progress, pins and material dates, as exports spell them."""

import csv
import json
import shlex

import pytest

import mistar
from tests.io.plants import folder_of
from tests.support import INPUTS

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")
with (INPUTS / "daily" / "expected.csv").open(encoding="utf-8") as file:
    CASES = list(csv.DictReader(file))
ORDERS = "order,product,quantity\nA,Peg,40\nB,Peg,20\n"
ROUTINGS = (
    "product,step,machines,setup_minutes,minutes_per_piece\nPeg,10,Saw,20,1\nPeg,20,M1;M2,30,2\n"
)
STEPS = ["A,10,Saw,40,4", "A,20,M1;M2,40,8", "B,10,Saw,20,6"]


def read(folder, options=None, **tables):
    return mistar.read(folder_of(folder, **tables), **options or {}).statement()


def operations(header, *cells):
    rows = (f"{step},{more}" for step, more in zip(STEPS, cells, strict=True))
    return "\n".join([f"order,step,machines,quantity,hours,{header}", *rows])


def begun(stated):
    return {key: each for key, each in stated.progress.items() if each["status"] != "waiting"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_each_case_reaches_its_cost_or_is_refused(case, method, command, tmp_path, monkeypatch):
    monkeypatch.chdir(INPUTS / "daily")
    line, plan = [case["file"], *shlex.split(case["options"])], tmp_path / "plan.json"
    status, _, errors = command(
        "solve", *line, "--iterations=20000", "--method", method, "--out", plan
    )
    assert case["message_contains"] in errors.lower()
    if case["cost"] == "refuse":
        assert status == 2
    else:
        assert json.loads(plan.read_text("utf-8"))["cost"] == float(case["cost"])
        assert command("check", case["file"], plan)[0] == 0


@pytest.mark.parametrize(
    "header",
    [
        "completed_qty",
        "confirmed_quantity",
        "Manufactured Qty",
        "OpTotalConfirmedYieldQty",
        "Gutmenge",
    ],
)
def test_bookings_add_up_and_the_rest_needs_no_setup(header, tmp_path):
    bookings = f"order,step,{header}\nA,10,40\nA,020,4\nA,20,6\n"
    stated = read(tmp_path, orders=ORDERS, routings=ROUTINGS, export7=bookings)
    assert begun(stated) == {
        ("A", "10"): {"status": "done"},
        ("A", "20"): {"status": "running", "left": 60},
    }


@pytest.mark.parametrize(
    ("header", "cells", "report"),
    [
        ("Routing Status", ("Finished", "In Progress", "Planned"), {}),
        ("System status", ("CNF REL", "PCNF REL", "REL"), {}),
        ("Status", ("fertig", "in Arbeit", "offen"), {}),
        ("status,hours_left", ("done,", "running,1.5", "open,6"), {"left": 1.5}),
        ("remaining_qty", ("0", "10", "20"), {"left": 2}),
        ("% complete", ("100%", "75%", ""), {"left": 2}),
        (
            "done,actual_start_time,actual machine",
            ("x,,", ",5,M2", ",,"),
            {"start": 5, "machine": "M2"},
        ),
    ],
)
def test_columns_of_the_operations_report_progress(header, cells, report, tmp_path):
    found = begun(read(tmp_path, operations=operations(header, *cells)))
    assert found.pop(("A", "10"))["status"] == "done"
    assert found == {("A", "20"): {"status": "running", **report}}


def test_an_orders_status_serves_its_steps(tmp_path):
    orders = "order,product,quantity,status\nA,Peg,4,Completed\nB,Peg,2,In Progress\n"
    orders += "C,Peg,1,Canceled\nD,Peg,1,open\n"
    with pytest.warns(mistar.InputNotice, match="cancelled, and left out: 'C'"):
        stated = read(tmp_path, orders=orders, routings=ROUTINGS)
    assert list(stated.jobs) == ["A", "B", "D"]
    assert {job: each["status"] for (job, _), each in begun(stated).items()} == {
        "A": "done",
        "B": "as planned",
    }


def test_a_cancelled_step_passes_its_predecessors_on():
    model = mistar.Model.from_instance(
        mistar.Instance(
            {"part": [{"a": 5}], "whole": [{"b": 1}, {"b": 2}]},
            predecessors={("whole", 1): ["part"]},
        )
    )
    model.set_progress(("whole", 1), "cancelled")
    assert mistar.solve(model.build(), iterations=100).makespan == 7


def test_statuses_that_say_nothing_has_begun_need_no_moment_and_others_do(tmp_path, command):
    read(tmp_path, operations=operations("status", "open", "Released", ""))
    assert command("solve", tmp_path, "--iterations=10")[0] == 0
    read(tmp_path, operations=operations("status", "done", "open", ""))
    status, _, errors = command("solve", tmp_path, "--iterations=10")
    assert status == 2 and "--now" in errors
    assert not read(tmp_path, operations=operations("status", "gold", "silver", "open")).progress


@pytest.mark.parametrize(
    "column", [("status", "confirmed", "", ""), ("confirmed", "yes", "no", "")]
)
def test_confirmed_is_asked_about_and_both_answers_work(column, tmp_path):
    header, *cells = column
    table = operations(f"planned_start,{header}", *(f"3,{each}" for each in cells))
    with pytest.raises(mistar.InputError, match=f"status={header}.*locked={header}"):
        read(tmp_path, operations=table)
    assert list(begun(read(tmp_path, {"column": f"status={header}"}))) == [("A", "10")]
    assert read(tmp_path, {"column": f"locked={header}"}).pins == {("A", "10"): {"start": 3}}


@pytest.mark.parametrize("flag", ["locked", "Schedule Manually", "pinned"])
def test_a_flag_pins_the_start_beside_it(flag, tmp_path):
    table = operations(f"planned_start,{flag}", "0,no", "9,yes", "4,")
    assert read(tmp_path, operations=table).pins == {("A", "20"): {"start": 9}}


@pytest.mark.parametrize(
    ("tables", "dates"),
    [
        ({"parts": "order,step,material_available_time\nA,20,50\nA,20,70\n"}, {("A", "20"): 70}),
        ({"parts": "order,step,earliest_start\nB,20,50\n"}, {("B", "20"): 50}),
        ({"parts": "order,material_available_time\nB,9\n"}, {("B", "10"): 9, ("B", "20"): 9}),
    ],
)
def test_a_second_table_dates_the_material(tables, dates, tmp_path):
    stated = read(tmp_path, orders=ORDERS, routings=ROUTINGS, **tables)
    assert stated.step_times["material dates"] == dates


def test_steps_may_differ_in_their_release(tmp_path):
    stated = read(tmp_path, operations=operations("release", "1", "12", ""))
    assert (stated.releases["A"], stated.step_times["material dates"]) == (1, {("A", "20"): 12})


def test_a_shop_without_releases_starts_on_the_day_of_its_facts(tmp_path, command):
    read(tmp_path, operations=operations("actual_start", "2020-05-04 21:00", "", ""))
    status, output, _ = command("solve", tmp_path, "--now", "2020-05-05 00:00", "--iterations=999")
    assert status == 0 and "ends 2020-05-05 09:00" in output


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("order,step,status\nZ,10,done\n", "progress.csv: line 2: order 'Z' is not in the shop"),
        ("order,step,status\nA,10,half\n", "says 'half'"),
        ("order,step,quantity_done\nA,10,-1\n", "line 2: .*negative"),
        ("order,step,start,end\nA,10,5,3\n", "line 2: .*ends before it starts"),
        ("order,step,machine\nA,10,Saw\n", "needs a status"),
    ],
)
def test_bad_progress_is_refused_with_its_place(table, cause, tmp_path):
    with pytest.raises(mistar.InputError, match=cause):
        read(tmp_path, orders=ORDERS, routings=ROUTINGS, progress=table)


def test_a_saved_mapping_reads_the_same(tmp_path, command):
    tables = {"progress": "order,step,status\nA,10,done\n", "pins": "order,step,machine\nB,20,M2\n"}
    first = read(tmp_path, orders=ORDERS, routings=ROUTINGS, **tables)
    assert command("inspect", tmp_path, "--save", tmp_path / "mistar.toml")[0] == 0
    again = read(tmp_path)
    assert (again.progress, again.pins) == (first.progress, {("B", "20"): {"machine": "M2"}})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"supply": "order,material_date\nA,TBD\nB,2027-03-04\n"}, "line 2.*TBD"),
        ({"supply": "order,step,material_date\nA,10,TBD\nB,10,2027-03-04\n"}, "line 2.*TBD"),
        ({"progress": "order,step,status\nA,10,On hold\n"}, "says 'On hold'"),
    ],
)
def test_a_word_in_place_of_a_fact_stops_the_run(tables, message, tmp_path):
    with pytest.raises(mistar.InputError, match=message):
        read(tmp_path, orders=ORDERS, routings=ROUTINGS, **tables)


def test_a_pinned_machine_beside_a_list_and_a_machine_in_other_capitals(tmp_path):
    steps, progress = (
        operations("pinned_machine", "", "M2", ""),
        "order,step,status,machine\nB,10,running,saw\n",
    )
    stated = read(tmp_path, operations=steps, progress=progress)
    assert stated.pins == {("A", "20"): {"machine": "M2"}} and list(stated.machines) == [
        "Saw",
        "M1",
        "M2",
    ]
