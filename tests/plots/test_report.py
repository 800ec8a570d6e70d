"""The HTML report and the pictures."""

import itertools

import numpy as np
import pytest

import mistar
from mistar.plots import shapes
from mistar.plots.chart_data import chart_data
from mistar.plots.colours import SCHEME
from mistar.plots.folding import Folds
from mistar.plots.gantt import gantt_figure
from tests.browsing import browsing, chart, needs_axe, needs_browser, serious_faults, spot_of
from tests.support import INPUTS, ROOT


@pytest.fixture
def overnight():
    """The long order has to go first, and pauses overnight."""
    shop = mistar.Instance(
        {"long": [{"saw": 10}], "<b>": [{"saw": 1}, {"drill": 1}], "idle": [{"press": 1}]},
        due={"long": 26, "<b>": 27, "idle": 99},
        releases={"<b>": 1},
        weights={"long": 9},
        calendars={"saw": {"open": [(0, 8)], "period": 24}},
    )
    return mistar.solve(shop, iterations=1000, threads=1)


@needs_browser
def test_the_report_works_offline_in_a_browser(tmp_path):
    shop = mistar.read(INPUTS / "markup_names.csv")
    result = mistar.solve(shop, iterations=1000, threads=1)
    result.save(path := tmp_path / "plan.html")
    hostile = "<script>alert(1)</script>"
    with browsing(path.as_uri()) as page:
        page.goto(path.as_uri())
        assert page.locator("#utilisation tbody tr").count() == shop.num_machines
        assert page.locator("#progress .curve").count() == 1
        page.mouse.move(*spot_of(page, hostile, "10"))
        assert f"{hostile} · 10" in page.locator(".tip").inner_text()
        page.mouse.click(*spot_of(page, hostile, "10"))
        assert chart(page, "marked.size") == 3
        page.get_by_label("Critical path").check()
        marked = chart(page, "marked.values().toArray()")
        assert result.schedule.durations[marked].sum() == result.makespan
        width = chart(page, "boxOf(0).width")
        page.get_by_label("Zoom in").click()
        assert chart(page, "boxOf(0).width") == pytest.approx(2 * width)
        page.get_by_role("button", name="Fit").click()
        assert chart(page, "boxOf(0).width") == pytest.approx(width)


@needs_browser
def test_the_report_sorts_orders_and_shows_what_holds_a_late_one_up(tmp_path, overnight):
    overnight.save(path := tmp_path / "plan.html")
    with browsing(path.as_uri()) as page:
        page.goto(path.as_uri())
        names = page.locator("#orders tbody td:first-child")
        assert names.first.inner_text() == "<b>"
        page.get_by_role("button", name="Due").click()
        assert names.all_inner_texts() == ["long", "<b>", "idle"]
        page.locator("#orders tr.overdue").click()
        assert page.locator("#chain td:first-child").all_inner_texts() == ["<b>", "<b>", "long"]
        assert "92%" in page.locator("#utilisation tbody tr").first.inner_text()  # 11 of 12 hours
        night = "xOf(24) - document.getElementById('chart').chart.xOf(8)"
        assert chart(page, night) < 10
        page.get_by_label("Fold closed time").uncheck()
        assert chart(page, night) > 500


@needs_browser
@needs_axe
def test_the_report_has_no_serious_fault_of_accessibility(tmp_path, overnight):
    overnight.save(path := tmp_path / "plan.html")
    with browsing(path.as_uri()) as page:
        page.goto(path.as_uri())
        assert serious_faults(page) == []


def test_the_chart_knows_pauses_folds_and_loads(overnight):
    drawn = chart_data(overnight.schedule)
    assert (drawn["pieces"], drawn["folds"]) == ({0: [[0, 8], [24, 26]]}, [[8, 24]])
    saw = dict(zip(drawn["periods"], drawn["shares"][0], strict=False))
    assert (saw[0], saw[10]) == (100, None)


def test_a_breakdown_is_a_pause_in_the_bar_that_it_hits():
    shop = mistar.Instance({"A": [{"saw": 10}]}, downtime=[("saw", 4, 7)])
    result = mistar.solve(shop, previous=[("A", "1", "saw", 0, 10)], now=5, iterations=10)
    assert shapes.work_pieces(result.schedule) == {0: [[0, 4], [7, 13]]}


def test_a_picture_folds_closed_time_but_no_work_and_labels_most_bars():
    shop = mistar.read(ROOT / "examples" / "plant.xlsx")
    schedule = mistar.solve(shop, "greedy", samples=1).schedule
    pieces = shapes.all_pieces(schedule, shapes.work_pieces(schedule))
    folds = Folds.of(schedule, until := schedule.makespan_ticks, pieces)
    assert folds.place(until) < 0.6 * until
    _, starts, ends = shapes.flat(pieces)
    assert folds.place(ends) - folds.place(starts) == pytest.approx(ends - starts)
    assert len(gantt_figure(schedule, "").axes[0].texts) > 0.7 * shop.num_operations


# Machado, Oliveira and Fernandes (2009), for linear RGB and full severity.
DEFICIENCIES = {
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def distance(first, second, deficiency):
    """In CIELAB, where 2.3 is just noticeable."""
    to_xyz = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])
    linear = (np.array([list(bytes.fromhex(each)) for each in (first, second)]) / 255) ** 2.2
    x, y, z = np.cbrt(to_xyz @ (np.array(DEFICIENCIES[deficiency]) @ linear.T).clip(0, 1))
    return np.linalg.norm(np.diff([116 * y, 500 * (x - y), 200 * (y - z)]))


@pytest.mark.parametrize("deficiency", DEFICIENCIES)
def test_the_colour_blind_can_tell_the_colours_apart(deficiency):
    source = (ROOT / "mistar" / "plots" / "chart" / "colours.js").read_text(encoding="utf-8")
    states = [source.split(f'{name}: "#')[1][:6] for name in ("onTime", "late", "done")]
    assert min(distance(*pair, deficiency) for pair in itertools.combinations(states, 2)) > 15
    assert min(distance(*pair, deficiency) for pair in itertools.combinations(SCHEME, 2)) > 5
