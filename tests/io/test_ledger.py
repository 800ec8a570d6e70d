"""Questions, their answers, and the mapping that keeps them."""

import pickle
import shlex

import pytest

import mistar
from tests.io.plants import (
    SAMPLES,
    START,
    advice,
    durations,
    folder_of,
    keywords,
    noted,
    open_hours,
)
from tests.support import INPUTS, contents

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")
STEPS = "job,step,machine,minutes / A,1,Saw,30 / A,2,Mill,20 / B,1,Saw,10"
SHIFTS = "days,from,to,state / Mon,08:00,16:00,P / Tue,08:00,16:00,W"
READABLE = [
    row
    for row in SAMPLES
    if row.get("cost", row.get("optimum")) != "refuse" and not row.get("or_refuse")
]


@pytest.mark.parametrize("row", READABLE, ids=lambda row: f"{row['file']} {row.get('options', '')}")
def test_a_saved_ledger_gives_the_same_shop_without_options(row, command, tmp_path):
    path, mapping, options = (
        INPUTS / row["file"],
        tmp_path / "m.toml",
        keywords(row.get("options", "")),
    )
    line = [] if "--objective" in row.get("options", "") else shlex.split(row.get("options", ""))
    assert command("inspect", path, *line, "--save", mapping)[0] == 0
    expected, first = contents(mistar.read(path, **options)), mapping.read_text("utf-8")
    assert contents(mistar.read(path, mapping=mapping)) == expected
    assert command("inspect", path, "--mapping", mapping, "--save", mapping)[0] == 0
    assert contents(mistar.read(path, mapping=mapping)) == expected
    assert "QUESTION " not in first.split("format_version")[1]


def test_all_questions_come_in_one_run_and_their_answers_work(command, tmp_path):
    folder = folder_of(
        tmp_path,
        operations=STEPS,
        shifts=SHIFTS,
        machines="machine,capacity / Saw,2 / Mill,1",
        maintenance="machine,note / Saw,soon",
        changeovers="from,to,minutes / red,blue,5",
    )
    status, _, errors = command("solve", folder)
    assert (status, len(errors.splitlines())) == (2, 5)
    assert "4 questions" in errors and "'capacity' ('2', '1')" in errors
    answers = ["--column machines.count=capacity", "--column shifts.ignore=state"]
    answers += ["--ignore maintenance", "--ignore changeovers"]
    assert set(answers) <= set(advice(errors))
    shop = mistar.read(folder, **keywords(" ".join(answers)))
    assert shop.machine_names == ("Saw 1", "Saw 2", "Mill")
    with pytest.raises(mistar.InputError) as caught:
        mistar.read(folder)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_mapping_answers_what_saving_alone_does_not(command, tmp_path):
    folder = folder_of(tmp_path, operations=STEPS, shifts=SHIFTS)
    mapping = folder / "mistar.toml"
    status, output, _ = command("inspect", folder, "--start", START, "--save", mapping)
    assert status == 2 and "in question" in output
    with pytest.raises(mistar.InputError, match="'P', 'W'"):
        mistar.read(folder)
    answer = 'state = { role = "open", words = { P = true, w = "no" } }'
    mapping.write_text(mapping.read_text().replace('state = "auto"', answer))
    assert open_hours(mistar.read(folder), "Saw") == "Mon 08:00-16:00"
    assert command("inspect", folder, "--save", mapping)[0] == 0
    assert open_hours(mistar.read(folder, strict=True), "Saw") == "Mon 08:00-16:00"


def test_tomorrows_export_needs_no_options_and_its_changes_are_reported(command, tmp_path):
    def export(name, text):
        return folder_of(tmp_path, **{name: text}) / f"{name}.csv"

    today = export("work_0301", "Tunnus,Kone,Kesto,Raja / K1,Saha,2,9")
    columns = ["job=Tunnus", "machine=Kone", "duration:hours=Kesto", "due:days=Raja"]
    options = [f"--column={each}" for each in columns]
    assert command("inspect", today, *options, "--save", tmp_path / "mistar.toml")[0] == 0
    shop, notices = noted(export("work_0302", "Kesto,Uusi,Tunnus,Kone,Raja / 3,x,K2,Saha,1"))
    assert (durations(shop), contents(shop)["due"]) == ({"K2 1": {"Saha": 180}}, [1440])
    assert "not in mistar.toml: 'Uusi'" in notices
    shorter = export("work_0303", "Tunnus,Kone,Kesto / K3,Saha,1")
    with pytest.raises(mistar.InputError, match=r"'Raja' of mistar\.toml is gone") as caught:
        mistar.read(shorter)
    assert mistar.read(shorter, **keywords(*advice(str(caught.value)))).num_jobs == 1
    assert "was not made for" in noted(export("other", STEPS))[1]
    assert command("inspect", tmp_path / "other.csv", "--save", tmp_path / "mistar.toml")[0] == 2


