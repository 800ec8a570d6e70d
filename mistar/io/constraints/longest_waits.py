"""Longest waits: their column, and their key in JSON."""

from collections.abc import Iterator

from mistar.io.schedules.summary import figure
from mistar.io.shops.own_json import Document, OwnJson, steps_in
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.statement import Key
from mistar.problem.times import Exact

JSON_KEYS = {"operation": ("max_wait",)}
STEP_TIME = "max_wait"


def set_step_time(model: Model, key: Key, time: Exact) -> None:
    model.change_operation(key, max_wait=time)


def read_json(document: OwnJson) -> None:
    document.read_step_times("max_wait", set_step_time)


def write_json(instance: Instance, document: Document) -> None:
    if longest := instance.longest_waits:
        steps = steps_in(document)
        for operation in longest.is_limited.nonzero()[0]:
            steps[operation]["max_wait"] = instance.time(longest.times[operation])


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    longest = instance.longest_waits
    if longest and longest.is_limited[operation] and operation in instance.precedences.arcs[:, 0]:
        yield f"the next step starts within {figure(instance.time(longest.times[operation]))}"
