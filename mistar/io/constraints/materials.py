"""A step's own earliest start: its column, and its key in JSON."""

from collections.abc import Iterator

from mistar.io.shops.own_json import Document, OwnJson, steps_in
from mistar.problem.constraints.materials import Materials
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.statement import Key
from mistar.problem.times import Exact

JSON_KEYS = {"operation": ("release",)}
STEP_TIME = "material"


def set_step_time(model: Model, key: Key, time: Exact) -> None:
    """Of several dates, the latest counts."""
    known = model.stated.step_times[Materials.LABEL]
    earlier = known.get(key, 0)
    model.change_operation(key, release=time or 0)
    known[key] = max(earlier, known.get(key, 0))


def read_json(document: OwnJson) -> None:
    document.read_step_times("release", set_step_time)


def write_json(instance: Instance, document: Document) -> None:
    for step, ticks in zip(steps_in(document), instance.parts[Materials].times, strict=True):
        if ticks:
            step["release"] = instance.time(ticks)


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if ticks := instance.parts[Materials].times[operation]:
        yield f"has its material {instance.when(instance.exact_time(ticks))}"
