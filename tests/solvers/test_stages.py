"""Shops whose jobs pass the machines in much the same order."""

import numpy as np
import pytest

import mistar
from mistar.problem.generators import generate_kind
from mistar.solvers.search import phases, sweeps
from mistar.solvers.search.stages import slopes_of


def flow_shop(durations):
    return mistar.Instance(
        [[{machine: each} for machine, each in enumerate(row)] for row in durations]
    )


def test_a_flow_shops_slopes_are_palmers():
    durations = np.random.default_rng(0).integers(1, 100, (6, 9))
    palmers = durations @ (2 * np.arange(1, 10) - 10)
    expected = palmers / (2 * 9) / durations.mean() / 3
    assert slopes_of(flow_shop(durations.tolist())) == pytest.approx(np.repeat(expected, 9))


@pytest.mark.parametrize(
    "kind", ["tight_30x20", "sd2_40x10", "long_30x20", "centres_100x20", "two_stage_30x20+due"]
)
def test_random_routes_short_routes_and_due_dates_have_no_slopes(kind):
    assert slopes_of(generate_kind(kind, 0)) is None


def test_a_shop_without_work_has_level_slopes():
    assert not slopes_of(flow_shop([[0] * 8] * 3)).any()


def test_slopes_shorten_a_two_stage_shop_repeatably(monkeypatch):
    shop = generate_kind("two_stage_100x20", 0)

    def plan():
        with monkeypatch.context() as patch:
            patch.setattr(phases, "walked", lambda starts, *_: starts[0])
            return mistar.solve(shop, iterations=10**7, samples=1, threads=2).schedule

    pulled = plan()
    assert mistar.check(shop, pulled) == []
    assert pulled.operations == plan().operations
    monkeypatch.setattr(sweeps, "_MOST_PULL", 0)
    assert pulled.makespan < 0.97 * plan().makespan
