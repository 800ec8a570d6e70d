"""The files that researchers hold."""

import csv
import json
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import torch

import mistar
from mistar.evaluation.sets import load_set
from mistar.io.shop_sets import read_shops
from tests.support import INPUTS, contents, proven_optimum

FOLDER = INPUTS / "research"
EXPECTED = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")


def steps(shop):
    """By job: each operation's durations by machine name."""
    return [
        [
            {shop.machine_names[on]: shop.time(ticks) for on, ticks in shop.options(each).items()}
            for each in job
        ]
        for job in shop.job_operations()
    ]


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_each_sample_reaches_its_optimum_or_is_refused(row, command, tmp_path):
    shop, plan = [FOLDER / row["file"], *row["options"].split()], tmp_path / "plan.json"
    status, _, errors = command("solve", *shop, "--iterations=20000", "--threads=1", "--out", plan)
    if row["cost"] == "refuse":
        [message] = errors.splitlines()
        assert status == 2 and row["message_contains"] in message
    else:
        assert json.loads(plan.read_text())["makespan"] == pytest.approx(
            float(row["cost"]), abs=1e-4
        )
        assert command("check", shop[0], plan, *shop[1:])[0] == 0


TWO = [[[{"1": 5}, {"2": 6}], [{"2": 7}, {"1": 8}]], [[{"2": 1}, {"1": 2}], [{"1": 3}, {"2": 4}]]]
MATRICES = [
    {"duration_matrix": [[5, 6], [7, 8]], "machines_matrix": [[1, 2], [2, 1]]},
    {"duration_matrix": [[1, 2], [3, 4]], "machines_matrix": [[2, 1], [1, 2]]},
]
HEADING = "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n"
COLLECTIONS = {
    "library.txt": "Two shops.\n ++++\n instance kiln\n ++++\n A 2x2 shop\n2 2\n1 5 2 6\n2 7 1 8\n"
    " ++++\n instance forge\n ++++\n Another one\n2 2\n2 1 1 2\n1 3 2 4\n +++ EOF +++\n",
    "taillard.txt": f"{HEADING}2 2 9 9 9 9\nTimes\n5 6\n7 8\nMachines\n1 2\n2 1\n"
    f"{HEADING}2 2 9 9 9 9\nTimes\n1 2\n3 4\nMachines\n2 1\n1 2\n",
    "joined.fjs": "# kiln\n2 2\n2 1 1 5 1 2 6\n2 1 2 7 1 1 8\n"
    "# forge\n2 2\n2 1 2 1 1 1 2\n2 1 1 3 1 2 4\n",
    "list.json": json.dumps(MATRICES),
    "named.json": json.dumps(dict(zip(["kiln", "forge"], MATRICES, strict=True))),
    "array.npy": None,
}


@pytest.mark.parametrize("name", COLLECTIONS)
def test_a_file_of_several_is_a_set_and_needs_a_choice(tmp_path, name, command):
    path, text = tmp_path / name, COLLECTIONS[name]
    if text:
        path.write_text(text)
    else:
        np.save(path, np.asfortranarray([list(each.values()) for each in MATRICES], ">f4"))
    assert [steps(mistar.read(path, instance=number)) for number in (1, "2")] == TWO
    entries = load_set(name, tmp_path)
    assert [steps(each.instance) for each in entries] == TWO
    assert [each.name for each in entries] == (
        ["kiln", "forge"] if "forge" in (text or "") else ["001", "002"]
    )
    assert steps(mistar.read(path, instance=entries[1].name)) == TWO[1]
    for choice in ([], ["--instance=0"], ["--instance=3"], ["--instance=oven"]):
        status, _, errors = command("inspect", path, *choice)
        assert status == 2 and "--instance" in errors and "from 1 to 2" in errors


def test_a_single_shop_has_no_second_instance():
    with pytest.raises(mistar.InputError, match="no instance '2'"):
        mistar.read(INPUTS / "long.csv", instance=2)


def test_a_damaged_instance_is_named_and_spares_the_others(tmp_path):
    (path := tmp_path / "shops.txt").write_text(
        COLLECTIONS["library.txt"].replace("1 3 2 4", "1 3 2")
    )
    assert steps(mistar.read(path, instance="kiln")) == TWO[0]
    with pytest.raises(mistar.InputError, match=r"shops\.txt: instance forge: line 15"):
        read_shops([path])


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("2 2\n5 -1\n7 8\n1 -1\n2 1\n", {}, [[{"1": 5}], [{"2": 7}, {"1": 8}]]),
        ("2 2\nMachines\n2 0\n2 1\nTimes\n5 -1\n7 8\n", {}, [[{"2": 5}], [{"2": 7}, {"1": 8}]]),
        ("2 2\n5 6\n7 8\n", {"format": "flowshop"}, [[{"1": 5}, {"2": 7}], [{"1": 6}, {"2": 8}]]),
        (
            "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
            "2 1 873654221 11 11\nprocessing times :\n5 6\n",
            {},
            [[{"1": 5}], [{"1": 6}]],
        ),
        (
            '{"duration_matrix": [[5, [6, 7]]], "machines_matrix": [[[0, 1], [1, 0]]]}',
            {},
            [[{"0": 5, "1": 5}, {"1": 6, "0": 7}]],
        ),
    ],
)
def test_hand_worked_layouts(tmp_path, text, options, expected):
    (path := tmp_path / "shop.txt").write_text(text)
    assert steps(mistar.read(path, **options)) == expected


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


