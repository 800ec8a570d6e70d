"""The format of Knopp, Dauzère-Pérès and Yugma (2017), `.cjs`: job shops with ovens."""

from functools import partial
from typing import Any

from mistar.problem import limits
from mistar.problem.errors import InputError
from mistar.problem.model import Model
from mistar.problem.objective import FLOW_TIME, TARDINESS

OBJECTIVES = {"TWT": TARDINESS, "TWC": FLOW_TIME}


def read_oven_shop(words: Any, objective: str) -> dict[str, Any]:
    """`words` are its numbers, without the name of the objective. All count from 0."""
    if objective not in OBJECTIVES:
        raise InputError(
            f"its second line must be {' or '.join(OBJECTIVES)}, not {objective[:20]!r}"
        )
    num_jobs = words.count("the number of jobs", 1, limits.MAX_OPERATIONS)
    num_machines = words.count("the number of machines", 1, limits.MAX_MACHINES)
    num_families = words.count("the number of families", 1, limits.MAX_OPERATIONS)
    facts, routes = [], []
    for _ in range(num_jobs):
        facts.append([words.time(each) for each in ("a release", "a due date", "a weight")])
        length = words.count("a job's number of operations", 1, limits.MAX_OPERATIONS)
        routes.append([words.count("a family", 0, num_families - 1) for _ in range(length)])
    capacities = [words.count("a capacity", 1, limits.MAX_OPERATIONS) for _ in range(num_machines)]
    options = [
        {
            words.count("a machine number", 0, num_machines - 1): words.time("a duration")
            for _ in range(words.count("a family's number of machines", 0, num_machines))
        }
        for _ in range(num_families)
    ]
    families = range(num_families)
    setups = [
        (None, source, target, words.time("a setup")) for source in families for target in families
    ]
    words.require_end()
    releases, due, weights = (dict(enumerate(each)) for each in zip(*facts, strict=True))
    ovens = {machine: capacity for machine, capacity in enumerate(capacities) if capacity > 1}
    return {
        "jobs": {
            job: {step: dict(options[family]) for step, family in enumerate(route)}
            for job, route in enumerate(routes)
        },
        "machines": range(num_machines),
        "releases": releases,
        "due": due if objective == "TWT" else {},
        "weights": weights,
        "objective": OBJECTIVES[objective],
        "calls": [
            partial(_add_families, routes, [each for each in setups if each[3]]),
            *(partial(Model.set_oven, machine=at, capacity=own) for at, own in ovens.items()),
        ],
    }


def _add_families(routes: list[list[int]], setups: list[tuple], model: Model) -> None:
    for job, route in enumerate(routes):
        for step, family in enumerate(route):
            model.change_operation((job, step), family=family)
    for _, source, target, time in setups:
        model.add_setup(source, target, time)
