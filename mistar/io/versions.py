"""Each stored format has its own version."""

from mistar.problem.constraints.progress import Reports
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule

FORMAT_VERSIONS = {
    "shop": 4,
    "schedule": 4,
    "mapping": 1,
    "weights": 1,
    "config": 1,
    "results": 1,
    "store": 1,
}
_IN_VERSION_2 = {"release times", "setup times", "downtime", "shifts", "waits", "assemblies"}


def version_for(instance: Instance) -> int:
    """Of a shop: the oldest whose readers would not misread it."""
    if instance.has_flow:
        return 4
    if Reports in instance.parts or not _IN_VERSION_2.issuperset(instance.constraints):
        return 3
    return 2 if instance.clock and instance.clock.timezone else 1


def plan_version(schedule: Schedule) -> int:
    """Older readers would take begun work to end when its duration says."""
    has_facts = schedule.instance.started and schedule.departures.any()
    return max(version_for(schedule.instance), 3 if has_facts else 1)


def require_known_version(format: str, version: object) -> None:
    text = str(version).strip()
    if not text.isdecimal() or len(text) > 9 or int(text) < 1:
        raise InputError(f"format_version must be a positive whole number, not {text[:20]!r}")
    if int(text) > (newest := FORMAT_VERSIONS[format]):
        raise InputError(
            f"format_version {text} is newer than this mistar reads ({newest}); upgrade mistar"
        )
