"""The cache of compiled code, and `mistar prepare`."""

import os
import subprocess
import sys

import pytest

from tests.support import INPUTS, ROOT

SOLVE = [sys.executable, "-m", "mistar", "solve", INPUTS / "long.csv", "--method=greedy"]
EVERY_KIND = """
import warnings

import mistar
from mistar.kernels.caching import KernelCache
from mistar.problem.flow_extras import FLOW_EXTRAS
from mistar.problem.extras import PLAIN_EXTRAS as EXTRAS
from mistar.problem.objective import OBJECTIVES
from mistar.solvers import preparing
from mistar.solvers.methods import METHODS

warnings.simplefilter("ignore")
briefly = {"iterations": 30, "samples": 2, "parallel": 2}
preparing.run(preparing.TASKS)
load = KernelCache.load_overload


def noting(cache, signature, context):
    print(cache._name, signature)
    return load(cache, signature, context)


KernelCache.load_overload = noting
for method in METHODS:
    mistar.solve(mistar.generate("sd1", 8, 4), method, iterations=9, samples=2)
kinds = [[each] for each in (*EXTRAS, "crews", "tools", *FLOW_EXTRAS)]
for extras in [[], *kinds, EXTRAS[:-2], ["due", "crews", "ovens", "longest_waits"]]:
    shop = mistar.generate("plant", 14, 6, 0, extras)
    for objective in OBJECTIVES if "due" in extras else ("makespan", "flow-time"):
        for method in ("auto", "tabu", "rebuild"):
            old = mistar.solve(shop, method, objective=objective, **briefly)
    mistar.solve(shop, previous=old, now=old.makespan // 2, iterations=30_000, rule="learned")
for kind, size, more in [("sd2", 70, []), ("two_stage", 40, []), ("sd2", 330, EXTRAS[1::5])]:
    mistar.solve(mistar.generate(kind, size, 10, 0, more), iterations=4500 * size, samples=1)
mistar.solve(mistar.Instance([[{1: 0}, {1: 2.5}], [{1: 1, 2: 1}]]), time_limit=0.5)
"""


def started(folder):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder)}
    return subprocess.Popen(
        SOLVE, cwd=ROOT, env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )


def errors_of(process):
    said, errors = process.communicate(timeout=600)
    assert process.returncode == 0 and "makespan" in said, errors
    return errors


@pytest.mark.slow
def test_two_cold_runs_share_a_cache_and_damage_is_mended(tmp_path):
    assert any(
        "compiling" in each for each in list(map(errors_of, [started(tmp_path), started(tmp_path)]))
    )
    assert errors_of(started(tmp_path)) == ""
    first, second, third, *_ = paths = sorted(tmp_path.rglob("*.nbc"))
    first.write_bytes(b"")
    second.write_bytes(second.read_bytes()[:-100])
    content = bytearray(third.read_bytes())
    content[2000:2100] = bytes(range(100))
    third.write_bytes(content)
    assert "compiling" in errors_of(started(tmp_path))
    assert errors_of(started(tmp_path)) == ""
    assert sorted(tmp_path.rglob("*.nbc")) == paths


def test_a_folder_that_cannot_be_written_is_passed_over(tmp_path):
    (tmp_path / "file").touch()
    errors_of(started(tmp_path / "file" / "cache"))


@pytest.mark.slow
def test_no_shop_needs_a_kernel_that_prepare_leaves_out():
    assert subprocess.check_output([sys.executable, "-c", EVERY_KIND], cwd=ROOT, text=True) == ""


@pytest.mark.slow
def test_prepare_fills_the_cache(tmp_path):
    program = "from mistar.solvers import preparing; preparing.TASKS[:] = ['rules and baselines']"
    line = [sys.executable, "-c", f"{program}; import mistar.__main__", "prepare"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    assert "all is compiled" in subprocess.check_output(line, cwd=ROOT, env=environment, text=True)
    assert errors_of(started(tmp_path)) == ""
