"""Looking inside a search, and the way from the paper to the code."""

import importlib
import re
from operator import attrgetter

import pytest

import mistar
from mistar.research import draw_graph, search_steps
from tests.support import ROOT


def queues(schedule):
    found = {name: [] for name in schedule.instance.machine_names}
    for row in schedule.operations:
        found[row.machine].append((row.job, row.operation))
    return found


@pytest.mark.parametrize(
    "options", [{}, {"checkpoint": "paper", "parallel": 3}, {"method": "uniform"}]
)
def test_the_steps_are_those_of_solve_and_their_names_tell_what_happens(options):
    shop, options = (
        mistar.generate("sd2", 8, 4),
        {"method": "mistar", "iterations": 12, "seed": 3, **options},
    )
    steps = list(search_steps(shop, **options))
    assert steps[-1].best.operations == mistar.solve(shop, **options).schedule.operations
    for step, following in zip(steps, steps[1:], strict=False):  # noqa: RUF007
        move, expected = step.executed, queues(step.schedule)
        expected = {
            name: [each for each in queue if each != move.operation]
            for name, queue in expected.items()
        }
        queue = expected[move.machine]
        queue.insert(queue.index(move.before) if move.before else len(queue), move.operation)
        assert (expected, move.makespan) == (
            queues(following.schedule),
            following.schedule.makespan,
        )
        assert move.makespan == min(each.makespan for each in step.moves if each.times_drawn)
        assert sum(each.probability for each in step.moves) == pytest.approx(1, abs=1e-4)
        assert {each.operation for each in step.moves} <= set(step.critical_path)
    assert steps[0].vote is None
    if options["method"] == "mistar":
        assert steps[1].vote == steps[0].executed[:3], "the memory holds that one move"
        assert all(
            each.vote == (each.operation == steps[1].vote.operation) for each in steps[1].moves
        )


def test_a_shop_without_moves_and_one_that_is_not_modelled():
    [step] = search_steps(mistar.Instance([[{1: 1}]]), iterations=1)
    assert (step.moves, step.executed) == ([], None)
    with pytest.raises(mistar.InputError, match="due dates"):
        search_steps(mistar.generate("sd2", 5, 3, extras=["due"]))


def test_the_drawing_marks_the_critical_path_and_keeps_names_as_text(tmp_path):
    shop = mistar.Instance({"$a<b$": [{"Saw": 2}, {"Mill": 9}], "c": [{"Saw": 1}]})
    [step] = search_steps(shop, iterations=1)
    for shown in (step, step.schedule):
        arrows = draw_graph(shown, tmp_path / "graph.svg").axes[0].patches
        red = [each for each in arrows if each.get_edgecolor()[0] > 0.8]
        assert len(red) == len(step.critical_path) - 1 > 0
        assert "$a&lt;b$.1" in (tmp_path / "graph.svg").read_text(encoding="utf-8")


def test_the_map_of_the_paper_names_code_that_exists():
    page = (ROOT / "docs" / "method.md").read_text(encoding="utf-8")
    places = re.findall(r"`([\w/]+)\.py`: ((?:`[\w.]+`(?:, )?)+)", page)
    assert len(places) > 15
    for path, names in places:
        module = importlib.import_module(f"mistar.{path.replace('/', '.')}")
        assert attrgetter(*re.findall(r"`(.*?)`", names))(module)