@pytest.mark.parametrize(
    ("name", "save", "words"),
    [
        ("a.npy", lambda path, trap: np.save(path, np.array([trap], object)), "pickled"),
        ("a.pkl", lambda path, trap: path.write_bytes(pickle.dumps(trap)), "pickle"),
        ("a.bin", lambda path, trap: path.write_bytes(pickle.dumps(trap, 2)), "pickle"),
        ("a.pth", lambda path, trap: torch.save(trap, path), "PyTorch"),
        (
            "a.txt",
            lambda path, _: path.write_text("1 1\nprocessing times :\n5\nmachines :\n1"),
            "open shop",
        ),
        ("a.npz", lambda path, _: np.savez(path, np.ones(3)), "NumPy archive"),
        ("a.txt", lambda path, _: path.write_text("% a\nn = 3;\nm = [1, 2];\n"), "MiniZinc"),
        ("a.npy", lambda path, _: np.save(path, np.ones((3, 4))), "shape"),
        ("a.npy", lambda path, _: np.save(path, np.full((1, 2, 2, 2), 7)), "times must come first"),
        (
            "a.npy",
            lambda path, _: path.write_bytes((FOLDER / "array.npy").read_bytes()[:-4]),
            "cut",
        ),
        (
            "a.txt",
            lambda path, _: path.write_bytes((FOLDER / "flow_matrix.txt").read_bytes()),
            "flowshop",
        ),
    ],
)
def test_foreign_files_are_refused_by_their_true_names(tmp_path, name, save, words):
    save(path := tmp_path / name, Trap(tmp_path / "sprung"))
    with pytest.raises(mistar.InputError, match=words):
        mistar.read(path)
    if words in ("pickle", "PyTorch"):
        with pytest.raises(mistar.InputError, match=words):
            mistar.solve(mistar.generate("sd2", 3, 3), "mistar", checkpoint=path)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("seed", range(6))
def test_long_floats_are_rounded_with_a_notice(tmp_path, seed):
    draw = random.Random(seed)
    scale = 10.0 ** (seed - 1)
    jobs = [[{on: draw.random() * scale for on in "AB"} for _ in range(3)] for _ in range(3)]
    with pytest.warns(mistar.InputNotice, match="rounded"):
        shop = mistar.Instance(jobs, releases={1: draw.random() * scale})
    assert steps(shop) == [[pytest.approx(each, abs=scale * 1e-9) for each in job] for job in jobs]
    mistar.write(shop, tmp_path / "shop.json")
    assert contents(mistar.read(tmp_path / "shop.json")) == contents(shop)
    result = mistar.solve(shop, iterations=3000, threads=1)
    assert result.makespan == pytest.approx(proven_optimum(shop))


def test_exact_fractions_that_cannot_fit_are_still_refused():
    with pytest.raises(mistar.InputError, match="finely divided"):
        mistar.Instance([[{1: Fraction(1, each)} for each in range(900, 920)]])


def test_pairs_get_a_notice_that_names_their_order():
    with pytest.warns(mistar.InputNotice, match=r"\(machine, duration\)"):
        assert steps(mistar.Instance([[[("A", 3), ("B", 4)]]])) == [[{"A": 3, "B": 4}]]
    for swapped in ([[[(3, 0), (1, 1)], [(2, 0), (4, 1)]]], [[[(3, 0), (3, 1)]]]):
        with pytest.raises(mistar.InputError, match=r"\(duration, machine\)"):
            mistar.Instance(swapped)


@pytest.mark.filterwarnings("error::mistar.InputNotice")
@pytest.mark.parametrize("name", ["one_based.fjs", "nested.json", "flat.json", "long.csv"])
def test_files_get_no_such_notice(name):
    assert mistar.read(INPUTS / name).num_jobs


@pytest.mark.parametrize("columns", ["job", "operation", "machine", "job operation machine"])
def test_a_plan_that_counts_from_zero_is_told_so(columns):
    shop = mistar.generate("sd2", 5, 3)
    rows = [
        row._replace(**{each: str(int(getattr(row, each)) - 1) for each in columns.split()})
        for row in mistar.solve(shop, "spt").schedule.operations
    ]
    [sentence] = mistar.check(shop, rows)
    assert f"counts {'s and '.join(columns.split())}s from 0" in sentence


def test_one_stray_zero_is_an_ordinary_violation():
    shop = mistar.generate("sd2", 5, 3)
    first, *rows = mistar.solve(shop, "spt").schedule.operations
    assert "is not in the shop" in mistar.check(shop, [first._replace(job="0"), *rows])[0]


def test_folders_and_patterns_give_each_shop_once(tmp_path):
    for index in range(3):
        mistar.write(mistar.generate("sd2", 3, 3, index), tmp_path / f"{index}.fjs")
    (tmp_path / "README.md").write_text("Three shops.")
    assert list(read_shops([tmp_path, tmp_path / "[01].fjs"])) == ["0", "1", "2"]
    for week in ("first", "second"):
        (folder := tmp_path / "weeks" / week).mkdir(parents=True)
        (folder / "operations.csv").write_text("job,operation,machine,duration\nA,1,Saw,5\n")
        (folder / "downtime.csv").write_text("machine,start,end\nSaw,1,2\n")
    shops = read_shops([tmp_path / "weeks"])
    assert list(shops) == ["first", "second"] and shops["first"].constraints == ["downtime"]
    with pytest.raises(mistar.InputError, match="no file"):
        read_shops([tmp_path / "*.npy"])
