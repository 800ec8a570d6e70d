"""Weights of the dispatcher, with what they have learned of one plant. No torch is needed."""

import zlib
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from mistar.models.weight_files import Weights, load_weights
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.objective import OBJECTIVES

NETWORK = "dispatch"
_MOST_ROUTES = 5000


class MachineTerms(NamedTuple):
    """Per machine, kept by its name. All are 0 for one that is new."""

    toll: Any  # on the work that a job still has for it
    lead: Any  # the time that a step is expected to queue there
    choosiness: Any  # how much more it heeds a job's weight per work


class DueTerms(NamedTuple):
    """How the shifts around a due date change it. A cliff is closed time that follows it."""

    open_time: float  # the share by which it moves to where it would lie in open time
    margin: float  # it moves by so many times a job's work,
    margin_at_cliff: float  # and by more before a cliff
    weight_at_cliff: float
    weight_at_far_cliff: float


def plant_shapes(num_machines: int) -> dict[str, tuple[int, ...]]:
    return {
        "machines": (num_machines, len(MachineTerms._fields)),
        "due": (len(DueTerms._fields),),
    }


@runtime_checkable
class HoldsWeights(Protocol):
    @property
    def weights(self) -> Weights: ...


@dataclass(frozen=True, eq=False)
class DispatchWeights:
    arrays: dict[str, NDArray]
    machines: Sequence[str] = ()  # none in weights that serve all plants
    objective: str | None = None
    routes: dict[str, Any] = field(default_factory=dict)  # see `routes_of`
    source: str = "the learned weights"
    is_foreign: bool | None = None  # to the shop at hand, once that is known

    @classmethod
    def load(cls, source: str | Path) -> "DispatchWeights":
        weights = load_weights(source, NETWORK)
        if weights.provenance.get("checksum") not in (None, _checksum(weights)):
            raise InputError(f"{source}: is damaged, for its weights do not match their checksum")
        return cls.of(weights, str(source))

    @classmethod
    def of(cls, weights: Weights, source: str) -> "DispatchWeights":
        from mistar.models.evolved_rules import DISPATCHER

        machines, objective = (
            weights.settings.get("machines", []),
            weights.settings.get("objective"),
        )
        routes = weights.provenance.get("routes", {})
        if not (
            _is_list_of(machines, str)
            and objective in (None, *OBJECTIVES)
            and isinstance(routes, dict)
            and _is_list_of(routes.get("marks", []), int)
            and isinstance(routes.get("repeated", 0), int | float)
        ):
            raise InputError(f"{source}: its description of the plant is damaged")
        own_shapes = plant_shapes(len(machines)) if machines else {}
        DISPATCHER.require_fitting(weights.arrays, source, own_shapes)
        return cls(weights.arrays, machines, objective, routes, source)


def _checksum(weights: Weights) -> int:
    return zlib.crc32(b"".join(weights.arrays[name].tobytes() for name in sorted(weights.arrays)))


def with_checksum(weights: Weights) -> Weights:
    return replace(weights, provenance={**weights.provenance, "checksum": _checksum(weights)})


def _is_list_of(value: object, kind: type) -> bool:
    return isinstance(value, list) and all(isinstance(each, kind) for each in value)


def route_marks(shop: Instance, known_machines: Collection[str]) -> list[int]:
    """By job: a number for its way through the machines, which new ones do not change."""
    names = sorted(set(shop.machine_names).intersection(known_machines))
    ranks = {name: rank for rank, name in enumerate(names)}
    of_machine = np.array([ranks.get(each, len(names)) for each in shop.machine_names])
    firsts = np.minimum.reduceat(of_machine[shop.option_machines], shop.option_offsets[:-1])
    steps = np.array([*names, ""], dtype=object)[firsts]
    routes = np.split(steps, shop.job_offsets[1:-1])
    return [zlib.crc32("\n".join(each).encode(errors="replace")) for each in routes]


def routes_of(books: Sequence[Instance], machines: Collection[str]) -> dict[str, Any]:
    """What a plant is known by: its commonest routes, and the share of its jobs that repeat one."""
    counts = Counter(mark for book in books for mark in route_marks(book, machines))
    common = dict(counts.most_common(_MOST_ROUTES))
    repeated = sum(count for count in common.values() if count > 1) / counts.total()
    return {"marks": sorted(common), "repeated": round(repeated, 3)}
