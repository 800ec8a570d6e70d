"""The arguments of `Instance`, as calls that state a shop."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from mistar.problem.building import Builder
from mistar.problem.constraints.base import fields_of
from mistar.problem.errors import InputError, InputNotice, located
from mistar.problem.names import named, options_of

_PAIR_ORDER = (
    ": a pair is read as (machine, duration), and OR-Tools' examples write (duration, machine); "
    "a dict {machine: duration} leaves no doubt"
)


def add_arguments(builder: Builder, jobs: Any, **given: Any) -> None:
    get = given.get
    _add_jobs(builder, jobs, get("machines"))
    _add_facts(
        builder,
        release=get("releases"),
        due=get("due"),
        weight=get("weights"),
        family=get("families"),
    )
    keys = (fields_of(key, "'unpausable'", "job, operation") for key in get("unpausable", ()))
    unbroken = dict.fromkeys(map(tuple, keys), False)
    _add_facts(builder, wait=get("waits"), pausable=unbroken)
    builder._link_all(get("predecessors") or {})
    _add_machine_facts(
        builder, get("setups", ()), get("setup_matrices"), get("downtime", ()), get("calendars")
    )


def _add_jobs(builder: Builder, jobs: Any, machines: Iterable[Any] | None) -> None:
    """Without a list of machines, they are added as they appear."""
    for machine in () if machines is None else machines:
        builder.add_machine(machine)
    known, has_pairs = builder.stated.machines, False
    for job, operations in named(jobs, "the shop", "job").items():
        builder.add_job(job)
        for name, options in named(operations, f"job {job!r}", "operation").items():
            if type(options) is not dict and not isinstance(options, Mapping):
                has_pairs = True
                options = options_of(options, f"job {job!r} operation {name!r}", _PAIR_ORDER)
            for machine in options if machines is None else ():
                if str(machine) not in known:
                    builder.add_machine(machine)
            builder.add_operation(job, name, options)
    if has_pairs:
        stated = builder.stated.jobs.values()
        if not any(min(options.values()) for job in stated for options in job.values()):
            raise InputError(f"no job has any work{_PAIR_ORDER}")
        warnings.warn(f"operations are given as pairs{_PAIR_ORDER}", InputNotice, stacklevel=4)


def _add_facts(builder: Builder, **facts: Mapping[Any, Any] | None) -> None:
    """Each keyword is one of `change_job` or `change_operation`, with its values by their keys."""
    for keyword, values in facts.items():
        for key, value in (values or {}).items():
            if keyword in ("wait", "pausable") or (keyword == "family" and isinstance(key, tuple)):
                builder.change_operation(key, **{keyword: value})
            else:
                builder.change_job(key, **{keyword: value})


def _add_machine_facts(
    builder: Builder,
    setups: Iterable[Any],
    matrices: Mapping[Any, Any] | None,
    downtime: Iterable[Any],
    calendars: Mapping[Any, Any] | None,
) -> None:
    for row in setups:
        machine, source, target, duration = fields_of(row, "a setup", "machine, from, to, duration")
        builder.add_setup(source, target, duration, machine)
    for machine, matrix in (matrices or {}).items():
        builder.add_setup_matrix(machine, matrix)
    for row in downtime:
        builder.add_downtime(*fields_of(row, "a downtime window", "machine, start, end"))
    sharing: dict[int, tuple[Any, list[Any]]] = {}
    for machine, given in (calendars or {}).items():
        sharing.setdefault(id(given), (given, []))[1].append(machine)
    for given, machines in sharing.values():
        keys = set(given) if isinstance(given, Mapping) else set()
        if not {"open"} <= keys <= {"open", "period", "repeat_from"}:
            with located(f"the calendar of machine {machines[0]!r}"):
                raise InputError(
                    "it needs a list of 'open' spans, and may have 'period' and 'repeat_from'"
                )
        builder.set_calendar(machines, **given)
