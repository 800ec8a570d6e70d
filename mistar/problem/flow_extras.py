"""Random transport, overlap, longest waits and ovens, and whole shops of furnaces."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise, permutations

import numpy as np
from numpy.random import Generator

from mistar.problem.extras import draw
from mistar.problem.model import Model

FLOW_EXTRAS = ("transport", "overlap", "longest_waits", "no_wait", "ovens")
OVEN_SHOPS = ("furnaces", "fab")


def add_flow(random: Generator, model: Model, extras: Sequence[str]) -> None:
    stated = model.stated
    shortest = [min(each.values()) for job in stated.jobs.values() for each in job.values()]
    typical, longest_way = max(sum(shortest) // len(shortest), 1), 0
    if "ovens" in extras:
        _add_ovens(random, model, typical)
    if "transport" in extras and "no_wait" not in extras:
        places, longest_way = {each: random.random() for each in model.machines}, typical // 2 + 1
        for source, target in permutations(places, 2):
            model.add_transport(
                source, target, int(longest_way * abs(places[source] - places[target]))
            )
    for job, steps in stated.jobs.items() if set(extras) & set(FLOW_EXTRAS) else ():
        for key in ((job, name) for name, _ in pairwise(steps)):
            wait = stated.step_times["waits"].get(key, 0)
            if "overlap" in extras and random.random() < 0.3:
                model.change_operation(key, overlap=Fraction(1, draw(random, 2, 5)))
            if "no_wait" in extras:
                model.change_operation(key, max_wait=wait)
            elif "longest_waits" in extras and random.random() < 0.3:
                model.change_operation(
                    key, max_wait=wait + longest_way + draw(random, 0, 2 * typical)
                )


def _add_ovens(random: Generator, model: Model, typical: int) -> None:
    """Most jobs get a step in one of a few further machines, by one of three recipes."""
    stated, count = model.stated, max(len(model.machines) // 8, 1)
    ovens = [model.add_machine(f"oven {number + 1}") for number in range(count)]
    for oven in ovens:
        model.set_oven(oven, draw(random, 2, 6))
    recipes = {name: draw(random, 2 * typical, 4 * typical) for name in "XYZ"}
    for job, steps in stated.jobs.items():
        if random.random() < 0.7:
            name, recipe = list(steps)[len(steps) // 2], "XYZ"[draw(random, 0, 2)]
            durations = dict.fromkeys(ovens, recipes[recipe])
            model.change_operation((job, name), durations=durations, family=recipe, workers=())


def oven_shop(random: Generator, kind: str, num_jobs: int, num_machines: int, name: str) -> Model:
    """In the manner of the two sets of Knopp et al. (2017).

    `furnaces` have tight due dates and long changeovers. In a `fab`, which has no due dates, short
    steps of cleaning lead to long ones in ovens, and few recipes are common.
    """
    model, is_fab = Model(name), kind == "fab"
    machines = [model.add_machine(number + 1) for number in range(num_machines)]
    ovens, capacity = machines[: max(num_machines // 3, 1)], draw(random, 1, 3) * 2
    others, capacity = machines[len(ovens) :] or ovens, 4 if is_fab else capacity
    for oven in ovens:
        model.set_oven(oven, capacity)
    families = []
    for number in range((3 if is_fab else 2) * num_machines):
        group = ovens if number % 3 == 0 else others
        longest = (
            (220 if group is ovens else 30) if is_fab else 20 * capacity if group is ovens else 30
        )
        usual = draw(random, longest // 4, longest)
        chosen = random.permutation(len(group))[: draw(random, 1, 5)]
        families.append({group[at]: max(usual + draw(random, -4, 4), 1) for at in chosen})
    for source, target in permutations(range(len(families)), 2):
        if is_fab or source % 3 == target % 3 == 0 or (source % 3 and target % 3):
            model.add_setup(source, target, 3 if is_fab else draw(random, 1, 10))
    chances = random.pareto(1.5, len(families)) + 0.2 if is_fab else np.ones(len(families))
    for number in range(num_jobs):
        route = random.choice(
            len(families), draw(random, 1, 4 if is_fab else 7), p=chances / chances.sum()
        )
        release = draw(random, 0, num_jobs // 2 if is_fab else 2 * num_jobs)
        work = sum(min(families[each].values()) for each in route)
        due = None if is_fab else release + int(work * random.uniform(1, 1.5))
        job = model.add_job(number + 1, release=release, due=due, weight=draw(random, 1, 10))
        for step, family in enumerate(route.tolist(), start=1):
            model.add_operation(job, step, families[family], family=family)
    return model
