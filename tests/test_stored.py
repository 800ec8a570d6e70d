"""Files as earlier releases wrote them. They must keep opening, so they are never rewritten."""

import shutil

import pytest
import torch

import mistar
from benchmarks.records.__main__ import open_instances, verdicts
from mistar.evaluation.command import main as compare
from mistar.models.plant_weights import DispatchWeights
from mistar.solvers.learned_plant import why_another_plant
from mistar.training.command import main as train
from tests.support import ROOT, contents

FIRST = ROOT / "tests" / "stored" / "version_1"


def test_a_shop_opens_whole():
    expected = mistar.Instance(
        {"Shaft": {"cut": {"Saw": 15}, "turn": {"Lathe": 50.5}}, "Cover": {"cut": {"Saw": 10}}},
        releases={"Shaft": 5},
        families={"Shaft": "steel", "Cover": "brass"},
        setups=[(None, "steel", "brass", 10)],
        downtime=[("Lathe", 30, 45)],
    )
    assert contents(mistar.read(FIRST / "shop.json")) == contents(expected)


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_a_schedule_opens_whole(extension):
    shop = mistar.read(FIRST / "shop.json")
    rows = mistar.read_schedule(FIRST / f"schedule.{extension}", shop)
    assert mistar.check(shop, rows) == []
    assert rows[-1] == ("Shaft", "turn", "Lathe", 45, 95.5)


def test_an_experiment_finds_its_runs_done(tmp_path, monkeypatch):
    monkeypatch.delattr("mistar.evaluation.set_solver.SetSolver.solve")
    results = shutil.copy(FIRST / "results.csv", tmp_path)
    compare([f"--config={FIRST / 'experiment.yaml'}", f"--out={results}"])
    assert (tmp_path / "results.csv").read_bytes() == (FIRST / "results.csv").read_bytes()


def test_the_weights_of_a_plant_open_whole():
    path = FIRST.parent / "plant_1" / "plant.safetensors"
    weights, shop = DispatchWeights.load(path), mistar.read(path.with_name("shop.json"))
    assert (weights.machines, weights.objective) == (list(shop.machine_names), "tardiness")
    assert why_another_plant(shop, weights) is None and weights.routes["marks"]
    own, shipped = (
        mistar.solve(shop, "dispatch", samples=1, learned=each) for each in (path, None)
    )
    assert own.cost < shipped.cost


def test_weights_and_a_checkpoint_give_the_same_policy():
    shop = mistar.generate("sd2", 6, 4)
    first, second = (
        mistar.solve(shop, "mistar", iterations=20, samples=1, parallel=1, checkpoint=FIRST / name)
        for name in ("best.safetensors", "last.ckpt")
    )
    assert first.schedule.operations == second.schedule.operations


@pytest.mark.filterwarnings("ignore:The dirpath has changed")
def test_training_resumes_from_its_config_and_checkpoint(tmp_path):
    train(
        [
            *("fit", f"--config={FIRST / 'config.yaml'}", f"--ckpt_path={FIRST / 'last.ckpt'}"),
            *("--trainer.max_epochs=2", f"--trainer.default_root_dir={tmp_path}"),
        ]
    )
    [path] = tmp_path.rglob("last.ckpt")
    before, after = (torch.load(each, weights_only=True) for each in (FIRST / "last.ckpt", path))
    assert (after["epoch"], after["global_step"]) == (1, 2 * before["global_step"])


def test_the_stored_records_are_feasible_and_beat_the_listed_values(benchmarks):
    passed, lines = zip(*verdicts(list(open_instances(benchmarks))), strict=True)
    assert all(passed), lines


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_a_shop_and_a_schedule_with_a_time_zone_open_whole(extension):
    shop = mistar.read(FIRST.with_name("version_2") / "shop.json")
    rows = mistar.read_schedule(FIRST.with_name("version_2") / f"schedule.{extension}", shop)
    assert mistar.check(shop, rows) == []
    assert (rows[-1], shop.when(180)) == (("Shaft", "turn", "Lathe", 90, 180), "2027-03-28 04:00")


@pytest.mark.filterwarnings("ignore::mistar.InputNotice")
def test_a_mapping_opens_whole():
    shop = mistar.read(FIRST.with_name("mapping_1"), strict=True)
    assert contents(shop)["operations"] == [(("K1", "1"), {"Saha": 120})]
    assert (contents(shop)["due"], shop.clock.timezone) == ([2880], "Europe/Helsinki")
    assert shop.calendars.on(0).pieces(0, 7 * 1440) == [[480, 960]]


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_version_3_keeps_progress_pins_and_material_dates(extension):
    shop = mistar.read(FIRST.with_name("version_3") / "shop.json")
    rows = mistar.read_schedule(FIRST.with_name("version_3") / f"schedule.{extension}", shop)
    assert (mistar.check(shop, rows), rows.now, rows.begun) == ([], 20, {("Shaft", "cut"): 45})
    assert [row[3:] for row in rows] == [(5, 85), (100, 150), (120, 130)]
    assert mistar.solve(shop, now=20, iterations=1000).schedule.operations == rows


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
@pytest.mark.parametrize("version", [1, 2])
def test_an_older_plan_serves_as_the_previous_one(version, extension):
    folder = FIRST.with_name(f"version_{version}")
    shop, plan = mistar.read(folder / "shop.json"), folder / f"schedule.{extension}"
    rows = mistar.read_schedule(plan, shop)
    now = max(rows[1].start, rows.now or 0)
    result = mistar.solve(shop, previous=plan, now=now, iterations=2000, change_cost=1e9)
    assert result.changes == 0 and rows[0] in result.schedule.operations


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_version_3_keeps_workers_and_tools(extension):
    shop = mistar.read(FIRST.with_name("version_3") / "staffed_shop.json")
    rows = mistar.read_schedule(FIRST.with_name("version_3") / f"staffed.{extension}", shop)
    assert mistar.check(shop, rows) == []
    assert [(*row[3:], row.workers, row.tools, row.seats) for row in rows] == [
        (60, 75, ("Setter",), (), (1,)),
        (75, 125, ("Turners",), ("Chuck",), (1,)),
    ]


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_version_4_keeps_transport_overlap_longest_waits_and_ovens(extension):
    shop = mistar.read(FIRST.with_name("version_4") / "shop.json")
    rows = mistar.read_schedule(FIRST.with_name("version_4") / f"schedule.{extension}", shop)
    assert mistar.check(shop, rows) == []
    assert {"transport", "overlap", "longest waits", "ovens"} <= set(shop.constraints)
    assert [row[3:] for row in rows] == [(0, 20), (13, 33), (33, 93), (33, 93)]
    assert mistar.solve(shop, iterations=1000).makespan == 93
