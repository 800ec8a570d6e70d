"""Tools in JSON. `mistar.io.staff` reads their tables."""

from collections.abc import Iterator
from functools import partial

from mistar.io.constraints.workers import counted_names
from mistar.io.notices import listing
from mistar.io.shops.own_json import Document, OwnJson, steps_in
from mistar.problem.instance import Instance
from mistar.problem.model import Model

JSON_KEYS = {"shop": ("tools",), "operation": ("tools",)}


def read_json(document: OwnJson) -> None:
    named = list(counted_names(document, "tools"))
    document.arguments["tools"] = dict(named)
    calls = [partial(Model.add_tool, name=name, count=count) for name, count in named]
    document.arguments["calls"] += calls + [
        partial(Model.change_operation, operation=key, tools=step["tools"])
        for key, (_, step) in document.operations.items()
        if step.get("tools") is not None
    ]


def write_json(instance: Instance, document: Document) -> None:
    if tools := instance.tools:
        counts, steps = zip(tools.names, tools.counts.tolist(), strict=True), steps_in(document)
        document["tools"] = [{"name": name, "count": count} for name, count in counts]
        for operation, names in tools.named.items():
            steps[operation]["tools"] = list(names)


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if instance.tools and (names := instance.tools.named.get(operation)):
        yield f"holds {listing(names)}"
