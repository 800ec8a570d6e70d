"""Workers and tools, as exports spell them."""

import warnings

import pytest

import mistar
from tests.io.plants import folder_of
from tests.support import INPUTS, cases, check_case

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")
STEPS = "order,step,machine,hours\nA,1,Saw,3\nB,1,Mill,4\n"
BOTH = "worker,skills\nAl,Saw;Mill\n"
WEEK = "days,from,to\nMon-Fri,06:00,22:00\n"


def read(folder, **tables):
    return mistar.read(folder_of(folder, **{"operations": STEPS, **tables}), start="2027-03-08")


def steps(header, first, second):
    return f"order,step,machine,hours,{header}\nA,1,Saw,3,{first}\nB,1,Mill,4,{second}\n"


@pytest.mark.parametrize("case", cases("people"), ids=lambda case: case["file"])
@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_each_case_reaches_its_cost_or_is_refused(case, method, command, tmp_path, monkeypatch):
    monkeypatch.chdir(INPUTS / "people")
    assert check_case(case, method, command, tmp_path) == ""


SPELLINGS = {
    "operator_id": (7, {"operations": steps("operator_id", 17, 17)}),
    "Bediener": (7, {"operations": steps("Bediener", "Al", "al")}),
    "mould": (7, {"operations": steps("Mould", "M-1", "M-1")}),
    "two tools": (7, {"operations": steps("fixture", "F1;F2", "F2")}),
    "side table of tools": (7, {"tooling": "order,step,tool_id\nA,1,D4\nA,1,D9\nB,1,D9\n"}),
    "copies": (4, {"operations": steps("die", "D", "D"), "dies": "die,copies\nD,2\n"}),
    "pairs": (7, {"export3": "operator_id,machine\nAl,Saw\nAl,Mill\n"}),
    "types": (
        7,
        {
            "machines": "machine,machine_type\nSaw,Cut\nMill,Cut\n",
            "operators": "operator_id,machine_type\nAl,Cut\n",
        },
    ),
    "qualified machines": (7, {"employees": 'employee_id,qualified_machines\nE1,"Saw, Mill"\n'}),
    "beside the machines": (7, {"machines": "machine,operator\nSaw,Al\nMill,Al\n"}),
    "bare names": (7, {"staff": "name,qualifications\nAl,Saw|Mill\n"}),
    "all machines": (7, {"workers": "worker,skills\nAl,all\n"}),
    "matrix of levels": (7, {"skill matrix": "employee,Saw,Mill\nAl,3,1\nBo,0,\n"}),
    "matrix by machine": (7, {"skills": "machine,Al,Bo\nSaw,x,\nMill,x,\n"}),
    "levels": (
        7,
        {
            "operations": steps("required_skill,skill_level", "weld,2", "weld,3"),
            "workers": "worker,skill,skill_level\nAl,Weld,3\nBo,weld,1\n",
        },
    ),
    "headcount": (4, {"crews": "team,headcount,skills\nDay,2,Saw;Mill\n"}),
    "two needed": (
        7,
        {
            "operations": steps("operators_needed", 2, 1),
            "labour": "crew,available_workers\nFloor,2\n",
        },
    ),
    "No. of": (7, {"operations": steps("No. of Operators", 1, 1), "workers": BOTH}),
    "a total": (7, {"workers": "crew,skills,count\nAl,Saw;Mill,1\nBo,Oven,2\nTotal,,3\n"}),
    "no rows yet": (4, {"workers": "worker,skills\n", "absences": "worker,start,end\n"}),
    "efficiency by another name": (
        14,
        {
            "employees": "employee_id,employee_name\nE1,Al\n",
            "skills": "worker,skills,efficiency\nAl,Saw;Mill,0.5\n",
        },
    ),
    "crosses": (7, {"workers": "worker,skills,Active\nAl,Saw;Mill,X\nBo,Saw,\n"}),
    "number and name": (
        31,
        {
            "employees": "Personnel No.,Employee Name,Qualifications\n1001,Al,Saw;Mill\n",
            "absences": "Employee,From Date,To Date,Quantity,Unit of Measure Code\n"
            "Al,2027-03-08,2027-03-08,8,HOUR\n",
        },
    ),
    "none needed": (4, {"operations": steps("labor_required", "no", "yes"), "workers": BOTH}),
    "a team": (
        4,
        {"operations": steps("team", "Red", "Red"), "people": "worker,team\nAl,Red\nBo,Red\n"},
    ),
    "by name": (
        7,
        {"operations": steps("worker", "E1", "Al"), "employees": "employee_id,name\nE1,Al\n"},
    ),
    "a pace each": (
        5,
        {"operations": steps("worker", "Al", "Al") + "A,1,Saw,5,Bo\n"},
    ),
    "inactive": (7, {"workers": "worker,skills,active\nAl,Saw;Mill,yes\nBo,Saw,no\n"}),
    "normal_shift": (
        21,
        {
            "operators": "operator_id,skills,normal_shift\nAl,Saw;Mill,Late\n",
            "shifts": "shift,days,from,to\nEarly,Mon-Fri,06:00,14:00\nLate,Mon-Fri,14:00,22:00\n",
        },
    ),
    "own hours": (
        15,
        {"workers": "worker,skills,shift_start,shift_end\nAl,Saw;Mill,08:00,16:00\n"},
    ),
    "a day off": (31, {"workers": BOTH, "holidays": "worker,date\nAl,2027-03-08\n"}),
    "leave": (55, {"workers": BOTH, "vacation": "employee,from,to\nAl,2027-03-08,2027-03-09\n"}),
    "a general holiday": (
        39,
        {
            "workers": BOTH,
            "shifts": "worker,days,from,to\nAl,Mon-Fri,08:00,16:00\n",
            "holidays": "date\n2027-03-08\n",
        },
    ),
    "overlapping shifts add up": (
        11,
        {
            "workers": "crew,skills\nC,Saw;Mill\n",
            "shifts": "crew,from,to,count\nC,06:00,14:00,1\nC,08:00,16:00,1\n",
        },
    ),
    "one of a crew is away": (
        5,
        {
            "workers": "crew,skills,count\nC,Saw;Mill,2\n",
            "absences": "crew,start,end,count\nC,2027-03-08 00:00,2027-03-08 02:00,1\n",
        },
    ),
    "a slow setter": (
        7,
        {
            "operations": steps("setup_hours,attend", "1,setup", "1,Setup only"),
            "workers": "worker,skills,efficiency\nAl,Saw;Mill,0.5\n",
        },
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_spelling_is_understood_and_survives_json(name, tmp_path):
    makespan, tables = SPELLINGS[name]
    mistar.write(shop := read(tmp_path, **tables), tmp_path / "shop.json")
    for each in (shop, mistar.read(tmp_path / "shop.json")):
        assert mistar.solve(each, iterations=5000).makespan == makespan


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"workers": BOTH, "absences": "worker,start,end\nAll1,1,2\n"}, "unknown worker 'All1'"),
        ({"workers": BOTH, "absences": "worker,start,end\nAl,3,2\n"}, "line 2: the absence ends"),
        ({"workers": "crew,skills,count\nC,Saw,1.5\n"}, "line 2: the count of 'C'"),
        ({"workers": BOTH, "operations": steps("worker", "Al", "Ali")}, "unknown worker 'Ali'"),
        ({"operations": steps("tool", "T", ""), "tools": "tool,Active\nT,no\n"}, "is inactive"),
        ({"workers": "worker,skills,Blocked\nAl,Saw,Yes\n"}, "cannot be used"),
        ({"workers": BOTH, "absences": "worker,reason\nAl,flu\n"}, "needs the columns worker"),
        (
            {
                "workers": "worker,skills,shift\nAl,Saw,L\n",
                "shifts": "shift,from,to\nLate,14:00,22:00\n",
            },
            "no table of shifts names 'L'",
        ),
        ({"workers": "crew,skills,count\nC,Saw,0\n"}, "whose count is 0"),
        ({"workers": BOTH, "operations": steps("operators", 2, 1)}, "needs 2 workers, but only 1"),
        ({"workers": BOTH, "operations": steps("operators", 0.5, 1)}, "planned whole"),
        ({"workers": BOTH, "operations": steps("attend", "often", "")}, "must be all or setup"),
        ({"workers": "worker,skills\nAl,Saw\n", "operations": steps("operators", 1, 1)}, "'Mill'"),
        ({"workers": BOTH, "times": "worker,start,end\nAl,1,2\n"}, "absences or of shifts"),
        (
            {
                "workers": BOTH,
                "shifts": "worker,days,from,to\n,Mon,06:00,08:00\nAl,Tue,06:00,08:00\n",
            },
            "fits no time",
        ),
    ],
)
def test_a_fault_is_named(tables, message, tmp_path):
    with pytest.raises(mistar.InputError, match=message):
        read(tmp_path, **tables)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"workers": "worker,skills\nAl,Saw;Mil\n"}, "no step asks for the skills 'Mil'"),
        ({"workers": "worker\nAl\nBo\n"}, "no step needs any worker"),
        ({"operations": steps("skill", "weld", "fit")}, "'skill' is not modelled"),
        ({"operations": steps("operators", 1, 2)}, "'operators' is not modelled"),
        ({"operations": steps("labor_hours", 1, 2)}, "'labor_hours' is not"),
        (
            {"operations": steps("tool", "T", "") + "A,1,Mill,3,U\n"},
            "only some of a step's machines",
        ),
    ],
)
def test_what_does_not_count_gets_a_notice(tables, message, tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(tmp_path, **tables)
    assert any(message in str(each.message) for each in caught), [str(x.message) for x in caught]


def test_tables_add_to_a_shop_in_json(tmp_path):
    mistar.write(read(tmp_path, workers=BOTH), tmp_path / "shop.json")
    (away := tmp_path / "absences.csv").write_text("worker,start,end\nAl,0,2\n", encoding="utf-8")
    assert mistar.solve(mistar.read(tmp_path / "shop.json", table=away), iterations=99).cost == 9


def test_running_work_keeps_the_person_who_reports_it(tmp_path):
    progress = "order,step,status,operator,hours_left\nA,1,running,Bo,5\n"
    shop = read(tmp_path, workers="worker,skills\nAl,Saw\nBo,Saw;Mill\n", progress=progress)
    rows = mistar.solve(shop, now=1, iterations=99).schedule.operations
    assert [(row.workers, row.end) for row in rows] == [(("Bo",), 6), (("Bo",), 10)]


@pytest.mark.parametrize("suffix", ["fjsw", "fjs", "txt"])
def test_the_public_format_with_workers_is_known_by_its_content(suffix, tmp_path):
    (path := tmp_path / f"shop.{suffix}").write_text("2 2 2\n1 1 1 2 1 3 2 9\n1 1 2 1 1 4\n")
    rows = mistar.solve(mistar.read(path), iterations=99).schedule.operations
    assert {row.workers for row in rows} == {("1",)} and rows[-1].end == 7
