"""Settings carry their range in their annotation, and are checked against it in one place."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from numbers import Integral, Real
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from mistar.problem.errors import InputError


@dataclass(frozen=True)
class Range:
    """Both ends belong to it, unless `excludes` names one."""

    least: float
    most: float
    excludes: float | None = None

    def __contains__(self, value: Any) -> bool:
        return self.least <= value <= self.most and value != self.excludes

    def __str__(self) -> str:
        words = f"from {self.least:,} to {self.most:,}"
        return words if self.excludes is None else f"{words}, other than {self.excludes:,}"


Count = Annotated[int, Range(1, 10**9)]
Draws = Annotated[int, Range(1, 100_000)]
Samples = Annotated[int, Range(1, 1_000_000)]
Seed = Annotated[int, Range(0, 2**62)]
Share = Annotated[float, Range(0, 1)]
Weight = Annotated[float, Range(0, 10**6)]


@cache
def _annotations(declaration: Any) -> dict[str, Any]:
    return get_type_hints(declaration, include_extras=True)


def checked(declaration: Any, values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Check the values that a function or a dataclass declares, and return them.

    Numbers come back as Python's own, and a mapping that stands for a dataclass as that dataclass.
    """
    return {
        name: _checked(prefix + name, values[name], annotation)
        for name, annotation in _annotations(declaration).items()
        if name in values
    }


def check_fields(settings: Any, prefix: str = "") -> None:
    """For a dataclass's `__post_init__`."""
    vars(settings).update(checked(type(settings), vars(settings), prefix))


def _checked(name: str, value: Any, annotation: Any) -> Any:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType) and len(parts) == 2 and parts[1] is type(None):
        return None if value is None else _checked(name, value, parts[0])
    if origin is Annotated:
        kind, allowed = parts
        if not isinstance(value, Integral if kind is int else Real) or value not in allowed:
            number = "a whole number" if kind is int else "a number"
            raise InputError(f"{name} must be {number} {allowed}, not {value!r}")
        return kind(value)
    if origin is Literal and value not in parts:
        raise InputError(f"{name} must be one of {', '.join(parts)}, not {value!r}")
    if annotation is bool and value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}")
    if isinstance(annotation, type) and is_dataclass(annotation):
        return value if isinstance(value, annotation) else from_mapping(annotation, value, name)
    return value


def from_mapping(kind: Any, value: Any, name: str) -> Any:
    """The dataclass `kind` with these fields."""
    keys = [each.name for each in fields(kind)]
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a mapping with some of {', '.join(keys)}, not {value!r}")
    for key in value:
        if key not in keys:
            raise InputError(f"{name} has no key {key!r}; choose from {', '.join(keys)}")
    return kind(**value)
