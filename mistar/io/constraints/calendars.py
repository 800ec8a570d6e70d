"""Calendars in JSON. Their tables are read in `mistar.io.calendars`."""

from collections.abc import Iterator
from itertools import compress

from mistar.io.cells.json_values import expect, member
from mistar.io.shops.own_json import Document, OwnJson, steps_in
from mistar.problem.constraints.calendars import Calendar
from mistar.problem.instance import Instance

JSON_KEYS = {"shop": ("calendars",), "operation": ("pausable",)}


def read_json(document: OwnJson) -> None:
    document.arguments["unpausable"] = [
        key
        for key, (place, operation) in document.operations.items()
        if not expect(operation.get("pausable", True), bool, f"{place}.pausable")
    ]
    by_machine = document.arguments["calendars"] = {}
    keys = "open", "period", "repeat_from"
    for place, row in document.rows("calendars", "machines", "workers", "seats", *keys):
        calendar = {key: row[key] for key in keys if key in row}
        machines = row.get("machines", []) if row.get("workers") else member(row, place, "machines")
        by_machine |= dict.fromkeys(map(str, expect(machines, list, f"{place}.machines")), calendar)


def calendar_json(instance: Instance, calendar: Calendar) -> Document:
    return {
        "open": [list(map(instance.time, span)) for span in calendar.spans],
        "period": instance.time(calendar.period),
        "repeat_from": instance.time(calendar.cycle[0]),
    }


def write_json(instance: Instance, document: Document) -> None:
    stated = instance.calendars
    for step in compress(steps_in(document), stated.unpausable):
        step["pausable"] = False
    for index, calendar in enumerate(stated.kinds):
        machines = list(compress(instance.machine_names, stated.of_machine == index))
        row = {"machines": machines, **calendar_json(instance, calendar)}
        document.setdefault("calendars", []).append(row)


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if instance.calendars.unpausable[operation]:
        yield "may not pause"
