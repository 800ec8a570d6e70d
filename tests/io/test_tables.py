"""Planners' tables: the samples, random layouts, and the limits."""

import csv
import json
import random
from datetime import datetime, timedelta
from fractions import Fraction

import openpyxl
import pytest

import mistar
from tests.io.plants import folder_of
from tests.support import INPUTS, ROOT, contents

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")
SAMPLES = [
    {**row, "file": f"{folder}/{row['file']}"}
    for folder in ("tables", "due", "plants")
    for row in csv.DictReader((INPUTS / folder / "expected.csv").read_text("utf-8").splitlines())
]


@pytest.mark.parametrize("row", SAMPLES, ids=lambda row: f"{row['file']} {row['options']}")
def test_each_sample_reaches_its_cost_or_is_refused(row, command, tmp_path):
    line = [INPUTS / row["file"], *row["options"].split()]
    plans = [tmp_path / f"plan.{each}" for each in ("json", "csv", "xlsx")]
    outputs = [f"--out={each}" for each in plans]
    status, output, errors = command("solve", *line, "--iterations=30000", "--threads=1", *outputs)
    assert row["message_contains"].lower() in (output + errors).replace(row["file"], "").lower()
    if row["cost"] == "refuse":
        assert status == 2
        assert row["file"] in errors
        return
    assert json.loads(plans[0].read_text("utf-8"))["cost"] == float(row["cost"])
    for plan in plans:
        status, output, _ = command("check", line[0], plan, *line[1:])
        assert status == 0
        assert row["cost"] in output.replace(",", "")
    if "--objective" not in line:
        assert command("inspect", *line)[0] == 0


# Per language: job, product, step, machine, time per piece, setup, quantity, due date, min, h.
LANGUAGES = [
    "wo_number|part_number|op_sequence|machine_required|run_time_per_piece|"
    "setup_time|order_qty|due_date|min|hours",
    "Order ID|Product|Step|Machine|Cycle time|Setup|Quantity|Deadline|minutes|h",
    "JobId|ItemCode|OperationNo|ResourceName|TimePerUnit|"
    "SetupDuration|LotSize|PromisedDate|mins|hrs",
    "Auftragsnummer|Artikel|Vorgang|Maschine|Stückzeit|Rüstzeit|Menge|Liefertermin|Minuten|Stunden",
    "Commande|Produit|Étape|Machine|Temps unitaire|Temps de réglage|Quantité|Date de "
    "livraison|min|heures",
    "Pedido|Producto|Secuencia|Máquina|Tiempo por pieza|Tiempo de preparación|Cantidad|Fecha de "
    "entrega|minutos|horas",
    "Ordem|Produto|Etapa|Máquina|Tempo por peça|Tempo de preparação|Quantidade|Prazo|min|horas",
    "Commessa|Articolo|Fase|Macchina|Tempo ciclo|Tempo di attrezzaggio|Quantità|Data "
    "consegna|minuti|ore",
    "订单号|产品编号|工序号|设备名称|单件时间|准备时间|数量|交期|分钟|小时",
]
START = datetime(2027, 3, 1)


def random_plant(draw):
    """Routings of (step, machine, minutes per piece, setup), and orders of (product, lot, days)."""
    routings = {
        product: [
            (10 * step, machine, 3 * draw.randint(1, 9), 15 * draw.randint(0, 5))
            for step in range(1, draw.randint(2, 5))
            for machine in draw.sample(["Saw", "Mill 1", "Mill 2", "Press"], draw.randint(1, 2))
        ]
        for product in ["Gear", "Shaft 20", "P-7"][: draw.randint(1, 3)]
    }
    orders = {
        f"WO-{number}": (draw.choice(list(routings)), draw.randint(2, 60), draw.randint(13, 27))
        for number in range(101, draw.randint(103, 108))
    }
    return routings, orders


