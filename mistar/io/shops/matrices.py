"""Shops as matrices by job and step: NumPy's files, job_shop_lib's JSON, and tables of tasks."""

import io
import math
import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.lib import format as npy

from mistar.io.cells.json_values import expect, member, name_at
from mistar.io.shops.several import Arguments, Several
from mistar.io.shops.text_shops import Line, read_job_shop
from mistar.problem import limits
from mistar.problem.errors import InputError
from mistar.problem.times import exact

_TASK_COUNTS = [
    re.compile(rf"^#\s*Num of {word}\s*:\s*(\S+)", re.IGNORECASE | re.MULTILINE)
    for word in ("jobs", "machines")
]


def read_array(content: bytes) -> Several:
    """(instances, 2, jobs, machines): times, then machines from 1. Nothing is ever unpickled."""
    file = io.BytesIO(content)
    try:
        is_first = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, by_column, kind = header(file)
    except Exception:  # parsing a damaged header can raise nearly anything
        raise InputError("this NumPy file is damaged") from None
    if kind.kind not in "iuf":
        held = (
            "pickled objects, which could run code" if kind.hasobject else f"values of type {kind}"
        )
        raise InputError(f"this NumPy file holds {held}; save an array of numbers")
    if len(shape) not in (3, 4) or shape[-3] != 2 or min(shape) < 1:
        raise InputError(
            f"the array's shape is {shape}, and must be (instances, 2, jobs, machines)"
        )
    if math.prod(shape) * kind.itemsize != len(content) - file.tell():
        raise InputError("this NumPy file is cut short, or holds more than one array")
    limits.require_within(shape[-2] * shape[-1], limits.MAX_OPERATIONS, "operations")
    array = np.frombuffer(content, kind, offset=file.tell())
    array = array.reshape(shape, order="F" if by_column else "C").reshape(-1, *shape[-3:])
    return Several([partial(_from_array, *each) for each in array])


def _from_array(times: np.ndarray, machines: np.ndarray) -> Arguments:
    real, count = times != -1, times.shape[1]
    used = machines[real]
    first = 0 if (used == 0).any() else 1
    if len(wrong := np.argwhere(real & ~np.isin(machines, range(first, first + count)))):
        job, step = wrong[0]
        raise InputError(
            f"job {job + 1} operation {step + 1} has the machine {machines[job, step]}, which is "
            f"not from {first} to {first + count - 1}; the times must come first, then the machines"
        )
    jobs = [
        [{int(machine): time} for machine, time in zip(route[keep], durations[keep], strict=True)]
        for route, durations, keep in zip(machines, times, real, strict=True)
    ]
    return {"jobs": jobs, "machines": range(first, first + count)}


def jobs_of_matrices(document: dict[str, Any]) -> list[list[list[tuple[str, Any]]]]:
    """An entry may be a list. One duration then serves all its machines, or each has its own."""
    keys = ("duration_matrix", "machines_matrix")
    matrices = [expect(member(document, "the JSON", key), list, key) for key in keys]
    jobs = []
    for job, rows in enumerate(_side_by_side(matrices, "")):
        rows = [expect(row, list, f"{key}[{job}]") for row, key in zip(rows, keys, strict=True)]
        options = []
        for step, (times, machines) in enumerate(_side_by_side(rows, f"[{job}]")):
            place = f"[{job}][{step}]"
            machines = machines if isinstance(machines, list) else [machines]
            times = times if isinstance(times, list) else [times] * len(machines)
            options.append(
                [
                    (name_at({"machine": machine}, f"{keys[1]}{place}", "machine"), time)
                    for time, machine in _side_by_side([times, machines], place)
                ]
            )
        jobs.append(options)
    return jobs


def _side_by_side(both: Sequence[list[Any]], place: str) -> list[Any]:
    times, machines = both
    if len(times) != len(machines):
        raise InputError(
            f"duration_matrix{place} has {len(times)} entries, and machines_matrix{place} "
            f"has {len(machines)}"
        )
    return list(zip(times, machines, strict=True))


def task_table_header(text: str) -> Line | None:
    """The counts, if this is a table of tasks under `#Num of jobs`."""
    jobs, machines = (pattern.search(text[:2000]) for pattern in _TASK_COUNTS)
    if not (jobs and machines and re.search(r"\bmachine\s+dur", text[:20_000], re.IGNORECASE)):
        return None
    return text.count("\n", 0, jobs.start()) + 1, [jobs[1], machines[1]]


def read_task_table(header: Line, lines: list[Line]) -> Arguments:
    """Each line has a job's number, which names it, then pairs of machine and duration."""
    arguments = read_job_shop([header, *((number, words[1:]) for number, words in lines)])
    jobs: dict[str, Any] = {}
    for (number, words), job in zip(lines, arguments["jobs"], strict=True):
        if jobs.setdefault(str(exact(words[0])), job) is not job:
            raise InputError(f"line {number}: job {words[0]} is listed twice")
    return {**arguments, "jobs": jobs}
