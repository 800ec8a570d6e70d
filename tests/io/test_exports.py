"""Exports give their own shop or a question, and never another shop."""

import json
import random
import shlex
from itertools import product

import pytest

import mistar
from tests.io.plants import SAMPLES, START, advice, keywords, open_hours, random_plant, saved
from tests.support import INPUTS, contents

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")
EXPORTS = [row for row in SAMPLES if row["file"].startswith("exports")]
LAYOUTS = ["routings", "long", "wide"]


def name_of(row):
    return f"{row['file']} {row.get('options', '')}"


def least_cost(shop):
    return mistar.solve(shop, iterations=20_000, threads=1, samples=3).cost


@pytest.mark.parametrize("row", EXPORTS, ids=name_of)
def test_each_export_reaches_its_cost_or_asks(row, command, tmp_path):
    line, plan = [INPUTS / row["file"], *shlex.split(row["options"])], tmp_path / "plan.json"
    status, _, errors = command("solve", *line, "--iterations=20000", "--threads=1", "--out", plan)
    assert row["message_contains"].lower() in errors.replace(row["file"], "").lower()
    if row["cost"] == "refuse" or (row["or_refuse"] and status):
        assert status == 2 and row["file"] in errors
    else:
        assert json.loads(plan.read_text("utf-8"))["cost"] == float(row["cost"])
        assert command("check", line[0], plan, *line[1:])[0] == 0


def shops_by_advice(path, options, depth=3):
    """Every shop to which the advice leads. No option that it names may itself be refused."""
    try:
        return [mistar.read(path, **keywords(options))]
    except mistar.InputError as error:
        message = str(error)
    assert not any(
        each in message for each in ("--column n", "--ignore n", "--sheet n", ": unknown")
    )
    named = [each for each in advice(message) if each not in options and "HEADER" not in each]
    followed = (shops_by_advice(path, f"{options} {each}", depth - 1) for each in named if depth)
    return [shop for shops in followed for shop in shops]


@pytest.mark.parametrize("row", SAMPLES, ids=name_of)
def test_advice_leads_to_the_right_shop_or_to_a_further_question(row):
    path, options = INPUTS / row["file"], row.get("options", "")
    shops = shops_by_advice(path, options)
    if row.get("or_refuse") and row["file"] != "exports/pool_by_type":  # whose advice is a pattern
        assert float(row["cost"]) in map(least_cost, shops)


def test_advice_shows_the_candidates_with_their_values():
    with pytest.raises(
        mistar.InputError, match=r"'DyeType' \('Red', 'Blue'\).*jobs.machine=HEADER"
    ):
        mistar.read(INPUTS / "exports" / "pool_by_type")


def add_column(rows, header, values):
    for row, value in zip(rows, [header, *values], strict=False):
        row.append(value)


def foreign_table(draw, tables):
    tables[draw.choice(["stock", "export7", "list"])] = draw.choice(
        [
            [["item", "quantity"], ["Gear", 4], ["Bolt", 900]],
            [["customer", "town", "discount"], ["Acme", "Ulm", 3], ["Brix", "Linz", 5]],
            [["product", "cost", "length"], ["Gear", 12, 40], ["Shaft", 30, 700]],
            [["order", "item", "quantity"], ["A1", "Bolt", 4], ["A1", "Nut", 8], ["A2", "Nut", 2]],
            [["machine", "bought", "price"], ["Saw", "2019-05-02", 9000]],
        ]
    )


def unknown_number(draw, tables):
    rows = tables[draw.choice(sorted(set(tables) & {"operations", "routings", "orders", "shifts"}))]
    header = draw.choice(
        ["zeta", "qlimit", "KST", "confirmed qty", "proc code", "lfd", "Kostenstelle"]
    )
    add_column(rows, header, [draw.randint(2, 99) for _ in rows])


