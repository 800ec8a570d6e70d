"""Sets of instances, from folders or generated on the spot, with their reference values."""

import glob
import json
import os
from dataclasses import dataclass
from functools import cache, cached_property, partial
from importlib.resources import files
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any

from platformdirs import user_cache_path

from mistar.io.fingerprints import shop_fingerprint
from mistar.io.shop_sets import read_shops, shops_in
from mistar.problem.errors import InputError
from mistar.problem.generators import generate_kind
from mistar.problem.instance import Instance
from mistar.problem.model import Model

GENERATED = "generated:"
LAWRENCE_TARDINESS = "lawrence_tardiness"
# Each of Lawrence's operations also needs one of so many equal people.
OPERATORS = {f"lawrence_operators_{count}": count for count in (4, 7, 10)}
FROM_LAWRENCE = LAWRENCE_TARDINESS, *OPERATORS
GENERATED_SEED = 7003  # apart from those of training and validation
_GENERATED_COUNT = 10
# The first of these that a set has is what its gaps are measured against.
_VALUES = ("reference", "paper_reference", "ortools_1800s", "best_known")


@dataclass(frozen=True)
class Entry:
    """One instance of a set. Solvers get the instance alone."""

    name: str
    instance: Instance

    @cached_property
    def fingerprint(self) -> str:
        return shop_fingerprint(self.instance)

    @property
    def references(self) -> dict[str, int]:
        """By content, which includes the objective."""
        return _references().get(self.fingerprint, {})

    def aiming_at(self, objective: str | None) -> "Entry":
        instance = self.instance.aiming_at(objective)
        return self if instance is self.instance else Entry(self.name, instance)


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
        stems = [PurePosixPath(each).name.split(".")[0] for each in further_sets()[name]["files"]]
        return [each.lower() for each in stems] if name == "workers" else stems
    pattern = "mk{:02}" if name == "brandimarte" else "la{:02}" if "hurink" in name else "{:03}"
    return [
        pattern.format(index + 1) for index in range(len(published_sets()[name]["ortools_1800s"]))
    ]


def cache_folder() -> Path:
    return user_cache_path("mistar") / "benchmarks"


def load_set(name: str, data: Path | None = None, limit: int | None = None) -> list[Entry]:
    """The first `limit` instances of a folder, by file name, or of a file of several."""
    if name.startswith(GENERATED):
        kind = name.removeprefix(GENERATED)
        return [
            Entry(f"{index + 1:03}", generate_kind(kind, (GENERATED_SEED, index)))
            for index in range(limit or _GENERATED_COUNT)
        ]
    if name in FROM_LAWRENCE:
        changed = (
            partial(_with_operators, OPERATORS[name]) if name in OPERATORS else _with_due_dates
        )
        return [
            Entry(each.name, changed(each.instance)) for each in load_set("lawrence", data, limit)
        ]
    root = data or Path(os.environ.get("MISTAR_DATA") or cache_folder())
    known = name in published_sets() or name in further_sets()
    places = [root / name, *sorted((root / name).parent.glob(f"{glob.escape(Path(name).name)}.*"))]
    places += [] if data or known else [Path(name)]
    place = next(filter(Path.exists, places), places[0])
    is_pattern = not place.exists() and glob.escape(name) != name
    shops = (
        read_shops([name if len(places) > 1 else place]).items() if is_pattern else shops_in(place)
    )
    if not (entries := [Entry(*each) for each in islice(shops, limit)]):
        advice = f"run `mistar download {name}`, or " if known else ""
        raise InputError(f"{place}: holds no instances; {advice}name the sets' folder with --data")
    return entries


def _with_operators(count: int, shop: Instance) -> Instance:
    model = Model.from_instance(shop)
    crew = model.add_worker("operators", count=count)
    for operation in model.operations:
        model.change_operation(operation, workers=[crew])
    return model.build()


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


@cache
def _references() -> dict[str, dict[str, int]]:
    """By fingerprint."""
    found: dict[str, dict[str, int]] = {}
    for columns in [
        *published_sets().values(),
        *further_sets().values(),
        *(_further()[name] for name in FROM_LAWRENCE),
    ]:
        for index, fingerprint in enumerate(columns["fingerprints"]):
            if values := {key: columns[key][index] for key in _VALUES if key in columns}:
                found.setdefault(fingerprint, {"reference": next(iter(values.values())), **values})
    return found
