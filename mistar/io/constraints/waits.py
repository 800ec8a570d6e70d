"""Waits: their column, and their key in JSON."""

from collections.abc import Iterator

from mistar.io.schedules.summary import figure
from mistar.io.shops.own_json import Document, OwnJson, steps_in
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.statement import Key
from mistar.problem.times import Exact

JSON_KEYS = {"operation": ("wait",)}
STEP_TIME = "wait"


def set_step_time(model: Model, key: Key, time: Exact) -> None:
    model.change_operation(key, wait=time)


def read_json(document: OwnJson) -> None:
    document.read_step_times("wait", set_step_time)


def write_json(instance: Instance, document: Document) -> None:
    for step, ticks in zip(steps_in(document), instance.waits, strict=True):
        if ticks:
            step["wait"] = instance.time(ticks)


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if instance.waits[operation]:
        yield f"then waits {figure(instance.time(instance.waits[operation]))}"