def write_tables(tables, folder, draw):
    """As a workbook or as text files, with the columns in any order. Returns what to read."""
    book, comma = openpyxl.Workbook(), draw.random() < 0.5
    as_text, spelling = (
        draw.random() < 0.6,
        draw.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y"]),
    )
    for number, rows in enumerate(tables):
        places = draw.sample(range(len(rows[0])), len(rows[0]))
        rows = [["Export of week 9"], []] * (draw.random() < 0.3) + [
            [row[each] for each in places] for row in rows
        ]
        if not as_text:
            sheet = book.create_sheet(f"Sheet {number}")
            for row in rows:
                sheet.append(row)
            continue
        spelled = {
            datetime: lambda cell: cell.strftime(spelling),
            float: lambda cell: str(cell).replace(".", ".,"[comma]),
        }
        encoding = draw.choice(["utf-8", "utf-8-sig", "utf-16"])
        with (folder / f"export{number}.csv").open("w", encoding=encoding, newline="") as file:
            writer = csv.writer(file, delimiter=draw.choice(";\t" if comma else ",;\t"))
            writer.writerows([spelled.get(type(cell), str)(cell) for cell in row] for row in rows)
    if as_text:
        return folder
    book.save(folder / "plant.xlsx")
    return folder / "plant.xlsx"


@pytest.mark.parametrize("seed", range(90))
def test_a_random_shop_in_a_random_layout_reads_back(seed, tmp_path):
    draw = random.Random(seed)
    routings, orders = random_plant(draw)
    spell = draw.choice(
        [str, str.upper if seed % 9 != 2 else str, lambda name: name.replace(" ", "_")]
    )
    job, product, step, machine, piece, setup, lot, due, *units = map(
        spell, LANGUAGES[seed % 9].split("|")
    )
    hours, form = [draw.random() < 0.4 for _ in "ab"], draw.choice(["{} ({})", "{} [{}]", "{}_{}"])
    times = [
        form.format(name, units[each]) for name, each in zip((piece, setup), hours, strict=True)
    ]
    steps = {
        name: [
            [
                *row[:2],
                *(time / 60 if each else time for time, each in zip(row[2:], hours, strict=True)),
            ]
            for row in rows
        ]
        for name, rows in routings.items()
    }
    facts = [
        [name, item, count, START + timedelta(days)] for name, (item, count, days) in orders.items()
    ]
    order_table, step_header = [[job, product, lot, due], *facts], [step, machine, *times]
    tables = draw.choice(
        [
            [
                order_table,
                [[product, *step_header], *([name, *row] for name in steps for row in steps[name])],
            ],
            [
                order_table,
                [
                    [job, *step_header],
                    *([fact[0], *row] for fact in facts for row in steps[fact[1]]),
                ],
            ],
            [
                [
                    order_table[0] + step_header,
                    *(fact + row for fact in facts for row in steps[fact[1]]),
                ]
            ],
        ]
    )
    shop = mistar.read(write_tables(draw.sample(tables, len(tables)), tmp_path, draw), start=START)

    unit, expected = Fraction(1, 60 if all(hours) else 1), {}
    for name, (item, count, _) in orders.items():
        for number, on, each, fixed in routings[item]:
            expected.setdefault((name, str(number)), {})[on] = (fixed + count * each) * unit
    assert shop.unit == ("hours" if all(hours) else "minutes")
    assert dict(contents(shop)["operations"]) == expected
    assert contents(shop)["due"] == [(days + 1) * 1440 * unit for *_, days in orders.values()]


