"""`mistar learn`, and planning with what it learned."""

import signal
import subprocess
import sys
import warnings
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest

import mistar
from mistar.io.fingerprints import shop_fingerprint
from mistar.kernels.engine.outlook import prepared
from mistar.kernels.engine.plant_outlook import PlantOutlook
from mistar.models.plant_weights import DispatchWeights
from mistar.models.weight_files import load_weights, save_weights
from mistar.problem.generators import EXTRAS, generate_kind
from mistar.problem.redrawing import Orders
from mistar.problem.statement import BY_STEP
from mistar.training.dispatch import DispatchModule
from mistar.training.plant.books import Books
from mistar.training.plant.verdict import Comparison

pytestmark = pytest.mark.xdist_group("plant")  # They share what is learned.
QUICK = {"iterations": 20_000, "samples": 4, "threads": 1}


def weeks(count, seed=0, plant=3):
    orders = Orders(generate_kind("plant_70x9+due+shifts+waits", plant))
    return [orders.drawn(np.random.default_rng((seed, each)), 1) for each in range(count)]


@pytest.fixture(scope="module")
def learning():
    return mistar.learn(weeks(5), iterations=150, threads=2)


@pytest.fixture
def file(learning, tmp_path):
    learning.save(path := tmp_path / "plant.safetensors")
    return path


def test_first_plans_of_coming_weeks_cost_less(learning):
    shipped, own = (
        fmean(mistar.solve(each, "dispatch", samples=4, learned=some).cost for each in weeks(12, 1))
        for some in (None, learning)
    )
    assert own < 0.97 * shipped
    assert learning.gained and learning.first_gain > 0
    assert "less weighted tardiness" in str(learning)


def test_equal_seeds_learn_equal_weights_on_one_thread_or_two():
    first, second = (mistar.learn(weeks(1), iterations=10, threads=each) for each in (1, 2))
    assert first.first_gain == second.first_gain != 0


def test_no_gain_gives_weights_that_plan_as_the_shipped_ones(tmp_path):
    [book], path = weeks(1), tmp_path / "none.safetensors"
    assert "nothing was gained" in str(mistar.learn(book, path, iterations=0, threads=1))
    plain, own = (mistar.solve(book, learned=each, **QUICK) for each in (None, path))
    assert plain.schedule.operations == own.schedule.operations


@pytest.mark.parametrize(
    ("costs", "sign", "words"),
    [
        ([(100, 80), (200, 180), (300, 281)], 1, "9.8% less"),
        ([(100, 120), (200, 220), (300, 319)], -1, "9.8% more"),
        ([(100, 80), (200, 220), (300, 290)], 0, "may be chance"),
        ([(0, 0)] * 3, 0, "no order is late"),
        ([(100, 1)], 0, "not checked"),
    ],
)
def test_a_verdict_heeds_the_noise(costs, sign, words):
    comparison = Comparison(costs, [(0, 0)] * len(costs))
    assert comparison.sign == sign
    assert words in comparison.in_words("cost")


@pytest.mark.parametrize("count", [1, 2, 6])
def test_no_book_of_the_check_is_trained_on(count):
    books = Books(weeks(count), 0)
    trained = {shop_fingerprint(each) for epoch in range(20) for each in books.batch(epoch, 4)}
    checked = list(books.for_checking(5))
    assert checked[0] is books.given[-1]
    assert not trained & set(map(shop_fingerprint, checked))
    assert len({each.num_jobs for each in books.batch(20, 15)}) > 3, "the load varies"


@pytest.mark.parametrize(
    "extras",
    ["", "+due+setups+assemblies+downtime+waits+shifts+releases", *map("+{}".format, EXTRAS)],
)
def test_a_drawn_book_keeps_the_routes_and_constraints(extras):
    def routes(shop):
        befores, stated = shop.precedences.predecessors, shop.statement()
        tables = [*(getattr(stated, name) for name in BY_STEP), *stated.step_times.values()]
        return {
            repr(
                [
                    (options, len(befores[each]), [table.get((job, step)) for table in tables])
                    for each, (step, options) in zip(own, stated.jobs[job].items(), strict=True)
                ]
            )
            for job, own in zip(shop.job_names, shop.job_operations(), strict=True)
        }

    book = generate_kind(f"plant_40x9{extras}", 0)
    drawn = Orders(book).drawn(np.random.default_rng(0), 1.5)
    assert drawn.num_jobs > book.num_jobs
    assert routes(drawn) <= routes(book)
    assert (drawn.constraints, drawn.objective.name) == (book.constraints, book.objective.name)


