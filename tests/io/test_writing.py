import csv
import json
import random
from fractions import Fraction
from xml.etree import ElementTree

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mistar
from mistar.io.atomic import replacing
from tests.io.test_reading import mutated
from tests.support import INPUTS, contents, tiny_shop

NAMES = st.one_of(
    st.sampled_from(
        [
            "007",
            "7",
            "NA",
            "=1+1",
            "'=1",
            "-x",
            "@a",
            "a,b",
            'q"',
            "a;b",
            "<b>",
            "1.50",
            "#N/A",
            "job",
        ]
    ),
    st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=5),
)
TIMES = st.builds(Fraction, st.integers(0, 5000), st.sampled_from([1, 1, 3, 4, 10, 60, 1000]))
OPERATIONS = st.dictionaries(NAMES, TIMES, min_size=1, max_size=3)
SHOPS = st.dictionaries(
    NAMES, st.dictionaries(NAMES, OPERATIONS, min_size=1, max_size=3), min_size=1, max_size=3
).map(mistar.Instance)
pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")


@settings(max_examples=60)
@given(SHOPS)
def test_shops_and_schedules_survive_every_format(tmp_path_factory, shop):
    folder = tmp_path_factory.mktemp("round")
    mistar.write(shop, folder / "shop.json")
    assert contents(mistar.read(folder / "shop.json")) == contents(shop)
    mistar.write(shop, folder / "shop.fjs")
    numbered = mistar.read(folder / "shop.fjs")
    for array in ("job_offsets", "option_offsets", "option_machines", "option_durations"):
        assert getattr(numbered, array).tolist() == getattr(shop, array).tolist()
    result = mistar.solve(shop, "greedy", samples=1)
    for extension in ("json", "csv", "xlsx", "html"):
        result.save(folder / f"plan.{extension}")
        assert mistar.read_schedule(folder / f"plan.{extension}", shop) == result.schedule.rows(
            exactly=True
        )


@pytest.mark.parametrize("seed", range(8))
def test_constraints_survive_our_json(tmp_path, seed):
    shop = tiny_shop(seed, ("releases", "setups", "downtime"))
    mistar.write(shop, tmp_path / "shop.json")
    assert contents(mistar.read(tmp_path / "shop.json")) == contents(shop)
    with pytest.raises(mistar.InputError, match="cannot hold"):
        mistar.write(shop, tmp_path / "shop.fjs")


def test_markup_in_names_stays_text(tmp_path, command):
    source = INPUTS / "markup_names.csv"
    outputs = [tmp_path / f"plan.{each}" for each in ("csv", "xlsx", "html", "svg", "png", "pdf")]
    assert (
        command("solve", source, "--iterations", 100, *(f"--out={each}" for each in outputs))[0]
        == 0
    )
    jobs = set(mistar.read(source).job_names)
    cells = [row[0] for row in csv.reader(outputs[0].read_text(encoding="utf-8").splitlines())]
    assert "'=1+1" in cells
    assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
    column = openpyxl.load_workbook(outputs[1])["schedule"]["A"][1:]
    assert {(cell.value, cell.data_type) for cell in column} == {(job, "s") for job in jobs}
    assert "<script>alert" not in outputs[2].read_text(encoding="utf-8")
    drawing = ElementTree.parse(outputs[3]).getroot()
    assert jobs <= set(drawing.itertext())
    assert not any(node.tag.endswith("script") for node in drawing.iter())
    assert [each.read_bytes()[:4] for each in outputs[4:]] == [b"\x89PNG", b"%PDF"]
    assert [command("check", source, each)[0] for each in outputs[:3]] == [0, 0, 0]


def test_check_follows_a_spreadsheets_edits(tmp_path, command):
    """Reordered columns and rows, decimal commas, a lost zero, a rounded third."""
    mistar.write(mistar.Instance({"007": [{"Säge": 1 / 3}, {"Säge": 1.5}]}), tmp_path / "shop.json")
    text = "End;Start;Machine;Operation;Job;Remark\n2;0,5;Säge;2;7;late\n"
    text += ";;;;;\n0,333333333;0;Säge;1;7;\n"
    (tmp_path / "plan.csv").write_bytes(text.encode("cp1252"))
    assert command("check", tmp_path / "shop.json", tmp_path / "plan.csv")[0] == 0
    (tmp_path / "plan.csv").write_bytes(text.replace("2;0,5", "1,5;0").encode("cp1252"))
    status, output, _ = command("check", tmp_path / "shop.json", tmp_path / "plan.csv")
    assert status == 1
    assert "on machine 'Säge', job '007' operation '2'" in output


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_mutated_schedules_never_give_a_traceback(tmp_path, command, extension):
    source, path, draw = INPUTS / "long.csv", tmp_path / f"plan.{extension}", random.Random(0)
    mistar.solve(mistar.read(source), "greedy").save(path)
    content, statuses = path.read_bytes(), set()
    for _ in range(100):
        path.write_bytes(mutated(content, draw))
        statuses.add(command("check", source, path)[0])
    assert 2 in statuses <= {0, 1, 2}


def test_the_schedule_json_has_its_promised_keys_and_a_version(tmp_path):
    shop = mistar.Instance([[{3: 4}]])
    mistar.solve(shop).save(tmp_path / "plan.json")
    document = json.loads((tmp_path / "plan.json").read_text())
    promised = {
        "format_version": 1,
        "makespan": 4,
        "lower_bound": 4,
        "status": "optimal",
        "method": "auto",
        "seed": 0,
    }
    assert promised.items() <= document.items()
    assert document["operations"] == [
        {"job": "1", "operation": "1", "machine": "3", "start": 0, "end": 4}
    ]
    (tmp_path / "plan.json").write_text(json.dumps({**document, "format_version": 99}))
    with pytest.raises(mistar.InputError, match="newer"):
        mistar.read_schedule(tmp_path / "plan.json", shop)


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
