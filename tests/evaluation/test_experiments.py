import csv
import shutil

import pytest

import mistar
from mistar.evaluation import charts, set_solver
from mistar.evaluation.command import main
from mistar.evaluation.experiment import Experiment, load_experiment
from mistar.evaluation.tables import paired_interval
from mistar.models import weight_files
from mistar.solvers.methods import METHODS
from tests.support import ROOT


def run(path, line):
    main([*line.split(), f"--out={path}", "--threads=1"])
    return list(csv.DictReader(path.read_text().splitlines()))


def test_every_method_runs_on_mk01(benchmarks, tmp_path, command, capsys):
    rows = run(
        tmp_path / "out.csv",
        f"--sets brandimarte --limit 1 --iterations 20 --samples 3 --methods {' '.join(METHODS)}",
    )
    assert [row["method"] for row in rows] == list(METHODS)
    assert all(int(row["makespan"]) >= 40 and row["reference"] == "39" for row in rows)
    assert "| brandimarte | hgnn" in capsys.readouterr().out
    shop, plan = benchmarks / "brandimarte" / "mk01.fjs", tmp_path / "plan.json"
    for method in METHODS:
        assert (
            command(
                "solve", shop, "--method", method, "--iterations=20", "--samples=3", "--out", plan
            )[0]
            == 0
        )
        assert command("check", shop, plan)[0] == 0


def test_a_users_folder_is_a_set_and_all_methods_share_its_starts(tmp_path, command):
    assert command("generate", "sd2", "--jobs=6", "--count=3", "--out", tmp_path / "mine")[0] == 0
    rows = run(
        tmp_path / "out.csv",
        f"--data {tmp_path} --sets mine --methods greedy mistar uniform gd --iterations 0",
    )
    starts = [
        str(mistar.solve(mistar.read(path), "greedy").makespan)
        for path in sorted((tmp_path / "mine").iterdir())
    ]
    assert [row["makespan"] for row in rows] == starts * 4


def test_one_long_run_yields_the_figures_of_a_short_one(tmp_path):
    line = "--sets generated:sd2_8x4 --limit 3 --methods uniform bi --iterations "
    short, long = (
        run(tmp_path / "short.csv", line + "5"),
        run(tmp_path / "long.csv", line + "30 --report-at 5"),
    )
    assert [row["makespan"] for row in long if row["iterations"] == "5"] == [
        row["makespan"] for row in short
    ]