def partial_side_table(draw, tables):
    header, *rows = tables.get("routings") or tables["operations"]
    keys = list(dict.fromkeys(tuple(row[:2]) for row in rows))
    extra = draw.choice(["tool", "drawing", "note", "gauge no"])
    tables[draw.choice(["tooling", "extras"])] = [
        [*header[:2], extra],
        *([*key, f"X{number}"] for number, key in enumerate(draw.sample(keys, len(keys) // 2))),
    ]


def calendar_flag(draw, tables):
    header, yes, no = draw.choice(
        [
            ("is_working", "1.0", "0.0"),
            ("available", "TRUE", "FALSE"),
            ("closed", "", "x"),
            ("status", "open", "off"),
            ("status", "P", "W"),
            ("kz", "J", "N"),
            ("type", "regular", "maintenance"),
        ]
    )
    rows = tables["shifts"]
    add_column(rows, header, [yes] * len(rows))
    rows.append(["Sat", "06:00", "12:00", *rows[1][3:-1], no])


def renamed_header(draw, tables):
    header = tables[
        draw.choice(sorted(set(tables) & {"operations", "routings", "orders", "shifts"}))
    ][0]
    index = draw.choice([at for at, name in enumerate(header[:5]) if name.islower()] or [0])
    header[index] = draw.choice(
        ["Feld 9", "col_x", "xyz", header[index].upper(), f"{header[index]} (erp)"]
    )


SPOILERS = [foreign_table, unknown_number, partial_side_table, calendar_flag, renamed_header]


def read_plant(folder):
    """All that it says. How far its calendars are written out is no part of that."""
    shop = mistar.read(folder, start=START, unit="minutes")
    hours = {each: open_hours(shop, each, 21) for each in shop.machine_names}
    return contents(shop) | {"calendars": hours}


@pytest.mark.parametrize(("layout", "seed"), list(product(LAYOUTS, range(100))))
def test_a_spoiled_plant_gives_the_same_shop_or_a_question(layout, seed, tmp_path):
    draw = random.Random(seed)
    tables = random_plant(draw, layout)
    expected = read_plant(saved(tmp_path / "clean", tables))
    spoilers = [SPOILERS[seed % 5], *draw.sample(SPOILERS, seed % 3)]
    for spoil in sorted(set(spoilers), key=SPOILERS.index):
        spoil(draw, tables)
    try:
        assert read_plant(saved(tmp_path / "spoiled", tables)) == expected
    except mistar.InputError as error:
        assert "--" in str(error), "a question names its answers"
        assert set(spoilers) - {foreign_table, partial_side_table}, "these need no question"


RESAVED = {
    "semicolons": {"separator": ";"},
    "tabs": {"separator": "\t"},
    "bars": {"separator": "|"},
    "utf-16": {"encoding": "utf-16"},
    "windows": {"encoding": "cp1252"},
    "german dates": {"dates": "%d.%m.%Y"},
    "american dates": {"dates": "%m/%d/%Y"},
    "named months": {"dates": "%d %b %Y"},
    "compact dates": {"dates": "%Y%m%d"},
}
REWRITTEN = {
    "upper case": lambda rows: [[at.upper() if at.islower() else at for at in rows[0]], *rows[1:]],
    "empty rows": lambda rows: [each for row in rows for each in (row, [""] * len(row), [])],
    "title": lambda rows: [["Export of week 9"], ["Plant", "North"], [], *rows],
}


@pytest.mark.parametrize(("layout", "change"), list(product(LAYOUTS, [*RESAVED, *REWRITTEN])))
def test_a_plant_is_the_same_however_it_is_saved(layout, change, tmp_path):
    tables = random_plant(random.Random(1), layout)
    other = {name: REWRITTEN.get(change, list)(rows) for name, rows in tables.items()}
    resaved = saved(tmp_path / "resaved", other, **RESAVED.get(change, {}))
    assert read_plant(resaved) == read_plant(saved(tmp_path / "clean", tables))


def test_a_far_holiday_closes_each_of_300_calendars():
    shop = mistar.read(INPUTS / "exports" / "far_holiday_300_machines", start="2026-12-28")
    assert "Fri" not in open_hours(shop, "M0") and "Fri" in open_hours(shop, "M1")
    calendar, christmas = shop.calendars.on(299), 7302 * 1440
    assert shop.when(christmas) == "2046-12-25 00:00"
    assert [len(calendar.pieces(christmas + at, christmas + at + 1440)) for at in (0, 1440)] == [
        0,
        2,
    ]
