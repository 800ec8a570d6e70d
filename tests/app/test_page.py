"""A morning's work in Chromium, against the real server and solver."""

import openpyxl
import pytest
from playwright.sync_api import expect

import mistar
from benchmarks.serving import wait_for
from tests.app.plants import FINNISH, QUICK, SAW, checked, places, upload
from tests.browsing import (
    AXE,
    browsing,
    chart,
    index_of,
    needs_axe,
    needs_browser,
    serious_faults,
    spot_of,
)
from tests.support import ROOT

pytestmark = [needs_browser, pytest.mark.xdist_group("routes")]
HOSTILE = "</script><img src=x onerror=alert(1)>"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def open_tab(page, name):
    page.locator("#tabs").get_by_role("link", name=name).click()
    expect(page.locator("#tabs [aria-current]")).to_contain_text(name)


def submit(page, button, **fields):
    form = page.locator("form", has=page.get_by_role("button", name=button, exact=True))
    for name, value in fields.items():
        field = form.locator(f"[name={name}]")
        (field.select_option if field.evaluate("node => node.tagName") == "SELECT" else field.fill)(
            value
        )
    with page.expect_response(lambda response: response.request.method != "GET"):
        press(page, button)


def drop(page, screen, name, text):
    page.locator(f"#{screen} [type=file]").set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    )


def after(page, server, plant, action, place=0):
    """The run that an action leads to, once the page shows it."""
    before = server.scenario(plant, place)["run"]
    action()
    wait_for(lambda: page.wait_for_timeout(1) or server.scenario(plant, place)["run"] != before)
    run = server.scenario(plant, place)["run"]
    page.wait_for_function("run => document.body.dataset.run === run", arg=str(run))
    return run


def drag(page, spot, right=0, down=0):
    page.mouse.move(*spot)
    page.mouse.down()
    page.mouse.move(spot[0] + right, spot[1] + down, steps=3)
    page.mouse.up()


def downloaded(page, button, folder):
    with page.expect_download() as download:
        press(page, button)
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def test_three_clicks_lead_from_the_example_to_a_checked_plan(server, tmp_path):
    with browsing(server.url) as page:
        page.goto(server.link)
        press(page, "Open the example")
        press(page, "Plan")
        path = downloaded(page, "Download", tmp_path)
        assert server.token not in page.url
    shop = mistar.read(ROOT / "examples" / "plant.xlsx")
    assert mistar.check(shop, mistar.read_schedule(path, shop)) == []


def test_data_is_asked_about_changed_in_lists_and_replaced_the_next_day(server):
    with browsing(server.url, expected=["422"]) as page:
        page.goto(server.link)
        drop(page, "home", "letter.txt", "Dear Sir or Madam")
        expect(page.locator(".refused")).to_contain_text("letter.txt")
        drop(page, "home", "monday.csv", FINNISH)
        expect(page.get_by_role("button", name="Plan", exact=True)).to_be_disabled()
        assert not AXE.exists() or serious_faults(page) == []
        press(page, "Ignore Raja")
        expect(page.locator(".ready")).not_to_contain_text("due dates")
        page.get_by_label("Role of Raja").select_option("due")
        press(page, "Times are in days")
        page.get_by_text("How to read the files").click()
        submit(page, "Apply", start="2027-03-01")
        drop(page, "data", "tuesday.csv", FINNISH + "K3,1,Saha,1,2027-03-01\n")
        expect(page.locator(".ready")).to_contain_text("3 jobs")
        plant = server.get("/plants")[-1]["id"]
        run = after(page, server, plant, lambda: press(page, "Plan"))
        assert places(server, run) == {
            ("K3", "1"): ("Saha", 0),
            ("K1", "1"): ("Saha", 1),
            ("K2", "1"): ("Saha", 3),
        }


def test_the_chart_improves_while_one_watches_and_stop_keeps_the_best(server, tmp_path):
    mistar.write(mistar.generate("paired", 100, 12, 0, ["hopeless_due"]), tmp_path / "hard.json")
    plant = server.upload(tmp_path / "hard.json")
    with browsing(server.url) as page:
        page.goto(f"{server.link}#/{plant}/plan")
        page.get_by_text("Options").click()
        page.get_by_label("Search for").select_option("600")
        press(page, "Plan")
        cost = page.locator("#facts div", has_text="Weighted tardiness").locator("dd")
        first = cost.inner_text()
        expect(cost).not_to_have_text(first)
        run = after(page, server, plant, lambda: press(page, "Stop"))
        final = checked(server, run, tmp_path)["cost"]
        assert cost.inner_text() == f"{final:,}" and final < int(first.replace(",", ""))


