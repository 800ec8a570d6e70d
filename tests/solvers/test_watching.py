"""`on_progress` and `stop`, and which learned parts a search uses."""

import signal
import threading
from types import SimpleNamespace

import pytest

import mistar
from mistar.problem.generators import generate_kind
from mistar.solvers.budget import Budget
from mistar.solvers.methods import METHODS, learned_parts
from mistar.solvers.watching import stopping_on_interrupt

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")


def watched(shop, method, count=2, **options):
    """Stop after so many reports, in a run that would otherwise take an hour."""
    reports, stop = [], threading.Event()

    def note(progress):
        reports.append(progress)
        if len(reports) == count:
            stop.set()

    result = mistar.solve(shop, method, time_limit=3600, on_progress=note, stop=stop, **options)
    assert reports
    for report in reports:
        assert mistar.check(shop, report.schedule) == []
        assert report.cost_bound <= report.cost == report.schedule.cost
    assert [each.seconds for each in reports] == sorted(each.seconds for each in reports)
    return result, reports


@pytest.mark.parametrize("method", METHODS)
def test_every_method_reports_checked_schedules_and_stops(method):
    result, reports = watched(mistar.generate("tight", 10, 10), method, samples=3)
    costs = [each.cost for each in reports]
    assert costs == sorted(costs, reverse=True) and costs[-1] >= result.cost
    assert result.interrupted or METHODS[method].constructs or result.status == "optimal"


@pytest.mark.parametrize("method", ["auto", "cpsat", "gd", "spt"])
def test_the_cost_is_that_of_the_shops_objective(method):
    _, reports = watched(mistar.generate("sd2", 20, 6, extras=["due"]), method, samples=3)
    assert reports[-1].schedule.instance.objective.name == "tardiness"


def test_a_replan_reports_whole_schedules():
    shop = mistar.generate("plant", 40, 9, extras=["due", "shifts", "waits"])
    old = mistar.solve(shop, "greedy", samples=1)
    _, reports = watched(shop, "auto", 3, previous=old, now=2000)
    started = {row for row in old.schedule.operations if row.start < 2000}
    assert started and started <= set(reports[-1].schedule.operations)


def test_watching_changes_no_result():
    shop, options = (
        mistar.generate("sd2", 20, 6, extras=["due"]),
        {"iterations": 50_000, "threads": 2},
    )
    quiet, loud = (
        mistar.solve(shop, on_progress=each, **options)
        for each in (None, lambda each: each.schedule)
    )
    assert quiet.schedule.operations == loud.schedule.operations


def test_an_event_that_is_set_already_gives_a_first_schedule():
    (stop := threading.Event()).set()
    result = mistar.solve(mistar.generate("tight", 15, 15), time_limit=3600, stop=stop)
    assert (result.interrupted, result.iterations) == (True, 0)


def test_what_the_callback_raises_ends_the_search():
    with pytest.raises(ZeroDivisionError):
        mistar.solve(mistar.generate("tight", 15, 15), time_limit=3600, on_progress=lambda _: 1 / 0)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (("auto", None, None), ("hand", None, "guide")),
        (("tabu", None, None), ("hand", None, None)),
        (("auto", None, "hand"), ("hand", None, None)),
        (("tabu", None, "mixed"), ("mixed", "search_rule", "guide")),
        (("tabu", "search_rule", None), ("learned", "search_rule", None)),
        (("tabu", "guide", None), ("hand", None, "guide")),
    ],
)
def test_a_part_is_learned_by_default_or_when_it_is_given(given, expected):
    assert learned_parts(*given) == expected


def test_a_given_rule_is_used():
    shop = mistar.generate("tight", 15, 15)
    usual, given, asked = (
        mistar.solve(shop, iterations=3000, threads=1, **each).schedule.operations
        for each in ({}, {"checkpoint": "search_rule"}, {"rule": "learned"})
    )
    assert usual != given == asked


@pytest.mark.parametrize("kind", ["orders_200x20", "packed_30x30+waits"])
def test_a_large_shop_can_be_stopped_in_any_phase(kind):
    for count in (1, 4):
        result, _ = watched(generate_kind(kind, 0), "auto", count, samples=3)
        assert result.interrupted


def test_only_a_share_of_the_limit_goes_to_pauses(monkeypatch):
    now = [1.0]
    monkeypatch.setattr("mistar.solvers.budget.time", SimpleNamespace(perf_counter=lambda: now[0]))
    budget, counted = Budget(10), []
    budget.count_pauses(0.1)
    for pause in (0.75, 30, 5):
        with budget.paused():
            now[0] += pause
        counted.append(budget.elapsed)
    assert counted == [0.75, 1, 1]


def test_a_second_interrupt_quits_only_while_the_solver_loads(capfd):
    with stopping_on_interrupt(budget := Budget(), display=True):
        signal.raise_signal(signal.SIGINT)
        with budget.paused():
            signal.raise_signal(signal.SIGINT)
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
    assert budget.interrupted and "Ctrl-C again" in capfd.readouterr().err
