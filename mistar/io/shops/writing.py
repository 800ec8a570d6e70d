"""Writing a shop, as FJSP text or as our own JSON."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mistar.io.atomic import write_bytes
from mistar.io.versions import FORMAT_VERSION
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance


def write(instance: Instance, path: str | PathLike[str]) -> None:
    """Write a shop as .json, which keeps everything, or as .fjs, which numbers all names."""
    path = Path(path)
    if path.suffix.lower() == ".json":
        text = json.dumps(shop_document(instance), ensure_ascii=False, indent=1)
    elif path.suffix.lower() != ".fjs":
        raise InputError(f"{path}: a shop is written as .fjs or .json")
    elif lost := instance.constraints + ["due dates"] * bool(instance.objective.has_due.any()):
        raise InputError(f"{path}: .fjs cannot hold {' or '.join(lost)}; use .json")
    else:
        text = fjsp_text(instance)
    write_bytes(path, f"{text}\n".encode())


def fjsp_text(instance: Instance) -> str:
    flexibility = len(instance.option_machines) / instance.num_operations
    lines = [f"{instance.num_jobs} {instance.num_machines} {flexibility:.2f}"]
    for operations in instance.job_operations():
        numbers: list[int | float] = [len(operations)]
        for options in map(instance.options, operations):
            numbers.append(len(options))
            for machine, ticks in options.items():
                numbers += [machine + 1, instance.time(ticks)]
        lines.append(" ".join(map(str, numbers)))
    return "\n".join(lines)


def downtime_rows(instance: Instance) -> list[dict[str, Any]]:
    return [
        {
            "machine": instance.machine_names[machine],
            "start": instance.time(start),
            "end": instance.time(end),
        }
        for machine, start, end in instance.downtime.tolist()
    ]


def clock_facts(instance: Instance) -> dict[str, Any]:
    facts = {"origin": instance.clock and instance.clock.origin.isoformat(), "unit": instance.unit}
    return {key: value for key, value in facts.items() if value}


def shop_document(instance: Instance) -> dict[str, Any]:
    machines, setups = instance.machine_names, instance.setups

    keys, objective = list(instance.operation_index), instance.objective

    def operation(index: int) -> dict[str, Any]:
        durations = {
            machines[m]: instance.time(ticks) for m, ticks in instance.options(index).items()
        }
        entry: dict[str, Any] = {"name": instance.operation_names[index], "durations": durations}
        if setups and setups.operation_families[index] < len(setups.family_names):
            entry["family"] = setups.family_names[setups.operation_families[index]]
        if instance.waits[index]:
            entry["wait"] = instance.time(instance.waits[index])
        if instance.calendars.unpausable[index]:
            entry["pausable"] = False
        befores, opens = (
            instance.precedences.predecessors[index],
            index == 0 or keys[index - 1][0] != keys[index][0],
        )
        if befores != [index - 1] * (not opens):
            entry["predecessors"] = [keys[each] for each in befores]
        return entry

    def job(index: int, steps: range) -> dict[str, Any]:
        entry = {"name": instance.job_names[index], "release": instance.time(releases[index])}
        if objective.has_due[index]:
            entry["due"] = instance.time(objective.due[index])
        if objective.has_due[index] or objective.weight(index) != 1:
            entry["weight"] = objective.weight(index)
        return {**entry, "operations": list(map(operation, steps))}

    releases = instance.releases
    jobs = [job(index, steps) for index, steps in enumerate(instance.job_operations())]
    document = {
        "format_version": FORMAT_VERSION,
        **clock_facts(instance),
        "machines": machines,
        "jobs": jobs,
    }
    if instance.calendars.kinds:
        document["calendars"] = [
            {
                "machines": [
                    machines[each]
                    for each in np.flatnonzero(instance.calendars.of_machine == index)
                ],
                "open": [list(map(instance.time, span)) for span in calendar.spans],
                "period": instance.time(calendar.period),
                "repeat_from": instance.time(calendar.cycle[0]),
            }
            for index, calendar in enumerate(instance.calendars.kinds)
        ]
    if setups:
        document["setups"] = [
            {
                "machine": machine,
                "from": setups.family_names[source],
                "to": setups.family_names[target],
                "duration": instance.time(setups.durations[table, source, target]),
            }
            for machine, table in zip(machines, setups.machine_tables, strict=True)
            for source, target in np.argwhere(setups.durations[table])
        ]
    if len(instance.downtime):
        document["downtime"] = downtime_rows(instance)
    return document
