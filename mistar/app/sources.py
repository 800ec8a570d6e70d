"""What the server hands to its workers. Contents are gzipped."""

from typing import Any, NamedTuple

from mistar.advice.edits import Edit


class Export(NamedTuple):
    name: str
    files: list[tuple[str, bytes]]
    answers: dict[str, Any]  # "options", "column", "ignore", and the text of a "mapping"


class Plan(NamedTuple):
    name: str
    shop: bytes
    plan: bytes
    summary: dict[str, Any]


class Draft(NamedTuple):
    """A scenario as it stands."""

    export: Export
    edits: list[Edit]
    plan: Plan | None
