"""An experiment: which methods run on which sets, as YAML or as options of `test.py`."""

from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import yaml

from mistar.io.cells.source import Source
from mistar.io.versions import require_known_version
from mistar.models.weight_files import METHOD_OF, network_in
from mistar.problem.errors import InputError, located
from mistar.solvers.methods import (
    CONSTRUCTORS,
    WEIGHTED_CONSTRUCTORS,
    find_method,
    require_suitable,
    takes_learned,
)
from mistar.solvers.options import COLD, USUAL, Options

OPTION_NAMES = tuple(each.name for each in fields(Options) if each.name != "seed")
_LISTS: dict[str, Any] = {"sets": str, "methods": str | dict, "seeds": int, "report_at": int}
_SINGLES: dict[str, Any] = {
    "options": dict,
    "limit": int | dict,
    "control": str,
    "plot": str | list,
}


@dataclass(frozen=True)
class Contender:
    """A method with its options, under the name that tables show."""

    label: str
    method: str
    options: Options


@dataclass
class Experiment:
    sets: list[str] = field(default_factory=list)
    # Each is a method's name, or a mapping with "method", and maybe "label" and options.
    methods: list[str | dict[str, Any]] = field(default_factory=lambda: ["auto"])
    # Shared by all methods that can use them.
    options: dict[str, Any] = field(default_factory=dict)
    seeds: list[int] = field(default_factory=lambda: [0])
    # The first so many instances of each set, or of the sets that a mapping names.
    limit: int | dict[str, int] | None = None
    # Earlier iteration counts to report from the same runs.
    report_at: list[int] = field(default_factory=list)
    # What the others are compared with, instance by instance: a label, or else a method, whose
    # runs then serve those with the same options.
    control: str = "uniform"
    # What to draw the cost over: "time" or an option's name, or several of them.
    plot: str | list[str] | None = None

    def __post_init__(self) -> None:
        for axis in self.axes:
            if axis not in ("time", *OPTION_NAMES):
                raise InputError(f"plot must be time, iterations or another option, not {axis!r}")

    @property
    def axes(self) -> list[str]:
        return [self.plot] if isinstance(self.plot, str) else self.plot or []

    def limit_of(self, name: str) -> int | None:
        limit = self.limit.get(name) if isinstance(self.limit, dict) else self.limit
        if limit is not None and not (isinstance(limit, int) and limit >= 1):
            raise InputError(f"the limit must be a whole number, at least 1, not {limit!r}")
        return limit

    def contenders(self) -> list[Contender]:
        contenders = [self._contender(entry) for entry in self.methods]
        labels = [contender.label for contender in contenders]
        if len(set(labels)) < len(labels):
            raise InputError("two methods have the same label; give each its own")
        return contenders

    def require_control(self) -> None:
        """Refuse a control that was chosen and does not run."""
        names = {name for each in self.contenders() for name in (each.label, each.method)}
        if self.control not in (*names, Experiment.control):
            raise InputError(
                f"the control {self.control!r} is not one of {', '.join(sorted(names))}"
            )

    def _serves_another(self, name: str) -> bool:
        """Whether the shared checkpoint holds the network of another method that runs too."""
        source = str(self.options.get("checkpoint") or "").replace("{distribution}", "sd2")
        user = source and METHOD_OF.get(network_in(source) or "")
        names = [each.get("method") if isinstance(each, dict) else each for each in self.methods]
        return user in names and user != name and (user, name) != ("auto", "tabu")

    def _contender(self, entry: str | dict[str, Any]) -> Contender:
        own = dict(entry) if isinstance(entry, dict) else {"method": entry}
        name = str(own.pop("method", None))
        label, method = str(own.pop("label", name)), find_method(name)
        unusable = {
            "init": not method.takes_init or (self.options.get("init") == COLD and name != "cpsat"),
            "checkpoint": not method.weights or self._serves_another(name),
            "rule": not method.takes_rule,
            "learned": not takes_learned(name, own.get("init", self.options.get("init", USUAL))),
            "iterations": method.constructs,
        }
        shared = {key: value for key, value in self.options.items() if not unusable.get(key)}
        for key in {**shared, **own}:
            if key not in OPTION_NAMES:
                raise InputError(f"unknown option {key!r}; choose from {', '.join(OPTION_NAMES)}")
        options = Options(**{**shared, **own})
        if options.init not in (*CONSTRUCTORS, COLD, USUAL):
            raise InputError(
                f"unknown init {options.init!r}; choose from {', '.join(CONSTRUCTORS)}"
            )
        if method.constructs and name == self.options.get("init") and not options.checkpoint:
            options = replace(options, checkpoint=options.init_checkpoint)
        if options.init not in WEIGHTED_CONSTRUCTORS and "init_checkpoint" not in own:
            options = replace(options, init_checkpoint=None)
        require_suitable(name, options, [])
        return Contender(label, name, options)


def _require_kind(key: str, value: object) -> None:
    if key in _LISTS:
        fits = isinstance(value, list) and all(isinstance(each, _LISTS[key]) for each in value)
    elif key in _SINGLES:
        fits = isinstance(value, _SINGLES[key])
    else:
        raise InputError(f"unknown key {key!r}; choose from {', '.join([*_LISTS, *_SINGLES])}")
    if not fits:
        raise InputError(f"{key} cannot be {value!r}")


def load_experiment(path: Path) -> Experiment:
    with located(path):
        try:
            document = yaml.safe_load(Source(path).text)
        except yaml.YAMLError as error:
            raise InputError(f"invalid YAML: {' '.join(str(error).split())}") from None
        if not isinstance(document, dict):
            raise InputError("an experiment is a mapping with sets and methods")
        require_known_version("config", document.pop("format_version", 1))
        for key, value in document.items():
            _require_kind(key, value)
        experiment = Experiment(**document)
        experiment.require_control()
    return experiment
