"""A planner's edits on top of an export, against hand-worked plans."""

import pytest

import mistar
from mistar.advice import edits as said
from mistar.advice.editing import edited
from mistar.io.options import ReadOptions
from mistar.io.reading import read_shop

TABLES = {
    "orders": "order,product,quantity,due\nA,Pin,4,2027-03-09\nB,Pin,2,2027-03-09\n",
    "routings": "product,step,machine,setup_hours,hours_per_piece\n"
    "Pin,10,Saw,1,1\nPin,20,Drill,0,1\n",
    "shifts": "machine,days,from,to\nSaw,Mon-Fri,08:00,12:00\n",
}


@pytest.fixture
def reading(tmp_path):
    for name, text in TABLES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return read_shop(tmp_path, ReadOptions(start="2027-03-08", unit="hours"))


def planned(reading, *edits, previous=None):
    shop, now, _ = edited(reading, edits, edits[-1] if edits else None)
    return mistar.solve(
        shop, objective="makespan", previous=previous, now=now, iterations=3000, threads=1
    )


def spans(result):
    return {row[:2]: row[3:] for row in result.schedule.operations}


@pytest.mark.parametrize(
    ("edit", "makespan"),
    [
        (said.Shift(name="Saw", start="2027-03-08T12:00", end="2027-03-08T20:00"), 19),
        (said.Shift(name="Saw", start="2027-03-08T12:00", end="2027-03-08T13:00", days=2), 37),
        (said.Machine(name="Saw 2", like="Saw"), 37),
        (said.Breakdown(name="Drill", start="2027-03-08T00:00", end="2027-03-10T00:00"), 54),
        (said.Order(name="C", product="Pin", quantity=1), 59),
        (said.Order(name="C", like="B"), 61),
        (said.Pin(job="A", operation="20", start="2027-03-12T00:00"), 100),
    ],
    ids=str,
)
def test_an_edit_gives_the_plan_that_was_worked_out_by_hand(reading, edit, makespan):
    """Unedited, the saw's eight hours take two mornings, and all ends at 39."""
    assert (planned(reading).makespan, planned(reading, edit).makespan) == (39, makespan)


def test_an_added_shift_leaves_all_later_weeks_as_they_were(reading):
    edit = said.Shift(name="Saw", start="2027-03-20T08:00", end="2027-03-20T10:00")
    usual, longer = (
        each.calendars.on(0) for each in (reading.instance, edited(reading, [edit]).shop)
    )
    assert [longer.worked(hour) - usual.worked(hour) for hour in (290, 297, 300, 5000)] == [
        0,
        1,
        2,
        2,
    ]


def test_reported_pieces_shorten_what_is_left_and_the_rest_ran_as_planned(reading):
    old = [
        ("B", "10", "Saw", 8, 11),
        ("B", "20", "Drill", 11, 13),
        ("A", "10", "Saw", 11, 36),
        ("A", "20", "Drill", 36, 40),
    ]
    now, report = (
        said.Now(time="2027-03-09T08:00"),
        said.Report(job="A", operation="10", status="running", pieces=3),
    )
    found = spans(planned(reading, now, report, previous=old))
    assert (found["B", "20"], found["A", "10"]) == ((11, 13), (11, 33))
    strict = said.Now(time=now.time, unreported="waiting")
    assert spans(planned(reading, strict, report, previous=old))["B", "10"][0] >= 33


def test_a_report_of_running_work_speaks_of_its_own_moment_only():
    edits = [said.Now(time=1), said.Report(job="A", operation="10", status="running", left=2)]
    assert said.with_edit(edits, said.Now(time=9), edits)[0].status == "as planned"
    assert said.with_edit(edits, said.Now(time=9), [])[0].status == "running"


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (said.Pin(job="gone", operation="10", machine="Saw"), "not in the shop"),
        (said.Order(name="A", like="B"), "already"),
        (said.Order(name="C", product="Bolt"), "Bolt"),
        (said.Machine(name="Drill", like="Saw"), "Drill"),
        (said.Shift(name="Drill", start=1, end=2), "always there"),
        (said.Breakdown(name="Saw", start=2, end=1), "must end after"),
        (said.Absence(name="nobody", start=1, end=2), "unknown worker"),
        (said.Report(job="A", operation="10", status="running", pieces=9), "4 pieces"),
        (said.Now(time="2020-01-01T00:00"), "before the plan's start"),
    ],
    ids=str,
)
def test_what_does_not_fit_is_refused_when_new_and_lapses_when_old(reading, edit, reason):
    with pytest.raises(mistar.InputError, match=reason):
        edited(reading, [edit], edit)
    with pytest.warns(mistar.InputNotice, match=f"lapsed.*{reason}"):
        assert edited(reading, [edit]).shop.num_operations == 4
