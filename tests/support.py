"""Random shops, and plain-Python oracles that share nothing with the solvers."""

import csv
import json
import random
import re
import shlex
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, permutations, product
from pathlib import Path

import openpyxl
import pytest
import torch

import mistar

ROOT = Path(__file__).parent.parent
INPUTS = ROOT / "tests" / "inputs"
needs_gpu = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")


def python_examples(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(r"```python\n(.*?)```", text, re.DOTALL)


def tiny_shop(seed, extras=(), zeros=None, jobs=(1, 4), steps=(1, 4), factor=1):
    """Unequal jobs, maybe an unused machine, and in one shop of three zero durations."""
    draw = random.Random(seed)
    machines = list(range(draw.randint(1, 4)))
    least = 0 if (seed % 3 == 0 if zeros is None else zeros) else 1
    longest = draw.choice([3, 9, 20])
    shop = [
        [
            {
                each: factor * draw.randint(least, longest)
                for each in draw.sample(machines, draw.randint(1, len(machines)))
            }
            for _ in range(draw.randint(*steps))
        ]
        for _ in range(draw.randint(*jobs))
    ]
    arguments = {}
    if "releases" in extras:
        arguments["releases"] = {job + 1: draw.randint(0, longest) for job in range(len(shop))}
    if "setups" in extras and seed % 2:
        size = sum(map(len, shop))
        arguments["setup_matrices"] = {
            each: [[draw.randint(0, longest) for _ in range(size)] for _ in range(size)]
            for each in machines
        }
    elif "setups" in extras:
        arguments["families"] = {job + 1: draw.choice("ABC") for job in range(len(shop))}
        arguments["setups"] = [
            (draw.choice([None, *machines]), *pair, draw.randint(0, longest))
            for pair in product("ABC", repeat=2)
        ]
    if "downtime" in extras:
        starts = [(draw.choice(machines), draw.randint(0, 3 * longest)) for _ in range(4)]
        arguments["downtime"] = [
            (each, start, start + draw.randint(1, longest)) for each, start in starts
        ]
    return mistar.Instance(
        shop, machines=[*machines, "idle"][: len(machines) + seed % 2], **arguments
    )


def recompute(instance, queues):
    """The makespan of these machine queues in a plain shop, or None if they hold a cycle."""
    before = {operation: [] for operation in range(instance.num_operations)}
    for chain in [*instance.job_operations(), *queues]:
        for first, second in pairwise(chain):
            before[second].append(first)
    duration = {
        each: instance.options(each)[machine]
        for machine, queue in enumerate(queues)
        for each in queue
    }
    ends = {}
    try:
        for operation in TopologicalSorter(before).static_order():
            ends[operation] = (
                max((ends[each] for each in before[operation]), default=0) + duration[operation]
            )
    except CycleError:
        return None
    return max(ends.values())


def moved(queues, operation, machine, position):
    queues = [[each for each in queue if each != operation] for queue in queues]
    queues[machine].insert(position, operation)
    return queues


def brute_force_optimum(instance):
    makespans = []
    for machines in product(*map(instance.options, range(instance.num_operations))):
        groups = [
            [each for each, on in enumerate(machines) if on == machine]
            for machine in range(instance.num_machines)
        ]
        makespans += [recompute(instance, queues) for queues in product(*map(permutations, groups))]
    return min(each for each in makespans if each is not None)


def proven_optimum(instance, **options):
    result = mistar.solve(instance, "cpsat", init="none", threads=1, time_limit=60, **options)
    assert result.status == "optimal"
    return result.makespan


def few_and_many(few, many, *arguments):
    """Parameters that end in a count of random shops: `few` always, `many` in a slow run."""
    return [pytest.param(*arguments, few), pytest.param(*arguments, many, marks=pytest.mark.slow)]


def start_of_cpsat(seed):
    """Mostly a poor one. Without any, a model with shifts takes six times as long to solve."""
    return {"init": "none"} if seed % 7 == 1 else {"init": "greedy", "samples": 1}


def random_start(instance, seed=0):
    return mistar.solve(instance, "random", samples=1, seed=seed).schedule


def contents(instance):
    """All that a shop says, in names and exact times."""
    names, time, setups = instance.machine_names, instance.exact_time, instance.setups
    operations = range(instance.num_operations)
    return {
        "operations": [
            (
                key,
                {names[machine]: time(ticks) for machine, ticks in instance.options(index).items()},
            )
            for key, index in instance.operation_index.items()
        ],
        "releases": [time(each) for each in instance.releases],
        "due": [
            time(due) if given else None
            for due, given in zip(instance.objective.due, instance.objective.has_due, strict=True)
        ],
        "weights": list(map(instance.objective.weight, range(instance.num_jobs))),
        "waits": list(map(time, instance.waits)),
        "arcs": instance.precedences.arcs.tolist(),
        "unpausable": instance.calendars.unpausable.tolist(),
        "calendars": {
            name: [*map(time, calendar.spans.flat), *map(time, calendar.cycle)]
            for machine, name in enumerate(names)
            if (calendar := instance.calendars.on(machine))
        },
        "clock": instance.clock,
        "downtime": [
            (names[machine], time(start), time(end)) for machine, start, end in instance.downtime
        ],
        "setups": {
            (names[machine], *pair): time(setups.between(machine, *pair))
            for machine in range(instance.num_machines if setups else 0)
            for pair in product(operations, repeat=2)
            if setups.between(machine, *pair)
        },
    }


def sheet(path, name):
    header, *rows = openpyxl.load_workbook(path)[name].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def cases(folder):
    with (INPUTS / folder / "expected.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def check_case(case, method, command, folder):
    """It is refused, or has its cost and passes the checker in each format. Returns the notices."""
    plans = [folder / f"plan.{each}" for each in ("json", "csv", "xlsx", "html")]
    line = [case["file"], *shlex.split(case["options"]), *(f"--out={each}" for each in plans)]
    status, _, errors = command("solve", *line, "--iterations=20000", "--method", method)
    assert case["message_contains"] in errors.lower()
    assert status == 2 * (case["cost"] == "refuse")
    if status == 0:
        assert json.loads(plans[0].read_text("utf-8"))["cost"] == float(case["cost"])
        assert [command("check", case["file"], each)[0] for each in plans] == [0] * 4
    return errors if status == 0 else ""
