"""The new orders of an enquiry, and the shop with some of them added."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from mistar.io.files import table_kinds
from mistar.io.notices import notice
from mistar.io.options import ReadOptions
from mistar.io.reading import read_shop
from mistar.problem.constraints.progress import CANCELLED
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.statement import BY_JOB, BY_STEP, Statement

Enquiry = str | PathLike[str] | Instance | Model


def stated_orders(shop: Instance, enquiry: Enquiry) -> tuple[Statement, list[str]]:
    """A statement that holds the new orders, and their names."""
    if isinstance(enquiry, Model | Instance):
        stated = enquiry.stated if isinstance(enquiry, Model) else enquiry.statement()
    elif isinstance(enquiry, str | PathLike):
        stated = _read(shop, Path(enquiry))
    else:
        raise InputError(f"an enquiry is a file, a Model or an Instance, not {enquiry!r}")
    if stated.unit not in (None, shop.unit) or stated.clock not in (None, shop.clock):
        raise InputError("the enquiry must have the shop's unit and start")
    cancelled = {key[0] for key, each in stated.progress.items() if each["status"] == CANCELLED}
    known = cancelled | shop.job_index.keys()
    if not (jobs := [job for job in stated.jobs if job not in known]):
        raise InputError("the enquiry has no order that is not in the shop already")
    for job in jobs:
        for name, options in stated.jobs[job].items():
            if unknown := options.keys() - shop.machine_index.keys() - _listed(shop, stated):
                raise InputError(
                    f"order {job!r} step {name!r} of the enquiry needs the machine "
                    f"{min(unknown)!r}, which the shop does not have"
                )
    if shop.workers and shop.workers.label and not stated.workers:
        notice("the enquiry names no workers, so its steps are planned without any")
    return stated, jobs


def _listed(shop: Instance, stated: Statement) -> set[str]:
    """A product that nobody had ordered may bring machines of the shop's own tables."""
    return set(stated.machines) if stated.jobs.keys() >= shop.job_index.keys() else set()


def _read(shop: Instance, path: Path) -> Statement:
    """With the shop's own files, which know the routings and the work centres, if it fits them."""
    origin, zone = (shop.clock.origin, shop.clock.timezone) if shop.clock else (None, None)
    source, options = shop.source or (None, ReadOptions())
    kinds = table_kinds(path, options)
    if source is not None and kinds:
        joined = replace(options, table=[*options.tables, path], earlier_start=origin)
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                stated = read_shop(source, joined).stated
        except InputError:
            if "operations" not in kinds:
                raise
        else:
            for each in (each for each in caught if path.name in str(each.message)):
                notice(str(each.message))
            if stated.jobs.keys() - shop.job_index.keys() or "operations" not in kinds:
                return stated
    if kinds and "operations" not in kinds:
        raise InputError(f"{path}: lists no steps, and the shop was not read from routings")
    own = {name: getattr(options, name) for name in ("encoding", "decimal", "dates")}
    alone = ReadOptions(unit=shop.unit, earlier_start=origin, earlier_timezone=zone, **own)
    return read_shop(path, alone).stated


def linked(stated: Statement, jobs: list[str], job: str) -> list[str]:
    """A new order, with the other new ones that it waits for."""
    found = [job]
    for each in found:
        entries = (
            one for name in stated.jobs[each] for one in stated.predecessors.get((each, name), ())
        )
        owners = dict.fromkeys(one if isinstance(one, str) else one[0] for one in entries)
        found += [one for one in owners if one in jobs and one not in found]
    return found


def with_orders(shop: Instance, stated: Statement, jobs: list[str]) -> Instance:
    own = shop.statement()
    for machine in (each for each in stated.machines if each not in own.machines):
        own.machines[machine] = len(own.machines)
        own.downtime += [window for window in stated.downtime if window[0] == machine]
        if machine in stated.calendars:
            own.calendars[machine] = stated.calendars[machine]
    for worker in (each for each in stated.workers if each not in own.workers):
        own.workers[worker] = stated.workers[worker]
        own.absences += [each for each in stated.absences if each[0] == worker]
        own.seat_calendars |= {
            key: at for key, at in stated.seat_calendars.items() if key[0] == worker
        }
    own.tools |= stated.tools | own.tools
    own.ovens, own.transport = stated.ovens | own.ovens, stated.transport | own.transport
    # The shop knows only the changeovers of the families that it makes.
    own.setups = stated.setups | own.setups if stated.setups else own.setups
    tables: list[tuple[Any, Any]] = [
        (getattr(stated, name), getattr(own, name)) for name in (*BY_JOB, *BY_STEP, "predecessors")
    ]
    tables += [(times, own.step_times[label]) for label, times in stated.step_times.items()]
    for job in jobs:
        own.jobs[job] = stated.jobs[job]
        keys = job, *((job, name) for name in stated.jobs[job])
        for source, target in tables:
            if source is not stated.progress:
                target |= {key: source[key] for key in keys if key in source}
    return Instance.from_statement(own)
