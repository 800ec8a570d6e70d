"""A plan says each time in several ways, and an edit to any of them counts."""

import csv
import json
from datetime import datetime
from xml.etree import ElementTree

import openpyxl
import pytest

import mistar
from tests.io.plants import START, folder_of

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")
EARLY = datetime(2027, 3, 1, 0, 10)


@pytest.fixture
def result(tmp_path):
    folder = folder_of(
        tmp_path / "shop", steps="job,step,machine,minutes / A,1,Saw,30 / A,2,Mill,20"
    )
    return mistar.solve(mistar.read(folder, start=START))


def second_step(result, path):
    return mistar.read_schedule(path, result.schedule.instance)[1][2:]


@pytest.mark.parametrize("edit", [{"start": 10}, {"starts_at": EARLY.isoformat()}])
def test_json(result, tmp_path, edit):
    result.save(path := tmp_path / "plan.json")
    plan = json.loads(path.read_text())
    plan["operations"][1] |= edit
    path.write_text(json.dumps(plan))
    assert second_step(result, path) == ("Mill", 10, 50)


@pytest.mark.parametrize("edit", [{"start": EARLY}, {"start_offset": 10}])
def test_csv(result, tmp_path, edit):
    result.save(path := tmp_path / "plan.csv")
    first, second = csv.DictReader(path.read_text().splitlines())
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([first, first.values(), (second | edit).values()])
    assert second_step(result, path) == ("Mill", 10, 50)


@pytest.mark.parametrize(
    ("sheet", "header", "value", "expected"),
    [
        ("schedule", "start", EARLY, ("Mill", 10, 50)),
        ("schedule", "start_offset", 10, ("Mill", 10, 50)),
        ("schedule", "machine", "Saw", ("Saw", 30, 50)),
        ("schedule", "machine", "Mill\n", ("Mill", 30, 50)),
        ("work lists", "start", EARLY, ("Mill", 10, 50)),
        ("work lists", "machine", "Saw", ("Saw", 30, 50)),
    ],
)
def test_workbook(result, tmp_path, sheet, header, value, expected):
    result.save(path := tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(path)
    book[sheet].cell(3, [each.value for each in book[sheet][1]].index(header) + 1, value)
    book.save(path)
    assert second_step(result, path) == expected


def test_a_control_character_in_the_title_leaves_the_svg_whole(result, tmp_path):
    result.schedule.instance.name = "week\x0b9"
    result.save(tmp_path / "plan.svg")
    assert "week 9" in "".join(ElementTree.parse(tmp_path / "plan.svg").getroot().itertext())
