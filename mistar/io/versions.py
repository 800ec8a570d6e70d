"""The version that every stored format carries."""

from mistar.problem.errors import InputError

FORMAT_VERSION = 1


def require_known_version(version: object) -> None:
    text = str(version).strip()
    if not text.isdecimal() or len(text) > 9 or int(text) < 1:
        raise InputError(f"format_version must be a positive whole number, not {text[:20]!r}")
    if int(text) > FORMAT_VERSION:
        raise InputError(
            f"format_version {text} is newer than this mistar reads ({FORMAT_VERSION}); "
            "upgrade mistar"
        )