def test_a_morning_with_the_example(server, tmp_path):
    plant = server.post("/examples/people")["id"]
    first = server.planned(plant, **QUICK)
    with browsing(server.url, expected=["422"]) as page:
        page.goto(f"{server.link}#/{plant}/plan")
        page.get_by_text("Options").click()
        page.get_by_label("Search for").select_option("2")

        # Look.
        expect(page.locator("#facts")).to_contain_text("Tightest resource")
        for rows, count in (("worker", 7), ("order", 40), ("load", 9), ("machine", 9)):
            page.get_by_label("Rows").select_option(rows)
            assert chart(page, "lanes.length") == count
        page.get_by_label("Colour").select_option("family")
        expect(page.locator("#legend")).to_contain_text("bronze")
        page.get_by_label("Find").fill("wo-111 turn lathe")
        assert chart(page, "marked.values().toArray()") == [index_of(page, "WO-111", "turn")]
        page.mouse.click(*spot_of(page, "WO-111", "turn"))
        expect(page.locator("#panel .words")).to_contain_text("With the shop to itself")
        press(page, "Publish")

        # Adjust: with the mouse, and with the form.
        key, height = ("WO-111", "turn"), chart(page, "rowHeight")
        lathe, start = places(server, first)[key]
        drag(page, spot_of(page, *key), down=-height * int(lathe[-1]))
        expect(page.locator("#messages")).to_contain_text("cannot run there")
        other, down = ("Lathe 2", height) if lathe == "Lathe 1" else ("Lathe 1", -height)
        moved = after(page, server, plant, lambda: drag(page, spot_of(page, *key), down=down))
        assert places(server, moved)[key] == (other, start)
        assert after(page, server, plant, lambda: page.keyboard.press("Control+z")) == first
        assert after(page, server, plant, lambda: press(page, "Redo")) == moved
        pinned = after(
            page, server, plant, lambda: submit(page, "Pin here", start="2027-03-22T06:00")
        )
        assert places(server, pinned)[key] == (other, (21 * 24 + 6) * 60)
        checked(server, pinned, tmp_path)
        freed = after(page, server, plant, lambda: press(page, "Unpin"))
        assert places(server, freed)[key][1] < places(server, pinned)[key][1]
        assert after(page, server, plant, lambda: press(page, "Discard")) == first

        # Report.
        page.locator("#panel-tabs [name=report]").click()
        submit(page, "Set the time", time="2027-03-02T06:00")
        for title, button, name in (
            ("A breakdown", "Add the breakdown", "Mill 2"),
            ("An absence", "Add the absence", "Fitter"),
        ):
            expect(page.locator(".edits li")).to_have_count(1 + (name == "Fitter"))
            page.get_by_text(title, exact=True).click()
            submit(page, button, name=name, start="2027-03-03T00:00", end="2027-03-04T00:00")
        page.get_by_label("Find").fill("wo-111 saw")
        page.get_by_label("Find").press("Enter")
        press(page, "Mark done")
        expect(page.locator(".step")).to_contain_text("saw is done")
        page.locator("#panel").get_by_role("button", name="turn").click()
        page.get_by_text("Report more").click()
        submit(page, "Report", pieces="10")
        replanned = after(page, server, plant, lambda: press(page, "Replan"))
        plan = checked(server, replanned, tmp_path)
        rows = {(row["job"], row["operation"]): row for row in plan["operations"]}
        assert plan["now"] == 30 * 60 and rows[key]["frozen"] and rows[key]["left"] > 0
        waiting = [
            row
            for row in rows.values()
            if not row["frozen"] and row["starts_at"].startswith("2027-03-03")
        ]
        assert waiting and not any(
            row["machine"] == "Mill 2" or "Fitter" in row["workers"] for row in waiting
        )
        page.locator("#panel-tabs [name=changes]").click()
        expect(page.locator("#panel")).to_contain_text(f"{plan['changes'] or 'No'} change")
        press(page, "Publish")
        expect(page.locator("#steps")).to_contain_text("Published")

        # Ask.
        open_tab(page, "Ask")
        submit(page, "Copy as a scenario", name="More")
        expect(page.get_by_text("Add to “More”")).to_be_visible()
        for count, (title, fields) in enumerate(
            {
                "A shift": {
                    "owner": "machine Saw",
                    "start": "2027-03-06T06:00",
                    "end": "2027-03-06T14:00",
                },
                "A machine": {"name": "Lathe 3", "like": "Lathe 1"},
                "An order": {"name": "Extra", "product": "Flange", "quantity": "5"},
            }.items(),
            start=6,
        ):
            page.locator("#ask").get_by_text(title, exact=True).click()
            submit(page, f"Add the {title.split()[1]}", **fields)
            expect(page.locator("#ask .edits li")).to_have_count(count)
        tried = after(page, server, plant, lambda: press(page, "Plan this scenario"), place=1)
        assert "Extra" in {row["job"] for row in checked(server, tried, tmp_path)["operations"]}
        assert server.scenario(plant)["run"] == replanned
        expect(page.locator(".pair canvas")).to_have_count(2)
        expect(page.locator("#ask")).to_contain_text("New: Extra")
        submit(page, "Find the date", name="Rush", product="Flange", quantity="50")
        expect(page.locator("#promise")).to_contain_text("Rush: can end 2027-03-")
        press(page, "Take it for the safe date")
        expect(page.locator("#ask .edits")).to_contain_text("Rush: 50 × Flange, due 2027-03-")

        # Hand out.
        page.get_by_label("Scenario", exact=True).select_option(label="The plan")
        open_tab(page, "Hand out")
        page.locator("#handout select").first.select_option("worker Fitter")
        page.get_by_label("Covering").select_option("9999")
        left = [
            row for row in rows.values() if "Fitter" in row["workers"] and row["end"] > plan["now"]
        ]
        expect(page.locator(".worklist tbody tr")).to_have_count(len(left))
        assert (
            openpyxl.load_workbook(downloaded(page, "Workbook", tmp_path))["schedule"].max_row
            == 159
        )