def test_a_plant_with_every_kind_of_constraint_is_learned():
    book = generate_kind(
        "plant_14x9+due+shifts+crews+tools+transport+overlap+longest_waits+ovens", 0
    )
    learning = mistar.learn(book, iterations=3, threads=1)
    assert learning.first_gain is not None and learning.search_gain is not None
    assert mistar.check(book, mistar.solve(book, learned=learning, **QUICK).schedule) == []


def test_machine_terms_follow_names_and_add_up_along_the_route():
    jobs = {"J": [{"A": 10}, {"New": 10}, {"B": 10}, {"A": 10}], "K": [{"B": 10}]}
    shop, leads = mistar.Instance(jobs), np.array([[0, 2.0, 0], [0, 9, 0], [0, 1, 0]])
    outlook = PlantOutlook(shop, ["B", "Gone", "A"])(leads, np.zeros(5))
    added = outlook.wait_left - prepared(shop)[1].wait_left
    assert (added / added[3]).tolist() == [4, 3, 3, 1, 2]


def test_due_dates_in_one_closed_stretch_become_one():
    calendars = {"A": {"open": [(0, 50)], "period": 100}}
    shop = mistar.Instance([[{"A": 10}]] * 3, due={1: 60, 2: 90, 3: 25}, calendars=calendars)
    outlook = PlantOutlook(shop, ["A"])(np.zeros((1, 3)), np.array([1.0, 0, 0, 1, 0]))
    assert outlook.due[0] == pytest.approx(outlook.due[1], abs=0.4)
    assert outlook.due[0] - outlook.due[2] == pytest.approx(5, abs=0.4)
    assert outlook.log_weight[0] > outlook.log_weight[2]


@pytest.mark.parametrize("method", ["auto", "dispatch", "rebuild"])
def test_bad_weights_lose_to_the_shipped_rule(learning, method):
    weights, [book] = learning.weights, weeks(1, 1)
    bad = {**weights.arrays, "factors": np.full_like(weights.arrays["factors"], -9)}
    own = mistar.solve(
        book,
        method,
        samples=1,
        iterations=0,
        learned=replace(learning, weights=replace(weights, arrays=bad)),
    )
    assert own.cost == mistar.solve(book, "dispatch", samples=1).cost


def test_new_products_and_machines_need_no_notice_even_in_a_replan(file):
    [book] = weeks(1, 1)
    model = mistar.Model.from_instance(book)
    model.add_operation(model.add_job("new", due=500), 1, {model.add_machine("0 new"): 30})
    with warnings.catch_warnings():
        warnings.simplefilter("error", mistar.InputNotice)
        plan = mistar.solve(book, learned=file, **QUICK)
        later = mistar.solve(
            model.build(), learned=file, previous=plan, now=plan.makespan // 2, **QUICK
        )
    assert mistar.check(model.build(), later) == []


@pytest.mark.parametrize(
    ("shop", "objective", "words"),
    [
        (lambda: weeks(1, plant=4)[0], None, "another plant: it knows the routes of"),
        (lambda: mistar.Instance([[{"X": 1}]], due={1: 0}), None, "it knows 0 of these 1 machines"),
        (lambda: weeks(1)[0], "makespan", "objective tardiness, not makespan"),
    ],
)
def test_weights_of_another_plant_or_objective_get_a_notice(file, shop, objective, words):
    with pytest.warns(mistar.InputNotice, match=words):
        mistar.solve(shop(), learned=file, objective=objective, **QUICK)


