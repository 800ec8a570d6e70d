"""The routes, against the real server and solver."""

import csv
import io

import openpyxl
import pytest

import mistar
from benchmarks.serving import wait_for
from tests.app.plants import FINNISH, QUICK, SAW, checked, places, upload
from tests.support import INPUTS, ROOT

pytestmark = pytest.mark.xdist_group("routes")


def edit(server, plant, **values):
    return server.send("POST", f"/scenarios/{server.scenario(plant)['id']}/edits", json=values)


def test_an_upload_is_planned_as_the_command_would_and_comes_in_every_format(server, tmp_path):
    path = ROOT / "examples" / "plant.xlsx"
    plant = server.upload(path)
    assert {"id": plant, "name": "plant"} in server.get("/plants")
    run, shop = server.planned(plant, **QUICK), mistar.read(path)
    result = mistar.solve(shop, **QUICK)
    assert server.get(f"/runs/{run}")["cost"] == result.cost
    for extension in ("json", "csv", "xlsx", "html", "svg", "png", "pdf"):
        response = server.send("GET", f"/runs/{run}/plan.{extension}")
        (saved := tmp_path / f"plan.{extension}").write_bytes(response.content)
        assert response.ok and len(response.content) > 5000
        if extension in ("json", "csv", "xlsx", "html"):
            assert mistar.read_schedule(saved, shop) == result.schedule.rows(exactly=True)
    upload_id = server.get(f"/plants/{plant}")["upload"]
    assert server.send("GET", f"/uploads/{upload_id}/files/0").content == path.read_bytes()


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": b""},
        {"a.txt": b"Dear Sir or Madam,\nwe are sorry.\n"},
        {"a.csv": b"hello, world, again"},
        {"a.xlsx": b"PK\x03\x04 broken"},
        {"a.bin": bytes(range(256)) * 9},
        {"a.json": b'{"jobs": 3}'},
        {"a.csv": b"\0\0\1", "b.csv": b"\0\2\0"},
    ],
)
def test_what_has_no_known_format_is_refused_by_its_own_name(server, files):
    before = server.get("/plants")
    response = server.send("POST", "/plants", files=[("files", each) for each in files.items()])
    assert (response.status_code, server.get("/plants")) == (422, before)
    assert "scratch" not in response.json()["detail"] and "a." in response.json()["detail"]


def test_answers_open_the_way_to_a_plan_and_stay_for_the_next_export(server):
    plant = upload(server, FINNISH, "monday.csv")
    failed = server.ended(server.post(f"/plants/{plant}/runs", QUICK)["id"])
    assert (failed["state"], "open questions" in failed["detail"]) == ("failed", True)
    for title in ("Raja is the due", "Times are in days"):
        [question] = server.get(f"/plants/{plant}")["reading"]["questions"]
        assert "--" not in question["text"]
        choices = {each["title"]: each["answer"] for each in question["choices"]}
        server.post(f"/plants/{plant}/answers", choices[title])
    server.post(f"/plants/{plant}/answers", {"options": {"start": "2027-03-01"}})
    assert server.get(f"/runs/{server.planned(plant, **QUICK)}")["cost"] == 2
    upload(
        server, FINNISH.replace("Saha,3", "Saha,5"), "tuesday.csv", to=f"/plants/{plant}/uploads"
    )
    assert server.scenario(plant)["is_pending"]
    assert server.get(f"/runs/{server.planned(plant, **QUICK)}")["cost"] == 4


def test_stop_keeps_the_best_and_an_edit_goes_before_the_queue(server, tmp_path):
    mistar.write(mistar.generate("paired", 40, 12, 0, ["hopeless_due"]), tmp_path / "hard.json")
    plant, other = (server.upload(tmp_path / "hard.json") for _ in range(2))
    first, second = (
        server.post(f"/plants/{each}/runs", {"time_limit": 3000})["id"] for each in (plant, other)
    )
    wait_for(lambda: server.get(f"/runs/{first}")["charts"])
    assert [server.get(f"/runs/{each}")["state"] for each in (first, second)] == [
        "running",
        "queued",
    ]
    assert server.send("GET", f"/runs/{first}/plan.json").status_code == 409
    seen = server.get(f"/runs/{first}")["cost"]
    row = server.get(f"/runs/{first}/chart")["jobs"]["name"][0], "1"
    assert edit(server, plant, kind="pin", job=row[0], operation=row[1], start=5000).ok
    assert checked(server, first, tmp_path)["cost"] <= seen
    assert places(server, server.scenario(plant)["run"])[row][1] == 5000
    server.post(f"/runs/{second}/stop")
    assert server.ended(second)["cost"] == checked(server, second, tmp_path)["cost"]