def test_an_interrupted_run_resumes_without_repeating_work(tmp_path, monkeypatch):
    line, calls, real = (
        "--sets generated:sd2_4x3 --limit 4 --methods gd --iterations ",
        [],
        set_solver.run,
    )

    def interrupted_once(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(set_solver, "run", interrupted_once)
    with pytest.raises(SystemExit):
        run(tmp_path / "out.csv", line + "5")
    assert [row["instance"] for row in run(tmp_path / "out.csv", line + "5")] == [
        "001",
        "002",
        "003",
        "004",
    ]
    assert len(calls) == 5
    assert len(run(tmp_path / "out.csv", line + "6")) == 8, "other settings are other runs"


@pytest.mark.parametrize(
    ("options", "used", "other"),
    [
        ("--methods mistar", "default", "scorer"),
        ("--methods mistar --checkpoint paper", "paper", "scorer"),
        ("--methods mistar --checkpoint FOLDER/{distribution}.safetensors", "sd2", "scorer"),
        ("--methods daniel", "daniel_sd2", "daniel_sd1"),
        ("--methods gd --init hgnn", "hgnn_sd2", "hgnn_sd1"),
    ],
)
def test_runs_are_repeated_when_their_weights_change(tmp_path, monkeypatch, options, used, other):
    folder = shutil.copytree(weight_files.shipped_folder(), tmp_path / "weights")
    monkeypatch.setattr(weight_files, "shipped_folder", lambda: folder)
    line = "--sets generated:sd2_3x3 --limit 1 --iterations 1 --samples 2 "
    line += options.replace("FOLDER", str(folder))
    assert [len(run(tmp_path / "out.csv", line)) for _ in range(2)] == [1, 1]
    shutil.copy(folder / f"{other}.safetensors", folder / f"{used}.safetensors")
    assert len(run(tmp_path / "out.csv", line)) == 2


def test_each_policy_is_paired_with_the_control_from_its_own_starts(tmp_path, capsys):
    """Before the first move a policy equals its own control, and no other."""
    config = ROOT / "configs" / "experiments" / "initialisations.yaml"
    line = f"--config {config} --sets generated:sd2_5x3 --limit 3 --iterations 0 --samples 2"
    run(tmp_path / "out.csv", line)
    lines = [each for each in capsys.readouterr().out.splitlines() if each.startswith("| gen")]
    assert len({each.split("|")[5] for each in lines}) > 3
    assert ["+0.00 ± 0.00" in each for each in lines] == [False, True, True] * 6


def test_a_constructor_can_be_the_control_of_a_search(tmp_path, capsys):
    line = "--sets generated:sd2_6x4 --limit 1 --methods spt bi --iterations 9 --control spt"
    rule, search = (int(row["makespan"]) for row in run(tmp_path / "out.csv", line))
    assert f"| {search - rule:+.2f} " in capsys.readouterr().out


def test_the_instances_of_all_sets_are_pooled_in_percent(tmp_path, capsys):
    sets = "--sets generated:sd2_6x4 generated:sd1_5x3 --limit 2"
    rows = run(tmp_path / "out.csv", f"{sets} --methods spt random --samples 1 --control spt")
    rule, drawn = (
        [int(row["cost"]) for row in rows if row["method"] == name] for name in ("spt", "random")
    )
    mean, half = paired_interval(
        [100 * (own / other - 1) for own, other in zip(drawn, rule, strict=True)]
    )
    [line] = [each for each in capsys.readouterr().out.splitlines() if "all with makespan" in each]
    assert f"| {mean:+.2f} ± {half:.2f} " in line


def curves_of(experiment, monkeypatch):
    rows = [
        {"set": "shops", "label": each.label, "iterations": "400", "cost": str(index)}
        | {"objective": "makespan"}
        for index, each in enumerate(experiment.contenders())
    ]
    panels = {}
    monkeypatch.setattr(charts, "save_curves", lambda drawn, *_, **__: panels.update(drawn))
    charts.plot_experiment(experiment, rows, None)
    return panels["shops"]


def test_a_sweep_has_one_curve_per_network(monkeypatch):
    experiment = load_experiment(ROOT / "configs" / "experiments" / "parallel.yaml")
    assert curves_of(experiment, monkeypatch) == {
        f"{name}, 400 iterations": (list(range(10, 80, 10)), list(range(first, first + 7)))
        for name, first in [("published", 0), ("mistar", 7), ("uniform", 14)]
    }


def test_sweeps_whose_labels_share_nothing_stay_apart(monkeypatch):
    methods = [
        {"method": "uniform", "label": f"{init}{parallel}", "init": init, "parallel": parallel}
        for init in ("spt", "fifo")
        for parallel in (1, 2)
    ]
    curves = curves_of(Experiment(methods=methods, plot="parallel"), monkeypatch)
    assert list(curves.values()) == [([1, 2], [0, 1]), ([1, 2], [2, 3])]


def test_a_config_prints_both_tables_and_draws_its_plot(tmp_path, capsys):
    config = ROOT / "configs" / "experiments" / "parallel.yaml"
    run(
        tmp_path / "out.csv",
        f"--config {config} --sets generated:sd2_4x3 --limit 2 --iterations 3 "
        "--report-at 2 --samples 2",
    )
    output = capsys.readouterr().out
    assert "| generated:sd2_4x3" in output
    assert r"generated:sd2\_4x3 &" in output
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "path", sorted((ROOT / "configs" / "experiments").iterdir()), ids=lambda path: path.stem
)
def test_every_experiment_config_is_valid(path):
    experiment = load_experiment(path)
    assert experiment.sets
    assert len(experiment.contenders()) == len(experiment.methods)


@pytest.mark.parametrize(
    "line",
    [
        "--sets nowhere",
        "--limit 3",
        "--sets generated:sd2_3x3 --methods magic",
        "--sets generated:sd2_3x3 --methods spt --control fifo",
        "--sets generated:sd2_3x3 --methods spt mistar --checkpoint nowhere",
    ],
)
def test_bad_usage_ends_with_status_2_before_any_run(tmp_path, line):
    with pytest.raises(SystemExit) as stop:
        run(tmp_path / "out.csv", line)
    assert stop.value.code == 2
    assert not (tmp_path / "out.csv").exists()


def test_another_file_is_not_overwritten(tmp_path):
    (tmp_path / "out.csv").write_text("precious")
    with pytest.raises(SystemExit):
        run(tmp_path / "out.csv", "--sets generated:sd2_3x3")
    assert (tmp_path / "out.csv").read_text() == "precious"


def test_a_hand_worked_interval():
    assert paired_interval([1, 2, 3]) == pytest.approx((2, 4.303 / 3**0.5), abs=1e-3)
