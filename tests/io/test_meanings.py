"""Calendars, joins, roles, units and workbooks, each against a case worked by hand."""

from datetime import datetime, time

import pytest

import mistar
from tests.io.plants import (
    START,
    advice,
    durations,
    folder_of,
    keywords,
    noted,
    open_hours,
    workbook_of,
)
from tests.support import contents

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")
STEP = "job,step,machine,minutes / A,1,Saw,30"
WEEK = "days,from,to / Mon-Tue,08:00,16:00"


@pytest.mark.parametrize(
    ("tables", "hours"),
    [
        (
            {"shifts": "days,from,to / ,8:00,16:00 / Tue,7:00,12:00 / Wed-Sun,closed,"},
            "Mon 08:00-16:00, Tue 07:00-12:00",
        ),
        ({"shifts": f"{WEEK} / Tue,08:00,12:00"}, "Mon 08:00-16:00, Tue 08:00-12:00"),
        ({"shifts": f"{WEEK} / Tue,15:00,18:00"}, "Mon 08:00-16:00, Tue 08:00-18:00"),
        ({"shifts": f"{WEEK} / 2027-03-02,08:00,10:00"}, "Mon 08:00-16:00, Tue 08:00-10:00"),
        (
            {"shifts": WEEK, "breaks": "machine,days,from,to / Saw,Tue,8:00,9:00"},
            "Mon 08:00-16:00, Tue 09:00-16:00",
        ),
        ({"shifts": WEEK, "Pausen": "von,bis / 15:00,16:00"}, "Mon 08:00-15:00, Tue 08:00-15:00"),
        (
            {"shifts": WEEK, "operators": "name,machine,from,to / Kim,Saw,9:00,12:00"},
            "Mon 08:00-16:00, Tue 08:00-16:00",
        ),
        (
            {"shifts": WEEK, "holidays": "employee,date / Kim,2027-03-01 / ,2027-03-02"},
            "Mon 08:00-16:00",
        ),
        (
            {"shifts": WEEK, "稼働カレンダー": "日付,稼働区分 / 2027-03-01,稼働 / 2027-03-02,休日"},
            "Mon 08:00-16:00",
        ),
        (
            {"shifts": WEEK, "calendar": "date,day_type / 2027-03-01,Holiday / 2027-03-02,Workday"},
            "Tue 08:00-16:00",
        ),
        (
            {"shifts": "machine,days,from,to / ,Mon,8:00,9:00 / Saw,2027-03-06,6:00,7:00"},
            "Mon 08:00-09:00, Sat 06:00-07:00",
        ),
        (
            {
                "shifts": "shift,days,from,to / A,Mon,6,7 / B,Tue,6,7 / C,Wed,6,7",
                "machines": "machine,shifts / Saw,A;C",
            },
            "Mon 06:00-07:00, Wed 06:00-07:00",
        ),
        (
            {
                "shifts": "shift,days,from,to / A,Mon,6:00,7:00 / B,Tue,6:00,7:00",
                "machine_shifts": "machine,shift / Saw,B",
            },
            "Tue 06:00-07:00",
        ),
        ({"shifts": "days,from,to / Mon,6.5,14.75"}, "Mon 06:30-14:45"),
        ({"shifts": "days,from,to / Mon,6.30,14.45"}, "Mon 06:30-14:45"),
        ({"shifts": "days,from,to / Mon,0630,1445"}, "Mon 06:30-14:45"),
        ({"shifts": "days,from,to / Mon,480,960"}, "Mon 08:00-16:00"),
        ({"shifts": "days,from,to / Mon,22:00,30:00"}, "Mon 22:00-06:00"),
        (
            {"shifts": "from (min),to (min) / 60,120 / 2940,3000"},
            "Mon 01:00-02:00, Wed 01:00-02:00",
        ),
        (
            {"shifts": "days,from,to,type / Mon,8:00,16:00,work / Mon,12:00,13:00,break"},
            "Mon 08:00-12:00, Mon 13:00-16:00",
        ),
        (
            {"shifts": "days,from,to,is_holiday / Mon,8:00,9:00,0 / Tue,8:00,9:00,1"},
            "Mon 08:00-09:00",
        ),
        (
            {"shifts": "days,from,to,valid from,valid to / ,8:00,9:00,2027-03-02,2027-03-03"},
            "Tue 08:00-09:00, Wed 08:00-09:00",
        ),
        ({"shifts": "days,from,to,valid to / Mon,8:00,9:00,9999-12-31"}, "Mon 08:00-09:00"),
        (
            {"shifts": "machine,days,from,to / ,Mon-Tue,8:00,9:00 / Saw,Tue,closed,"},
            "Mon 08:00-09:00",
        ),
        (
            {"shifts": "曜日,開始時刻,終了時刻 / 月〜火,8:00,9:00"},
            "Mon 08:00-09:00, Tue 08:00-09:00",
        ),
        ({"shifts": "요일,시작 시간,종료 시간 / 수요일,8:00,9:00"}, "Wed 08:00-09:00"),
        (
            {"shifts": WEEK, "holidays": "date,from,to / 2027-03-02,12:00,"},
            "Mon 08:00-16:00, Tue 08:00-12:00",
        ),
        (
            {"shifts": WEEK, "holidays": "from,to / 2027-03-01 12:00,2027-03-02 10:00"},
            "Mon 08:00-12:00, Tue 10:00-16:00",
        ),
        (
            {"shifts": WEEK, "calendar": "date,is_working / 2027-03-01,1.0 / 2027-03-02,0.0"},
            "Mon 08:00-16:00",
        ),
        ({"machines": "machine,days,shift start,shift end / Saw,Fri,7:00,9:00"}, "Fri 07:00-09:00"),
        (
            {
                "machines": "machine,calendar / Saw,short",
                "shifts": "calendar,days,from,to / long,Mon,6:00,22:00 / short,Mon,8:00,9:00",
            },
            "Mon 08:00-09:00",
        ),
    ],
)
def test_calendars(tmp_path, tables, hours):
    shop = mistar.read(folder_of(tmp_path, operations=STEP, **tables), start=START)
    assert open_hours(shop, "Saw") == hours