ROUTING = "product,step,work centre,minutes\nGear,1,Drills,5\n"
ORDERS = "order,product,due\nA,Gear,2027-03-09\n"


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        (
            {
                "orders": "order,product\n" + "".join(f"O{each},Gear\n" for each in range(3000)),
                "routings": ROUTING + "".join(f"Gear,{each},Drills,5\n" for each in range(2, 3000)),
            },
            "limit",
        ),
        ({"machines": "work centre,count\nDrills,1000000000"}, "machines.csv.*limit"),
        ({"orders": "order,product\nA,Gaer"}, "orders.csv.*line 2.*'Gaer'.*'Gear'"),
        ({"machines": "machine,work centre\nD1,Drils"}, "'Drills'.*'Drils'"),
        ({"orders": ORDERS.replace("2027", "2207")}, "orders.csv.*line 2.*2207"),
        ({"orders": ORDERS.replace("03-09", "02-30")}, "orders.csv.*line 2.*2027-02-30"),
        (
            {"downtime": "machine,start,end\nDrills,2027-03-09 10:00,2027-03-09 08:00"},
            "downtime.csv.*line 2",
        ),
        ({"shifts": "machine,from,to\nDrills,2026-03-02 06:00,2026-03-02 14:00"}, "never open"),
        ({"shifts": "machine,days,from,to\nDrills,Mon-Fry,06:00,14:00"}, "shifts.csv.*line 2.*Fry"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_slips_and_excess_are_refused_by_place(tmp_path, tables, cause):
    folder = folder_of(tmp_path, **{"orders": ORDERS, "routings": ROUTING, **tables})
    with pytest.raises(mistar.InputError, match=cause):
        mistar.read(folder, start="2027-03-08")


@pytest.mark.parametrize(
    "header",
    [
        "processing_time_per_piece_min",
        "job_type",
        "num_machines",
        "Rüstzeit",
        "lot size",
        "cost",
        "Priorité",
    ],
)
def test_no_attribute_is_taken_for_a_machine(tmp_path, header):
    folder = folder_of(tmp_path, shop=f"job,op,M1,M2,{header}\na,1,3,4,1\na,2,5,,2")
    try:
        assert mistar.read(folder / "shop.csv").machine_names == ("M1", "M2")
    except mistar.InputError as error:
        assert header in str(error)


def test_the_example_is_the_template_and_a_saved_plan_is_no_input(command, tmp_path):
    assert command("template", tmp_path / "plant.xlsx")[0] == 0
    shop = mistar.read(tmp_path / "plant.xlsx")
    assert contents(shop) == contents(mistar.read(ROOT / "examples" / "plant.xlsx"))
    assert command("template", tmp_path / "plant.xlsx")[0] == 2
    result = mistar.solve(shop, "greedy", samples=1)
    for name in ("plan.xlsx", "plan.csv", "plan.json", "plan.html"):
        result.save(tmp_path / name)
    assert contents(mistar.read(tmp_path)) == contents(shop)
    status, output, errors = command("inspect", tmp_path / "plant.xlsx")
    assert (status, errors) == (0, "")
    assert all(name in output for name in shop.machine_names)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("product,order\nGear,Rush", None),
        ("order,product\nRush,Gaer", "rush.txt: line 2.*'Gaer'"),
        ("order,product\nA,Gear", "rush.txt: line 2.*already"),
        ("order,product,quantity\nRush,Gear,5", "rush.txt.*no column 'quantity'"),
    ],
)
def test_further_orders_come_from_a_table_of_their_own(tmp_path, rows, cause):
    folder, rush = folder_of(tmp_path, orders=ORDERS, routings=ROUTING), tmp_path / "rush.txt"
    rush.write_text(rows)
    if cause is None:
        assert mistar.read(folder, table=rush).job_names == ("A", "Rush")
    else:
        with pytest.raises(mistar.InputError, match=cause):
            mistar.read(folder, table=rush)


def test_a_total_that_adds_up_the_steps_too_and_a_missing_time_get_notices(tmp_path):
    rows = (
        "order,step,machine,setup_min,run_min\n,-,,--,--\na,10,Saw,5,7\na,20,Mill,3,\nTotal,30,,8,7"
    )
    with pytest.warns(mistar.InputNotice) as notices:
        shop = mistar.read(folder_of(tmp_path, shop=f"```\n{rows}\n```") / "shop.csv")
    assert [each for _, each in contents(shop)["operations"]] == [{"Saw": 12}, {"Mill": 3}]
    totals, missing = (str(each.message) for each in notices)
    assert "totals" in totals
    assert "'20' has no time but its setup" in missing
