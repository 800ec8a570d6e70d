"""A program written against the first release, with every name that its docs show.

It must keep working, so it is never adapted.
"""

import importlib
import json

import pytest

import mistar
from tests.support import ROOT

METHODS = "auto tabu cpsat mistar uniform gd fi bi 2sga daniel hgnn greedy fifo spt mwkr mor random"
WEIGHTS = "default sd1 sd2 scorer paper ablation_full ablation_no_gin ablation_no_gat"
WEIGHTS += " ablation_no_hgat ablation_no_memory ablation_no_parallel ablation_baseline"
WEIGHTS += " ablation_no_scorer ablation_no_exact_likelihood"
PATHS = """kernels.plan.timed_schedule kernels.shop.PackedShop solvers.rules.sample_solutions
    solvers.methods.METHODS solvers.methods.Method models.constructor.Constructor
    models.constructor.WIDTH models.loading.NETWORKS training.improvement.ImprovementModule
    training.construction.ConstructionModule training.search_rule.SearchRuleModule
    training.reporting.BenchmarkEvaluation"""


def test_the_python_interface(tmp_path):
    shop = mistar.Instance(
        {"Shaft": [{"Saw": 15}, {"Lathe 1": 50, "Lathe 2": 65}], "Cover": [{"Saw": 10}]},
        machines=["Saw", "Lathe 1", "Lathe 2"],
        name="small",
        releases={"Cover": 20},
        families={"Shaft": "steel", "Cover": "brass"},
        setups=[(None, "steel", "brass", 10)],
        setup_matrices=None,
        downtime=[("Lathe 1", 0, 20)],
    )
    assert (shop.name, shop.num_jobs, shop.num_operations, shop.num_machines) == ("small", 2, 3, 3)
    assert (shop.job_names, shop.machine_names[0]) == (("Shaft", "Cover"), "Saw")
    mistar.write(shop, tmp_path / "shop.json")
    nothing = dict.fromkeys(["setups", "downtime", "sheet", "encoding", "decimal"])
    shop = mistar.read(tmp_path / "shop.json", format="json", **nothing)
    options = {"time_limit": 60, "iterations": 500, "init": "greedy", "samples": 3, "starts": 2}
    options |= {"parallel": 5, "rule": "mixed", "checkpoint": "search_rule", "seed": 3}
    options |= {"init_checkpoint": None, "threads": 1, "device": "cpu", "display": False}
    result = mistar.solve(shop, "auto", **options)
    assert isinstance(result, mistar.Result) and isinstance(result.schedule, mistar.Schedule)
    assert result.lower_bound <= result.makespan == result.schedule.makespan == 70
    assert result.gap == 1 - result.lower_bound / 70
    assert result.status in ("optimal", "feasible")
    assert (result.method, result.seed, result.interrupted) == ("auto", 3, False)
    assert result.trace[-1].makespan == 70 and result.seconds > 0 and result.iterations <= 500
    seconds, iterations, makespan = result.trace[-1]
    assert (seconds >= 0, iterations >= 0, makespan) == (True, True, 70)
    job, operation, machine, start, end = row = result.schedule.operations[0]
    assert row == mistar.ScheduledOperation(job, operation, machine, start, end)
    result.save(tmp_path / "plan.csv")
    rows = mistar.read_schedule(tmp_path / "plan.csv", shop, encoding="utf-8", decimal="point")
    assert mistar.check(shop, rows) == mistar.check(shop, rows[:1], partial=True) == []
    again = mistar.solve(shop, previous=result, now=5, iterations=100)
    assert (again.now, again.num_moved) == (5, 0)
    assert mistar.solve(shop, init=rows, iterations=1).makespan == 70
    assert issubclass(mistar.InputError, ValueError) and issubclass(mistar.InputNotice, Warning)
    assert issubclass(mistar.NoScheduleError, Exception)


@pytest.mark.parametrize("distribution", "sd1 sd2 tight paired equal long centres".split())  # noqa: SIM905
def test_the_generators(distribution):
    extras = ["releases", "setups", "downtime"]
    assert mistar.generate(distribution, 3, 5, 1, extras).num_jobs == 3


def test_the_methods_weights_and_import_paths():
    shop = mistar.generate(distribution="sd2", num_jobs=3, num_machines=2, seed=0, extras=())
    for method in METHODS.split():
        assert mistar.solve(shop, method, iterations=2, samples=2, threads=1).method == method
    runs = [("mistar", name) for name in WEIGHTS.split()]
    runs += [(name, f"{name}_sd{number}") for name in ("daniel", "hgnn") for number in (1, 2)]
    for method, name in runs:
        assert mistar.solve(shop, method, checkpoint=name, iterations=2, samples=1).makespan > 0
    for path in PATHS.split():
        module, _, name = f"mistar.{path}".rpartition(".")
        assert hasattr(importlib.import_module(module), name)


def test_the_commands(command, tmp_path):
    files = ROOT / "examples" / "replanning"
    shop = [files / "orders.csv", "--setups", files / "setups.csv"]
    shop += ["--downtime", files / "downtime.csv", "--format=csv", "--encoding=utf-8"]
    shop += ["--decimal=point"]
    run = ["--method=tabu", "--time-limit=60", "--iterations=200", "--init=greedy", "--samples=2"]
    run += ["--starts=1", "--parallel=2", "--rule=learned", "--checkpoint=search_rule"]
    run += ["--seed=1", "--threads=1", "--device=cpu"]
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    assert command("solve", *shop, *run, "--out", first)[0] == 0
    assert command("solve", *shop, *run, "--previous", first, "--now=60", "--out", second)[0] == 0
    assert command("check", shop[0], second, *shop[1:])[0] == 0
    keys = "format_version makespan lower_bound status method seed seconds iterations operations"
    assert {*keys.split(), "trace", "now", "moved", "downtime"} <= set(
        json.loads(second.read_text())
    )
    sizes = ["--jobs=2", "--machines=2", "--count=2", "--seed=1", "--extra=setups"]
    assert command("generate", "sd2", "--out", tmp_path / "shops", *sizes)[0] == 0
    assert "[SET]" in command("download", "--help")[1]
