"""Pins and material dates hold in every method, or are refused by name."""

import random

import pytest

import mistar
from tests.oracles.exhaustive import built, mixed_shop, optimum, schedules
from tests.support import contents, few_and_many

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")


def pinned(seed):
    """Most pins are taken from a schedule, and some are at random."""
    draw, (shop, objective) = random.Random(seed), mixed_shop(seed)
    keys = [(job, step) for job, steps in shop["jobs"].items() for step in steps]
    shop["materials"] = {key: draw.randint(1, 9) for key in keys if draw.random() < 0.2}
    some, shop["pins"] = draw.choice(list(schedules(shop))), {}
    for key in draw.sample(keys, draw.randint(1, 3)):
        machine, start, _ = some[key]
        start = draw.randint(0, 12) if draw.random() < 0.2 else start
        shop["pins"][key] = draw.choice([(machine, None), (None, start), (machine, start)])
    return shop, objective


@pytest.mark.parametrize(
    ("method", "count"), [*few_and_many(30, 200, "auto"), *few_and_many(20, 60, "cpsat")]
)
def test_tiny_shops_reach_the_exhaustive_optimum_or_name_a_pin(method, count):
    refused = 0
    for seed in range(count):
        shop, objective = pinned(seed)
        options, best = {"objective": objective, "iterations": 30_000}, optimum(shop, objective)
        if best == float("inf"):
            with pytest.raises(mistar.InputError, match=r"job '\w' operation '\d' is pinned"):
                mistar.solve(built(shop), method, threads=1, **options)
            refused += 1
        else:
            result = mistar.solve(built(shop), method, threads=1, **options)
            assert result.cost_bound <= result.cost == best, seed
    assert 0 < refused < count / 3


@pytest.mark.parametrize("method", ["auto", "tabu", "dispatch", "greedy", "rebuild"])
def test_many_pins_hold_on_a_large_plant(method):
    shop = mistar.generate("orders", 200, 20, 2)
    rows = random.Random(0).sample(mistar.solve(shop, "greedy", samples=1).schedule.operations, 25)
    model = mistar.Model.from_instance(shop)
    for number, row in enumerate(rows):
        model.pin(row[:2], start=row.start, machine=row.machine if number % 2 else None)
    steps = 2 if method == "rebuild" else 100_000
    result = mistar.solve(model.build(), method, iterations=steps, samples=4, parallel=2, threads=2)
    starts = {row[:2]: row.start for row in result.schedule.operations}
    assert all(starts[row[:2]] == row.start for row in rows)


def small():
    jobs = {"Peg": [{"Saw": 4}, {"M1": 8, "M2": 8}], "Hub": [{"Saw": 6}]}
    day = {"open": [(0, 20)], "period": 24}
    shop = mistar.Instance(
        jobs, calendars={"Saw": day}, downtime=[("M1", 30, 40)], releases={"Hub": 2}
    )
    return mistar.Model.from_instance(shop)


@pytest.mark.parametrize(
    ("key", "pin", "cause"),
    [
        (("Peg", 1), {"machine": "M1"}, "to machine 'M1', but cannot run there"),
        (("Peg", 2), {"start": 3}, "the steps before it hold it until 4"),
        (("Hub", 1), {"start": 1}, "cannot start until 2"),
        (("Hub", 1), {"start": 21}, "'Saw' is closed"),
        (("Peg", 2), {"start": 25, "machine": "M1"}, "'M1' is down from 30"),
    ],
)
def test_a_pin_that_cannot_hold_says_why(key, pin, cause):
    (model := small()).pin(key, **pin)
    with pytest.raises(mistar.InputError, match=cause):
        mistar.solve(model.build())


def test_the_checker_names_a_missed_pin_and_early_material_and_facts_beat_both():
    (model := small()).pin(("Peg", 2), machine="M2", start=5)
    model.change_operation(("Peg", 1), release=1)
    rows = [("Peg", "1", "Saw", 0, 4), ("Peg", "2", "M1", 4, 12), ("Hub", "1", "Saw", 4, 10)]
    found = " ".join(mistar.check(shop := model.build(), rows))
    assert all(each in found for each in ("but runs on 'M1'", "but starts at 4", "its material"))
    assert mistar.solve(shop, previous=rows, now=5, iterations=10).schedule.operations[2] == rows[1]
    with pytest.raises(mistar.InputError, match=r"spt cannot honour .*pins"):
        mistar.solve(shop, "spt")


def test_json_keeps_pins_materials_and_progress_under_a_newer_version(tmp_path):
    (model := small()).pin(("Peg", 2), machine="M2", start=7.5)
    model.change_operation(("Hub", 1), release=3)
    model.set_progress(("Peg", 1), "running", machine="Saw", start=-1, left=2.25)
    mistar.write(shop := model.build(), path := tmp_path / "shop.json")
    again = mistar.read(path)
    assert '"format_version": 3' in path.read_text() and contents(again) == contents(shop)
    for name in ("pins", "progress", "step_times"):
        assert getattr(again.statement(), name) == getattr(shop.statement(), name) != {}
