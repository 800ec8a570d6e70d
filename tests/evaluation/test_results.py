"""What `test.py` stores and draws belongs to the shops that it solved."""

import csv
import shutil
import subprocess
import sys

import pytest

import mistar
from mistar.evaluation import charts
from mistar.evaluation.command import main
from mistar.evaluation.sets import further_sets, load_set, published_sets
from tests.support import ROOT


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_other_shops_under_a_known_name_get_no_reference_and_no_old_row(tmp_path):
    (folder := tmp_path / "sd2_10x5").mkdir()
    line = [
        f"--data={tmp_path}",
        "--sets=sd2_10x5",
        "--methods=spt",
        f"--out={tmp_path / 'out.csv'}",
    ]
    for seed in (1, 2, 2):
        mistar.write(mistar.generate("sd2", 10, 5, seed), folder / "001.fjs")
        main(line)
    first, second = rows_of(tmp_path / "out.csv")
    assert first["reference"] == first["ortools_1800s"] == "" and first["cost"] != second["cost"]


def test_a_known_shop_gets_its_reference_under_any_name_and_format(benchmarks, tmp_path):
    (folder := tmp_path / "mine").mkdir()
    shutil.copy(benchmarks / "brandimarte" / "mk01.fjs", folder / "Mk01.fjs")
    mistar.write(mistar.read(benchmarks / "brandimarte" / "mk02.fjs"), folder / "second.json")
    first, second = load_set("mine", tmp_path)
    assert (first.references["best_known"], second.references["best_known"]) == (40, 26)
    assert first.aiming_at("flow-time").references == {}


def test_the_stored_fingerprints_are_those_of_the_sets(benchmarks):
    for name, columns in {**published_sets(), **further_sets()}.items():
        assert load_set(name, benchmarks, 1)[0].fingerprint in columns["fingerprints"], name


def test_runs_that_share_a_file_keep_all_their_rows(tmp_path):
    line = [sys.executable, ROOT / "test.py", "--sets=generated:sd2_4x3", "--limit=60"]
    line += ["--samples=1", f"--out={tmp_path / 'out.csv'}"]
    runs = [subprocess.Popen([*line, "--methods", name, "fifo"]) for name in ("spt", "mor")]
    assert [each.wait(timeout=300) for each in runs] == [0, 0]
    methods = [row["method"] for row in rows_of(tmp_path / "out.csv")]
    assert sorted(methods) == ["fifo"] * 60 + ["mor"] * 60 + ["spt"] * 60


@pytest.mark.parametrize(
    ("plot", "report_at"), [("time", []), ("time", [2]), ("iterations", []), ("iterations", [2, 5])]
)
def test_curves_under_an_iteration_budget(tmp_path, monkeypatch, plot, report_at):
    drawn, save = {}, charts.save_curves

    def noting(panels, *rest, **named):
        drawn.update(*panels.values())
        save(panels, *rest, **named)

    monkeypatch.setattr(charts, "save_curves", noting)
    (config := tmp_path / "experiment.yaml").write_text(
        "sets: ['generated:sd2_8x4']\nmethods: [uniform, bi, spt]\nlimit: 2\n"
        f"options: {{iterations: 20, init: random, samples: 2}}\n"
        f"plot: {plot}\nreport_at: {report_at}"
    )
    main([f"--config={config}", f"--out={tmp_path / 'out.csv'}"])
    assert set(drawn) == {"uniform", "bi", "spt"}
    places, costs = drawn["uniform"]
    rows = [row for row in rows_of(tmp_path / "out.csv") if row["label"] == "uniform"]
    assert costs[0] > costs[-1] == sum(int(row["cost"]) for row in rows if row["seconds"]) / 2
    assert places == sorted(set(places))
    if plot == "iterations":
        assert places == [2, 5, 20] if report_at else places[-1] == pytest.approx(20)
