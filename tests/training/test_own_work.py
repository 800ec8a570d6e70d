"""One's own files, encoder, reward and features."""

import os
import re
import shlex
import subprocess
import sys

import pytest
import torch
from torch.utils.data import DataLoader

import mistar
from mistar.models.weight_files import load_weights
from mistar.training.command import main
from mistar.training.data import ShopData
from mistar.training.improvement import ImprovementModule
from tests.models.test_encoders import Load
from tests.models.test_policy import observe_after_moves
from tests.support import ROOT, python_examples
from tests.training.runs import arguments, only, plain_trainer, refusal, scalars, weights

OUTSIDE = """
import pathlib

from torch import nn
from torch_geometric.nn import HGTConv

pathlib.Path("imported").touch()


class Normed(nn.Module):
    def __init__(self, inputs, width, dropout):
        super().__init__()
        edges = [("operation", "runs_on", "machine"), ("machine", "runs", "operation")]
        self.layer = HGTConv(inputs, width, (list(inputs), edges))  # leaves a weight unused
        self.edges, self.drop = edges, nn.Dropout(dropout)
        self.norms = nn.ModuleDict({kind: nn.BatchNorm1d(width) for kind in inputs})

    def forward(self, graph):
        nodes = self.layer(graph.x_dict, {each: graph[each].edge_index for each in self.edges})
        return {kind: self.drop(self.norms[kind](x)) for kind, x in nodes.items()}
"""


@pytest.fixture
def shops(tmp_path):
    (folder := tmp_path / "shops").mkdir()
    for index in range(10):
        mistar.write(mistar.generate("sd2", 4 + index % 3, 3, index), folder / f"{index}.fjs")
    return folder


def run(folder, *line):
    command = [sys.executable, "-P", "-m", "mistar", *map(str, line)]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "MISTAR_DATA": str(folder / "none")}
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600
    )


@pytest.mark.parametrize(
    ("config", "shipped"),
    [
        ("sd2_10x5", "default"),
        ("pyg", "default"),
        ("daniel_sd1", "daniel_sd1"),
        ("search_rule", "search_rule"),
        ("dispatch", "dispatch"),
        ("guide", "guide"),
    ],
)
def test_each_module_trains_on_files_from_shipped_weights(tmp_path, shops, capsys, config, shipped):
    line = [
        *arguments(tmp_path, config),
        f"--data.files=[{shops}]",
        f"--model.warm_start={shipped}",
    ]
    main([*line, "--model.learning_rate=1e-6", "--model.final_learning_rate=null"])
    [note] = [each for each in capsys.readouterr().err.splitlines() if each.startswith("note")]
    assert "2 of 10 shops" in note
    network = "policy" if shipped == "default" else shipped.removesuffix("_sd1")
    before, after = (
        load_weights(each, network).arrays for each in (shipped, only(tmp_path, "best.safetensors"))
    )
    after = {name.replace("encoder.", ""): each for name, each in after.items()}
    torch.testing.assert_close(after, before, atol=1e-4, rtol=0)
    assert any((after[name] != before[name]).any() for name in before)


@pytest.mark.filterwarnings("ignore::mistar.InputNotice")
def test_files_are_dealt_out_in_passes_and_the_held_out_never_train(shops):
    (shops / "copy.fjs").write_text((shops / "3.fjs").read_text())
    data = ShopData(files=[shops], batch_size=2, redraw_every=1)
    assert ("copy" in data.shops) == ("3" in data.shops)
    assert set(ShopData(files=sorted(shops.iterdir(), reverse=True)).shops) == set(data.shops)
    drawn = [
        shop.name
        for epoch in range(5)
        for rank in (0, 1)
        for shop in data.training_batch(0, epoch, rank, 2)
    ]
    size = len(data.shops)
    assert sorted(drawn[:size]) == sorted(drawn[size : 2 * size]) == sorted(data.shops)
    assert drawn[:size] != drawn[size : 2 * size]


def test_all_validation_files_count_and_an_overlap_is_noted(tmp_path, shops, capsys):
    for duration in range(1, 8):
        mistar.write(mistar.Instance([[{1: duration}]]), tmp_path / f"known{duration}.fjs")
    line = [*arguments(tmp_path, "sd2_10x5"), f"--data.validation_files=[{tmp_path}/known*.fjs]"]
    main([*line, f"--data.files=[{shops},{tmp_path}/known3.fjs]"])
    assert scalars(tmp_path, "validation/makespan") == [(1, 4)]
    assert "trained on too, which flatters them: 'known3'" in capsys.readouterr().err


