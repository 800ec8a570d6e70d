"""Building and changing a shop call by call."""

import copy
from dataclasses import dataclass
from datetime import UTC, datetime

import pytest

import mistar
from mistar.problem.bounds import lower_bound, score_bound
from mistar.problem.constraints.base import Constraint
from mistar.problem.extras import PLAIN_EXTRAS as EXTRAS
from mistar.solvers.methods import METHODS
from tests.support import ROOT, contents, python_examples, tiny_shop


@pytest.fixture
def model():
    model = mistar.Model(unit="minutes", origin=datetime(2027, 3, 1))
    saw, lathe = model.add_machine("Saw"), model.add_machine("Lathe")
    shaft = model.add_job(
        "Shaft", release=5, due=datetime(2027, 3, 1, 1, 30), weight=2, family="steel"
    )
    model.add_operation(shaft, "cut", {saw: 15}, wait=30)
    turn = model.add_operation("Shaft", "turn", {lathe: 50.5, "Saw": 80}, pausable=False)
    model.add_operation(model.add_job("Cover", family="brass"), 10, {saw: 10}, after=[turn])
    model.add_setup("steel", "brass", 10)
    model.add_downtime(lathe, 30, 60)
    model.set_calendar([saw, lathe], [(0, 480)], period=1440)
    return model


def test_it_builds_the_shop_that_the_arguments_of_instance_give(model):
    expected = mistar.Instance(
        {
            "Shaft": {"cut": {"Saw": 15}, "turn": {"Lathe": 50.5, "Saw": 80}},
            "Cover": {10: {"Saw": 10}},
        },
        releases={"Shaft": 5},
        due={"Shaft": 90},
        weights={"Shaft": 2},
        families={"Shaft": "steel", "Cover": "brass"},
        waits={("Shaft", "cut"): 30},
        unpausable=[("Shaft", "turn")],
        predecessors={("Cover", 10): [("Shaft", "turn")]},
        setups=[(None, "steel", "brass", 10)],
        downtime=[("Lathe", 30, 60)],
        calendars={each: {"open": [(0, 480)], "period": 1440} for each in ("Saw", "Lathe")},
        unit="minutes",
        origin=datetime(2027, 3, 1),
    )
    assert contents(model.build()) == contents(expected)
    # The turning waits for the lathe until 60, and ends 20.5 late.
    assert mistar.solve(model.build(), iterations=500).cost == 41


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda model: model.add_machine("Saw"), "twice"),
        (lambda model: model.add_job("New", due="soon"), "due date of job 'New'"),
        (lambda model: model.add_job("New", release=1, weight=-1), "negative"),
        (lambda model: model.add_operation("Nobody", 1, {"Saw": 1}), "unknown job"),
        (lambda model: model.add_operation("Shaft", "cut", {"Saw": 1}), "twice"),
        (lambda model: model.add_operation("Shaft", "new", {"Sow": 1}), "unknown machine 'Sow'"),
        (lambda model: model.add_operation("Shaft", "new", {}), "no machine"),
        (lambda model: model.add_operation("Shaft", "new", {"Saw": 1}, wait=-1), "negative"),
        (lambda model: model.add_operation("Shaft", "new", {"Saw": 1}, after=["Shaft"]), "own job"),
        (lambda model: model.change_operation(("Shaft", "cut"), wait=1, after=["Cover"]), "circle"),
        (
            lambda model: model.change_operation(("Shaft", "cut"), after=[("Shaft", "turn")]),
            "circle",
        ),
        (lambda model: model.change_operation(("Shaft", "mill"), wait=1), "not in the shop"),
        (lambda model: model.add_setup("steel", "brass", 11), "twice"),
        (lambda model: model.add_setup_matrix("Saw", [[0]]), "not both"),
        (lambda model: model.add_downtime("Saw", 5, 5), "not after"),
        (lambda model: model.set_calendar("Saw", [(0, 99)], period=50), "first period"),
        (lambda model: model.remove_job("Shaft"), "waits for job 'Shaft'"),
    ],
)
def test_a_mistake_is_reported_at_its_call_and_changes_nothing(model, mistake, words):
    before = copy.deepcopy(model.stated)
    with pytest.raises(mistar.InputError, match=words):
        mistake(model)
    assert model.stated == before


@pytest.mark.filterwarnings("ignore::mistar.InputNotice")
def test_every_shop_comes_back_whole():
    shops = [tiny_shop(seed, ["releases", "setups", "downtime"], factor=0.5) for seed in range(20)]
    shops += [mistar.generate("plant", 12, 9, seed, EXTRAS[:-2]) for seed in range(5)]
    for shop in [*shops, mistar.read(ROOT / "examples" / "plant.xlsx")]:
        assert contents(mistar.Model.from_instance(shop).build()) == contents(shop)


def test_a_change_spares_the_shops_that_were_built(model):
    shop = model.build()
    before = contents(shop)
    for each in (model, mistar.Model.from_instance(shop)):
        each.remove_job("Cover")
        each.change_job("Shaft", due=None)
        each.change_operation(("Shaft", "turn"), durations={"Saw": 1})
        each.add_operation(each.add_job("Cover", family="brass"), 10, {"Saw": 2}, wait=0)
        assert each.operations[-1] == ("Cover", "10") and each.jobs[0].name == "Shaft"
        # The cover goes first, and the shaft is cut from 5 to 20, waits, and is turned.
        assert mistar.solve(each.build(), iterations=500).cost == 51
    assert contents(shop) == before


def test_an_unknown_kind_of_constraint_is_refused_and_gets_no_bound():
    @dataclass(frozen=True, eq=False)
    class Cranes(Constraint):
        label = "cranes"

    shop = mistar.generate("sd2", 4, 3)
    shop.parts[Cranes] = Cranes(1)
    assert (lower_bound(shop), *score_bound(shop)) == (0, 0, 0, 0)
    for method in METHODS:
        with pytest.raises(mistar.InputError, match="cannot honour cranes"):
            mistar.solve(shop, method)


def test_the_example_of_the_reference_runs(capsys):
    exec(python_examples("reference.md")[1], {"mistar": mistar})
    assert capsys.readouterr().out.splitlines()[-1] == "40"


def test_dates_before_the_origin_are_the_origin_and_nothing_is_ignored_in_silence():
    model = mistar.Model(unit="hours", origin=datetime(2027, 1, 4))
    model.add_machine("Saw")
    for name in "AB":
        job = model.add_job(name, release=datetime(2026, 12, 1), due=5, family=name)
        model.add_operation(job, "cut", {"Saw": 1})
    model.add_downtime("Saw", datetime(2027, 1, 1), datetime(2027, 1, 2))
    model.add_downtime("Saw", datetime(2027, 1, 3), datetime(2027, 1, 4, 3))
    assert model.job("A") == (0, 5, 1, "A")
    assert contents(model.build())["downtime"] == [("Saw", 0, 3)]
    with pytest.raises(AttributeError, match="change_job"):
        job.release = 4
    with pytest.warns(mistar.InputNotice, match="time zone"):
        model.change_job("A", due=datetime(2027, 1, 5, tzinfo=UTC))
    model.add_setup("A", "b", 5)
    with pytest.warns(mistar.InputNotice, match="no setup is between"):
        shop = model.build()
    assert mistar.check(shop, mistar.solve(shop, "greedy")) == []
    with pytest.raises(mistar.InputError, match=r"Model\.build"):
        mistar.solve(model)
