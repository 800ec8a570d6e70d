"""Random shops: the SD1 and SD2 distributions, and other kinds for training and tuning."""

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from mistar.problem import limits
from mistar.problem.arguments import add_arguments
from mistar.problem.errors import InputError
from mistar.problem.extras import PLAIN_EXTRAS, Job, draw, drawn_extras
from mistar.problem.flow_extras import FLOW_EXTRAS, OVEN_SHOPS, add_flow, oven_shop
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.order_books import order_book
from mistar.problem.staff_extras import STAFF_EXTRAS, add_staff

Seed = int | Sequence[int]
EXTRAS = (*PLAIN_EXTRAS, *STAFF_EXTRAS, *FLOW_EXTRAS)


def _some_machines(random: Generator, num_machines: int, most: int) -> list[int]:
    return sorted((random.permutation(num_machines)[: draw(random, 1, most)] + 1).tolist())


def _timed(random: Generator, machines: Sequence[int], low: int, high: int) -> dict[int, int]:
    return dict(zip(machines, random.integers(low, high + 1, len(machines)).tolist(), strict=True))


def _sd1_job(random: Generator, num_machines: int) -> Job:
    """Song et al. (2023): an operation takes about as long on each of its machines."""
    job = []
    for _ in range(draw(random, max(1, num_machines * 4 // 5), num_machines * 6 // 5)):
        machines, centre = _some_machines(random, num_machines, num_machines), draw(random, 1, 20)
        low, high = max(1, round(0.8 * centre)), min(20, round(1.2 * centre))
        job.append(_timed(random, machines, low, high))
    return job


def _sd2_job(random: Generator, num_machines: int) -> Job:
    """Wang et al. (2023): independent times from 1 to 99."""
    return [
        _timed(random, _some_machines(random, num_machines, num_machines), 1, 99)
        for _ in range(num_machines)
    ]


def _routed_job(extra_machines: Callable[[int], float]) -> Callable[[Generator, int], Job]:
    """A classic job-shop route whose operations gain, on average, so many equally fast machines."""

    def job(random: Generator, num_machines: int) -> Job:
        chance = extra_machines(num_machines) / max(num_machines - 1, 1)
        eligible = random.random((num_machines, num_machines)) < chance
        eligible[np.arange(num_machines), random.permutation(num_machines)] = True
        return [
            dict.fromkeys((np.flatnonzero(row) + 1).tolist(), draw(random, 5, 99))
            for row in eligible
        ]

    return job


def _long_job(random: Generator, num_machines: int) -> Job:
    """Long routes that revisit machines, with 1 to 3 machines of nearly equal speed."""
    job = []
    for _ in range(draw(random, 15, 25)):
        centre = draw(random, 10, 100)
        job.append(_timed(random, _some_machines(random, num_machines, 3), centre - 3, centre + 3))
    return job


def _centres_job(random: Generator, num_machines: int) -> Job:
    """Five stages. Each is a work centre whose machines all qualify, at different speeds."""
    centres = np.array_split(np.arange(1, num_machines + 1), min(5, num_machines))
    return [_timed(random, centre.tolist(), 10, 30) for centre in centres]


def _plant_job(random: Generator, num_machines: int) -> Job:
    """A lot, in minutes, through four to nine work centres of about three machines each."""
    centres = np.array_split(np.arange(1, num_machines + 1), max(num_machines // 3, 1))
    lot, job = random.lognormal(0, 0.6), []
    for centre in np.sort(random.permutation(max(len(centres), 9))[: draw(random, 4, 9)]):
        minutes, machines = (
            15 + 75 * lot * random.lognormal(0, 0.5),
            centres[(centre + draw(random, 0, 1) * 4) % len(centres)],
        )
        job.append({int(each): round(minutes * (1 + 0.1 * (each % 3))) for each in machines})
    return job


def _two_stage_job(random: Generator, num_machines: int) -> Job:
    """A classic job-shop route that visits one half of the machines before the other."""
    halves = np.array_split(np.arange(1, num_machines + 1), 2)
    return [
        {int(each): draw(random, 1, 200)} for half in halves for each in random.permutation(half)
    ]


def _reentrant_job(random: Generator, num_machines: int) -> Job:
    """A long fixed route that revisits machines, with very unequal durations."""
    machines = random.integers(
        1, num_machines + 1, draw(random, num_machines // 2 + 1, 3 * num_machines // 2 + 1)
    )
    return [{int(each): 1 + int(random.exponential(100))} for each in machines]


def _packed_jobs(random: Generator, num_jobs: int, num_machines: int) -> list[Job]:
    """Cut from a schedule in which no machine ever idles, as by Da Col and Teppan (2022).

    An operation is followed by the nearest free one, so there are about as many jobs as machines,
    each nearly as long as the whole schedule. `num_jobs` is the mean operations of a machine.
    """
    makespan, size = PACKED_DURATION * num_jobs, num_jobs * num_machines
    limits.require_within(size, limits.MAX_OPERATIONS, "operations")
    cuts = random.choice(makespan * num_machines, size - num_machines, replace=False)
    edges = np.union1d(cuts, makespan * np.arange(num_machines + 1))
    by_start = np.argsort(edges[:-1] % makespan, kind="stable")
    machines, starts = (each[by_start].tolist() for each in np.divmod(edges[:-1], makespan))
    durations = np.diff(edges)[by_start].tolist()
    free, successors = list(range(len(starts))), {}
    for operation in random.permutation(len(starts)).tolist():
        place = bisect_left(free, starts[operation] + durations[operation], key=starts.__getitem__)
        while place < len(free) and machines[free[place]] == machines[operation]:
            place += 1
        if place < len(free):
            successors[operation] = free.pop(place)
    jobs: list[Job] = []
    for step in free:
        jobs.append([{machines[step] + 1: durations[step]}])
        while (step := successors.get(step, -1)) >= 0:
            jobs[-1].append({machines[step] + 1: durations[step]})
    return [jobs[each] for each in random.permutation(len(jobs))]


DISTRIBUTIONS: dict[str, Callable[[Generator, int], Job]] = {
    "sd1": _sd1_job,
    "sd2": _sd2_job,
    "tight": _routed_job(lambda _: 0.15),
    "paired": _routed_job(lambda _: 1.0),
    "equal": _routed_job(lambda num_machines: (num_machines - 1) / 2),
    "long": _long_job,
    "centres": _centres_job,
    "plant": _plant_job,
    "two_stage": _two_stage_job,
    "reentrant": _reentrant_job,
}
ORDER_BOOK = "orders"  # brings its own constraints and due dates
PACKED, PACKED_DURATION = "packed", 6000  # the mean, so its optimum is that times `num_jobs`
KINDS = (*DISTRIBUTIONS, PACKED, ORDER_BOOK, *OVEN_SHOPS)


def most_operations(distribution: str, num_machines: int) -> int:
    """That a job can have."""
    most = {"sd1": num_machines * 6 // 5, "long": 25, "centres": 5, "plant": 9, ORDER_BOOK: 9}
    most |= dict.fromkeys(OVEN_SHOPS, 7)
    return (most | {"reentrant": 3 * num_machines // 2 + 1}).get(distribution, num_machines)


def generate(
    distribution: str, num_jobs: int, num_machines: int, seed: Seed = 0, extras: Sequence[str] = ()
) -> Instance:
    """Draw one shop. `extras` adds constraints and due dates, such as "setups" or "due"."""
    for name, choices in [(distribution, KINDS), *((extra, EXTRAS) for extra in extras)]:
        if name not in choices:
            raise InputError(f"cannot generate {name!r}; choose from {', '.join(choices)}")
    if min(num_jobs, num_machines) < 1 or np.min(seed) < 0:
        raise InputError("jobs and machines must be at least 1, and the seed at least 0")
    limits.require_within(num_machines, limits.MAX_MACHINES, "machines")
    random = np.random.default_rng(seed)
    name = f"{distribution}_{num_jobs}x{num_machines}"
    if distribution in (ORDER_BOOK, *OVEN_SHOPS):
        if set(extras) & set(PLAIN_EXTRAS):
            raise InputError(
                f"{distribution} has its own constraints and due dates, so it takes no extras but "
                + ", ".join((*STAFF_EXTRAS, *FLOW_EXTRAS))
            )
        limits.require_within(3 * num_jobs, limits.MAX_OPERATIONS, "operations")
        sizes = num_jobs, num_machines, name
        is_book = distribution == ORDER_BOOK
        model = order_book(random, *sizes) if is_book else oven_shop(random, distribution, *sizes)
        add_staff(random, model, extras)
        add_flow(random, model, extras)
        return model.build()
    jobs = _packed_jobs(random, num_jobs, num_machines) if distribution == PACKED else []
    num_options = num_operations = 0
    for _ in range(0 if jobs else num_jobs):
        jobs.append(DISTRIBUTIONS[distribution](random, num_machines))
        num_operations += len(jobs[-1])
        num_options += sum(map(len, jobs[-1]))
        limits.require_within(num_operations, limits.MAX_OPERATIONS, "operations")
        limits.require_within(num_options, limits.MAX_OPTIONS, "machine options")
    constraints = drawn_extras(random, jobs, num_machines, extras) if extras else {}
    model = Model(name, unit=constraints.pop("unit", None), origin=constraints.pop("origin", None))
    add_arguments(model, jobs, machines=range(1, num_machines + 1), **constraints)
    add_staff(random, model, extras)
    add_flow(random, model, extras)
    return model.build()


def parse_kind(kind: str) -> tuple[str, int, int, list[str]]:
    """The distribution, jobs, machines and extras of a name like "sd2_20x10+setups+downtime"."""
    match = re.fullmatch(r"([a-z0-9_]+)_(\d{1,12})x(\d{1,12})((?:\+\w+)*)", kind)
    if not match:
        raise InputError(f"{kind!r} is not a kind of shop; write it like sd2_10x5")
    return match[1], int(match[2]), int(match[3]), match[4].split("+")[1:]


def generate_kind(kind: str, seed: Seed) -> Instance:
    distribution, num_jobs, num_machines, extras = parse_kind(kind)
    return generate(distribution, num_jobs, num_machines, seed, extras)
