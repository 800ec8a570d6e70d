"""Shops as JSON: our own form, SchedulingLab's nested one and FJSPLib's flat one."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from mistar.io.cells.dates import given_date
from mistar.io.cells.json_values import expect, member, name_at
from mistar.io.shops.graphs import jobs_of_graph
from mistar.io.shops.matrices import jobs_of_matrices
from mistar.io.versions import require_known_version
from mistar.problem import limits
from mistar.problem.errors import InputError

_DURATION_KEYS = ("duration", "processing", "processing_time", "time")
_SHOP_KEYS = {"jobs", "operations", "duration_matrix"}
_DESCRIPTIVE_KEYS = {"name", "instance", "format_version", "option"}


class JsonShop:
    """Reads `arguments` for an Instance, and collects the keys that it had no use for."""

    def __init__(self, document: Any) -> None:
        self.unused: dict[str, None] = {}
        if "format_version" in expect(document, dict, "the file's top level"):
            require_known_version(document["format_version"])
        jobs = document.get("jobs")
        if isinstance(jobs, list) and jobs and "operations" not in document:
            self.arguments = (
                self._own(document) if isinstance(jobs[0], dict) else self._nested(document)
            )
        elif "duration_matrix" in document or "machines_matrix" in document:
            self._note_unused(document, "duration_matrix", "machines_matrix", "metadata")
            jobs = jobs_of_matrices(document)
            used = {machine: None for job in jobs for options in job for machine, _ in options}
            self.arguments = {"jobs": jobs, "machines": _machines({}, list(used))}
        elif "makespan" in document:
            raise InputError("this is a schedule, not a shop")
        elif "operations" in document:
            self.arguments = self._flat(document)
        else:
            raise InputError("the JSON needs a list of 'jobs' or of 'operations' that is not empty")

    def _objects(self, values: Any, place: str, *keys: str) -> Iterator[tuple[str, dict[str, Any]]]:
        """The objects of a list, each with its place. `keys` are those that will be read."""
        for index, value in enumerate(expect(values, list, place)):
            self._note_unused(expect(value, dict, f"{place}[{index}]"), *keys)
            yield f"{place}[{index}]", value

    def _note_unused(self, value: dict[str, Any], *keys: str) -> None:
        for key in value:
            if key not in keys and key not in _DESCRIPTIVE_KEYS:
                self.unused[key] = None

    def _own(self, document: dict[str, Any]) -> dict[str, Any]:
        self._note_unused(
            document,
            "jobs",
            "machines",
            "setups",
            "setup_matrices",
            "downtime",
            "calendars",
            "unit",
            "origin",
        )
        jobs: dict[str, Any] = {}
        releases, families, due, weights, waits, predecessors, unpausable = (
            {},
            {},
            {},
            {},
            {},
            {},
            [],
        )
        for place, job in self._objects(
            document["jobs"], "jobs", "operations", "release", "family", "due", "weight"
        ):
            name = _new_name(job, place, jobs)
            jobs[name], releases[name] = {}, job.get("release", 0)
            due[name], weights[name] = job.get("due"), job.get("weight", 1)
            steps = member(job, place, "operations")
            for where, operation in self._objects(
                steps,
                f"{place}.operations",
                "durations",
                "family",
                "wait",
                "predecessors",
                "pausable",
            ):
                step = _new_name(operation, where, jobs[name])
                jobs[name][step] = expect(
                    member(operation, where, "durations"), dict, f"{where}.durations"
                )
                if "wait" in operation:
                    waits[name, step] = operation["wait"]
                if "predecessors" in operation:
                    predecessors[name, step] = expect(
                        operation["predecessors"], list, f"{where}.predecessors"
                    )
                if not expect(operation.get("pausable", True), bool, f"{where}.pausable"):
                    unpausable.append((name, step))
                owner = operation if "family" in operation else job
                if "family" in owner:
                    families[name, step] = name_at(owner, where, "family")
        setups = [
            (
                None if row.get("machine") is None else name_at(row, place, "machine"),
                *(name_at(row, place, key) for key in ("from", "to")),
                member(row, place, "duration"),
            )
            for place, row in self._objects(
                document.get("setups", []), "setups", "machine", "from", "to", "duration"
            )
        ]
        downtime = [
            (name_at(row, place, "machine"), member(row, place, "start"), member(row, place, "end"))
            for place, row in self._objects(
                document.get("downtime", []), "downtime", "machine", "start", "end"
            )
        ]
        calendars: dict[Any, Any] = {}
        for place, row in self._objects(
            document.get("calendars", []), "calendars", "machines", "open", "period", "repeat_from"
        ):
            calendar = {key: row[key] for key in ("open", "period", "repeat_from") if key in row}
            calendars |= dict.fromkeys(
                map(str, expect(member(row, place, "machines"), list, f"{place}.machines")),
                calendar,
            )
        origin = document.get("origin")
        used = (machine for job in jobs.values() for options in job.values() for machine in options)
        return {
            "jobs": jobs,
            "machines": _machines(document, list(dict.fromkeys(used))),
            "releases": releases,
            "families": families,
            "setups": setups,
            "setup_matrices": expect(document.get("setup_matrices", {}), dict, "setup_matrices"),
            "downtime": downtime,
            "due": due,
            "weights": weights,
            "waits": waits,
            "predecessors": predecessors,
            "calendars": calendars,
            "unpausable": unpausable,
            "unit": None if document.get("unit") is None else name_at(document, "the JSON", "unit"),
            "origin": None if origin is None else given_date(str(origin), "the origin", None),
        }

    def _nested(self, document: dict[str, Any]) -> dict[str, Any]:
        self._note_unused(document, "jobs", "machines")
        jobs = [
            [
                [
                    _option(option, place)
                    for place, option in self._objects(
                        options, f"jobs[{job}][{step}]", "machine", *_DURATION_KEYS
                    )
                ]
                for step, options in enumerate(expect(operations, list, f"jobs[{job}]"))
            ]
            for job, operations in enumerate(document["jobs"])
        ]
        used = {machine: None for job in jobs for options in job for machine, _ in options}
        return {"jobs": jobs, "machines": _machines(document, list(used))}

    def _flat(self, document: dict[str, Any]) -> dict[str, Any]:
        self._note_unused(document, "operations", "precedences", "machines")
        options = defaultdict(list)
        job_names = {}
        keys = ("operation", "machine", "job", *_DURATION_KEYS)
        for place, row in self._objects(document["operations"], "operations", *keys):
            options[name_at(row, place, "operation")].append(_option(row, place))
        arcs = []
        rows = member(document, "the JSON", "precedences")
        for place, row in self._objects(rows, "precedences", "before", "after", "job"):
            arcs.append((name_at(row, place, "before"), name_at(row, place, "after")))
            for operation in arcs[-1]:
                if operation not in options:
                    raise InputError(f"{place} names the unknown operation {operation!r}")
                if "job" in row:
                    job_names[operation] = name_at(row, place, "job")
        used = {machine: None for pairs in options.values() for machine, _ in pairs}
        return {
            **jobs_of_graph(options, arcs, job_names),
            "machines": _machines(document, list(used)),
        }


def json_instances(document: Any) -> list[tuple[str | None, Any]]:
    """The shops of a list of them, or of an object of them by name. None for a single shop."""
    if not document or not isinstance(document, list | dict):
        return []
    members = list(document.values()) if isinstance(document, dict) else document
    if not all(isinstance(each, dict) and _SHOP_KEYS & each.keys() for each in members):
        return []
    if isinstance(document, dict):
        return [] if _SHOP_KEYS & document.keys() else list(document.items())
    return [(each["name"] if isinstance(each.get("name"), str) else None, each) for each in members]


def _new_name(value: dict[str, Any], place: str, taken: dict[str, Any]) -> str:
    name = name_at(value, place, "name") if "name" in value else str(len(taken) + 1)
    if name in taken:
        raise InputError(f"{place} repeats the name {name!r}")
    return name


def _option(option: dict[str, Any], place: str) -> tuple[str, Any]:
    return name_at(option, place, "machine"), member(option, place, *_DURATION_KEYS)


def _machines(document: dict[str, Any], used: list[str]) -> list[str]:
    """The listed machines, or as many as are counted, or else those in use."""
    stated = document.get("machines")
    if isinstance(stated, list):
        return [name_at({"name": name}, "a machine", "name") for name in stated]
    if not all(name.isascii() and name.isdigit() for name in used):
        return used
    if stated is None:
        return sorted(used, key=lambda name: (len(name), name))
    if not (count := re.fullmatch(r"([0-9]{1,18})(\.0*)?", str(stated))):
        raise InputError("'machines' must be a count or a list of names")
    stated = int(count[1])
    limits.require_within(stated, limits.MAX_MACHINES, "machines")
    first = 1 if str(stated) in used and "0" not in used else 0
    return [str(number) for number in range(first, first + stated)]