ORDERS, ROUTE = (
    "order,product,qty / A,Gear,10",
    "product,step,machine,minutes per piece / Gear,1,Saw,3",
)


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"operations": STEP, "tools": "tool,machine,quantity / T2,Saw,2"}, {"A 1": {"Saw": 30}}),
        ({"operations": "job,step,machine,C/T (sec),qty / A,1,Saw,60,10"}, {"A 1": {"Saw": 600}}),
        (
            {"operations": "job,step,machine,minutes,per_qty,qty / A,1,Saw,60,100,10"},
            {"A 1": {"Saw": 6}},
        ),
        (
            {"operations": "job,step,machine,alt machine,minutes / A,1,Saw,Mill,6 / A,2,Saw,,1"},
            {"A 1": {"Saw": 6, "Mill": 6}, "A 2": {"Saw": 1}},
        ),
        ({"operations": STEP, "machines": "machine,efficiency / Saw,50%"}, {"A 1": {"Saw": 60}}),
        ({"operations": STEP, "machines": "machine,efficiency / Saw,0.75"}, {"A 1": {"Saw": 40}}),
        ({"operations": STEP, "machines": "machine,efficiency / Saw,120"}, {"A 1": {"Saw": 25}}),
        (
            {"operations": STEP, "plant": "machine id,type / S1,Saw / S2,Saw"},
            {"A 1": {"S1": 30, "S2": 30}},
        ),
        ({"operations": STEP, "extras": "job,step,setup (min) / A,1,5"}, {"A 1": {"Saw": 35}}),
        (
            {
                "operations": "job,step,machine / A,1,Saw",
                "norms": "step,machine,minutes / 1,Saw,7 / 1,Mill,9",
            },
            {"A 1": {"Saw": 7}},
        ),
        (
            {
                "operations": "job,step / A,cut",
                "norms": "step,machine,minutes / cut,Saw,7 / cut,Mill,9 / bend,Press,2",
            },
            {"A cut": {"Saw": 7, "Mill": 9}},
        ),
        (
            {"orders": "order,product / A,Gear", "amounts": "order,qty / A,4", "routings": ROUTE},
            {"A 1": {"Saw": 12}},
        ),
        (
            {
                "orders": ORDERS.replace("Gear", "G7"),
                "items": "item,routing / G7,Gear",
                "routings": ROUTE,
            },
            {"A 1": {"Saw": 30}},
        ),
        (
            {"operations": "job,step,machine,time,unit / A,1,Saw,2,h / A,2,Saw,5,min"},
            {"A 1": {"Saw": 120}, "A 2": {"Saw": 5}},
        ),
        (
            {"operations": 'job,step,machine,minutes / A,1,"Big\nSaw",3 / B,1,Big Saw,4'},
            {"A 1": {"Big Saw": 3}, "B 1": {"Big Saw": 4}},
        ),
        ({"operations": "製番,工程,設備,加工時間(分) / A,1,旋盤,5"}, {"A 1": {"旋盤": 5}}),
        (
            {"operations": "작업지시번호,공정순서,설비명,작업시간(분) / A,1,선반,5"},
            {"A 1": {"선반": 5}},
        ),
    ],
)
def test_joins_roles_and_units(tmp_path, tables, expected):
    assert durations(mistar.read(folder_of(tmp_path, **tables))) == expected


