"""Transport, overlap, longest waits and ovens, as exports spell them and as plans show them."""

import json

import pytest

import mistar
from mistar.io.shops.writing import shop_document
from tests.io.plants import folder_of
from tests.support import INPUTS, ROOT, cases, check_case, sheet

pytestmark = [
    pytest.mark.filterwarnings("ignore::mistar.InputNotice"),
    pytest.mark.xdist_group("flow"),
]
BAKES = "order,step,machine,hours,quantity\nA,1,Oven,5,30\nB,1,Oven,5,30\nC,1,Oven,5,50\n"


def read(folder, **tables):
    return mistar.read(folder_of(folder, **tables))


def lot(header, cell):
    """Ten pieces take ten hours on each of two machines."""
    return f"order,step,machine,hours,quantity,{header}\nA,1,Saw,10,10,{cell}\nA,2,Mill,10,10,\n"


@pytest.mark.parametrize("case", cases("flow"), ids=lambda case: case["file"])
@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_each_case_reaches_its_cost_or_is_refused(case, method, command, tmp_path, monkeypatch):
    monkeypatch.chdir(INPUTS / "flow")
    check_case(case, method, command, tmp_path)


@pytest.mark.parametrize(
    ("header", "cell", "makespan"),
    [
        ("Send-Ahead Quantity", 2, 12),
        ("Transfer Batch Quantity", 5, 15),
        ("OverlapMinimumTransferQty", 1, 11),
        ("transfer_quantity", 99, 20),
        ("transfer_quantity", 0, 20),
        ("overlap_share", "30%", 13),
        ("transfer_time_min", 120, 22 * 60),
        ("Move Time (h)", 3, 23),
    ],
)
def test_a_column_of_overlap_or_transport_counts(tmp_path, header, cell, makespan):
    shop = read(tmp_path, operations=lot(header, cell))
    assert mistar.solve(shop, "greedy").makespan == makespan


@pytest.mark.parametrize("header", ["max_queue_time", "qtime", "max_wait_hours"])
def test_a_longest_wait_holds_after_its_step(tmp_path, header):
    shop = read(tmp_path, operations=lot(header, 2))
    plans = ([("A", "1", "Saw", 0, 10), ("A", "2", "Mill", at, at + 10)] for at in (12, 13))
    assert [len(mistar.check(shop, each)) for each in plans] == [0, 1]


@pytest.mark.parametrize(
    ("header", "cell", "makespan"),
    [("batch_capacity", 3, 5), ("lots_per_load", 2, 10), ("pieces_per_load", 55, 15)],
)
def test_an_oven_counts_lots_or_pieces_as_its_header_says(tmp_path, header, cell, makespan):
    shop = read(tmp_path, operations=BAKES, machines=f"machine,{header}\nOven,{cell}\n")
    assert mistar.solve(shop, iterations=2000).makespan == makespan


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"operations": BAKES, "machines": "machine,capacity\nOven,3\n"}, "batch_capacity"),
        ({"operations": lot("overlap", 30)}, "or the share that is left"),
        ({"operations": lot("overlap_share", "130%")}, "a share from 0 to 1"),
        ({"operations": lot("max_wait_hours", -1)}, "negative"),
        ({"operations": lot("x", ""), "transport": "from,to,hours\nSaw,Lathe,1\n"}, "Lathe"),
        (
            {"operations": lot("x", ""), "transport": "from,to,hours\nSaw,Mill,1\nSaw,Mill,2\n"},
            "two transport times",
        ),
    ],
)
def test_a_doubt_gets_a_question_and_a_wrong_value_its_cause(tmp_path, tables, message):
    with pytest.raises(mistar.InputError, match=message):
        read(tmp_path, **tables)


@pytest.mark.parametrize("seed", range(6))
def test_json_and_the_model_keep_all_four(tmp_path, seed):
    extras = ["transport", "overlap", "longest_waits", "ovens", *["crews"] * (seed % 2)]
    mistar.write(shop := mistar.generate("sd1", 8, 4, seed, extras), tmp_path / "shop.json")
    assert {"transport", "overlap", "longest waits", "ovens"} <= set(shop.constraints)
    for copy in (mistar.read(tmp_path / "shop.json"), mistar.Model.from_instance(shop).build()):
        assert shop_document(copy) | {"name": ""} == shop_document(shop) | {"name": ""}
    with pytest.raises(mistar.InputError, match="ovens"):
        mistar.write(shop, tmp_path / "shop.fjs")


