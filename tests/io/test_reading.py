import csv
import io
import json
import random
import warnings
import zipfile
from fractions import Fraction

import openpyxl
import pytest

import mistar
from tests.support import INPUTS, contents, proven_optimum

EXPECTED = list(csv.DictReader((INPUTS / "expected.csv").read_text(encoding="utf-8").splitlines()))
LONG = "job,operation,machine,duration\n"
pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")


@pytest.fixture
def read(tmp_path):
    def from_text(content, name="shop.txt", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return mistar.read(tmp_path / name, **options)

    return from_text


def workbook(merged=(), **sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        book.worksheets[1].merge_cells(cells)
    book.save(content)
    return content.getvalue()


def operations(shop):
    return [(*key, durations) for key, durations in contents(shop)["operations"]]


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_each_sample_reaches_its_optimum_or_is_refused(row, command, tmp_path):
    path, plan = INPUTS / row["file"], tmp_path / "plan.json"
    status, _, errors = command(
        "solve", path, "--iterations", 30_000, "--threads", 1, "--out", plan
    )
    if row["optimum"] == "refuse":
        assert status == 2
        [message] = errors.splitlines()
        assert row["file"] in message
        assert row["message_contains"].lower() in message.replace(row["file"], "").lower()
    else:
        assert json.loads(plan.read_text(encoding="utf-8"))["makespan"] == float(row["optimum"])
        assert proven_optimum(mistar.read(path)) == float(row["optimum"])
        assert command("check", path, plan)[0] == 0


RESAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t") if "," in text else text.replace(" ", "\t"),
    "spaces": lambda text: text.replace(",", " , ").replace("\n", " \n\n"),
    "title": lambda text: "Plan for week 7\n\n" + text,
    "upper case": lambda text: text.replace("ob,", "OB,").replace("peration,", "PERATION,"),
}


@pytest.mark.parametrize("sample", ["one_based.fjs", "long.csv", "wide_dash.csv"])
@pytest.mark.parametrize("way", RESAVED)
def test_saving_in_another_way_changes_nothing(read, sample, way):
    resaved = RESAVED[way]((INPUTS / sample).read_text(encoding="utf-8"))
    assert contents(read(resaved)) == contents(mistar.read(INPUTS / sample))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (LONG + "007,1,NA,1\n7,1,NA,2", [("007", "1", {"NA": 1}), ("7", "1", {"NA": 2})]),
        (LONG + "a,O10,m,1\na,O9,m,2", [("a", "O9", {"m": 2}), ("a", "O10", {"m": 1})]),
        (LONG + "a,100,m,1\na,20,m,2", [("a", "20", {"m": 2}), ("a", "100", {"m": 1})]),
        (LONG + "a,weld,m,1\na,cut,m,2", [("a", "weld", {"m": 1}), ("a", "cut", {"m": 2})]),
        (LONG + "a,1,m,1\n,,n,2\n,2,m,0", [("a", "1", {"m": 1, "n": 2}), ("a", "2", {"m": 0})]),
        (LONG + 'a,1,"Mill, large",0.1', [("a", "1", {"Mill, large": Fraction(1, 10)})]),
        (LONG + "a,1,M1;M2,3;4", [("a", "1", {"M1": 3, "M2": 4})]),
        ('job,step,machines,time\na,1,"[1, 2]",3', [("a", "1", {"1": 3, "2": 3})]),
        (
            "Dauer (min);Maschine;Vorgang;Auftrag\n1.234,5;m;1;a",
            [("a", "1", {"m": Fraction(2469, 2)})],
        ),
        (
            "job,seq,task,machine,time\na,2,wash,m,1\na,1,wash,m,2",
            [("a", "1 wash", {"m": 2}), ("a", "2 wash", {"m": 1})],
        ),
        ("job,op,machine 1,time 1,machine 2,time 2\na,1,5,3,7,4", [("a", "1", {"5": 3, "7": 4})]),
        ("job,op,M1,M2,Quantity,Who\na,1,x,4,9,Sales", [("a", "1", {"M2": 4})]),
        ("job,op,Saw,Finish\na,1,3,4", [("a", "1", {"Saw": 3, "Finish": 4})]),
        ("Part,Pump,Rev B\n" + LONG + "a,1,m,2", [("a", "1", {"m": 2})]),
        (LONG + "a\u0308,1,m,1\nä,2,m,2", [("ä", "1", {"m": 1}), ("ä", "2", {"m": 2})]),
        ("job op machine time\na 1 m 2", [("a", "1", {"m": 2})]),
        (
            "op,machine,time\nO_2_10,m,1\nO_2_9,m,2",
            [("O_2", "9", {"m": 2}), ("O_2", "10", {"m": 1})],
        ),
        (
            "2 2\n1 2\n3 4\n1 2\n2 1",
            [
                ("1", "1", {"1": 1}),
                ("1", "2", {"2": 2}),
                ("2", "1", {"2": 3}),
                ("2", "2", {"1": 4}),
            ],
        ),
    ],
)
def test_layouts_and_their_corners(read, text, expected):
    assert operations(read(text)) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1000000000 5\n1 1 1 1", "line 1.*limit"),
        ("1 2\n1 2 0 1 2 1", "no machine 2"),
        ("2 2 1\n1 1 1 5 1\n1 1 4", "line 2.*more numbers"),
        ("1 1 1\n1 1 1 99999999999999999999", "too large"),
        (LONG + 'a,1,m,"1,250"', "line 2.*--decimal"),
        (LONG + "a,1,m,1,5", "line 2.*more cells"),
        (LONG + "a,1,m,1:30", "line 2.*plain numbers"),
        (LONG + "a,1,m,", "line 2.*missing"),
        (LONG + "a,01,m,1\na,1,m,2", "same number"),
        (LONG + "a,wash,m,1\na,cut,m,1\na,wash,n,1", "line 4.*number the steps"),
        (LONG, "empty"),
        ('job,op,machine,time,note\na,1,m,1,"5 inch\na,2,m,1,', "line 2.*quote"),
        ("job,op,machine,cost\na,1,m,1", "no duration column"),
        ("job,op,M1,M1\na,1,1,2", "two columns"),
        ("job,op,M1,M2\na,1,1,2\na,2,1,soon", "line 3.*'soon'"),
        ("job,op,machine,time,predecessor\na,1,m,1,\nb,1,m,1,c_1", "line 3.*'c_1'"),
        ('{"format_version": 99, "jobs": []}', "newer"),
        ('{"jobs": [[[{"machine": 0, "machine": 1}]]]}', "twice"),
        ("[" * 100_000, "nested too deeply"),
        (b"\xd0\xcf\x11\xe0 old", "save it as .xlsx"),
        (workbook(a=[["job", "op", "M1", "M2"], ["a", 1, 2, "=C2*2"]]), "row 2.*never calculated"),
        (workbook(a=[["job", "op", "M1"], ["a", 1, 2]], setups=[["x", "y"]]), "setups table needs"),
        (
            workbook(a=[["job", "op", "M1"], ["a", 1, 2]], b=[["job", "op", "M1"], ["a", 1, 3]]),
            "--sheet",
        ),
        (
            workbook(
                a=[["job", "op", "M1"], ["a", 1, 2]], b=[["machine", "start", "end"], ["M1", 1, 3]]
            ),
            "downtime",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_what_could_be_misread_is_refused(read, content, cause):
    with pytest.raises(mistar.InputError, match=f"shop.txt: .*{cause}"):
        read(content)


def test_options_settle_real_ambiguities(read):
    both = "1 2\n1 1 2 5"
    with pytest.raises(mistar.InputError, match="--format"):
        read(both)
    assert operations(read(both, format="fjsp")) == [("1", "1", {"2": 5})]
    assert operations(read(both, format="jobshop")) == [("1", "1", {"1": 1}), ("1", "2", {"2": 5})]
    assert operations(read(LONG + 'a,1,m,"1,250"', decimal="point")) == [("a", "1", {"m": 1250})]
    assert read((LONG + "Вал,1,m,1").encode("cp1251"), encoding="cp1251").job_names == ("Вал",)


def test_merged_cells_and_side_sheets(read):
    main = [["Week 7"], [], ["Job", "Op", "M1", "M2"], ["a", 1, 2], [None, 2, None, 20 / 60]]
    content = workbook(
        ["A1:D1", "A4:A5", "C4:D4"],
        shop=main,
        orders=[["job", "release"], ["a", 4]],
        notes=[["hello"]],
    )
    with pytest.warns(mistar.InputNotice, match="'notes' is not used"):
        shop = read(content)
    assert operations(shop) == [("a", "1", {"M1": 2, "M2": 2}), ("a", "2", {"M2": Fraction(1, 3)})]
    assert contents(shop)["releases"] == [4]


def test_unused_columns_get_one_line_each(command, tmp_path):
    (tmp_path / "shop.csv").write_text("job,op,machine,time,colour,teardown\na,1,m,1,red,T9")
    status, _, errors = command("solve", tmp_path / "shop.csv")
    colour, teardown = (line for line in errors.splitlines() if line.startswith("note:"))
    assert status == 0
    assert "'colour' is not used" in colour
    assert "not modelled" in teardown


def test_a_workbook_that_unpacks_to_too_much_is_refused_unopened(read, monkeypatch):
    monkeypatch.setattr("mistar.problem.limits.MAX_UNPACKED_BYTES", 10**6)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2 * 10**6)
    with pytest.raises(mistar.InputError, match="unpacked"):
        read(content.getvalue())


def mutated(content, draw):
    pieces = [
        b"-",
        b"0",
        b"9" * 25,
        b"\n",
        b",",
        b'"',
        b"\0",
        b"\xff",
        b"1e999",
        b"null",
        b"[",
        b"}",
        b" ",
        b".5",
        b"\xc2\xb2",
    ]
    for _ in range(draw.randint(1, 3)):
        start = draw.randint(0, len(content))
        content = (
            content[:start]
            + draw.choice([b"", *pieces])
            + content[start + draw.choice([0, 1, 1, 5, 400]) :]
        )
    return content


@pytest.mark.parametrize("name", [row["file"] for row in EXPECTED if row["optimum"] != "refuse"])
def test_mutated_files_are_read_or_refused_cleanly(read, name):
    draw, content, num_refused = random.Random(name), (INPUTS / name).read_bytes(), 0
    for _ in range(60):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                assert read(mutated(content, draw)).num_operations > 0
        except mistar.InputError as error:
            num_refused += 1
            assert "shop.txt" in str(error)
    assert num_refused > 0
