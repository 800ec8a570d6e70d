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
        text = json.dumps(_document(instance), ensure_ascii=False, indent=1)
    elif path.suffix.lower() != ".fjs":
        raise InputError(f"{path}: a shop is written as .fjs or .json")
    elif instance.constraints:
        raise InputError(f"{path}: .fjs cannot hold {' or '.join(instance.constraints)}; use .json")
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


def _document(instance: Instance) -> dict[str, Any]:
    machines, setups = instance.machine_names, instance.setups

    def operation(index: int) -> dict[str, Any]:
        durations = {
            machines[m]: instance.time(ticks) for m, ticks in instance.options(index).items()
        }
        entry = {"name": instance.operation_names[index], "durations": durations}
        if setups and setups.operation_families[index] < len(setups.family_names):
            entry["family"] = setups.family_names[setups.operation_families[index]]
        return entry

    jobs = [
        {"name": name, "release": instance.time(release), "operations": list(map(operation, steps))}
        for name, release, steps in zip(
            instance.job_names, instance.releases, instance.job_operations(), strict=True
        )
    ]
    document = {"format_version": FORMAT_VERSION, "machines": machines, "jobs": jobs}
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
