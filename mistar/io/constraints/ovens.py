"""Ovens in JSON. The table of machines has their capacities."""

from collections.abc import Iterator
from functools import partial

from mistar.io.cells.json_values import member, name_at
from mistar.io.shops.own_json import Document, OwnJson, steps_in
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.times import plain

JSON_KEYS = {"shop": ("ovens",), "operation": ("size",)}


def read_json(document: OwnJson) -> None:
    ovens = document.arguments["ovens"] = {}
    for place, row in document.rows("ovens", "machine", "capacity"):
        machine, capacity = name_at(row, place, "machine"), member(row, place, "capacity")
        if ovens.setdefault(machine, capacity) != capacity:
            raise InputError(f"{place} gives {machine!r} a second capacity")
        document.arguments["calls"].append(
            partial(Model.set_oven, machine=machine, capacity=capacity)
        )
    document.read_step_times(
        "size", lambda model, key, time: model.change_operation(key, size=time)
    )


def write_json(instance: Instance, document: Document) -> None:
    if not (ovens := instance.ovens):
        return
    document["ovens"] = [
        {"machine": instance.machine_names[machine], "capacity": plain(ovens.capacity(machine))}
        for machine in ovens.capacities.nonzero()[0].tolist()
    ]
    for operation, step in enumerate(steps_in(document)):
        step |= {"size": plain(size)} if (size := ovens.size(operation)) != 1 else {}
        step |= {"family": family} if (family := ovens.family(operation)) is not None else {}


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if (ovens := instance.ovens) and ovens.capacities[list(instance.options(operation))].any():
        family = ovens.family(operation)
        others = "others without a family" if family is None else f"the family {family!r}"
        yield f"takes {plain(ovens.size(operation))} of a load, with {others}"
