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
