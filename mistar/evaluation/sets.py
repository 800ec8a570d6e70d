"""Sets of instances, from folders or generated on the spot, with their reference values."""

import json
import os
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path, PurePosixPath
from typing import Any

from platformdirs import user_cache_path

from mistar.io.reading import read
from mistar.problem.errors import InputError
from mistar.problem.generators import generate_kind
from mistar.problem.instance import Instance

GENERATED = "generated:"
LAWRENCE_TARDINESS = "lawrence_tardiness"
_GENERATED_SEED = 7003  # apart from those of training and validation
_GENERATED_COUNT = 10
# The first of these that a set has is what its gaps are measured against.
_VALUES = ("reference", "paper_reference", "ortools_1800s", "best_known")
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


@cache
def _further() -> dict[str, Any]:
    return json.loads((files("mistar.evaluation") / "further_sets.json").read_text())


def further_sets() -> dict[str, dict[str, Any]]:
    """Other public sets, each with its place in their repository, digest and best known values."""
    return _further()["sets"]


def instance_names(name: str) -> list[str]:
    if name in further_sets():
        return [PurePosixPath(each).stem for each in further_sets()[name]["files"]]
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
    if name == LAWRENCE_TARDINESS:
        return [
            Entry(each.name, _with_due_dates(each.instance), _references(name, each.name))
            for each in load_set("lawrence", data, limit)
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
        known = name in published_sets() or name in further_sets()
        advice = f"run `mistar download {name}`, or " if known else ""
        raise InputError(f"{folder}: holds no instances; {advice}name the sets' folder with --data")
    unique = len({path.stem for path in paths}) == len(paths)
    return [
        Entry(path.stem if unique else path.name, read(path), _references(name, path.stem))
        for path in paths[:limit]
    ]


def _with_due_dates(shop: Instance) -> Instance:
    """The rule of Singer and Pinedo (1998): 1.3 times a job's work, and weights of 4, 2 and 1."""
    jobs = [[shop.options(each) for each in job] for job in shop.job_operations()]
    fifth = len(jobs) // 5
    works = (sum(min(options.values()) for options in job) for job in jobs)
    weights = [4] * fifth + [2] * (len(jobs) - 2 * fifth) + [1] * fifth
    return Instance(
        jobs,
        name=shop.name,
        due={job: 13 * work // 10 for job, work in enumerate(works, start=1)},
        weights=dict(enumerate(weights, start=1)),
    )


def _references(name: str, instance: str) -> dict[str, int]:
    columns = {
        **published_sets(),
        **further_sets(),
        LAWRENCE_TARDINESS: _further()[LAWRENCE_TARDINESS],
    }.get(name)
    names = instance_names(name.removesuffix("_tardiness")) if columns else []
    if not columns or instance not in names:
        return {}
    values = {key: columns[key][names.index(instance)] for key in _VALUES if key in columns}
    return {"reference": next(iter(values.values())), **values} if values else {}
