"""Summer time. In Berlin it begins on 2027-03-28 and ends on 2027-10-31."""

import json
from datetime import UTC, datetime

import pytest

import mistar
from tests.io.plants import folder_of, open_hours
from tests.support import contents

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")
BERLIN, NIGHTS = "Europe/Berlin", "days,from,to / Sat,22:00,06:00"
STEP = "job,step,machine,minutes / A,1,Saw,600"


@pytest.mark.parametrize(
    ("start", "zone", "end"),
    [
        ("2027-03-27", None, "2027-04-04 00:00"),
        ("2027-03-27", BERLIN, "2027-04-04 01:00"),
        ("2027-10-30", BERLIN, "2027-11-06 23:00"),
        ("2027-03-27", "Asia/Tokyo", "2027-04-04 00:00"),
        ("2027-03-13", "America/New_York", "2027-03-21 01:00"),
    ],
)
@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_a_night_is_as_long_as_it_really_is(tmp_path, start, zone, end, method):
    shop = mistar.read(folder_of(tmp_path, steps=STEP, shifts=NIGHTS), start=start, timezone=zone)
    assert shop.when(mistar.solve(shop, method, threads=1).makespan) == end


def test_shifts_keep_their_clock_times_for_years(tmp_path):
    folder = folder_of(tmp_path, steps=STEP, shifts=NIGHTS)
    shop = mistar.read(folder, start="2027-01-04", timezone=BERLIN)
    assert set(open_hours(shop, "Saw", 7 * 150).split(", ")) == {"Sat 22:00-06:00"}


def test_dates_with_a_zone_of_their_own_are_converted(tmp_path):
    text = "job,step,machine,hours,due / A,1,Saw,1,2027-03-28T10:00Z / B,1,Saw,1,2027-03-28 12:00"
    shop = mistar.read(folder_of(tmp_path, steps=text), start="2027-03-28", timezone=BERLIN)
    assert contents(shop)["due"] == [11, 11]
    model = mistar.Model.from_instance(shop)
    model.change_job("A", due=datetime(2027, 3, 28, 3, tzinfo=UTC))
    mistar.write(model.build(), tmp_path / "shop.json")
    assert json.loads((tmp_path / "shop.json").read_text())["format_version"] == 2
    again = mistar.read(tmp_path / "shop.json")
    assert (contents(again)["due"], again.clock) == ([4, 11], shop.clock)


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx", "html"])
def test_a_plan_through_the_repeated_hour_reads_back(tmp_path, command, extension):
    rows = " / ".join(f"A,{step},Saw,40,2027-10-31" for step in range(1, 9))
    shop, plan = (
        folder_of(tmp_path / "shop", steps=f"job,step,machine,minutes,release / {rows}"),
        tmp_path / f"p.{extension}",
    )
    status, output, _ = command("solve", shop, "--timezone", BERLIN, "--out", plan)
    assert status == 0 and "ends 2027-10-31 04:20" in output
    status, output, errors = command("check", shop, plan)
    assert (status, errors) == (0, "") and "320" in output
    assert command("solve", shop, "--previous", plan, "--now=2027-10-31 03:10")[0] == 0


@pytest.mark.parametrize("zone", ["Berlin", "../etc/passwd", "", "Europe"])
def test_an_unknown_zone_is_refused(tmp_path, zone):
    with pytest.raises(mistar.InputError, match="unknown time zone"):
        mistar.read(folder_of(tmp_path, steps=STEP), timezone=zone)
