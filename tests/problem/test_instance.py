from fractions import Fraction

import numpy as np
import pytest

import mistar
from mistar.problem.bounds import lower_bound
from mistar.problem.generators import DISTRIBUTIONS
from tests.support import brute_force_optimum, contents, tiny_shop


def test_plain_data_keeps_names_and_exact_times():
    """Names become strings, and tenths and thirds are held without rounding."""
    shop = mistar.Instance({"007": {10: {"a": 0.1, "b": 20 / 60}}, 8: [[("a", 0)]]}, machines="abc")
    assert contents(shop)["operations"] == [
        (("007", "10"), {"a": Fraction(1, 10), "b": Fraction(1, 3)}),
        (("8", "1"), {"a": 0}),
    ]
    assert shop.machine_names == ("a", "b", "c")


@pytest.mark.parametrize(
    ("jobs", "arguments", "cause"),
    [
        ([], {}, "no jobs"),
        ([[]], {}, "no operations"),
        ([[{}]], {}, "no machine"),
        ([[3]], {}, "map machines"),
        ([[{"a": -1}]], {}, "negative"),
        ([[{"a": float("nan")}]], {}, "finite"),
        ([[{"a": True}]], {}, "not a number"),
        ([[{"a": 10**19}]], {}, "too large"),
        ([[{"a": 9 * 10**12}] * 2], {}, "too large"),
        ([[{"a": "1e-25"}]], {}, "finely"),
        ([[{"a\x07": 1}]], {}, "control character"),
        ([[[("a", 1), ("a", 2)]]], {}, "twice"),
        ({1: [{"a": 1}], "1": [{"a": 1}]}, {}, "twice"),
        ([[{"a": 1}]], {"machines": ["b"]}, "unknown machine"),
        ([[{"a": 1}]], {"releases": {2: 1}}, "unknown job"),
        ([[{"a": 1}]], {"downtime": [("a", 3, 3)]}, "not after"),
        ([[{"a": 1}]], {"downtime": [("b", 3, 4)]}, "unknown machine"),
        ([[{"a": 1}]], {"setups": [(None, "x", "y", 1)]}, "no operation has a family"),
        ([[{"a": 1}]], {"setup_matrices": {"a": [[1, 2]]}}, "1 rows and columns"),
    ],
)
def test_bad_data_is_refused_with_its_cause(jobs, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        mistar.Instance(jobs, **arguments)


def test_a_machines_own_setup_beats_the_one_for_all():
    setups = [("b", "x", "y", 7), (None, "x", "y", 2)]
    shop = mistar.Instance([[{"a": 1, "b": 1}]] * 2, families={1: "x", 2: "y"}, setups=setups)
    assert contents(shop)["setups"] == {("a", 0, 1): 2, ("b", 0, 1): 7}


def test_the_bound_never_exceeds_the_brute_force_optimum():
    shops = [tiny_shop(seed, jobs=(1, 3), steps=(1, 2)) for seed in range(150)]
    slack = [brute_force_optimum(shop) - lower_bound(shop) for shop in shops]
    assert min(slack) == 0


@pytest.mark.parametrize(
    ("jobs", "bound"),
    [
        ([[{"a": 3, "b": 5}, {"b": 4}]], 7),  # a job
        ([[{"a": 3, "b": 3}]] * 3, 6),  # 9 over 2 machines, in multiples of 3
        ([[{"a": 1}, {"c": 5}, {"a": 2}], [{"b": 1}, {"c": 5}, {"b": 2}]], 13),  # head, load, tail
        ([[{"a": 1, "b": 2}]] * 30, 20),  # the fast machine cannot take it all
    ],
)
def test_hand_worked_bounds(jobs, bound):
    assert lower_bound(mistar.Instance(jobs)) == bound


def test_sd1_and_sd2_follow_their_definitions():
    first, second = mistar.generate("sd1", 300, 10), mistar.generate("sd2", 300, 10)
    assert set(np.diff(first.job_offsets)) == {8, 9, 10, 11, 12}
    assert set(np.diff(second.job_offsets)) == {10}
    assert set(first.option_durations) == set(range(1, 21))
    assert set(second.option_durations) == set(range(1, 100))
    assert (
        set(np.diff(first.option_offsets))
        == set(np.diff(second.option_offsets))
        == set(range(1, 11))
    )
    assert (
        max(np.ptp(list(first.options(each).values())) for each in range(first.num_operations)) <= 7
    )


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_generators_depend_on_the_seed_alone(distribution):
    first, again, other = (
        contents(mistar.generate(distribution, 3, 4, seed)) for seed in (1, 1, 2)
    )
    assert first == again != other
