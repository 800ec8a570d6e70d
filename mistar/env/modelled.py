"""What the environments and the training modules model. They refuse any other shop."""

from collections.abc import Iterable

from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.objective import MAKESPAN

_DELAYS = frozenset({"release times", "setup times"})
_PATHS = _DELAYS | {"waits", "assemblies", "due dates", "the flow time"}
_FLOW = frozenset({"transport", "overlap", "longest waits", "ovens"})
# Beyond the makespan of plain chains, by training module.
MODELLED: dict[str, frozenset[str]] = {
    "ImprovementModule": frozenset(),
    "ConstructionModule": frozenset(),
    "SearchRuleModule": _DELAYS | {"downtime"},
    "GuideModule": _PATHS,
    "DispatchModule": _PATHS | _FLOW | {"downtime", "shifts", "material dates", "workers", "tools"},
}


def features_of(instance: Instance) -> list[str]:
    """What a shop has beyond the makespan of plain chains."""
    name = instance.objective.name
    aim = "due dates" if instance.objective.has_due.any() else "the flow time"
    return instance.constraints + [aim] * (name != MAKESPAN)


def require_modelled(
    instances: Iterable[Instance], who: str, modelled: frozenset[str] = frozenset()
) -> None:
    for instance in instances:
        features = features_of(instance)
        if unknown := [each for each in features if each not in modelled]:
            able = [name for name, known in MODELLED.items() if known.issuperset(features)]
            raise InputError(
                f"{instance.name or 'a shop'}: {who} does not model {' or '.join(unknown)}; "
                f"the training modules that take this shop: {', '.join(able) or 'none'}"
            )
