"""Shops as JSON: our own form, SchedulingLab's nested one and FJSPLib's flat one."""

import re
from collections import defaultdict
from typing import Any

from mistar.io.cells.json_values import expect, member, name_at
from mistar.io.shops.graphs import jobs_of_graph
from mistar.io.shops.matrices import jobs_of_matrices
from mistar.io.shops.own_json import Keys, OwnJson
from mistar.io.versions import require_known_version
from mistar.problem import limits
from mistar.problem.errors import InputError

_DURATION_KEYS = ("duration", "processing", "processing_time", "time")
_SHOP_KEYS = {"jobs", "operations", "duration_matrix"}


class JsonShop(Keys):
    """Reads `arguments` for an Instance, and collects the keys that it had no use for."""

    def __init__(self, document: Any) -> None:
        super().__init__()
        if "format_version" in expect(document, dict, "the file's top level"):
            require_known_version("shop", document["format_version"])
        jobs = document.get("jobs")
        if isinstance(jobs, list) and jobs and "operations" not in document:
            self.arguments = (
                self._own(document) if isinstance(jobs[0], dict) else self._nested(document)
            )
        elif "duration_matrix" in document or "machines_matrix" in document:
            self.note_unused(document, "duration_matrix", "machines_matrix", "metadata")
            jobs = jobs_of_matrices(document)
            used = {machine: None for job in jobs for options in job for machine, _ in options}
            self.arguments = {"jobs": jobs, "machines": _machines({}, list(used))}
        elif "makespan" in document:
            raise InputError("this is a schedule, not a shop")
        elif "operations" in document:
            self.arguments = self._flat(document)
        else:
            raise InputError("the JSON needs a list of 'jobs' or of 'operations' that is not empty")

    def _own(self, document: dict[str, Any]) -> dict[str, Any]:
        arguments = OwnJson(document, self).arguments
        steps = (options for job in arguments["jobs"].values() for options in job.values())
        used = {machine: None for options in steps for machine in options}
        return {**arguments, "machines": _machines(document, list(used))}

    def _nested(self, document: dict[str, Any]) -> dict[str, Any]:
        self.note_unused(document, "jobs", "machines")
        jobs = [
            [
                [
                    _option(option, place)
                    for place, option in self.objects(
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
        self.note_unused(document, "operations", "precedences", "machines")
        options = defaultdict(list)
        job_names = {}
        keys = ("operation", "machine", "job", *_DURATION_KEYS)
        for place, row in self.objects(document["operations"], "operations", *keys):
            options[name_at(row, place, "operation")].append(_option(row, place))
        arcs = []
        rows = member(document, "the JSON", "precedences")
        for place, row in self.objects(rows, "precedences", "before", "after", "job"):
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