def test_bad_files_are_named(tmp_path, shops, capsys):
    line = arguments(tmp_path, "sd2_10x5")
    assert "validation_files" in refusal([*line, f"--data.files=[{shops}/1.fjs]"], capsys)
    assert "nowhere" in refusal([*line, "--data.files=[nowhere]"], capsys)
    mistar.write(mistar.generate("sd2", 5, 3, extras=["setups"]), shops / "changing.json")
    assert "changing: ImprovementModule" in refusal([*line, f"--data.files=[{shops}]"], capsys)
    (shops / "4.fjs").write_text("2 2\n1 1 9 5\n")
    assert "4.fjs: line 2" in refusal([*line, f"--data.files=[{shops}]"], capsys)


@pytest.mark.slow
def test_an_outside_encoder_with_batch_norm_trains_on_two_ranks_and_needs_trust(tmp_path, shops):
    (tmp_path / "outside.py").write_text(OUTSIDE)
    encoder = "--model.policy.encoder={class_path: outside.Normed, init_args: {dropout: 0.1}}"
    line = [*arguments("runs", "sage"), encoder, "--data.files=[shops]", "--trainer.devices=2"]
    trained = run(tmp_path, "train", *line)
    assert trained.returncode == 0, trained.stderr
    assert "--trust outside" in trained.stdout.splitlines()[-1]
    best = only(tmp_path, "best.safetensors")
    assert load_weights(best, "policy").arrays["graph.encoder.norms.machine.running_mean"].any()
    (tmp_path / "imported").unlink()
    uses = [
        ["solve", "shops/0.fjs", "--method=mistar", "--iterations=3", f"--checkpoint={best}"],
        [
            "test",
            "--sets=shops",
            "--methods",
            "uniform",
            "mistar",
            "--iterations=3",
            f"--checkpoint={best}",
        ],
    ]
    for use in uses:
        refused = run(tmp_path, *use)
        [message] = refused.stderr.splitlines()
        assert refused.returncode == 2 and "--trust outside" in message
    with pytest.raises(mistar.InputError, match="trust"):
        ImprovementModule.load_from_checkpoint(only(tmp_path, "last.ckpt"))
    assert not (tmp_path / "imported").exists() and not (tmp_path / "results.csv").exists()
    for use in [*uses, ["train", "validate", f"--ckpt_path={best}"]]:
        used = run(tmp_path, *use, "--trust=outside")
        assert used.returncode == 0 and "makespan" in used.stdout, used.stderr
        assert "was trained with" not in used.stderr
    (tmp_path / "outside.py").write_text(OUTSIDE + "# edited")
    assert "10 of 20 runs" in run(tmp_path, *uses[1], "--trust=outside").stderr


