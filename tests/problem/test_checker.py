import pytest

import mistar

SHOP = mistar.Instance(
    {"A": {"cut": {"saw": 3}, "drill": {"mill": 2, "saw": 4}}, "B": {"cut": {"saw": 2}}},
    releases={"B": 1},
    families={"A": "steel", "B": "brass"},
    setups=[("saw", "steel", "brass", 2)],
    downtime=[("mill", 5, 8), ("saw", 3, 5)],
)
# The setup before B runs during the saw's downtime, which is allowed.
ROWS = [("A", "cut", "saw", 0, 3), ("A", "drill", "mill", 3, 5), ("B", "cut", "saw", 5, 7)]


def test_a_feasible_schedule_has_no_violation():
    assert mistar.check(SHOP, ROWS) == mistar.check(SHOP, ROWS[::-1]) == []


@pytest.mark.parametrize(
    ("index", "rows", "message"),
    [
        (2, [], "job 'B' operation 'cut' is missing"),
        (2, [ROWS[2]] * 2, "more than once"),
        (2, [ROWS[2], ("C", "cut", "saw", 9, 11)], "job 'C' operation 'cut' is not in the shop"),
        (2, [("B", "cut", "mill", 8, 10)], "cannot run on machine 'mill'"),
        (2, [("B", "cut", "lathe", 8, 10)], "cannot run on machine 'lathe'"),
        (2, [("B", "cut", "saw", 5, 6.5)], "takes 2 on machine 'saw'"),
        (2, [("B", "cut", "saw", 1, 3)], "overlaps job 'A' operation 'cut'"),
        (2, [("B", "cut", "saw", 0.5, 2.5)], "before its job's release at 1"),
        (2, [("B", "cut", "saw", 4, 6)], "takes 2, but the gap is 1"),
        (1, [("A", "drill", "mill", 2, 4)], "before operation 'cut' ends at 3"),
        (1, [("A", "drill", "mill", 4, 6)], "downtime of machine 'mill' from 5 to 8"),
        (0, [("A", "cut", "saw", -1, 2)], "before time 0"),
    ],
)
def test_each_kind_of_violation_is_named(index, rows, message):
    assert message in "\n".join(mistar.check(SHOP, ROWS[:index] + rows + ROWS[index + 1 :]))


def test_an_overlap_behind_a_short_operation_is_found():
    shop = mistar.Instance([[{"a": 9}], [{"a": 0}], [{"a": 1}]])
    assert len(mistar.check(shop, [(1, 1, "a", 0, 9), (2, 1, "a", 2, 2), (3, 1, "a", 5, 6)])) == 2
    assert mistar.check(shop, [(1, 1, "a", 0, 9), (2, 1, "a", 0, 0), (3, 1, "a", 9, 10)]) == []


PLANT = mistar.Instance(
    {"A": {"cut": {"saw": 6}, "glue": {"press": 3}}, "B": {"cut": {"saw": 1}, "fit": {"bench": 1}}},
    families={"A": "oak", "B": "pine"},
    setups=[("saw", "oak", "pine", 3)],
    calendars={each: {"open": [(0, 4)], "period": 10} for each in ("saw", "press")},
    unpausable=[("A", "glue")],
    waits={("A", "cut"): 8},
    predecessors={("B", "fit"): [("B", "cut"), "A"]},
)
# The cut and the setup after it both pause overnight.
PLAN = [
    ("A", "cut", "saw", 0, 12),
    ("A", "glue", "press", 20, 23),
    ("B", "cut", "saw", 21, 22),
    ("B", "fit", "bench", 23, 24),
]


@pytest.mark.parametrize(
    ("index", "span", "message"),
    [
        (0, (0, 6), "open for 4"),
        (0, (0, 13), "open for 7"),
        (2, (19, 21), "while machine 'saw' is closed"),
        (2, (23, 27), "its work is done when machine 'saw' closes"),
        (2, (20, 21), "takes 3, but the gap is 2 of open time"),
        (2, (3, 4), "overlaps job 'A'"),
        (1, (22, 31), "may not pause"),
        (1, (12, 21), "before the wait of 8 after operation 'cut' ends at 20"),
        (3, (22, 23), "before job 'A' operation 'glue' ends at 23"),
    ],
)
def test_each_way_of_spoiling_a_plant_s_plan_is_named(index, span, message):
    assert mistar.check(PLANT, PLAN) == []
    spoiled = [*PLAN[:index], (*PLAN[index][:3], *span), *PLAN[index + 1 :]]
    assert message in "\n".join(mistar.check(PLANT, spoiled))
