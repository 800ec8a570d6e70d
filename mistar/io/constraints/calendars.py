"""Calendars in JSON. Their tables are read in `mistar.io.calendars`."""

from collections.abc import Iterator
from itertools import compress

from mistar.io.cells.json_values import expect, member
from mistar.io.shops.own_json import Document, OwnJson, steps_in
from mistar.problem.instance import Instance

JSON_KEYS = {"shop": ("calendars",), "operation": ("pausable",)}


def read_json(document: OwnJson) -> None:
    document.arguments["unpausable"] = [
        key
        for key, (place, operation) in document.operations.items()
        if not expect(operation.get("pausable", True), bool, f"{place}.pausable")
    ]
    by_machine = document.arguments["calendars"] = {}
    for place, row in document.rows("calendars", "machines", "open", "period", "repeat_from"):
        calendar = {key: row[key] for key in ("open", "period", "repeat_from") if key in row}
        machines = expect(member(row, place, "machines"), list, f"{place}.machines")
        by_machine |= dict.fromkeys(map(str, machines), calendar)


def write_json(instance: Instance, document: Document) -> None:
    stated = instance.calendars
    for step in compress(steps_in(document), stated.unpausable):
        step["pausable"] = False
    if stated.kinds:
        document["calendars"] = [
            {
                "machines": list(compress(instance.machine_names, stated.of_machine == index)),
                "open": [list(map(instance.time, span)) for span in calendar.spans],
                "period": instance.time(calendar.period),
                "repeat_from": instance.time(calendar.cycle[0]),
            }
            for index, calendar in enumerate(stated.kinds)
        ]


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if instance.calendars.unpausable[operation]:
        yield "may not pause"
