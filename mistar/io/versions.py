"""Each stored format has its own version."""

from mistar.problem.errors import InputError
from mistar.problem.instance import Instance

FORMAT_VERSIONS = {"shop": 2, "schedule": 2, "mapping": 1, "weights": 1, "config": 1, "results": 1}


def version_for(instance: Instance) -> int:
    """Of a shop and its schedules: the oldest whose readers would not misread them."""
    return 2 if instance.clock and instance.clock.timezone else 1


def require_known_version(format: str, version: object) -> None:
    text = str(version).strip()
    if not text.isdecimal() or len(text) > 9 or int(text) < 1:
        raise InputError(f"format_version must be a positive whole number, not {text[:20]!r}")
    if int(text) > (newest := FORMAT_VERSIONS[format]):
        raise InputError(
            f"format_version {text} is newer than this mistar reads ({newest}); upgrade mistar"
        )
