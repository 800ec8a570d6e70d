"""Crashes, a full disk, and stores of other versions."""

import os
import shutil
import signal
import sqlite3
import sys
from contextlib import closing, suppress
from pathlib import Path

import pytest

import mistar
from benchmarks.serving import Server, wait_for
from mistar.app.store import FILE_NAME, Store
from tests.app.plants import FINNISH, QUICK, SAW, checked, upload
from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks at processes in /proc")


def children(server):
    tasks = Path(f"/proc/{server.process.pid}/task").glob("*/children")
    return [int(each) for path in tasks for each in path.read_text().split()]


def is_alive(process):
    with suppress(OSError):
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def long_run(server, folder):
    mistar.write(mistar.generate("paired", 40, 12, 0, ["hopeless_due"]), folder / "hard.json")
    plant = server.upload(folder / "hard.json")
    run = server.post(f"/plants/{plant}/runs", {"time_limit": 3000, "threads": 1})["id"]
    wait_for(lambda: server.get(f"/runs/{run}")["cost"])
    return plant, run


def test_crashes_and_a_full_disk_get_a_message_and_lose_nothing(tmp_path):
    import resource

    folder = tmp_path / "store"
    with Server(folder) as server:
        asked = upload(server, FINNISH)
        server.post(f"/plants/{asked}/answers", {"column": ["ignore=Raja"]})
        finished = server.planned(asked, **QUICK)
        plan = server.get(f"/runs/{finished}/plan.json")

        plant, run = long_run(server, tmp_path)
        for each in children(server):
            if b"spawn_main" in Path(f"/proc/{each}/cmdline").read_bytes():
                os.kill(each, signal.SIGKILL)
        crashed = server.ended(run)
        assert (crashed["state"], "ended unexpectedly" in crashed["detail"]) == ("failed", True)

        plant, run = long_run(server, tmp_path)
        room = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (1, room[1]))
        response = server.send("POST", "/plants", files={"files": ("a.csv", SAW)})
        assert (response.status_code, "disk may be full" in response.text) == (507, True)
        server.post(f"/runs/{run}/stop")
        assert "disk is full" in wait_for(lambda: server.get(f"/runs/{run}")["detail"])
        assert server.get(f"/runs/{finished}/plan.json") == plan
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, room)
        assert server.ended(run)["state"] == "done"

        plant, cut = long_run(server, tmp_path)
        plants, workers = server.get("/plants"), children(server)
        server.process.kill()
        wait_for(lambda: not any(map(is_alive, workers)))
    with Server(folder) as server:
        assert (server.get("/plants"), server.get(f"/runs/{finished}/plan.json")) == (plants, plan)
        assert server.get(f"/plants/{asked}")["reading"]["questions"] == []
        assert "ended during this run" in server.get(f"/plants/{plant}")["last_run"]["detail"]
        assert server.get(f"/runs/{cut}")["state"] == "failed"
        plant, run = long_run(server, tmp_path)
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait() == 0
    assert server.errors == ""
    with closing(Store(folder)) as store:
        assert store.get("runs", run)["state"] == "done"


def test_the_first_format_of_the_store_opens_whole(tmp_path):
    shutil.copytree(ROOT / "tests" / "stored" / "store_1", tmp_path / "store")
    with Server(tmp_path / "store") as server:
        [entry] = server.get("/plants")
        plant = server.get(f"/plants/{entry['id']}")
        main, copy = plant["scenarios"]
        assert (main["is_published"], copy["name"], len(plant["uploads"])) == (True, "More", 2)
        kinds = {each["kind"] for each in copy["edits"]}
        assert kinds == {
            "pin",
            "report",
            "now",
            "breakdown",
            "absence",
            "shift",
            "machine",
            "order",
        }
        assert "first plan" in plant["learning"]["words"]
        assert checked(server, copy["run"], tmp_path)["cost"] == copy["summary"]["cost"]
        assert server.send("GET", f"/runs/{copy['run']}/plan.xlsx").ok
        assert "Lathe 3" in server.get(f"/runs/{copy['run']}/chart")["machines"]
        again = server.ended(
            server.post(f"/scenarios/{copy['id']}/runs", {"replan": True, **QUICK})["id"]
        )
        assert again["cost"] <= copy["summary"]["cost"]
        assert not any("lapsed" in each for each in again["summary"]["notices"])


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 99", "upgrade mistar"),
        ("CREATE TABLE other (x)", "another program"),
        (None, "cannot be opened"),
    ],
)
def test_a_store_that_is_not_ours_is_left_alone(tmp_path, command, statement, message):
    (path := tmp_path / FILE_NAME).write_text("" if statement else "no database" * 99)
    if statement:
        with closing(sqlite3.connect(path)) as file:
            file.execute(statement)
    before = path.read_bytes()
    status, _, errors = command("serve", tmp_path, "--port=0", "--no-browser")
    assert (status, message in errors, path.read_bytes()) == (2, True, before)
