"""Workers in JSON. `mistar.io.staff` reads their tables."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from mistar.io.cells.json_values import expect, member, name_at
from mistar.io.constraints.calendars import calendar_json
from mistar.io.notices import listing
from mistar.io.shops.own_json import Document, OwnJson, plain_values, steps_in
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.times import exact

_OF_STEP = "workers", "workers_needed", "setup", "attend", "skill"
JSON_KEYS = {"shop": ("workers", "absences"), "operation": _OF_STEP}


def counted_names(document: OwnJson, key: str) -> Iterator[tuple[str, Any]]:
    """Of workers or tools. A bare name stands for one."""
    listed = expect(document.top.get(key, []), list, key)
    document.top[key] = [{"name": each} if isinstance(each, str) else each for each in listed]
    for place, row in document.rows(key, "count"):
        yield name_at(row, place, "name"), row.get("count", 1)


def _shortest(times: Any) -> Any:
    """It stands in until the workers are known, who then say what is wrong with it."""
    if not isinstance(times, dict):
        return times
    with suppress(InputError, TypeError, ValueError):
        return max(min(map(exact, times.values())), 0)
    return 0


def read_json(document: OwnJson) -> None:
    named, calls = list(counted_names(document, "workers")), list[Any]()
    document.arguments["workers"] = dict(named)
    calls += [partial(Model.add_worker, name=name, count=count) for name, count in named]
    for index, row in enumerate(expect(document.top.get("calendars", []), list, "calendars")):
        if isinstance(row, dict) and row.get("workers"):
            place = f"calendars[{index}]"
            given = {key: row[key] for key in ("period", "repeat_from", "seats") if key in row}
            given |= {"workers": expect(row["workers"], list, f"{place}.workers")}
            calls.append(
                partial(Model.set_worker_calendar, open=member(row, place, "open"), **given)
            )
    for place, row in document.rows("absences", "worker", "start", "end", "count"):
        given = {key: member(row, place, key) for key in ("worker", "start", "end")}
        calls.append(partial(Model.add_absence, count=row.get("count"), **given))
    for (job, name), (_, step) in document.operations.items():
        given = {key: step[key] for key in _OF_STEP if step.get(key) is not None}
        if any(isinstance(each, dict) for each in step["durations"].values()):
            given["durations"] = step["durations"]
            shortest = {machine: _shortest(own) for machine, own in step["durations"].items()}
            document.arguments["jobs"][job][name] = shortest
        if given:
            calls.append(partial(Model.change_operation, operation=(job, name), **given))
    document.arguments["calls"][:0] = calls


def write_json(instance: Instance, document: Document) -> None:
    if not (workers := instance.workers):
        return
    document["workers"] = [{"name": name, "count": count} for name, count in workers.sizes.items()]
    for operation, step in enumerate(steps_in(document)):
        said: Document = workers.said(instance, operation) if workers.needed[operation] else {}
        step |= {"workers_needed": needed} if (needed := said.pop("needed", 1)) > 1 else {}
        step |= {"workers": said.pop("workers")} if "workers" in said else {}
        step["durations"] |= plain_values(said.pop("durations", {}))
        step |= plain_values(said)
    seats: dict[Any, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for (name, number), calendar in zip(workers.seat_index, workers.hours, strict=True):
        seats[calendar][name].append(number)
    for calendar, own in (each for each in seats.items() if each[0]):
        whole = [name for name, numbers in own.items() if len(numbers) == workers.sizes[name]]
        owners: list[Document] = [{"workers": whole}] * bool(whole)
        owners += [{"workers": [name], "seats": own[name]} for name in own if name not in whole]
        hours = calendar_json(instance, calendar)
        document.setdefault("calendars", []).extend(each | hours for each in owners)


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if (workers := instance.workers) and (needed := workers.needed[operation]):
        able = listing(workers.names[each] for each in workers.able(instance, operation))
        part = " for its setup" * bool(workers.is_for_setup[operation])
        yield f"needs {f'{needed} of ' * bool(needed > 1 or ', ' in able)}{able}{part}"
