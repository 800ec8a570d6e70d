import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import mistar
from tests.support import INPUTS

BROWSER = os.environ.get("MISTAR_BROWSER") or next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)


@pytest.mark.skipif(not BROWSER, reason="install Chromium, or set MISTAR_BROWSER")
def test_the_report_works_offline_in_a_browser(tmp_path):
    shop = mistar.read(INPUTS / "markup_names.csv")
    result = mistar.solve(shop, iterations=1000, threads=1)
    result.save(tmp_path / "plan.html")
    hostile, trouble, requests = "<script>alert(1)</script>", [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page()
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "plan.html").as_uri())
        assert page.locator(".bar").count() == shop.num_operations
        assert page.locator("#utilisation tr").count() == shop.num_machines
        assert page.locator("#progress .curve").count() == 1

        bar = page.locator(".bar").nth(
            [row.job for row in result.schedule.operations].index(hostile)
        )
        bar.hover()
        assert f"Job {hostile}, operation 10" in page.locator("#tooltip").inner_text()
        bar.click()
        assert page.locator(".bar.marked").count() == 3
        page.select_option("#job", "")
        page.check("#critical")
        marked = page.eval_on_selector_all(
            ".bar", "bars => bars.map(bar => bar.classList.contains('marked'))"
        )
        path = [row for row, on in zip(result.schedule.operations, marked, strict=True) if on]
        assert sum(row.end - row.start for row in path) == result.makespan

        width = float(page.get_attribute("#chart", "width"))
        page.click("#zoom-in")
        assert float(page.get_attribute("#chart", "width")) == 2 * width
        page.click("#zoom-fit")
        assert float(page.get_attribute("#chart", "width")) == width
    assert (trouble, requests) == ([], [(tmp_path / "plan.html").as_uri()])


@pytest.mark.skipif(not BROWSER, reason="install Chromium, or set MISTAR_BROWSER")
def test_the_report_sorts_orders_and_shows_what_holds_a_late_one_up(tmp_path):
    """The long order has to go first, and pauses overnight."""
    shop = mistar.Instance(
        {"long": [{"saw": 10}], "<b>": [{"saw": 1}, {"drill": 1}], "idle": [{"press": 1}]},
        due={"long": 26, "<b>": 27, "idle": 99},
        releases={"<b>": 1},
        weights={"long": 9},
        calendars={"saw": {"open": [(0, 8)], "period": 24}},
    )
    mistar.solve(shop, iterations=1000, threads=1).save(tmp_path / "plan.html")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page()
        page.goto((tmp_path / "plan.html").as_uri())
        names = page.locator("#orders tbody td:first-child")
        assert names.first.inner_text() == "<b>"
        page.get_by_role("button", name="Due").click()
        assert names.all_inner_texts() == ["long", "<b>", "idle"]
        drawn = [page.locator(f"#chart .{each}").count() for each in ("work", "late", "closed")]
        assert drawn == [5, 1, 1]
        page.locator("#orders tr.overdue").click()
        assert page.locator("#chain td:first-child").all_inner_texts() == ["<b>", "<b>", "long"]
        assert page.locator(".bar.marked").count() == 3
        assert "92%" in page.locator("#utilisation tr").first.inner_text()  # 11 of 12 open hours
