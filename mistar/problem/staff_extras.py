"""Random workers and tools for generated shops."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from mistar.problem.errors import InputError
from mistar.problem.extras import draw, week
from mistar.problem.model import Model

# People per machine, for those who differ in their skills and their pace.
_PER_MACHINE = {"workers": 0.65, "many_workers": 1.5}
STAFF_EXTRAS = (*_PER_MACHINE, "operators", "crews", "tools")
_EARLY, _LATE, _DAY = week(5, (6, 14)), week(5, (14, 22)), week(5, (7, 16))


def add_staff(random: Generator, model: Model, extras: Sequence[str]) -> None:
    if len(kinds := [each for each in STAFF_EXTRAS[:-1] if each in extras]) > 1:
        raise InputError(f"a shop can have only one of {' and '.join(kinds)}")
    size = len(model.machines)
    if kinds == ["operators"]:
        crew = model.add_worker("operators", count=max(round(size * random.uniform(0.4, 0.9)), 1))
        for operation in model.operations:
            model.change_operation(operation, workers=[crew])
    elif kinds == ["crews"]:
        _add_crews(random, model)
    elif kinds:
        _add_individuals(random, model, max(round(size * _PER_MACHINE[kinds[0]]), 1))
    if "tools" in extras:
        tools = [
            model.add_tool(f"T{each + 1}", count=draw(random, 1, 2))
            for each in range(size // 2 + 1)
        ]
        for operation in (each for each in model.operations if random.random() < 0.35):
            model.change_operation(operation, tools=[tools[random.integers(len(tools))]])


def _add_individuals(random: Generator, model: Model, count: int) -> None:
    """Any number of them can do a step on a machine, each within a tenth of the usual time."""
    names = [model.add_worker(f"W{each + 1}") for each in range(count)]
    for job, step in model.operations:
        durations = {
            machine: {
                names[each]: max(round(time * random.uniform(0.9, 1.1)), 1)
                for each in random.permutation(count)[: draw(random, 1, min(count, 30))]
            }
            for machine, time in model.stated.jobs[job][step].items()
        }
        model.change_operation((job, step), durations=durations)


def _add_crews(random: Generator, model: Model) -> None:
    """Two crews share the machines, and some people help on a few. Shifts are their own."""
    machines, able = model.machines, {each: list[str]() for each in model.machines}
    has_shifts = bool(model.stated.calendars)
    for number, half in enumerate(np.array_split(np.arange(len(machines)), min(len(machines), 2))):
        size = max(round(len(half) * random.uniform(0.35, 0.6)), 1)
        crew = model.add_worker(f"crew {number + 1}", count=size)
        for each in half:
            able[machines[each]].append(crew)
        if has_shifts:
            model.set_worker_calendar(crew, **week(5, (6, 22)))
            model.set_worker_calendar(
                crew, seats=[size], **(_EARLY if size > 1 else week(5, (6, 22)))
            )
    for number in range(len(machines) // 4):
        name = model.add_worker(f"W{number + 1}")
        first = draw(random, 0, len(machines) - 1)
        for each in range(first, first + len(machines) // 4 + 1):
            able[machines[each % len(machines)]].append(name)
        if has_shifts:
            model.set_worker_calendar(name, **(_DAY if number % 3 else _LATE))
    for job, step in model.operations:
        times = model.stated.jobs[job][step]
        setup = min(times.values()) // 4 if random.random() < 0.2 else 0
        model.change_operation(
            (job, step),
            durations={at: dict.fromkeys(able[at], time) for at, time in times.items()},  # type: ignore[index]
            attend="setup" if setup else "all",
            setup=setup,
        )