def screens(page):
    """Of a planned plant with a scenario."""
    yield
    page.locator("#panel .orders .link").first.click()
    page.locator("#panel .list .link").first.click()
    expect(page.locator("#panel .words")).to_be_visible()
    yield
    for panel in ("report", "changes"):
        page.locator(f"#panel-tabs [name={panel}]").click()
        yield
    for tab in ("Data", "Ask", "Hand out"):
        open_tab(page, tab)
        expect(page.locator(".screen:not([hidden]) table").last).to_be_visible()
        yield
    page.locator(".brand").click()
    expect(page.locator(".plants")).to_be_visible()
    yield


@pytest.fixture
def hostile_plant(server):
    text = SAW.replace("A,", f"{HOSTILE},").replace("B,", "=1+1,").replace("Saw", f"{HOSTILE}!")
    plant = upload(
        server,
        text.replace("due", f"due,{HOSTILE}").replace("8\n", "8,x\n").replace("5\n", "5,x\n"),
    )
    server.send("PATCH", f"/plants/{plant}", json={"name": HOSTILE})
    server.planned(plant, **QUICK)
    main = server.scenario(plant)["id"]
    copy = server.post(f"/scenarios/{main}/copies", {"name": HOSTILE})["id"]
    for each, start in ((main, 9), (copy, 20)):
        server.post(
            f"/scenarios/{each}/edits",
            {
                "kind": "pin",
                "job": "=1+1",
                "operation": "cut",
                "machine": f"{HOSTILE}!",
                "start": start,
            },
        )
    return plant


def test_names_stay_text_on_every_screen(server, hostile_plant):
    with browsing(server.url) as page:
        page.goto(f"{server.link}#/{hostile_plant}/plan")
        expect(page.locator("#chart canvas")).to_be_visible()
        page.mouse.move(*spot_of(page, HOSTILE, "cut"))
        assert HOSTILE in page.locator("#chart .tip").inner_text()
        for _ in screens(page):
            assert HOSTILE in page.locator("main").text_content()
            assert (page.locator("img").count(), page.locator("script").count()) == (1, 1)


@needs_axe
@pytest.mark.parametrize("width", [1366, 390])
def test_no_screen_has_a_serious_fault_of_accessibility_or_is_too_wide(
    server, hostile_plant, width
):
    with browsing(server.url) as page:
        page.set_viewport_size({"width": width, "height": 768})
        page.goto(f"{server.link}#/{hostile_plant}/plan")
        expect(page.locator("#chart canvas")).to_be_visible()
        for _ in screens(page):
            assert serious_faults(page) == []
            widths = "[document.body, document.querySelector('main')].map(each => each.scrollWidth)"
            assert max(page.evaluate(widths)) <= width


def test_a_second_tab_is_told_and_overwrites_nothing(server):
    plant = upload(server, SAW)
    server.planned(plant, **QUICK)
    with browsing(server.url, expected=["409"]) as page:
        page.goto(f"{server.link}#/{plant}/plan")
        expect(page.locator("#chart canvas")).to_be_visible()
        stale = server.get(f"/plants/{plant}")
        page.route(f"**/api/plants/{plant}", lambda route: route.fulfill(json=stale))
        path = f"/scenarios/{server.scenario(plant)['id']}/edits"
        server.post(path, {"kind": "pin", "job": "A", "operation": "cut", "start": 30})
        press(page, "Undo")
        expect(page.locator("#messages")).to_contain_text("your change was not made")
        for _ in range(2):  # One look still belongs to the refused change.
            page.wait_for_event("response", lambda each: each.url.endswith(f"/plants/{plant}"))
        page.unroute(f"**/api/plants/{plant}")
        expect(page.locator("#messages")).to_contain_text("shown as it stands now")
        assert chart(page, "plan.operations.start[0]") == 30


def test_a_tab_keeps_the_scenario_that_was_chosen_just_before(server):
    plant = server.post("/examples/plant")["id"]
    server.planned(plant, **QUICK)
    with browsing(server.url) as page:
        page.goto(f"{server.link}#/{plant}/ask")
        submit(page, "Copy as a scenario", name="More")
        expect(page.get_by_text("Add to “More”")).to_be_visible()
        main = server.scenario(plant)["id"]
        both = """(choice, id) => {
            choice.value = id;
            choice.dispatchEvent(new Event("change"));
            document.querySelector("#tabs a[href*=handout]").click();
        }"""
        page.get_by_label("Scenario", exact=True).evaluate(both, str(main))
        expect(page.locator("#tabs [aria-current]")).to_contain_text("Hand out")
        assert page.url.endswith(f"/handout/{main}")