def test_a_run_with_dropout_gets_a_notice_and_resumes_to_the_same_weights(
    tmp_path, monkeypatch, capsys
):
    (tmp_path / "dropping.py").write_text(OUTSIDE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    more = ["--model.policy.encoder={class_path: dropping.Normed, init_args: {dropout: 0.3}}"]
    more += ["--model.final_learning_rate=null", "--ckpt_path=last"]
    for name, epochs in (("whole", 2), ("parts", 1), ("parts", 2)):
        main([*arguments(tmp_path / name, "sage", epochs=epochs), *more])
    said = capsys.readouterr().err
    assert "as dropout does" in said and "was trained with" not in said
    torch.testing.assert_close(
        weights(tmp_path / "whole"), weights(tmp_path / "parts"), rtol=0, atol=0
    )


@pytest.mark.parametrize(
    ("flags", "name", "settings"),
    [
        ("--model.policy.encoder.init_args.num_layers=3", "Sage", {"num_layers": 3}),
        (
            "--model.policy.encoder OURS.PygMhgnn --model.policy.encoder.num_heads 2",
            "PygMhgnn",
            {"num_heads": 2},
        ),
        ("--model.policy.encoder.class_path=OURS.PygMhgnn", "PygMhgnn", {}),
        ("--config=OVERLAY --model.policy.width=8", "PygMhgnn", {"num_heads": 2}),
        ("--model.policy.encoder=null", None, None),
    ],
)
def test_an_encoder_is_set_like_any_class_path_and_its_config_repeats_the_run(
    tmp_path, flags, name, settings
):
    ours, overlay = "mistar.models.encoders", tmp_path / "overlay.yaml"
    encoder = f"{{class_path: {ours}.PygMhgnn, init_args: {{num_heads: 2}}}}"
    overlay.write_text(f"model: {{init_args: {{policy: {{encoder: {encoder}}}}}}}")
    flags = flags.replace("OURS", ours).replace("OVERLAY", str(overlay)).split()
    main([*arguments(tmp_path / "a", "sage", epochs=1), *flags])
    stored = load_weights(only(tmp_path, "best.safetensors"), "policy").settings.get("encoder")
    assert stored == (name and {"class_path": f"{ours}.{name}", "init_args": settings})
    main(
        [
            "fit",
            f"--config={only(tmp_path, 'config.yaml')}",
            f"--trainer.default_root_dir={tmp_path / 'b'}",
        ]
    )
    torch.testing.assert_close(weights(tmp_path / "a"), weights(tmp_path / "b"), rtol=0, atol=0)


def test_new_features_begin_with_no_say_after_a_warm_start():
    policy = load_weights("graph", "policy").settings
    usual, richer = (
        ImprovementModule(policy=policy | more, warm_start="graph").network
        for more in ({}, {"features": Load})
    )
    seen = observe_after_moves([mistar.generate("sd2", 5, 3)], richer)
    torch.testing.assert_close(richer(seen), usual(seen), atol=1e-4, rtol=0)


def test_a_comparison_routes_checkpoints_and_notes_seen_shops(tmp_path, shops, command):
    main([*arguments(tmp_path, "sd2_10x5"), f"--data.files=[{shops}]"])
    line = ["test", "--sets", shops, "--iterations=2", "--samples=2", f"--out={tmp_path}/out.csv"]
    line += [
        "--methods",
        "mistar",
        "daniel",
        "--checkpoint",
        best := only(tmp_path, "best.safetensors"),
    ]
    status, _, errors = command(*line)
    assert status == 0 and "mistar was trained or validated on '0'" in errors
    status, table, errors = command(*line, "graph")
    assert f"| {best} " in table and "| graph " in table and "10 of 30 runs" in errors


def test_a_reward_sees_the_shops_own_times(tmp_path):
    class Noting(ImprovementModule):
        def reward(self, moves):
            seen.append(moves)
            return torch.full_like(moves.gain, 3)

    seen, draw = [], torch.Generator().manual_seed(0)
    jobs = [
        [{on: 2.5 * int(torch.randint(9, (), generator=draw)) for on in "AB"} for _ in range(3)]
        for _ in range(5)
    ]
    trainer = plain_trainer(tmp_path, max_epochs=1)
    trainer.fit(Noting(init="random", episode_steps=10), DataLoader([mistar.Instance(jobs)]))
    [moves] = seen
    assert torch.equal(moves.makespan[:-1], moves.makespan_before[1:])
    assert moves.gain.sum() == moves.makespan_before[0] - moves.makespan.min() > 0
    assert (
        moves.best_makespan[-1]
        == trainer.callback_metrics["train/makespan"]
        >= moves.lower_bound[0]
    )
    assert trainer.callback_metrics["train/reward"] == 3


def test_the_examples_of_the_training_page_run(tmp_path, monkeypatch, command):
    """Each is run as it stands, but with smaller batches."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MISTAR_DATA", str(tmp_path / "none"))
    page = (ROOT / "docs" / "training.md").read_text(encoding="utf-8")
    saved = re.findall(r"Save this as `(\w+\.py)`.*?```python\n(.*?)```", page, re.DOTALL)
    for name, code in saved:
        (tmp_path / name).write_text(code)
        assert code.count("\n") <= 25
    lines = re.findall(r"^mistar (.*)", page.replace("\\\n", ""), re.MULTILINE)
    assert (len(saved), len(lines)) == (2, 5)
    for line in lines:
        small = ["--data.batch_size=2", "--data.validation_size=4"] * line.startswith("train")
        status, _, errors = command(*shlex.split(line), *small)
        assert status == 0, errors
    for code in python_examples("training.md"):
        exec(code, {})
    assert (tmp_path / "graph.png").stat().st_size


@pytest.mark.slow
def test_the_notebook_runs(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(ROOT / "examples" / "own_idea.ipynb", 4)
    for long, short in (('"seconds": 30', '"seconds": 1'), ("range(100, 130)", "range(100, 103)")):
        [cell] = [each for each in notebook.cells if long in each.source]
        cell.source = cell.source.replace(long, short)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    said = "".join(output.get("text", "") for output in outputs)
    assert re.search(r"uniform: \d.*mhgnn: \d.*mine: \d.*minus uniform", said, re.DOTALL)
    assert any("image/png" in output.get("data", {}) for output in outputs)