@pytest.mark.parametrize(("objective", "cost"), [("TWT", 0), ("TWC", 13)])
def test_the_format_of_knopp_is_one_instance_with_its_objective(tmp_path, objective, cost):
    """Alone, the lots end at 4 and 8. A job's row is as short as a header."""
    (tmp_path / "shop.cjs").write_text(f"2 1 1\n{objective}\n0 6 2 1 0\n3 9 1 1 0\n2\n1 0 4\n0\n")
    result = mistar.solve(mistar.read(tmp_path / "shop.cjs"), iterations=2000)
    assert result.cost == cost


def test_a_load_is_one_bar_and_one_row_with_its_fill(tmp_path):
    shop = read(tmp_path, operations=BAKES, machines="machine,pieces_per_load\nOven,60\n")
    plan = mistar.solve(shop, objective="flow-time", iterations=2000)
    for extension in ("xlsx", "json", "svg"):
        plan.save(tmp_path / f"plan.{extension}")
    loads = json.loads((tmp_path / "plan.json").read_text("utf-8"))["oven_loads"]
    assert [(sorted(each["lots"]), each["fill"]) for each in loads] == [
        (["A", "B"], 1),
        (["C"], 0.8333),
    ]
    assert [row["size"] for row in sheet(tmp_path / "plan.xlsx", "oven loads")] == [60, 50]


@pytest.mark.parametrize(
    ("case", "cause"), [("transport_list", "transport"), ("not_over_night", "longest wait")]
)
def test_explain_names_the_cause(case, cause):
    shop = mistar.read(INPUTS / "flow" / case, start="2027-03-08")
    plan = mistar.solve(shop, iterations=2000)
    causes = {
        each.cause for job in shop.job_names for each in mistar.explain(shop, plan, job).parts
    }
    assert cause in causes and "idle" not in causes


def test_the_second_example_is_the_template_and_is_read_without_a_notice(command, tmp_path):
    assert command("template", tmp_path / "works.xlsx", "--works")[0] == 0
    shops = [mistar.read(each / "works.xlsx") for each in (tmp_path, ROOT / "examples")]
    assert shop_document(shops[0]) == shop_document(shops[1])
    line = ["--now=2027-03-02 06:00", "--iterations=20000", f"--out={tmp_path / 'plan.xlsx'}"]
    assert command("solve", tmp_path / "works.xlsx", *line)[::2] == (0, "")
    assert any(";" in row["lots"] for row in sheet(tmp_path / "plan.xlsx", "oven loads"))


@pytest.mark.parametrize(
    "header", ["Batch Size", "Batch Qty", "Load Qty", "Lot Size", "Max Load (kg)"]
)
def test_the_size_of_a_load_is_never_taken_for_a_count_of_machines(tmp_path, header):
    with pytest.raises(mistar.InputError, match="how much goes into a load"):
        read(tmp_path, operations=BAKES, machines=f"machine,{header}\nOven,200\n")


@pytest.mark.parametrize("header", ["Recipe", "Furnace Program", "Rezept"])
def test_a_column_of_recipes_gets_a_question_whose_answer_keeps_them_apart(tmp_path, header):
    bakes = f"order,step,machine,hours,{header}\nA,1,Oven,5,H850\nB,1,Oven,5,H920\n"
    with pytest.raises(mistar.InputError, match="which lots can share an oven"):
        read(tmp_path, operations=bakes, machines="machine,lots_per_load\nOven,2\n")
    shop = mistar.read(tmp_path, column={"family": header})
    assert mistar.solve(shop, iterations=500).makespan == 10


@pytest.mark.parametrize("cell", ["25%", 0.25])
def test_a_share_is_not_taken_for_pieces(tmp_path, cell):
    with pytest.raises(mistar.InputError, match="share"):
        read(tmp_path, operations=lot("transfer_quantity", cell))
