"""The table of methods. Modules are imported only when their method runs."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from mistar.kernels.engine.demands import SUPPORTED
from mistar.models.weight_files import network_in
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance, files_in
from mistar.problem.objective import MAKESPAN
from mistar.problem.schedule import Schedule
from mistar.solvers import thresholds
from mistar.solvers.learned_plant import with_learned
from mistar.solvers.options import COLD, USUAL, Options

if TYPE_CHECKING:
    from mistar.solvers.budget import Budget


@dataclass(frozen=True)
class Method:
    """`module` has a function search(instance, options, budget, method name) -> Schedule."""

    module: str
    constructs: bool = False  # builds from nothing, and can serve as an init
    takes_init: bool = True
    weights: str | None = None  # the shipped ones that it uses when given no checkpoint
    supports: frozenset[str] = frozenset()  # constraints. With any, it knows every objective too.
    usually_dispatches: bool = False  # starts from the learned dispatcher wherever that wins
    calms: str | None = None  # a module whose `calmed` searches with the cost of changes

    @property
    def honours_constraints(self) -> bool:
        return bool(self.supports)

    @property
    def takes_rule(self) -> bool:
        return self.module == "search.phases"

    def load(self) -> "Callable[[Instance, Options, Budget, str], Schedule]":
        return importlib.import_module(f"mistar.solvers.{self.module}").search


FROZEN = "frozen work"
_IN_PATHS = frozenset({"release times", "setup times", "waits", "assemblies", "material dates"})
_IN_ENGINE = SUPPORTED | {FROZEN}
_IN_CPSAT = frozenset(
    {FROZEN, *(kind.LABEL for kind in files_in("mistar.solvers.baselines.constraints"))}
)
_CONSTRUCTOR = Method("starts", constructs=True, takes_init=False)
_SEARCH = Method("search.phases", weights="search_rule", supports=_IN_ENGINE, calms="search.calm")
_REBUILDING = Method("rebuilding", supports=_IN_ENGINE, usually_dispatches=True)
METHODS = {
    "auto": replace(_SEARCH, usually_dispatches=True),
    "mistar": Method("learned.policy_search", weights="default"),
    "uniform": Method("learned.policy_search"),
    "gd": Method("baselines.descent"),
    "fi": Method("baselines.descent"),
    "bi": Method("baselines.descent"),
    "tabu": _SEARCH,
    "cpsat": Method("baselines.cpsat", supports=_IN_CPSAT, calms="baselines.cpsat_changes"),
    "2sga": Method("baselines.genetic", takes_init=False),
    "daniel": replace(_CONSTRUCTOR, weights="daniel_sd2"),
    "hgnn": replace(_CONSTRUCTOR, weights="hgnn_sd2"),
    "greedy": replace(_CONSTRUCTOR, supports=_IN_ENGINE),
    "dispatch": replace(_CONSTRUCTOR, weights="dispatch", supports=_IN_ENGINE),
    "fifo": _CONSTRUCTOR,
    "spt": _CONSTRUCTOR,
    "mwkr": _CONSTRUCTOR,
    "mor": _CONSTRUCTOR,
    "random": _CONSTRUCTOR,
    "rebuild": _REBUILDING,
    "rebuild_random": _REBUILDING,
}
CONSTRUCTORS = tuple(name for name, method in METHODS.items() if method.constructs)
WEIGHTED_CONSTRUCTORS = tuple(name for name in CONSTRUCTORS if METHODS[name].weights)
# Those that are torch networks.
LEARNED_CONSTRUCTORS = tuple(name for name in WEIGHTED_CONSTRUCTORS if name != "dispatch")


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]


def with_usual_init(instance: Instance, name: str, options: Options) -> Options:
    """And with any learned weights opened, since they decide it too."""
    if (options := with_learned(instance, options)).init != USUAL:
        return options
    wins = needs_engine(instance) or instance.num_operations >= thresholds.DISPATCHED
    wins |= options.learned is not None
    return replace(
        options, init="dispatch" if METHODS[name].usually_dispatches and wins else "greedy"
    )


def learned_parts(
    name: str, checkpoint: str | Path | None, rule: str | None
) -> tuple[str, str | Path | None, str | Path | None]:
    """For `auto` and `tabu`: the tabu search's rule, its weights, and those of the sweeps' guide.

    The learned rule gains nothing for its cost, so it is used only when it is asked for.
    """
    is_guide = bool(checkpoint) and network_in(str(checkpoint)) == "guide"
    own_rule, own_guide = (None, checkpoint) if is_guide else (checkpoint, None)
    guided = rule != "hand" if rule else name == "auto"
    rule = rule or ("learned" if own_rule else "hand")
    weights = (own_rule or METHODS[name].weights) if rule != "hand" else None
    return rule, weights, own_guide or ("guide" if guided else None)


def weights_of(name: str, checkpoint: str | Path | None, rule: str | None) -> list[str | Path]:
    """All the weights that a method may read."""
    method = METHODS[name]
    sources = (
        learned_parts(name, checkpoint, rule)[1:]
        if method.takes_rule
        else [checkpoint or method.weights]
    )
    return [each for each in sources if each]


def needs_engine(instance: Instance) -> bool:
    """Whether heads and tails, and so the tabu search, are of no use."""
    return instance.objective.name != MAKESPAN or not instance.is_plainly_timed


def has_path_lengths(instance: Instance) -> bool:
    """Whether sweeps can search it. No length of a path can express shifts or downtime."""
    return _IN_PATHS.issuperset(instance.constraints) and not instance.has_flow


def takes_learned(name: str, init: object) -> bool:
    return "dispatch" in (name, init) or (init == USUAL and METHODS[name].usually_dispatches)


def require_suitable(name: str, options: Options, constraints: list[str]) -> None:
    """Refuse options that the method would ignore, and constraints that it cannot honour."""
    method, init = find_method(name), options.init
    if init not in ("greedy", USUAL) and not method.takes_init:
        raise InputError(f"the method {name} starts from nothing, so it takes no init")
    if init == COLD and name != "cpsat":
        raise InputError(f"only cpsat can run with init {COLD}")
    if options.rule is not None and not method.takes_rule:
        raise InputError("only auto and tabu take a rule")
    if options.checkpoint is not None and not method.weights:
        raise InputError(f"the method {name} has no weights, so it takes no checkpoint")
    if options.init_checkpoint is not None and init not in WEIGHTED_CONSTRUCTORS:
        raise InputError(f"an init checkpoint needs the init {' or '.join(WEIGHTED_CONSTRUCTORS)}")
    if options.learned is not None:
        if not takes_learned(name, init):
            raise InputError(
                "learned weights make the first plan, so they need "
                + (
                    "the init dispatch"
                    if method.takes_init
                    else "a method such as auto or dispatch"
                )
            )
        if options.init_checkpoint or (name == "dispatch" and options.checkpoint):
            raise InputError("learned weights and a checkpoint both set the dispatcher; give one")
    for used in (name, *([str(init)] if init in CONSTRUCTORS else [])):
        if lacking := [each for each in constraints if each not in METHODS[used].supports]:
            able = ", ".join(each for each in METHODS if METHODS[each].supports >= set(constraints))
            raise InputError(
                f"{used} cannot honour {' or '.join(lacking)}; these methods can: {able or 'none'}"
            )
