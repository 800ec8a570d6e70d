"""The commands as a user runs them, in processes of their own."""

import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path

import pytest

import mistar
from benchmarks.serving import Server
from tests.support import INPUTS, ROOT

BIN = Path(sys.executable).parent


def test_the_default_solver_imports_no_torch_and_a_policy_no_lightning():
    script = f"""
import sys, mistar, mistar.cli
assert "numba" not in sys.modules
shop = mistar.read({str(INPUTS / "long.csv")!r})
mistar.solve(shop, iterations=100, rule="learned")
assert not {{"torch", "matplotlib", "ortools"}} & set(sys.modules)
mistar.solve(shop, "mistar", iterations=2, init="daniel", samples=2)
assert "torch" in sys.modules and not any("lightning" in name for name in sys.modules)
assert not {{"torch_geometric", "gymnasium"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_ctrl_c_on_a_terminal_writes_the_best_so_far(tmp_path):
    shop, plan = tmp_path / "shop.fjs", tmp_path / "plan.json"
    mistar.write(mistar.generate("sd2", 30, 15), shop)
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [BIN / "mistar", "solve", shop, "--time-limit=600", "--out", plan],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm", "TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1"},
    )
    os.close(terminal)
    try:
        shown = b""
        while not re.search(rb"makespan \d+  lower bound \d+", shown):
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        # A terminal that nobody reads fills up and blocks. Reading fails once the process is gone.
        with suppress(OSError):
            while os.read(screen, 4096):
                pass
        assert b"interrupted" in process.communicate(timeout=200)[0]
    finally:
        process.kill()
        os.close(screen)
    assert process.returncode == 0
    assert mistar.check(mistar.read(shop), mistar.read_schedule(plan, mistar.read(shop))) == []


def test_compilation_is_announced_once_and_cached_outside_the_package(tmp_path):
    def errors():
        line = [BIN / "mistar", "solve", INPUTS / "long.csv", "--method=greedy"]
        environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path), "NUMBA_CACHE_DIR": ""}
        return subprocess.run(
            line, env=environment, capture_output=True, text=True, check=True
        ).stderr

    assert errors().count("compiling") == 1
    assert errors() == ""
    assert list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize("out", ["nowhere/plan.json", "plan.doc", "folder.csv", "shop.csv"])
def test_a_bad_output_path_fails_before_the_search(command, tmp_path, monkeypatch, out):
    monkeypatch.setattr(mistar, "solve", None)
    (tmp_path / "folder.csv").mkdir()
    shutil.copy(INPUTS / "long.csv", tmp_path / "shop.csv")
    status, _, errors = command("solve", tmp_path / "shop.csv", "--out", tmp_path / out)
    assert status == 2
    assert errors.count("\n") == 1
    assert out in errors


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.slow
def test_an_installed_copy_trains_and_finds_its_weights_and_configs(tmp_path, source):
    """The copy's environment borrows this one's dependencies, but not the checkout."""
    tree = tmp_path / "tree"
    for name in ("mistar", "checkpoints", "configs"):
        shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tree)
    if source == "wheel":
        subprocess.run(
            [sys.executable, "-m", "build", "--no-isolation", tree], check=True, capture_output=True
        )
        [wanted] = (tree / "dist").glob("*.whl")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for step in (["init"], ["add", "."], [*identity, "commit", "-m", "copy"]):
            subprocess.run(["git", *step], cwd=tree, check=True, capture_output=True)
        wanted = f"git+{tree.as_uri()}"
    install = [
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        tmp_path / "site",
        wanted,
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    shutil.rmtree(tree)
    data = os.environ.get("MISTAR_DATA")
    shop = Path(data) / "brandimarte" / "mk01.fjs" if data else INPUTS / "one_based.fjs"
    paths = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    environment = {**os.environ, "PYTHONPATH": paths}

    def run(*line):
        command = [sys.executable, "-S", "-m", "mistar", *line]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    small = ["--trainer.max_epochs=1", "--data.batch_size=2", "--data.validation_size=2"]
    said = run("train", "fit", "--config", "sd2_10x5", *small)
    assert said.splitlines()[-1].startswith("mistar train test --ckpt_path runs/sd2_10x5/version_0")
    assert run("--version") == f"mistar {mistar.__version__}\n"
    run("template", "plant.xlsx")
    assert "weighted tardiness" in run("solve", "plant.xlsx", "--iterations=1000")
    best = "runs/sd2_10x5/version_0/checkpoints/best.safetensors"
    run("solve", shop, "--method=mistar", "--iterations=5", "--checkpoint", best, "--out=plan.html")
    assert '"method":"mistar"' in (tmp_path / "plan.html").read_text(encoding="utf-8")
    line = ["--config=policy", "--sets=generated:sd2_3x3", "--limit=1", "--iterations=2"]
    assert "| mistar" in run("test", *line, "--methods=mistar", "--init=greedy")
    with Server(tmp_path / "store", python=(sys.executable, "-S"), PYTHONPATH=paths) as server:
        for path in ("/", "/static/app/page/main.js", "/static/plots/chart/chart.css"):
            assert server.session.get(server.url + path).ok
        assert server.get(f"/plants/{server.post('/examples/plant')['id']}")["reading"]["summary"]
