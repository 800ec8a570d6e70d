"""The manual's examples run, and it names all that is public."""

import importlib
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer
import yaml

import mistar
from mistar.cli import app
from mistar.solvers.methods import METHODS
from tests.support import ROOT, python_examples

BIN = Path(sys.executable).parent


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("module", ["mistar", "mistar.research", "mistar.gym"])
def test_each_public_name_is_in_the_api_with_a_docstring(module):
    names = vars(importlib.import_module(module))
    for name in names["__all__"]:
        if callable(names[name]):
            assert f"::: {module}.{name}\n" in page("docs/api.md")
            assert names[name].__doc__, name
        else:
            assert f"`{module}.{name}`" in page("docs/api.md")


def test_the_reference_has_each_name_call_command_option_and_method():
    words = set(re.findall(r"[\w-]+", page("docs/reference.md")))
    calls = {name for name in dir(mistar.Model) if name[0] != "_"}
    commands = typer.main.get_command(app).commands
    flags = {flag for each in commands.values() for one in each.params for flag in one.opts}
    wanted = {*mistar.__all__, *calls, *commands, *METHODS, *(at for at in flags if at[0] == "-")}
    wanted |= set(inspect.signature(mistar.read).parameters)
    assert wanted - words == set()
    members = re.search(r"::: mistar.Model\n.*?members: \[(.*?)\]", page("docs/api.md"), re.DOTALL)
    assert set(members[1].split(", ")) == calls


def test_each_shipped_weight_and_experiment_is_listed():
    for pattern, name in (
        ("checkpoints/*.safetensors", "weights"),
        ("configs/experiments/*", "experiments"),
    ):
        assert [
            at for at in ROOT.glob(pattern) if f"`{at.stem}`" not in page(f"docs/{name}.md")
        ] == []


def test_the_release_files_agree_on_the_version(command):
    assert command("--version")[:2] == (0, f"mistar {mistar.__version__}\n")
    assert yaml.safe_load(page("CITATION.cff"))["version"] == mistar.__version__
    assert re.search(r"## (.*)", page("CHANGELOG.md"))[1] == mistar.__version__


@pytest.mark.parametrize("index", range(len(python_examples("examples.md"))))
def test_each_python_example_runs_by_itself(index, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    exec(python_examples("examples.md")[index], {})
    assert re.search(r"\d", capsys.readouterr().out)


def test_no_page_has_python_that_no_test_runs():
    tested = {"examples", "reference", "training", "gymnasium", "development"}
    assert {at.stem for at in ROOT.glob("docs/*.md") if python_examples(at.name)} == tested


@pytest.mark.parametrize("name", ["README.md", "docs/planning.md"])
@pytest.mark.slow
def test_the_mistar_commands_of_a_page_run(tmp_path, name):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    blocks = re.findall(r"```sh\n(.*?)```", page(name), re.DOTALL)
    # As they stand, but for less long.
    text = re.sub(
        r"--time-limit (\d+)", lambda at: f"--time-limit {int(at[1]) / 5}", "".join(blocks)
    )
    lines = text.replace("mistar test ", "mistar test --limit 3 ").splitlines()
    if name == "README.md":
        lines = [line for line in lines if line.startswith("mistar ")]
    environment = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    output = subprocess.check_output(
        ["bash", "-ec", "\n".join(lines)], cwd=tmp_path, env=environment, text=True
    )
    assert "feasible: " in output
    if name != "README.md":
        assert len(re.findall(r"operations frozen, \d+ moved", output)) == 2
        assert all(each in output for each in ("can end", "to itself", "frozen until", "end later"))
        [final] = tmp_path.rglob("plan3.json")
        assert "Rush" in {row["job"] for row in json.loads(final.read_text())["operations"]}


def test_the_examples_of_the_formats_page_are_read(tmp_path):
    text = page("docs/formats.md") + page("docs/experiments.md")
    examples = re.findall(r"```\w+ shop\n(.*?)```", text, re.DOTALL)
    assert len(examples) == 17
    for example in examples:
        (tmp_path / "shop").write_text(example, encoding="utf-8")
        assert mistar.read(tmp_path / "shop").num_jobs == 2


def test_the_python_example_of_the_reference_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(python_examples("reference.md")[0], names)
    assert names["result"].makespan == 65