@pytest.mark.parametrize(
    ("tables", "answer", "expected"),
    [
        (
            {"operations": "job,step,machine,minutes,name / A,1,Saw,3,cut / A,1,Mill,4,trim"},
            "operation=name",
            {"A cut": {"Saw": 3}, "A trim": {"Mill": 4}},
        ),
        (
            {"operations": "job,step,machine,minutes,name / A,1,Saw,3,cut / A,1,Mill,4,trim"},
            "ignore=name",
            {"A 1": {"Saw": 3, "Mill": 4}},
        ),
        (
            {"operations": "job,machine 1,time 1,machine 2,time 2 / A,Saw,3,Mill,4"},
            "stages",
            {"A 1": {"Saw": 3}, "A 2": {"Mill": 4}},
        ),
        (
            {"operations": "job,machine 1,time 1,machine 2,time 2 / A,Saw,3,Mill,4"},
            "alternative",
            {"A 1": {"Saw": 3, "Mill": 4}},
        ),
        (
            {"operations": "job,version,step,machine,minutes / A,1,1,Saw,3 / A,2,1,Mill,4"},
            "ignore=version",
            {"A 1": {"Saw": 3, "Mill": 4}},
        ),
        (
            {
                "orders": ORDERS,
                "routings": "product,step,machine,cycle time,cavities / Gear,1,Saw,3,2",
            },
            "base_quantity",
            {"A 1": {"Saw": 15}},
        ),
        (
            {"operations": STEP, "machines": "machine,status / Saw,Out of service"},
            "ignore=status",
            {"A 1": {"Saw": 30}},
        ),
        ({"operations": STEP.replace("30", "0")}, "duration=minutes", {"A 1": {"Saw": 0}}),
        (
            {"operations": STEP, "machines": "machine,speed / Saw,2"},
            "efficiency=speed",
            {"A 1": {"Saw": 15}},
        ),
        (
            {"operations": STEP, "machines": "machine,setup minutes / Saw,2"},
            ".setup=",
            {"A 1": {"Saw": 32}},
        ),
        (
            {
                "operations": STEP.replace("Saw", "Saws"),
                "machines": "machine,work centre,status / S1,Saws,down / S2,Saws,ok",
            },
            "active=status",
            {"A 1": {"S2": 30}},
        ),
        (
            {
                "orders": ORDERS,
                "routings": "product,step,machine,minutes,batch size / Gear,1,Saw,3,4",
            },
            "batch_size=",
            {"A 1": {"Saw": 9}},
        ),
        (
            {"operations": "job,step,machine,hours,due / A,1,Saw,30,2 / B,1,Saw,9,1"},
            "due:days",
            {"A 1": {"Saw": 1800}, "B 1": {"Saw": 540}},
        ),
        ({"operations": STEP, "holidays": "date / 2027-03-02"}, "--ignore", {"A 1": {"Saw": 30}}),
        (
            {"operations": STEP, "huolto": "kone,alku,loppu / Saw,2027-03-02,2027-03-03"},
            "--ignore",
            {"A 1": {"Saw": 30}},
        ),
        (
            {"operations": STEP, "extras": "job,step,wait (min) / Z,9,5"},
            "--ignore",
            {"A 1": {"Saw": 30}},
        ),
        (
            {"orders": ORDERS, "orders_old": ORDERS.replace("10", "2"), "routings": ROUTE},
            "--ignore orders_old",
            {"A 1": {"Saw": 30}},
        ),
    ],
)
def test_a_doubt_is_a_question_whose_answer_works(tmp_path, tables, answer, expected):
    with pytest.raises(mistar.InputError) as caught:
        mistar.read(folder_of(tmp_path, **tables))
    [option] = {each for each in advice(str(caught.value)) if answer in each}
    assert durations(mistar.read(tmp_path, **keywords(option))) == expected


def test_a_family_may_stand_with_orders_and_with_steps(tmp_path):
    folder = folder_of(
        tmp_path,
        orders="order,family / A,red / B,blue",
        operations="order,step,machine,minutes,family / A,1,Saw,1, / A,2,Saw,1,blue / B,1,Saw,1,",
        changeovers="from,to,minutes / red,blue,7",
    )
    assert contents(mistar.read(folder))["setups"] == {("Saw", 0, 1): 7, ("Saw", 0, 2): 7}


