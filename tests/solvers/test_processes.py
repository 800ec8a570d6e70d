"""Solving in pools, threads and containers."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

import mistar
from mistar.models.loading import resolve_device
from mistar.solvers import cores
from mistar.solvers.options import Options

AFTER_A_FORK = """
import multiprocessing, mistar

def solve(method):
    shop = mistar.generate("sd2", 30, 8)
    return mistar.solve(shop, method, iterations=5, threads=2, device="cpu").iterations

if __name__ == "__main__":
    methods = ["uniform", "mistar", "auto"]
    first = list(map(solve, methods))
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(solve, methods).get(120) == first
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
def test_a_pool_that_forks_after_a_solve_does_not_hang(tmp_path):
    (tmp_path / "pool.py").write_text(AFTER_A_FORK)
    environment = {**os.environ, "OMP_NUM_THREADS": "2"}
    subprocess.run([sys.executable, tmp_path / "pool.py"], check=True, timeout=400, env=environment)


def test_solves_in_several_threads_equal_those_in_turn():
    def solve(seed):
        shop, method = mistar.generate("sd2", 8, 4, seed), ["mistar", "uniform", "auto"][seed % 3]
        options = {"iterations": 30, "threads": 1, "device": "cpu", "seed": seed}
        return mistar.solve(shop, method, **options).schedule.operations

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(9))) == list(map(solve, range(9)))


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 64),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "250000 100000"}, 3),
        ({"pod/cpu.max": "200000 100000", "pod/job/cpu.max": "max 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_all_cores_means_those_of_the_quota(tmp_path, monkeypatch, files, expected):
    for name, text in {**files, "membership": "0::/pod/job"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cores, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert Options().num_threads == Options(threads=100).num_workers == expected
    assert Options(threads=100, iterations=5).num_workers == 100, "a result that repeats anywhere"


def test_one_small_shop_stays_on_the_processor(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch, "empty", lambda *_, **__: None)
    monkeypatch.setattr(torch, "zeros", lambda *_, **__: None)
    assert [resolve_device("auto", size).type for size in (50, 50_000)] == ["cpu", "cuda"]