@pytest.mark.parametrize(
    "damage", ["cut", "changed", "machines", "shape", "nan", "network", "missing"]
)
def test_a_damaged_file_gets_one_line(command, file, tmp_path, damage):
    weights = load_weights(file, "dispatch")
    if damage != "changed":
        del weights.provenance["checksum"]
    weights.settings["machines"] = 7 if damage == "machines" else weights.settings["machines"]
    weights.arrays["due"] = {"shape": np.zeros(2), "nan": np.full(5, np.nan)}.get(
        damage, np.zeros(5)
    )
    save_weights(replace(weights, network="guide" if damage == "network" else "dispatch"), file)
    file.write_bytes(file.read_bytes()[: -20 if damage == "cut" else None])
    mistar.write(weeks(1)[0], shop := tmp_path / "shop.json")
    status, _, errors = command("solve", shop, "--learned", f"{file}{'x' * (damage == 'missing')}")
    assert (status, errors.count("\n")) == (2, 1)
    assert file.name in errors


@pytest.mark.parametrize(
    "options",
    [{"method": "tabu"}, {"init": "greedy"}, {"method": "dispatch", "checkpoint": "dispatch"}],
)
def test_weights_that_would_be_ignored_are_refused(file, options):
    with pytest.raises(mistar.InputError, match="learned weights"):
        mistar.solve(weeks(1)[0], learned=file, **options)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["due.json", "--out=plant.json"], ".safetensors"),
        (["nowhere", "--out=a.safetensors"], "nowhere"),
        (["due.json", "--out=a.safetensors", "--time-limit=-1"], "time limit"),
        (["due.json", "plain.json", "--out=a.safetensors"], "its objective is makespan"),
        (["plain.json", "--out=a.safetensors", "--objective=tardiness"], "needs due dates"),
    ],
)
def test_bad_input_is_refused_before_any_learning(command, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    mistar.write(weeks(1)[0], "due.json")
    mistar.write(mistar.generate("sd2", 3, 3), "plain.json")
    status, _, errors = command("learn", *arguments)
    assert (status, errors.count("\n")) == (2, 1)
    assert words in errors


def test_reading_options_reach_each_export_of_a_folder(command, tmp_path):
    for week in range(8, 11):
        rows = (f"J{job},1,A,{5 + job + week},{9 * job}" for job in range(6))
        (tmp_path / f"{week}.csv").write_text("\n".join(["Tunnus,step,machine,minutes,due", *rows]))
    out = tmp_path / "a.safetensors"
    status, output, _ = command(
        "learn", tmp_path, "--column=job=Tunnus", "--iterations=1", f"--out={out}"
    )
    assert (status, output.startswith("learned from 2 order books")) == (0, True)
    assert "10.csv" in output, "the last by its number is held out"


@pytest.mark.slow
def test_ctrl_c_writes_what_is_learned_and_planning_with_it_loads_no_torch(tmp_path):
    mistar.write(weeks(1)[0], shop := tmp_path / "shop.json")
    program = """
from mistar.training.plant.progress import Progress

# It speaks after so many steps, however slow the machine is.
steps = iter(range(10**9))
Progress._is_due = property(lambda _: next(steps) == 150)
import mistar.__main__
"""
    line = [sys.executable, "-c", program, "learn", shop]
    line += ["--time-limit=900", "--out", out := tmp_path / "a.safetensors"]
    with subprocess.Popen(
        line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        next(each for each in process.stderr if "in practice" in each)
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate(timeout=200)[0]
    assert process.returncode == 0
    assert DispatchWeights.load(out).arrays["machines"].any()
    script = f"""
import sys, mistar
mistar.solve(mistar.read({str(shop)!r}), iterations=100, learned={str(out)!r})
assert not {{"torch", "lightning"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_learning_without_gain_keeps_the_earlier_weights(file):
    earlier = file.read_bytes()
    for _ in range(2):
        with warnings.catch_warnings(action="ignore"):
            mistar.learn(weeks(1), file, iterations=0)
    assert file.with_suffix(".previous.safetensors").read_bytes() == earlier != file.read_bytes()


def test_researchers_go_on_from_a_plants_weights(file):
    stored, module = DispatchWeights.load(file), DispatchModule.load_from_checkpoint(file)
    assert np.array_equal(module.weights().arrays["machines"], stored.arrays["machines"])
    with pytest.raises(mistar.InputError, match="other machines"):
        DispatchModule(warm_start=str(file), machines=stored.machines[::-1])