def test_a_table_that_is_gone_is_a_question(command, tmp_path):
    folder = folder_of(tmp_path, operations=STEPS, shifts="days,from,to / Mon,08:00,16:00")
    command("inspect", folder, "--save", folder / "mistar.toml")
    (folder / "shifts.csv").unlink()
    with pytest.raises(mistar.InputError, match=r"'shifts'.* is gone; --ignore shifts"):
        mistar.read(folder)
    assert not mistar.read(folder, ignore="shifts").constraints


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("unit = ", "no valid TOML"),
        ('unit = "weeks"', "unknown unit"),
        ('units = "hours"', "unknown key 'units'.*'unit'"),
        ("strict = 3", "strict cannot be 3"),
        ("format_version = 9", "newer"),
        ('[tables.operations]\nkind = "order"', "table 'operations'.*unknown kind"),
        ('[tables.operations.columns]\njob = "jobb"', "column 'job'.*unknown role.*'job'"),
        ("[tables.operations.columns]\njob = 4", "column 'job'"),
    ],
)
def test_a_faulty_mapping_is_refused_by_place(tmp_path, text, cause):
    (folder_of(tmp_path, operations=STEPS) / "mistar.toml").write_text(text)
    with pytest.raises(mistar.InputError, match=f"mistar.toml: .*{cause}"):
        mistar.read(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "job,pos2,machine,minutes / A,1,Saw,3 / A,2,Saw,4 / B,1,Saw,5",
        "job,step,machine,minutes,quantity / A,1,Saw,3,7",
        "job,step,machine,minutes,due,priority / A,1,Saw,3,9,1 / B,1,Saw,3,9,2",
        "job,step,machine,duration,setup (min) / A,1,Saw,3,1",
        "job,step,machine,zork minutes / A,1,Saw,3",
        "job,Cut,Sew / A,3,4 / B,5,6",
        "job,step,machine,minutes,due / A,1,Saw,3,28/03/27",
    ],
)
def test_strict_refuses_each_guess_and_names_its_confirmation(tmp_path, text):
    path = folder_of(tmp_path, shop=text) / "shop.csv"
    shop, notices = noted(path)
    with pytest.raises(mistar.InputError, match="to confirm it") as caught:
        mistar.read(path, strict=True)
    confirming = keywords(advice(str(caught.value))[-1])
    assert notices and contents(mistar.read(path, strict=True, **confirming)) == contents(shop)


def test_a_column_of_one_table_leaves_that_of_another_alone(tmp_path):
    folder = folder_of(
        tmp_path,
        orders="order,product,n / A,Gear,5",
        routings="product,step,machine,minutes per piece,n / Gear,1,Saw,2,99",
    )
    assert durations(mistar.read(folder, column={"orders.quantity": "n"})) == {"A 1": {"Saw": 10}}
    for options in ({"column": "order.quantity=n"}, {"ignore": "order"}):
        with pytest.raises(mistar.InputError, match=r"'order'.*nearest spelling is 'orders'"):
            mistar.read(folder, **options)


def test_a_file_that_cannot_be_read_blocks_only_if_it_may_matter(tmp_path):
    folder = folder_of(tmp_path, operations=STEPS, empty="")
    assert mistar.read(folder).num_jobs == 2
    (folder / "shifts.xls").write_bytes(b"\xd0\xcf\x11\xe0")
    with pytest.raises(mistar.InputError, match="--ignore shifts"):
        mistar.read(folder)
    assert mistar.read(folder, ignore=["shifts.xls"]).num_jobs == 2