def test_a_pin_is_mended_around_refused_with_a_reason_and_undone(server, tmp_path):
    plant = upload(server, SAW)
    first, scenario = server.planned(plant, **QUICK), f"/scenarios/{server.scenario(plant)['id']}"
    for place, reason in [
        ({"machine": "Saw"}, "cannot run there"),
        ({"start": 1}, "steps before it"),
    ]:
        response = edit(server, plant, kind="pin", job="A", operation="drill", **place)
        assert (response.status_code, reason in response.text) == (422, True)
    assert (server.scenario(plant)["run"], server.scenario(plant)["edits"]) == (first, [])
    assert edit(server, plant, kind="pin", job="B", operation="cut", start=20).ok
    moved = server.scenario(plant)["run"]
    starts = {key: start for key, (_, start) in places(server, moved).items()}
    assert starts == {("A", "cut"): 0, ("A", "drill"): 4, ("B", "cut"): 20, ("B", "drill"): 22}
    checked(server, moved, tmp_path)
    for way, run in (("undo", first), ("redo", moved)):
        server.post(f"{scenario}/{way}")
        assert server.scenario(plant)["run"] == run
    assert server.send("POST", f"{scenario}/redo").status_code == 409
    assert edit(server, plant, kind="pin", job="B", operation="cut").ok
    assert places(server, server.scenario(plant)["run"])["B", "cut"] == ("Saw", 4)


def test_changes_count_from_the_published_plan_which_discarding_brings_back(server, tmp_path):
    plant = upload(server, SAW)
    first, scenario = server.planned(plant, **QUICK), f"/scenarios/{server.scenario(plant)['id']}"
    server.post(f"{scenario}/publish")
    drill = places(server, first)["A", "drill"][0]
    assert edit(server, plant, kind="breakdown", name=drill, start=5, end=50).ok
    assert server.send("POST", f"{scenario}/publish").status_code == 409
    for _ in range(2):
        run = server.planned(plant, now=1, **QUICK)
        [change] = checked(server, run, tmp_path)["changed"]
        assert (change["job"], change["old_machine"]) == ("A", drill)
    book = openpyxl.load_workbook(io.BytesIO(server.send("GET", f"/runs/{run}/plan.xlsx").content))
    assert book["changes"].max_row == 2
    server.post(f"{scenario}/discard")
    assert (server.scenario(plant)["run"], server.scenario(plant)["edits"]) == (first, [])


def test_an_export_with_progress_replaces_the_reports(server):
    plant = upload(server, SAW)
    server.planned(plant, **QUICK)
    assert edit(server, plant, kind="report", job="B", operation="cut", status="done").ok
    more = {"progress.csv": "job,operation,status\nA,cut,done\n"}
    upload(server, SAW, to=f"/plants/{plant}/uploads", **more)
    failed = server.ended(server.post(f"/plants/{plant}/runs", {"replan": True})["id"])
    assert "what time it is" in failed["detail"]
    assert places(server, server.planned(plant, now=4, **QUICK))["B", "cut"] == ("Saw", 4)


def test_names_stay_text_in_every_download(server):
    run = server.planned(server.upload(INPUTS / "markup_names.csv"), **QUICK)

    def content(extension):
        return server.send("GET", f"/runs/{run}/plan.{extension}").content

    cells = [cell for row in csv.reader(io.StringIO(content("csv").decode())) for cell in row]
    assert "'=1+1" in cells and "=1+1" not in cells
    book = openpyxl.load_workbook(io.BytesIO(content("xlsx")))
    found = {
        cell.data_type for sheet in book for row in sheet for cell in row if cell.value == "=1+1"
    }
    assert found == {"s"}
    assert b"<script>alert" not in content("html") + content("svg")
    assert b"<script>alert(1)</script>" in content("json")
    assert content("png").startswith(b"\x89PNG") and content("pdf").startswith(b"%PDF")


def test_learning_runs_beside_planning_and_says_what_it_gained(server):
    plant = server.post("/examples/plant")["id"]
    server.post(f"/plants/{plant}/learning", {"time_limit": 2})
    assert server.send("POST", f"/plants/{plant}/learning", json={}).status_code == 409
    server.planned(plant, **QUICK)
    wait_for(lambda: server.get(f"/plants/{plant}")["learning"]["state"] != "running")
    assert "first plan:" in server.get(f"/plants/{plant}")["learning"]["words"]
    server.planned(plant, **QUICK)


@pytest.mark.parametrize(
    ("method", "path", "body", "status"),
    [
        ("GET", "/runs/999999", None, 404),
        ("GET", f"/plants/{10**30}", None, 404),
        ("GET", "/nothing", None, 404),
        ("POST", "/plants", None, 422),
        ("POST", "/plants/999999/runs", {}, 404),
        ("POST", "/plants/1/runs", {"time_limit": -1}, 422),
        ("POST", "/plants/1/runs", {"method": "magic"}, 422),
        ("POST", "/scenarios/1/edits", {"kind": "wish"}, 422),
    ],
)
def test_errors_are_json_with_a_detail(server, method, path, body, status):
    response = server.send(method, path, json=body)
    assert (response.status_code, type(response.json()["detail"])) == (status, str)
