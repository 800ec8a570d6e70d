"""Writing a shop, as FJSP text or as our own JSON."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from mistar.io.atomic import write_bytes
from mistar.io.shops.own_json import Document
from mistar.io.shops.parts import having
from mistar.io.versions import version_for
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance, require_instance


def write(instance: Instance, path: str | PathLike[str]) -> None:
    """Write a shop as .json, which keeps everything, or as .fjs, which numbers all names."""
    require_instance(instance, "write")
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


def clock_facts(instance: Instance) -> dict[str, Any]:
    facts = {"origin": instance.clock and instance.clock.origin.isoformat(), "unit": instance.unit}
    facts["timezone"] = instance.clock and instance.clock.timezone
    return {key: value for key, value in facts.items() if value}


def shop_document(instance: Instance) -> Document:
    def operation(index: int) -> dict[str, Any]:
        options = instance.options(index).items()
        durations = {instance.machine_names[each]: instance.time(ticks) for each, ticks in options}
        return {"name": instance.operation_names[index], "durations": durations}

    jobs: list[dict[str, Any]] = [
        {"name": name, "operations": list(map(operation, steps))}
        for name, steps in zip(instance.job_names, instance.job_operations(), strict=True)
    ]
    document = {
        "format_version": version_for(instance),
        **clock_facts(instance),
        "machines": instance.machine_names,
        "jobs": jobs,
    }
    for part in having("write_json"):
        part.write_json(instance, document)
    for job in jobs:
        job["operations"] = job.pop("operations")  # last, where it hides nothing from a reader
    return document