def test_a_products_weight_is_no_cost_of_lateness(tmp_path):
    folder = folder_of(
        tmp_path, orders=ORDERS, routings=ROUTE, products="product,weight / Gear,12.5"
    )
    assert contents(mistar.read(folder))["weights"] == [1]


def test_a_misspelt_product_does_not_lose_its_step(tmp_path):
    with pytest.raises(mistar.InputError, match=r"line 3.*'gear'.*'Gear'"):
        mistar.read(folder_of(tmp_path, orders=ORDERS, routings=f"{ROUTE} / gear,2,Mill,1"))


@pytest.mark.parametrize(
    ("table", "arcs"),
    [
        ("predecessor,successor / a1,b1", [[0, 1], [0, 3], [1, 2]]),
        ("predecessor,successor / a1,a3 / a2,a3", [[0, 2], [1, 2]]),
        ("task,depends on / b1,a1 / b1,a2", [[0, 1], [0, 3], [1, 2], [1, 3]]),
    ],
)
def test_precedences_in_a_table_of_their_own(tmp_path, table, arcs):
    steps = "task,job,machine,minutes / a1,A,Saw,1 / a2,A,Saw,1 / a3,A,Saw,1 / b1,B,Saw,1"
    assert (
        sorted(contents(mistar.read(folder_of(tmp_path, steps=steps, links=table)))["arcs"]) == arcs
    )


def test_a_machine_is_busy_until_it_is_available(tmp_path):
    folder = folder_of(tmp_path, operations=STEP, machines="machine,available from / Saw,15")
    assert contents(mistar.read(folder))["downtime"] == [("Saw", 0, 15)]


def test_an_order_waits_for_the_last_of_its_materials(tmp_path):
    kits = "order,item,quantity,arrival / A,Bolt,4,50 / A,Nut,8,20"
    shop = mistar.read(folder_of(tmp_path, orders=ORDERS, routings=ROUTE, kits=kits))
    assert (contents(shop)["releases"], durations(shop)) == ([50], {"A 1": {"Saw": 30}})


@pytest.mark.parametrize("encoding", ["cp932", "cp949"])
def test_an_asian_encoding_is_known_by_its_headers(tmp_path, encoding):
    texts = {
        "cp932": "製番,工程,設備,加工時間\nA,1,旋盤,5",
        "cp949": "주문,공정,설비,시간\nA,1,선반,5",
    }
    (tmp_path / "shop.csv").write_bytes(texts[encoding].encode(encoding))
    assert mistar.read(tmp_path / "shop.csv").machine_names[0] in ("旋盤", "선반")


HEADER = ["job", "step", "machine", "minutes"]


def test_times_and_dates_of_a_workbook(tmp_path):
    path = workbook_of(
        tmp_path / "plant.xlsx",
        [("shifts", "C2", "h:mm"), ("downtime", "C3", "yyyy-mm-dd")],
        operations=[
            [*HEADER, "due", "predecessors"],
            ["A", 1, "Saw", 30, datetime(9999, 12, 31)],
            ["B", 1, "Saw", 30, 46448.5],
            ["C", 1, "Saw", 30, datetime(2027, 3, 2), "A,\xa0B"],
        ],
        shifts=[["days", "from", "to"], ["Mon", time(22), 1.25]],
        downtime=[
            ["machine", "start", "end"],
            ["Saw", datetime(2027, 3, 1, 12), datetime(2027, 3, 2)],
            ["Saw", datetime(2027, 3, 3, 12), datetime(2027, 3, 4)],
        ],
    )
    shop = mistar.read(path, start=START)
    assert open_hours(shop, "Saw") == "Mon 22:00-06:00"
    assert contents(shop)["due"] == [None, 2160, 2880]
    assert contents(shop)["downtime"] == [("Saw", 720, 1440), ("Saw", 3600, 5760)]
    assert contents(shop)["arcs"] == [[0, 2], [1, 2]]


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#WERT!", "#DIV/0!", "#NAME?"])
@pytest.mark.parametrize("column", range(4))
def test_a_spreadsheets_error_is_no_value(tmp_path, error, column):
    row = ["B", 1, "Saw", 5]
    row[column] = error
    with pytest.raises(mistar.InputError, match=r"row 3.*a spreadsheet's error"):
        mistar.read(workbook_of(tmp_path / "a.xlsx", operations=[HEADER, ["A", 1, "Saw", 5], row]))


def test_a_year_of_two_digits_gets_a_notice_and_an_option(tmp_path):
    folder = folder_of(tmp_path, shop="job,step,machine,minutes,release / A,1,Saw,5,27/03/01")
    assert "--dates year-first" in noted(folder)[1]
    assert mistar.read(folder, dates="year-first").when(0) == "2027-03-01 00:00"
