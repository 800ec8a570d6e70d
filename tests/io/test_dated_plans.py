"""Plans with dates: what the files hold, and reading them back."""

import csv
import json
from datetime import datetime, timedelta

import openpyxl
import pytest

import mistar
from mistar.problem.generators import generate_kind
from tests.oracles.exhaustive import mixed_shop
from tests.support import INPUTS, contents

MONDAY = datetime(2027, 3, 15, 6)
SHOP = mistar.Instance(
    {"A": {"cut": {"saw": 600}}, "=B": {"cut": {"saw": 30.5}}},
    due={"A": 480, "=B": 60},
    weights={"A": 2},
    calendars={"saw": {"open": [(0, 480)], "period": 1440}},
    unit="minutes",
    origin=MONDAY,
)


@pytest.fixture(scope="module")
def result():
    return mistar.solve(SHOP, iterations=500, threads=1)


def test_json_keeps_numbers_and_adds_dates(result, tmp_path):
    result.save(tmp_path / "plan.json")
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert (plan["objective"], plan["cost"], plan["unit"]) == ("tardiness", 2221, "minutes")
    first = plan["operations"][0]
    assert (first["start"], first["end"]) == (0, 30.5)
    moments = map(datetime.fromisoformat, (plan["origin"], first["starts_at"], first["ends_at"]))
    assert list(moments) == [MONDAY, MONDAY, MONDAY + timedelta(minutes=30.5)]


def test_the_workbook_has_date_cells_orders_and_work_lists(result, tmp_path):
    result.save(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    cells = {sheet.title: [cell for row in sheet.iter_rows() for cell in row] for sheet in book}
    assert MONDAY + timedelta(minutes=480) in [cell.value for cell in cells["orders"]]
    assert MONDAY in [cell.value for cell in cells[book.sheetnames[-1]]]
    assert {cell.data_type for each in cells.values() for cell in each if cell.value == "=B"} == {
        "s"
    }


@pytest.mark.parametrize(
    "spelling", ["%d.%m.%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d %b %Y %H:%M:%S"]
)
def test_a_plan_reads_back_after_a_spreadsheet_rewrote_its_dates(result, tmp_path, spelling):
    result.save(path := tmp_path / "plan.csv")
    rows = list(csv.reader(path.read_text("utf-8-sig").splitlines()))
    dated = [
        [
            datetime.fromisoformat(cell).strftime(spelling) if cell.startswith("2027") else cell
            for cell in row
        ]
        for row in rows
    ]
    assert dated != rows
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter=";").writerows(dated)
    assert mistar.read_schedule(path, SHOP) == result.schedule.operations


def test_replanning_takes_a_date_for_now(command, tmp_path):
    shop, old, new = INPUTS / "plants" / "four_files", tmp_path / "old.xlsx", tmp_path / "new.json"
    assert command("solve", shop, "--method=greedy", "--out", old)[0] == 0
    now = mistar.read(shop).clock.origin + timedelta(hours=9)
    line = ["--previous", old, "--now", now, "--iterations=2000", "--out", new]
    assert command("solve", shop, *line)[0] == 0
    rows = json.loads(new.read_text())["operations"]
    assert {(row["frozen"], row["start"] < 540) for row in rows} == {(True, True), (False, False)}


def test_our_json_holds_every_constraint(tmp_path):
    shops = [mistar.Instance(**mixed_shop(seed)[0]) for seed in range(60)]
    for shop in [*shops, SHOP, generate_kind("plant_9x6+due+shifts+waits+assemblies", 0)]:
        mistar.write(shop, tmp_path / "shop.json")
        assert contents(mistar.read(tmp_path / "shop.json")) == contents(shop)


def test_graphs_in_the_public_formats(tmp_path):
    """Two parts, of 3 and 4, go into one step of 2."""
    (tmp_path / "arcs.txt").write_text("3 2 2\n0 2\n1 2\n1 0 3\n1 1 4\n2 0 2 1 5\n")
    assert mistar.solve(mistar.read(tmp_path / "arcs.txt"), iterations=100).makespan == 6


def test_the_public_assemblies_reach_their_optima(benchmarks):
    shop = mistar.read(benchmarks / "yfjs" / "YFJS01.txt")
    assert shop.constraints == ["assemblies"]
    assert mistar.solve(shop, iterations=500_000, threads=1).makespan == 773
