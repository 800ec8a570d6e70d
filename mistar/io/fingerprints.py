"""Knowing a shop by its content."""

import hashlib
import json

import numpy as np

from mistar.io.shops.writing import shop_document
from mistar.problem.instance import Instance


def shop_fingerprint(instance: Instance) -> str:
    """Equal for shops that pose the same problem, whatever their files and machines are called.

    The reference values and stored result tables are keyed by it, so it must not change.
    """
    objective, arcs = instance.objective, instance.precedences.arcs
    digest = hashlib.sha256(f"{objective.name} {instance.ticks_per_unit}".encode())
    arrays: list[np.ndarray] = [instance.job_offsets, arcs]
    if objective.name != "makespan":
        arrays += [objective.has_due, objective.due, objective.weights * 10**6]
        arrays[-1] //= objective.ticks_per_weight
    for array in arrays:
        digest.update(_bytes(array) + b"|")
    # A machine is known by what it can do, and how fast.
    order = np.lexsort((instance.option_operations, instance.option_machines))
    options = np.column_stack([instance.option_operations, instance.option_durations])[order]
    firsts = np.flatnonzero(np.diff(instance.option_machines[order])) + 1
    digest.update(b"|".join(sorted(map(_bytes, np.split(options, firsts)))))
    if set(instance.constraints) - {instance.precedences.label}:
        document = {**shop_document(instance), "format_version": 1}
        digest.update(json.dumps(document, sort_keys=True).encode())
    return digest.hexdigest()[:12]


def _bytes(array: np.ndarray) -> bytes:
    return array.astype("<i8").tobytes()
