"""Our own JSON form of a shop. Each kind of constraint reads its keys from it."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from mistar.io.cells.dates import given_date
from mistar.io.cells.json_values import expect, member, name_at
from mistar.io.shops.parts import having
from mistar.problem.clock import require_zone
from mistar.problem.errors import InputError
from mistar.problem.statement import Key
from mistar.problem.times import plain

Document = dict[str, Any]
_DESCRIPTIVE_KEYS = {"name", "instance", "format_version", "option"}


class Keys:
    """Collects the keys of a document that nothing reads."""

    def __init__(self) -> None:
        self.unused: dict[str, None] = {}

    def objects(self, values: Any, place: str, *keys: str) -> Iterator[tuple[str, dict[str, Any]]]:
        """The objects of a list, each with its place. `keys` are those that will be read."""
        for index, value in enumerate(expect(values, list, place)):
            self.note_unused(expect(value, dict, f"{place}[{index}]"), *keys)
            yield f"{place}[{index}]", value

    def note_unused(self, value: dict[str, Any], *keys: str) -> None:
        for key in value:
            if key not in keys and key not in _DESCRIPTIVE_KEYS:
                self.unused[key] = None


class OwnJson:
    """Fills `arguments` for an Instance. Their "calls" are then made on its `Model`."""

    def __init__(self, top: Document, keys: Keys) -> None:
        self.top, self._keys = top, keys
        self.jobs: dict[str, Document] = {}
        self.operations: dict[Key, tuple[str, Document]] = {}  # each with its place
        keys.note_unused(top, "jobs", "machines", "unit", "origin", "timezone", *_known("shop"))
        routes: dict[str, dict[str, Any]] = {}
        of_operation = "durations", *_known("operation")
        for place, job in keys.objects(top["jobs"], "jobs", "operations", *_known("job")):
            name = _new_name(job, place, routes)
            self.jobs[name], routes[name], steps = job, {}, member(job, place, "operations")
            for where, operation in keys.objects(steps, f"{place}.operations", *of_operation):
                step, durations = (
                    _new_name(operation, where, routes[name]),
                    member(operation, where, "durations"),
                )
                routes[name][step] = expect(durations, dict, f"{where}.durations")
                self.operations[name, step] = where, operation
        origin, zone = top.get("origin"), top.get("timezone")
        require_zone(zone)
        if zone and origin is None:
            raise InputError("a time zone needs an origin")
        self.arguments: dict[str, Any] = {
            "jobs": routes,
            "unit": None if top.get("unit") is None else name_at(top, "the JSON", "unit"),
            "origin": None if origin is None else given_date(str(origin), "the origin", None, zone),
            "timezone": zone,
            "calls": [],
        }
        for part in having("read_json"):
            part.read_json(self)

    def rows(self, key: str, *keys: str) -> Iterator[tuple[str, Document]]:
        """The objects of a list at the top level, of which `keys` will be read."""
        return self._keys.objects(self.top.get(key, []), key, *keys)

    def read_step_times(self, name: str, call: Callable[..., None]) -> None:
        self.arguments["calls"] += [
            partial(call, key=key, time=operation[name])
            for key, (_, operation) in self.operations.items()
            if name in operation
        ]

    def read_step_objects(self, name: str, call: Callable[..., None], *keys: str) -> None:
        """`call` gets the model, the operation, and those of `keys` that its object has."""
        for key, (place, operation) in self.operations.items():
            if operation.get(name) is not None:
                self._keys.note_unused(
                    given := expect(operation[name], dict, f"{place}.{name}"), *keys
                )
                facts = {each: given[each] for each in keys if given.get(each) is not None}
                self.arguments["calls"].append(partial(_with_step, call, key, facts))


def _with_step(call: Callable[..., None], key: Key, facts: dict[str, Any], model: Any) -> None:
    call(model, key, **facts)


def plain_values(values: dict[str, Any]) -> dict[str, Any]:
    """With fractions as JSON can hold them."""
    return {
        key: plain_values(each)
        if isinstance(each, dict)
        else each
        if isinstance(each, str | list)
        else plain(each)
        for key, each in values.items()
    }


def steps_in(document: Document) -> list[Document]:
    """Its operations, by index."""
    return [step for job in document["jobs"] for step in job["operations"]]


def _known(level: str) -> list[str]:
    return [key for part in having("JSON_KEYS") for key in part.JSON_KEYS.get(level, ())]


def _new_name(value: dict[str, Any], place: str, taken: dict[str, Any]) -> str:
    name = name_at(value, place, "name") if "name" in value else str(len(taken) + 1)
    if name in taken:
        raise InputError(f"{place} repeats the name {name!r}")
    return name
