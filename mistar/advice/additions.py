"""A shop with one more order, machine or shift."""

import copy
import csv
import math
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mistar.advice.enquiries import stated_orders, with_orders
from mistar.problem.constraints.base import joined
from mistar.problem.constraints.calendars import checked_calendar
from mistar.problem.constraints.materials import Materials
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.statement import BY_JOB, BY_STEP, Statement
from mistar.problem.times import Exact


def with_product(shop: Instance, name: str, product: str, quantity: int) -> Instance:
    """The shop's own files know the routing."""
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They would speak of this table, which nobody wrote.
        with (path := Path(folder, "new orders.csv")).open("w", encoding="utf-8") as file:
            rows = [("order", "product", "quantity"), (name, product, quantity)]
            csv.writer(file, lineterminator="\n").writerows(rows)
        try:
            fuller = with_orders(shop, *stated_orders(shop, path))
        except InputError as error:
            raise InputError(str(error).replace(str(path), "the new order")) from None
    fuller.source = shop.source
    return fuller


def copy_order(model: Model, name: str, like: str) -> None:
    """Its steps, without its release, its pins, its progress or the parts that it waits for."""
    stated = model.stated
    if like not in stated.jobs:
        raise InputError(f"there is no order {like!r} to copy")
    model.add_job(name)
    stated.jobs[name] = copy.deepcopy(stated.jobs[like])
    skipped = ("releases", "due", "pins", "progress")
    tables = [getattr(stated, each) for each in (*BY_JOB, *BY_STEP) if each not in skipped]
    tables += [own for label, own in stated.step_times.items() if label != Materials.LABEL]
    keys: dict[Any, Any] = {(like, step): (name, step) for step in stated.jobs[like]} | {like: name}
    for table in tables:
        table |= {new: copy.deepcopy(table[old]) for old, new in keys.items() if old in table}
    for old in keys.keys() & stated.predecessors.keys():
        inner = [keys[each] for each in stated.predecessors[old] if each in keys]
        stated.predecessors[keys[old]] = inner


def copy_machine(model: Model, name: str, like: str) -> None:
    """With its times, changeovers and shifts, but not its downtime."""
    stated = model.stated
    if like not in stated.machines:
        raise InputError(f"there is no machine {like!r} to copy")
    model.add_machine(name)
    tables: list[Any] = [each for steps in stated.jobs.values() for each in steps.values()]
    tables += [said.get(key) for said in stated.staffing.values() for key in ("durations", "setup")]
    tables += [stated.calendars, stated.ovens]
    for table in tables:
        if isinstance(table, dict) and like in table:
            table[name] = table[like]
    for pair, time in list(stated.transport.items()):
        stated.transport[
            name if pair[0] == like else pair[0], name if pair[1] == like else pair[1]
        ] = time
    stated.setups |= {
        (name, *key[1:]): time for key, time in stated.setups.items() if key[0] == like
    }


def open_longer(stated: Statement, name: str, of: str, spans: list[tuple[Exact, Exact]]) -> None:
    """For a machine, or for every seat of a worker."""
    if name not in (stated.workers if of == "worker" else stated.machines):
        raise InputError(f"there is no {of} {name!r}")
    table: dict[Any, Any] = stated.seat_calendars if of == "worker" else stated.calendars
    if not (keys := [key for key in table if (key[0] if of == "worker" else key) == name]):
        raise InputError(f"{name!r} has no shifts, and so is always there already")
    table |= {key: _with_spans(table[key], spans) for key in keys}


def _with_spans(calendar: dict[str, Any], spans: list[tuple[Exact, Exact]]) -> dict[str, Any]:
    """The cycle is written out until the added spans are over."""
    usual, period, first = list(calendar["open"]), calendar["period"], calendar["repeat_from"]
    count = max(math.ceil((spans[-1][1] - first) / period), 0) if period else 0
    cycle = [(max(start, first), end) for start, end in usual if end > first]
    usual += [
        (start + turn * period, end + turn * period)
        for turn in range(1, count + 1)
        for start, end in cycle
    ]
    return checked_calendar(joined([*usual, *spans]), period, first + count * period)
