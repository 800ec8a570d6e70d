"""Runs in a copy of the package that has the constraint of docs/development.md."""

import sys
from pathlib import Path

import pytest

import mistar

Path("shop.csv").write_text(
    "job,step,machine,duration,tool back\nA,1,saw,3,\nA,2,mill,2,7.5\nB,1,mill,4,\nB,2,saw,1,\n"
)
mistar.write(mistar.read("shop.csv"), "shop.json")
shop = mistar.read("shop.json")
early = [("A", "1", "saw", 0, 3), ("A", "2", "mill", 4, 6)]
assert mistar.check(shop, early, partial=True) == [
    "job 'A' operation '2' starts before its tool is back at 7.5"
]
for method in ["auto", "cpsat", "spt"] if sys.argv[1] == "refused" else ["spt", "bi"]:
    with pytest.raises(mistar.InputError, match=f"{method} cannot honour grinding"):
        mistar.solve(shop, method)

if sys.argv[1] == "planned":
    later = mistar.Model.from_instance(shop)
    later.set_tool_back(("B", "2"), 20)
    for method in ("auto", "greedy", "cpsat"):
        plan = mistar.solve(shop, method, iterations=2000, threads=1)
        assert (plan.makespan, plan.lower_bound > 0) == (9.5, True), method
        again = mistar.solve(later.build(), method, previous=plan, now=1, iterations=2000)
        assert again.makespan == 21, method
