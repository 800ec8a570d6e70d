"""The table of methods by sets."""

import pytest
from scipy import stats

from mistar.evaluation.command import main
from mistar.evaluation.paper_table import holm, paired_p_value, paper_table


def rows_of(**costs):
    common = {"iterations": "9", "objective": "makespan", "settings": "{}"}
    return [
        {
            **common,
            "set": "a_b",
            "instance": str(index),
            "label": label,
            "method": label,
            "cost": str(cost),
        }
        for label, some in costs.items()
        for index, cost in enumerate(some)
    ]


def test_the_test_equals_scipys_and_holm_a_hand_worked_case():
    differences = [-3, 1, -4, -1, -5]
    assert paired_p_value(differences) == pytest.approx(stats.ttest_1samp(differences, 0).pvalue)
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_a_mark_must_survive_the_correction():
    control, near = [10] * 4, [9, 8, 7, 8.5]
    assert 0.05 / 3 < paired_p_value([each - 10 for each in near]) < 0.05
    assert r"near & \textbf{8.12}$^\dagger$ \\" in paper_table(
        rows_of(uniform=control, near=near), "uniform"
    )
    others = {
        "noisy": [1, 30, 2, 20],
        "same": control,
        "worse": [20, 20.1, 20, 20],
        "failed": [1, 1, 1, ""],
    }
    table = paper_table(rows_of(uniform=control, near=near, **others), "uniform")
    for line in (
        r"Method & a\_b",
        r"near & \textbf{8.12}",
        r"worse & 20.02$^\ddagger$",
        "failed & --",
    ):
        assert f"\n{line} \\\\\n" in table
    assert "for 4 tests" in table


def test_without_the_control_the_best_is_the_yardstick():
    table = paper_table(rows_of(one=[1, 2, 3], other=[5, 6, 7.1]), "uniform")
    assert "than the best" in table and r"6.03$^\ddagger$" in table


def test_the_command_prints_it_and_draws_both_curves(tmp_path, capsys):
    line = (
        "--sets generated:sd2_5x3 generated:sd1_5x3 --methods uniform spt --limit 3 --iterations 9"
    )
    main([*line.split(), "--latex", "--plot", "time", "iterations", f"--out={tmp_path / 'a.csv'}"])
    assert r"Method & generated:sd2\_5x3 & generated:sd1\_5x3" in capsys.readouterr().out
    assert {"a.png", "a.pdf", "a_iterations.png", "a_iterations.pdf"} <= {
        each.name for each in tmp_path.iterdir()
    }
