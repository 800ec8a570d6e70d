"""Sets of instances, from folders or generated on the spot, with their reference values."""

import json
import os
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from mistar.io.reading import read
from mistar.problem.errors import InputError
from mistar.problem.generators import generate_kind
from mistar.problem.instance import Instance

GENERATED = "generated:"
_GENERATED_SEED = 7003  # apart from those of training and validation
_GENERATED_COUNT = 10
_SUFFIXES = (".fjs", ".fjsp", ".txt", ".jsp", ".json", ".csv", ".tsv", ".xlsx", "")


@dataclass(frozen=True)
class Entry:
    """One instance of a set. Solvers get the instance alone."""

    name: str
    instance: Instance
    references: dict[str, int]

    def aiming_at(self, objective: str | None) -> "Entry":
        """Reference values hold for the set's own objective only."""
        instance = self.instance.aiming_at(objective)
        return self if instance is self.instance else Entry(self.name, instance, {})


@cache
def published_sets() -> dict[str, dict[str, Any]]:
    """The paper's 16 sets, each with the digest of its files and its reference values."""
    return json.loads((files("mistar.evaluation") / "references.json").read_text())["sets"]


def instance_names(name: str) -> list[str]:
    pattern = "mk{:02}" if name == "brandimarte" else "la{:02}" if "hurink" in name else "{:03}"
    return [
        pattern.format(index + 1) for index in range(len(published_sets()[name]["ortools_1800s"]))
    ]


def cache_folder() -> Path:
    return user_cache_path("mistar") / "benchmarks"


def load_set(name: str, data: Path | None = None, limit: int | None = None) -> list[Entry]:
    """The first `limit` instances of a set, by file name."""
    if name.startswith(GENERATED):
        kind = name.removeprefix(GENERATED)
        return [
            Entry(f"{index + 1:03}", generate_kind(kind, (_GENERATED_SEED, index)), {})
            for index in range(limit or _GENERATED_COUNT)
        ]
    folder = (data or Path(os.environ.get("MISTAR_DATA") or cache_folder())) / name
    paths = sorted(
        path
        for path in (folder.iterdir() if folder.is_dir() else ())
        if path.is_file()
        and path.suffix.lower() in _SUFFIXES
        and not path.name.startswith((".", "~$"))
    )
    if not paths:
        advice = f"run `mistar download {name}`, or " if name in published_sets() else ""
        raise InputError(f"{folder}: holds no instances; {advice}name the sets' folder with --data")
    unique = len({path.stem for path in paths}) == len(paths)
    return [
        Entry(path.stem if unique else path.name, read(path), _references(name, path.stem))
        for path in paths[:limit]
    ]


def _references(name: str, instance: str) -> dict[str, int]:
    if name not in published_sets() or instance not in instance_names(name):
        return {}
    columns, index = published_sets()[name], instance_names(name).index(instance)
    values = {key: column[index] for key, column in columns.items() if key != "sha256"}
    return {"reference": values.pop("paper_reference", values["ortools_1800s"]), **values}
