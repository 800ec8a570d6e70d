"""Random transport, overlap, longest waits and ovens, and whole shops of furnaces."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise, permutations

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
    """In the manner of the two sets of Knopp et al. (2017). A third of the machines are ovens.

    `furnaces` have tight due dates, and changeovers between their ovens. In a `fab`, which has no
    due dates, short steps of cleaning lead to long ones in ovens, and few recipes are common.
    """
    model = Model(name)
    machines = [model.add_machine(number + 1) for number in range(num_machines)]
    ovens = machines[: max(num_machines // 3, 1)]
    add_jobs = _add_wafers if kind == "fab" else _add_furnace_jobs
    add_jobs(random, model, num_jobs, ovens, machines[len(ovens) :] or ovens)
    return model


def _some(random: Generator, machines: Sequence[str], most: int) -> list[str]:
    return [machines[at] for at in random.permutation(len(machines))[: draw(random, 1, most)]]


def _add_furnace_jobs(
    random: Generator, model: Model, num_jobs: int, ovens: Sequence[str], others: Sequence[str]
) -> None:
    capacity = 2 * draw(random, 1, 3)
    for oven in ovens:
        model.set_oven(oven, capacity)
    families = [
        {each: draw(random, 10 * factor, 20 * factor) for each in _some(random, group, 5)}
        for group, factor in ((ovens, capacity), (others, 1))
        for _ in range(2 * len(group))
    ]
    for source, target in permutations(range(2 * len(ovens), len(families)), 2):
        model.add_setup(source, target, draw(random, 1, 10))
    for number in range(num_jobs):
        route = random.integers(len(families), size=draw(random, 1, 7)).tolist()
        work = sum(20 * capacity ** (each < len(ovens)) for each in route)
        due = (release := draw(random, 0, 2 * num_jobs)) + int(work * random.uniform(1, 1.5))
        job = model.add_job(number + 1, release=release, due=due, weight=draw(random, 1, 10))
        for step, family in enumerate(route, start=1):
            model.add_operation(job, step, families[family], family=family)


def _add_wafers(
    random: Generator, model: Model, num_jobs: int, ovens: Sequence[str], others: Sequence[str]
) -> None:
    for oven in ovens:
        model.set_oven(oven, draw(random, 2, 4))

    def recipe(group: Sequence[str], least: int, most: int) -> dict[str, int]:
        usual = draw(random, least, most)
        return {each: usual + draw(random, 0, 2) for each in _some(random, group, 4)}

    bakes = [recipe(ovens, 70, 230) for _ in range(2 * len(ovens))]
    families = [*bakes, *(recipe(others, 1, 30) for _ in range(3 * len(others)))]
    routes = [
        random.integers(len(bakes), len(families), size=draw(random, 1, 3)).tolist()
        for _ in range(2 * len(bakes))
    ]
    for family, route in enumerate(routes[: len(bakes)]):
        route.insert(draw(random, 0, len(route)), family)
    chances = random.pareto(1.5, len(routes)) + 0.5
    for number in range(num_jobs):
        route = routes[random.choice(len(routes), p=chances / chances.sum())]
        release = draw(random, 0, 120) * (random.random() < 0.5)
        job = model.add_job(number + 1, release=release, weight=draw(random, 5, 8))
        for step, family in enumerate(route, start=1):
            model.add_operation(job, step, families[family], family=family)
