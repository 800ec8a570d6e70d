"""Pins in JSON. `mistar.io.daily` reads their tables."""

from collections.abc import Iterator

from mistar.io.shops.own_json import Document, OwnJson, plain_values, steps_in
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.statement import Statement

JSON_KEYS = {"operation": ("pin",)}


def read_json(document: OwnJson) -> None:
    document.read_step_objects("pin", Model.pin, "machine", "start")


def write_json(instance: Instance, document: Document) -> None:
    if instance.pins:
        instance.pins.restate(instance, stated := Statement())
        steps = steps_in(document)
        for key, pin in stated.pins.items():
            steps[instance.operation_index[key]]["pin"] = plain_values(pin)


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if (pins := instance.pins) and (pins.is_timed[operation] or pins.machines[operation] >= 0):
        yield pins.describe(instance, operation).removeprefix(f"{instance.describe(operation)} is ")
